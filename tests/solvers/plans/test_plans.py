"""The general solver, against stored values, SCIP and the fast paths."""

import _thread
import itertools
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env import BestResponse, Game, L0Budget, L1Budget, LinfBudget, Mixture, Quantal, Team, equilibrium, solve
from solvers.opposition import Opposition
from solvers.plans.logit import LogitSearch
from solvers.plans.master import Master
from solvers.plans.model import Model
from solvers.problem import Problem
from tests.games import awkward_attacker, awkward_budget, awkward_game
from tests.plan_games import awkward_problem, stored_problems
from tests.plan_oracles import check_plan, scip_plan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of posts that reach nothing, and unguarded fines

GAP = 1e-4
ACCURACY = 1e-5  # of the defender's payoff range: what stored values and SCIP's are good to
STORED = list(stored_problems())


def solved(game, budget, attacker, objective, **options):
    found = solve(game, budget, attacker=attacker, objective=objective, **{"gap": GAP} | options)
    check_plan(game, budget, attacker, objective, found)
    return found


@pytest.mark.parametrize(("case", "problem"), STORED, ids=[case["name"] for case, _ in STORED])
def test_stored_values_are_reached_under_a_valid_bound(case, problem):
    found, unit = solved(*problem), problem[0].payoff_range
    error = (ACCURACY + GAP * ("optima" in case)) * unit
    assert case["value"] - error <= found.upper_bound <= found.value + (GAP + 1e-12) * unit
    assert not case["proved"] or found.value <= case["value"] + error
    if "optima" in case:
        assert (found.optima >= np.array(case["optima"]) - error).all()


@pytest.mark.parametrize("seed", [*range(25), 250, 275, 297, 1371, 1791, 2173, 2213])
def test_scip_neither_beats_the_bound_nor_refutes_the_plan(seed):
    game, *rest = awkward_problem(np.random.default_rng(seed))
    found = solved(game, *rest, gap=1e-3)
    reached, bound = scip_plan(game, *rest, offsets=0 if found.optima is None else found.optima, seconds=0.3)
    assert found.value + 1e-3 * game.payoff_range >= found.upper_bound >= reached - ACCURACY * game.payoff_range
    if rest[0].norm != "l0":  # SCIP's fines stop at 30
        assert found.value <= bound + ACCURACY * game.payoff_range


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["l1", "linf", "l0"]), st.booleans())
def test_a_team_that_can_stand_anywhere_is_a_free_guard(seed, norm, is_logit):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng, 4).replace(resources=1)
    budget, attacker = awkward_budget(rng, game, norm), awkward_attacker(rng) if is_logit else BestResponse()
    anywhere = game.replace(teams=[Team([[target] for target in range(game.n_targets)])])
    found, optimum = solved(anywhere, budget, attacker, "expected"), solve(game, budget, attacker=attacker).value
    slack = 1e-7 * game.payoff_range
    assert optimum - GAP * game.payoff_range <= found.value <= optimum + slack <= found.upper_bound + 2 * slack


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_large_zones_get_the_best_of_all_listed_fines(seed):
    rng, zones, amounts = np.random.default_rng(seed), np.arange(30) % 3, (0.0, 1.0, 3.0, 8.0)
    payoffs = rng.integers(0, 10, (4, 30)) * [[1], [-1], [1], [-1]] * (rng.random((4, 30)) < 0.9)
    game, total = Game(*payoffs, resources=rng.uniform(1, 25)), rng.uniform(10, 200)
    allowed = [np.take(fines, zones) for fines in itertools.product(amounts, repeat=3) if 10 * sum(fines) <= total]
    best = max(equilibrium(game.replace(attacker_penalty=payoffs[3] - fines)).defender_value for fines in allowed)
    budget = L1Budget(total, reward_cost=np.inf, zones=zones, surcharges=amounts[1:])
    found = solved(game, budget, BestResponse(), "expected", gap=0)
    assert (found.status, found.value) == ("optimal", pytest.approx(best, abs=1e-7 * game.payoff_range))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(-6, 6), st.integers(-6, 6))
def test_neither_players_unit_matters(seed, her_decade, his_decade):
    payoffs, zones = np.random.default_rng(seed).uniform(1, 9, (4, 4)) * [[1], [-1], [1], [-1]], [0, 0, 1, 1]

    def value(hers, his):
        game = Game(*payoffs * [[hers], [hers], [his], [his]], outside_option=(0, 2 * his), catch_rate=0.8)
        return solved(game, L1Budget(3 * his, zones=zones), Quantal(0.7 / his), "expected").value / hers

    assert value(10.0**her_decade, 10.0**his_decade) == pytest.approx(value(1, 1), abs=18 * GAP)


def test_small_games_are_proved_by_default():
    game = Game([0, 0, 0], [-4, -4, -2], [4, 4, 2], [0, 0, 0], teams=[Team([[0, 1], [2]])])
    found = equilibrium(game)
    assert (found.status, found.defender_value) == ("optimal", pytest.approx(-4 / 3))
    assert solve(game, L1Budget(2, zones=[0, 0, 1]), attacker=Quantal(0.76)).status == "optimal"


