"""Designs and coverages against a logit attacker, beside stored values and oracles that share no code with them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import wrightomega

import payoff_env
from payoff_env import (
    BestResponse,
    Game,
    L0Budget,
    L1Budget,
    Learning,
    LinfBudget,
    Quantal,
    Subjective,
    draw_game,
    equilibrium,
    expected_value,
    read_budget,
    read_game,
    simulate,
    solve,
)
from solvers.attackers import origin_of
from solvers.budgets import floors, restricted
from solvers.logit import exact, search
from solvers.logit.branching import CUT, open_legs
from solvers.logit.lagrangian import PICK, Node, lagrangian
from solvers.logit.legs import legs_of, score_legs
from solvers.logit.target import wright_omega
from solvers.support import compiled
from tests.games import BUDGETS, awkward_attacker, awkward_budget, awkward_game, with_awkward_caps
from tests.logit_oracles import enumerated_value, l1_rooms, logit_value, scip_logit, scores, slsqp_coverage
from tests.oracles import check_design
from tests.paths import ROOT

PARK = ROOT / "examples" / "park.csv"
GAME = Game([2, 5, 4], [-6, -3, -3], [1, 3, 4], [-5, -6, -2])
PAIR = Game([1, 1], [-4, -1], [4, 1], [-1, -1])
HUMAN = Quantal(0.76)
NORMS = st.sampled_from(["l1", "l1", "linf", "l0"])
SEEDS = st.integers(0, 10**6)


def checked(game, budget, attacker, **options):
    found = solve(game, budget, attacker=attacker, **options)
    check_design(game, budget, found.game)
    assert found.value == pytest.approx(logit_value(found.game, found.coverage, attacker), abs=1e-9 * game.payoff_range)
    assert found.value <= found.upper_bound < np.inf
    return found


def awkward(seed, norm, most_targets=5):
    rng = np.random.default_rng(seed)
    game, attacker = awkward_game(rng, most_targets), awkward_attacker(rng)
    budget = awkward_budget(rng, game, norm, wide_prices=seed % 4 == 0)
    return game, with_awkward_caps(rng, game, budget) if norm == "l1" and seed % 3 == 0 else budget, attacker


@pytest.mark.parametrize("kind", ["fixed", "l1", "linf", "l0"])
def test_stored_games(kind):
    lines = (ROOT / "tests" / "data" / "logit.jsonl").read_text().replace('"inf"', "Infinity").splitlines()
    cases = [case for case in map(json.loads, lines) if case["name"].replace("-", "/").startswith(f"{kind}/")]
    assert cases
    for case in cases:
        game, budget = Game(**case["game"]), case["budget"]
        attacker = getattr(payoff_env, case["attacker"].pop("kind").title())(**case["attacker"])
        if budget:
            found = checked(game, BUDGETS[budget.pop("norm")](**budget), attacker)
            assert found.status == "optimal", case["name"]
        value = found.value if budget else logit_value(game, equilibrium(game, attacker=attacker).coverage, attacker)
        lead = (value - case["value"]) / game.payoff_range
        assert lead > -2e-6 and (lead < 2e-6 or not case["proved"]), case["name"]


def test_published_coverages(published):
    cases = [json.loads(line) for line in (published / "quantal.jsonl").read_text().splitlines()]
    assert len(cases) == 33
    for case in cases:
        found = equilibrium(Game(**case["game"]), attacker=Quantal(case["rationality"]))
        assert found.coverage == pytest.approx(case["coverage"], abs=0.011), case["name"]


@pytest.mark.parametrize(("caps", "value"), [({}, -4.636992), ({"max_fine": 10}, -5.958438)])
def test_the_parks_design_holds_up_in_simulation(caps, value):
    game = read_game(PARK, 3)
    found = checked(game, replace(read_budget(PARK, 40, deter_only=True), **caps), HUMAN)
    assert found.status == "optimal" and found.value == pytest.approx(value, abs=2e-6)
    assert equilibrium(game, attacker=HUMAN).defender_value == pytest.approx(-7.434495, abs=1e-6)
    low, high = simulate(found.game, found.coverage, HUMAN, 100_000, seed=0).interval
    assert low < value < high
    assert (
        found.attack_probabilities.sum() == pytest.approx(1) and found.attacked == found.attack_probabilities.argmax()
    )


def test_wright_omega():
    points = np.r_[np.linspace(-40, 20, 601), 10 ** np.linspace(1, 15, 50)]
    assert [wright_omega(float(x)) for x in points] == pytest.approx(wrightomega(points), rel=1e-9)


@given(SEEDS)
def test_one_targets_maximum_misses_no_peak(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "_NEVER", True)  # Python calls these kernels nowhere else, so spare their compiling
        check_one_targets_maximum(seed)


def check_one_targets_maximum(seed):
    """At any prices, the Lagrangian must reach the best point of a fine grid of coverages and of both payoffs."""
    rng = np.random.default_rng(seed)
    game, attacker = Game(*(rng.uniform(0, 10, (4, 1)) * [[1], [-1], [1], [-0.2]])), awkward_attacker(rng)
    budget = L1Budget(5, *10 ** rng.uniform(-1, 0.5, 2), deter_only=seed % 2 == 0)
    goal, logit = rng.uniform(game.defender_penalty[0], game.defender_reward[0]), attacker.choice_rule.logit
    if seed % 4 < 2:  # only fines against a quantal attacker have a peak inside
        attacker, budget, goal = Quantal(rng.uniform(0.3, 2)), L1Budget(5, np.inf, 0.2, deter_only=True), 10.0
        logit = attacker.choice_rule.logit
    costs, down, up = l1_rooms(game, budget)
    coverage, on_reward, on_penalty = np.ix_(np.linspace(0, 1, 120), *np.linspace(-down, up, 60)[:, :, 0].T)
    spend = (costs[0] * abs(on_reward) + costs[1] * abs(on_penalty)) / budget.total
    score = scores(attacker, game.attacker_reward + on_reward, game.attacker_penalty + on_penalty, coverage)
    utility = coverage * game.defender_reward + (1 - coverage) * game.defender_penalty
    prices = scores(attacker, game.attacker_reward[0], game.attacker_penalty[0], 0) + rng.uniform(-6, 1, 2)
    origin = scores(attacker, *origin_of(logit, game.attacker_reward, game.attacker_penalty), 0)
    score, prices = score - origin, prices - origin
    worth = (utility - goal) / game.payoff_range * np.exp(score) - np.exp(prices[0]) * (coverage - 1)
    on_grid = np.where(spend <= 1, worth - np.exp(prices[1]) * (spend - 1), -np.inf).max()

    only = np.arange(1)
    best, legs = exact._unchanged(game, only, floors(budget, game), logit), legs_of(game, budget, logit)
    score_legs(legs, best.payoffs, best.lowest, best.lines, logit)
    open_legs(legs, only, np.empty(0, CUT))
    node = Node(legs, best.lines, goal / game.payoff_range, False, 0, 0, np.zeros(1, PICK))
    totals = lagrangian(node, *prices, np.zeros(1, PICK))
    assert totals.bound * np.exp(totals.unit) >= on_grid - 1e-12 * abs(on_grid)


@given(SEEDS)
def test_no_local_search_finds_a_better_coverage(seed):
    game, _, attacker = awkward(seed, "l0", 8)
    found = equilibrium(game, attacker=attacker)
    assert found.defender_value == pytest.approx(logit_value(game, found.coverage, attacker), abs=1e-9)
    assert found.defender_value >= logit_value(game, slsqp_coverage(game, attacker), attacker) - 1e-9


@settings(max_examples=20)
@given(SEEDS, st.sampled_from(["linf", "l0"]))
def test_the_bound_holds_for_every_enumerated_design(seed, norm):
    game, budget, attacker = awkward(seed, norm, 3)
    found = checked(game, budget, attacker)
    assert found.status == "optimal" and found.upper_bound >= enumerated_value(game, budget, attacker) - 1e-11


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_bound_holds_for_scips_design(seed):
    game, budget, attacker = awkward(seed, "l1", 3)
    found, theirs = checked(game, budget, attacker), scip_logit(game, budget, attacker, seconds=0.5)
    assert found.status == "optimal" and found.upper_bound >= theirs.value - 1e-11
    assert found.value <= theirs.upper_bound + 1e-5 * game.payoff_range


@pytest.mark.parametrize("attacker", [HUMAN, Subjective(-6, 0.5, 0.4)])
@pytest.mark.parametrize("deter_only", [False, True])
def test_whole_steps_reach_the_best_enumerated_design(attacker, deter_only):
    budget = L1Budget(3, [1, 2, 1], [1.5, 1, 3], step=1, deter_only=deter_only, max_fine=7)
    found = checked(GAME, budget, attacker)
    assert found.value == pytest.approx(enumerated_value(GAME, budget, attacker), abs=1e-6)
    assert found.upper_bound == pytest.approx(checked(GAME, replace(budget, step=None), attacker).value, abs=2e-6)


@given(SEEDS, NORMS, st.sampled_from([1e-4, 1, 1e6]))
def test_neither_order_nor_unit_matters(seed, norm, unit):
    game, budget, attacker = awkward(seed, norm)
    order = np.random.default_rng(seed).permutation(game.n_targets)
    payoffs = np.array([game.defender_reward, game.defender_penalty, game.attacker_reward, game.attacker_penalty])
    other = restricted(budget, game, order)
    amounts = {"total", "max_fine", "min_reward", "reward_range", "penalty_range"} & set(vars(other))
    other = replace(other, **{name: getattr(other, name) * unit for name in amounts})
    if isinstance(attacker, Quantal):
        scaled = Quantal(attacker.rationality / unit)
    else:
        scaled = Subjective(attacker.coverage_weight, attacker.reward_weight / unit, attacker.penalty_weight / unit)
    first, second = (
        checked(game, budget, attacker),
        checked(Game(*payoffs[:, order] * unit, game.resources), other, scaled),
    )
    assert first.status == second.status == "optimal"
    assert second.value / unit == pytest.approx(first.value, abs=1.1e-7 * game.payoff_range)


@given(SEEDS, NORMS)
def test_more_budget_never_hurts(seed, norm):
    game, budget, attacker = awkward(seed, norm)
    name = {"l1": "total", "linf": "penalty_range", "l0": "count"}[norm]
    more = replace(budget, **{name: getattr(budget, name) + 1})
    assert checked(game, more, attacker).upper_bound >= checked(game, budget, attacker).value - 1e-11


@given(SEEDS, NORMS)
def test_every_change_buys_something(seed, norm):
    game, budget, attacker = awkward(seed, norm)
    found = checked(game, budget, attacker)
    before, after = (np.array([each.attacker_reward, each.attacker_penalty]) for each in (game, found.game))
    for place in map(tuple, np.argwhere(before != after)):
        without = after.copy()
        without[place] = before[place]
        assert equilibrium(game.redesigned(*without), attacker=attacker).defender_value < found.value - 1e-10


@pytest.mark.parametrize("deter_only", [False, True])
def test_an_ample_budget_is_not_all_spent(deter_only):
    found = checked(GAME, L1Budget(1e9, deter_only=deter_only), Subjective(-5, 1, 1))
    assert found.status == "optimal" and found.spent < 100


@settings(max_examples=40)
@given(SEEDS, st.sampled_from(["l1", "l0"]))
def test_counting_changes_no_optimum(seed, norm):
    rng = np.random.default_rng(seed)
    game, budget = draw_game("mixed", norm, 8, rng)
    attacker = Subjective(-5, *rng.uniform(1, 6, 2) / (game.attacker_reward.max() or 1))
    plain = checked(game, budget, attacker)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "TURN", 2)
        counted = checked(game, budget, attacker)
    assert counted.status == "optimal" and counted.value == pytest.approx(plain.value, abs=1.1e-7 * game.payoff_range)


def test_many_identical_targets_are_proved():
    game = Game(*np.tile([[1], [-5], [5], [-1]], 200), resources=30)
    assert checked(game, L1Budget(150), Subjective(-3, 1, 0.5)).status == "optimal"


def test_a_removed_target_is_neither_guarded_nor_attacked():
    game = GAME.redesigned(attacker_penalty=[-5, -np.inf, -2])
    for found in (equilibrium(game, attacker=HUMAN), checked(game, L1Budget(2, max_fine=[6, 6, 3]), HUMAN)):
        assert found.coverage[1] == found.attack_probabilities[1] == 0


def test_a_blind_attacker_is_met_by_removals_alone():
    assert checked(GAME, L1Budget(5), Quantal(0)).spent == checked(GAME, LinfBudget(1, 1), Quantal(0)).spent == 0
    assert checked(GAME, L0Budget(2), Quantal(0)).value == pytest.approx(5)


@pytest.mark.parametrize("budget", [L1Budget(2), LinfBudget(1, 1), L0Budget(1)])
@pytest.mark.parametrize("rationality", [1e6, 1e300])
def test_a_very_sharp_attacker_is_nearly_a_best_response(budget, rationality):
    found = solve(GAME, budget, attacker=Quantal(rationality), time_limit=0.5)
    best = solve(GAME, budget).value
    assert found.upper_bound >= best - 1e-3 and found.value <= best + 1e-3
    assert found.status != "optimal" or found.value > best - 1e-3


@pytest.mark.parametrize("game", [GAME, Game([3, 4], [0, -4], [0, 0], [-9, -3])])
def test_a_very_sharp_attackers_coverage_is_nearly_the_equilibriums(game):
    value = pytest.approx(equilibrium(game).defender_value, abs=1e-4)
    assert equilibrium(game, attacker=Quantal(1e6)).defender_value == value
    with pytest.warns(RuntimeWarning, match="floats cannot follow"):
        assert equilibrium(game, attacker=Quantal(1e300)).defender_value == value


@pytest.mark.parametrize(
    ("modest", "huge", "attacker"),
    [
        (LinfBudget(1e3, 0), LinfBudget(1e12, 0), Quantal(1e6)),
        (L1Budget(100, 1, np.inf), L1Budget(1e18, 1, np.inf), HUMAN),
    ],
)
def test_a_reach_that_floats_cannot_follow_keeps_a_true_bound(modest, huge, attacker):
    found = checked(PAIR, huge, attacker, time_limit=1)
    assert found.upper_bound >= checked(PAIR, modest, attacker).value > 0.8


def test_two_targets_are_never_both_the_lure():
    payoffs = np.array([[7, 2, 4], [-3, -2, -4], [7, 6, 4], [-4, -5, 0]])[:, [0, 1, 1, 0, 2, 2]]
    budget = L1Budget(2, [1, np.inf, np.inf, 1, 1, 1], [0.3, 1, 1, 0.3, 0.3, 0.3])
    found = checked(Game(*payoffs, resources=3), budget, HUMAN)
    assert (found.status, round(found.value, 5)) == ("optimal", 1.46117)


@pytest.mark.filterwarnings("error")
def test_a_step_too_fine_to_count_is_as_good_as_none():
    fine, continuous = (checked(PAIR, L1Budget(2, step=step, max_fine=2.5), HUMAN) for step in (1e-300, None))
    assert fine.value == pytest.approx(continuous.value, abs=1e-6)


def test_scores_in_the_thousands():
    found = checked(GAME, L1Budget(5000, max_fine=7), Subjective(-8, 1, 1))
    assert found.status == "optimal" and found.value == pytest.approx(5)


def test_no_time_gives_the_best_coverage_and_a_true_bound():
    found = checked(GAME, L1Budget(2), HUMAN, time_limit=0)
    assert (found.status, found.spent) == ("time_limit", 0)
    assert found.value == pytest.approx(equilibrium(GAME, attacker=HUMAN).defender_value)
    assert found.upper_bound >= checked(GAME, L1Budget(2), HUMAN).value


def test_a_gap_ends_the_search_early_and_progress_is_true(monkeypatch):
    monkeypatch.setattr(search, "TURN", 2)
    reports, attacker = [], Quantal(8)
    best = checked(GAME, L1Budget(2), attacker, progress=lambda *pair: reports.append(pair))
    assert reports and all(value - 1e-6 <= best.value <= bound for value, bound in reports)
    rough = checked(GAME, L1Budget(2), attacker, gap=0.01)
    assert rough.status == "approximate" and best.value <= rough.upper_bound < rough.value + 0.0101 * GAME.payoff_range


def test_expected_values():
    coverage = np.array([0.2, 0.3, 0.5])
    for attacker in (HUMAN, Subjective(2, -1, 0.5)):
        assert expected_value(GAME, coverage, attacker) == pytest.approx(logit_value(GAME, coverage, attacker))
    assert expected_value(GAME, coverage, BestResponse()) == pytest.approx(0.5)
    assert solve(GAME, L1Budget(2), attacker=BestResponse()).value == solve(GAME, L1Budget(2)).value


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"attacker": Learning()}, "can be simulated"),
        ({"attacker": "quantal"}, "must be a BestResponse"),
        ({"attacker": BestResponse("worst")}, "margin"),
        ({"attacker": HUMAN, "margin": 0.1}, "margin means nothing"),
        ({"attacker": Subjective(2, 1, 1)}, "coverage_weight is 2"),
        ({"attacker": Subjective(-2, 1, -0.5)}, "penalty_weight is -0.5"),
        ({"attacker": HUMAN, "method": "greedy"}, "best-responding"),
    ],
)
def test_what_cannot_be_designed_against_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(GAME, L1Budget(2), **options)