@pytest.mark.parametrize("other", [1, 1.0001])
def test_types_who_nearly_agree_are_proved_like_one(other):
    game = Game([1, 0, 2, 1, 0], [-5, -3, -8, -2, -6], [5, 4, 7, 2, 6], [-1, -2, -1, -3, -1])
    found = solve(game, L1Budget(3), attacker=Mixture([Quantal(1), Quantal(other)]))
    alone = [solve(game, L1Budget(3), attacker=Quantal(each)).value for each in (1, other)]
    assert (found.status, found.value) == ("optimal", pytest.approx(np.mean(alone), abs=2e-6))


def test_a_master_whose_prices_stand_still_is_left(monkeypatch):
    """Against a sharp attacker, a column can seem to gain for ever. That must not cost a solve for each target."""
    game, solves, usual = Game(*np.tile([[1], [-1], [1], [-1]], 500), outside_option=(0, 0)), [], Master.solve
    monkeypatch.setattr(Master, "solve", lambda master: solves.append(1) or usual(master))
    search = LogitSearch(Model(Problem(game, L1Budget(1), opposition=Opposition.of(Quantal(1)))))
    row = search.master.add_rows(1.0)
    search.master.add_columns(1.0, high=1.0)

    def price(prices, accuracy):
        search.master.enter(row, search.master.add_columns(0.0), 1.0)
        return 1.0

    assert search.generate(price, goal=1.5, share=0.1).bound == pytest.approx(2)
    assert len(solves) < 20


def test_a_master_is_solved_unscaled_if_scaling_fails(monkeypatch):
    def run_only_unscaled(highs, *arguments, **options):
        if highs.getOptionValue("simplex_scale_strategy")[1] == 0:
            highs.run()

    monkeypatch.setattr("solvers.plans.master.run", run_only_unscaled)
    master = Master(lambda: 10.0)
    master.enter(master.add_rows(6.0), master.add_columns(1.0), 2.0)
    assert master.solve().objective == pytest.approx(3)


def test_a_change_that_buys_nothing_is_not_made():
    game = Game([0, 0], [-1, -1], [4, 4], [-1, -1], outside_option=(0, 5))
    assert solve(game, L1Budget(10)).spent == 0


@pytest.fixture
def long_search():
    rng = np.random.default_rng(0)
    game = Game(*rng.uniform(1, 9, (4, 60)) * [[1], [-1], [1], [-1]], resources=10)
    problem = game, L1Budget(30), Mixture([Quantal(each) for each in np.linspace(0.3, 3, 12)]), "expected"
    solved(*problem, time_limit=0.05)  # so that nothing is left to compile
    return problem


@pytest.mark.parametrize("time_limit", [0, 0.3])
def test_a_stopped_search_keeps_a_plan_and_a_valid_bound(long_search, time_limit):
    start = time.perf_counter()
    found = solved(*long_search, time_limit=time_limit)
    assert found.status == "time_limit" and time.perf_counter() - start < time_limit + 1
    assert solved(long_search[0], L0Budget(0), *long_search[2:], time_limit=0.3).value <= found.upper_bound < np.inf


def test_ctrl_c_stops_the_search(long_search, ctrl_c):
    timer, start = threading.Timer(0.2, _thread.interrupt_main), time.perf_counter()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        solved(*long_search)
    timer.join()
    assert time.perf_counter() - start < 2


@pytest.mark.parametrize("attacker", [BestResponse(), Quantal(0.76)])
@pytest.mark.parametrize("budget", [L1Budget(50), LinfBudget(1, 1), L0Budget(100), L1Budget(50, surcharges=[1])])
def test_a_large_game_has_a_good_plan_before_any_linear_program_is_solved(monkeypatch, budget, attacker):
    monkeypatch.setattr("solvers.plans.search.Search.may_go_on", False)
    payoffs = np.random.default_rng(0).uniform(1, 9, (4, 2000)) * [[1], [-1], [1], [-1]]
    payoffs[3, 0] = -np.inf
    plain = Game(*payoffs, resources=200)
    known = solve(plain, L0Budget(0) if getattr(budget, "surcharges", None) else budget, attacker=attacker, gap=GAP)
    found = solved(plain.replace(outside_option=(0, -1000)), budget, attacker, "expected")  # he never stays home
    assert found.value >= known.value - 2 * GAP * plain.payoff_range


def test_a_target_is_removed_where_a_vast_fine_would_do_no_better():
    game = Game([0, 0, 0], [-6, -4, -3], [6, 4, 3], [-1, -1, -1], outside_option=(0, 1))
    for count, attackers in itertools.product((1, 2), ([BestResponse()] * 2, [Quantal(1), Quantal(3)])):
        for resources in (0.5, 0.9, 1.2):
            budget = L0Budget(count, deter_only=True)
            found = solved(game.replace(resources=resources), budget, Mixture(attackers), "expected")
            assert set(found.game.attacker_penalty) <= {-1, -np.inf}
