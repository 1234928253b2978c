"""Proofs that rounding once made false, searches that once gave up, and the properties that find their kind."""

from decimal import Decimal, localcontext
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env import Game, L0Budget, L1Budget, LinfBudget, Quantal, Subjective, equilibrium, solve
from solvers.logit.target import best_coverage
from solvers.support import clock

BUDGETS = [L1Budget(2), LinfBudget(1, 1), L0Budget(1)]


def exact_value(game, coverage, score):
    """Her value in 60 digits. `score` takes a reward, a penalty and a coverage."""
    with localcontext(prec=60):
        rows = zip(
            game.defender_reward,
            game.defender_penalty,
            game.attacker_reward,
            game.attacker_penalty,
            coverage,
            strict=True,
        )
        rows = [list(map(Decimal, row)) for row in rows if row[3] > -np.inf]
        scores = [score(*row[2:]) for row in rows]
        weights = [(each - max(scores)).exp() for each in scores]
        hers = [c * reward + (1 - c) * penalty for reward, penalty, _, _, c in rows]
        return float(sum(weight * each for weight, each in zip(weights, hers, strict=True)) / sum(weights))


@pytest.mark.parametrize(
    ("game", "budget", "rationality", "reachable"),
    [
        (Game([5, -0.0], [-1, 0.0], [1, 4], [-1, -1], 1.5), L1Budget(2), 0.76, 2.249832),
        (Game([0, 1, 0], [-1, 0, -1], [0, 10, 0], [0, 0, -437], 2.5), LinfBudget(10, 0), 1, 0.810701),
        (Game([1, 1], [-4, -1], [4e101, 1e101], [-1e101, -1e101]), L1Budget(2e101), 0.76e-101, 0.004677),
        (Game([0, 1], [0, 0], [10, 0], [-10, -17]), L0Budget(0), 100, 0.25),
        (Game([3, 0], [-1, -2], [0, 4], [-4, -4]), L1Budget(3), 100, 0.84667),
        (Game([0, 3], [-1, -2], [1, 2], [0, -1]), L1Budget(1), 300, 1.2952),
        (Game([5, 3, 4], [-2, -2, -5], [3, 3, 0], [-2, 0, -3]), L1Budget(3), 100, 2.906),
    ],
)
def test_a_known_plan_is_matched_and_the_optimum_proved(game, budget, rationality, reachable):
    found = solve(game, budget, attacker=Quantal(rationality))
    value = exact_value(found.game, found.coverage, lambda r, p, c: Decimal(rationality) * ((1 - c) * r + c * p))
    assert found.status == "optimal"
    assert found.value == pytest.approx(value, abs=1e-9) and value >= reachable


def test_an_underflowing_surplus_does_not_end_the_equilibrium():
    assert equilibrium(Game([0, 1], [0, 0], [10, 0], [-10, -17]), attacker=Quantal(100)).defender_value >= 0.25


def test_a_huge_common_fine_is_reported_as_it_plays():
    found = solve(Game([1, 1], [-4, -1], [4, 1], [-1e14, -1e14]), L0Budget(0), attacker=Subjective(-3, 0.5, 0.5))
    value = exact_value(found.game, found.coverage, lambda r, p, c: -3 * c + (r + p) / 2)
    assert found.value == pytest.approx(value, abs=1e-12) and value >= -0.344418


def test_a_budget_that_floats_cannot_follow_is_not_called_optimal():
    found = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L1Budget(1e250, np.inf), attacker=Subjective(-3, 1, 1e-150))
    assert found.upper_bound >= 1 - 1e-9  # the fine can all but remove one target, and the guard then fills the other


@pytest.mark.parametrize("budget", [L1Budget(300, deter_only=True), L0Budget(60), LinfBudget(1, 1)])
def test_near_twins_are_closed(budget):
    payoffs = np.array([[2], [-5], [5], [-3]]) * np.random.default_rng(1).uniform(0.999, 1.001, (4, 300))
    found = solve(Game(*payoffs, 150), budget, attacker=Quantal(5), gap=1e-4, time_limit=20)
    assert found.upper_bound - found.value <= 1.01e-4 * found.game.payoff_range


def test_a_kernel_stops_when_time_is_up(monkeypatch):
    payoffs = np.random.default_rng(0).uniform(0, 10, (4, 50_000)) * [[1], [-1], [1], [-1]]
    looks = []
    monkeypatch.setattr(clock, "seconds_until", lambda _: looks.append(1) or float(len(looks) < 12))
    found = solve(Game(*payoffs, 5000), L1Budget(25_000), attacker=Quantal(0.76))
    assert found.status == "time_limit" and len(looks) < 40


sizes = st.integers(0, 5).map(float)
games = st.integers(2, 4).flatmap(
    lambda n: st.tuples(st.lists(st.tuples(*[sizes] * 4), min_size=n, max_size=n), st.sampled_from([0.5, 1, 1.5]))
)
attackers = st.sampled_from([None, Quantal(0.76), Quantal(6), Subjective(-5, 0.5, 0.25)])


def built(rows, guards, zero=0.0):
    payoffs = np.array(rows).T * [[1], [-1], [1], [-1]]
    return Game(*np.where(payoffs == 0, zero, payoffs), guards)


def assert_alike(first, second, shift=0.0, unit=1.0):
    """Each result's plan lies under the other's bound, and both are proved."""
    assert first.status == second.status == "optimal"
    slack = 1e-9 * first.game.payoff_range
    assert (second.value - shift) / unit <= first.upper_bound + slack
    assert first.value <= (second.upper_bound - shift) / unit + slack


@settings(max_examples=60)
@given(games, st.sampled_from(BUDGETS), attackers, st.randoms(use_true_random=False))
def test_neither_the_order_of_the_targets_nor_the_sign_of_a_zero_matters(drawn, budget, attacker, random):
    rows, guards = drawn
    shuffled = built(random.sample(rows, len(rows)), guards, zero=-0.0)
    assert_alike(solve(built(rows, guards), budget, attacker=attacker), solve(shuffled, budget, attacker=attacker))


@settings(max_examples=60)
@given(games, st.sampled_from(BUDGETS), attackers, st.integers(-6, 6), st.integers(-6, 6))
def test_neither_players_unit_matters(drawn, budget, attacker, her_decade, his_decade):
    game, hers, his = built(*drawn), 10.0**her_decade, 10.0**his_decade
    payoffs = game.defender_reward, game.defender_penalty, game.attacker_reward, game.attacker_penalty
    scaled = Game(*(np.array(payoffs) * [[hers], [hers], [his], [his]]), game.resources)
    if isinstance(attacker, Quantal):
        other = Quantal(attacker.rationality / his)
    else:
        other = attacker and Subjective(-5, attacker.reward_weight / his, attacker.penalty_weight / his)
    resized = budget if budget.norm == "l0" else budget.resized(budget.size * his)
    unit = hers if np.ptp(payoffs[:2]) else 1.0
    assert_alike(solve(game, budget, attacker=attacker), solve(scaled, resized, attacker=other), unit=unit)


@settings(max_examples=40)
@given(games, st.integers(0, 12), st.integers(0, 12))
def test_a_common_offset_does_not_matter_to_a_subjective_attacker(drawn, on_rewards, on_fines):
    game, attacker, budget = built(*drawn), Subjective(-5, 0.5, 0.25), LinfBudget(0, 1, deter_only=True)
    moved = game.redesigned(game.attacker_reward + 10.0**on_rewards, game.attacker_penalty - 10.0**on_fines)
    assert_alike(solve(game, budget, attacker=attacker), solve(moved, budget, attacker=attacker))


@settings(max_examples=300)
@given(st.floats(-1, 1), st.floats(0, 1), st.floats(-700, 700), st.floats(0, 1400), st.floats(0, 1))
def test_one_targets_maximum_is_never_below_a_feasible_point(edge, stake, score, slope, elsewhere):
    def worth(coverage):
        c = Decimal(coverage)
        return (Decimal(edge) + Decimal(stake) * c) * (Decimal(score) - Decimal(slope) * c).exp() - c

    best = best_coverage(edge, stake, score, slope, 0.0, 1.0)
    with localcontext(prec=60):
        rounding = Decimal("1e-13") * (1 + (Decimal(score) - Decimal(slope) * Decimal(best)).exp())
        for rival in (elsewhere, 0, 1, min(1, best + 1e-5), max(0, best - 1e-5)):
            assert worth(best) >= worth(rival) - rounding


@settings(max_examples=120)
@given(games, attackers, st.integers(1, 2), st.lists(st.booleans(), min_size=4, max_size=4))
def test_locks_under_l0_match_enumeration(drawn, attacker, count, locks):
    game, best = built(*drawn), -np.inf
    for penalties in product(
        *({now} if locked else {now, 0, -np.inf} for now, locked in zip(game.attacker_penalty, locks, strict=False))
    ):
        if max(penalties) > -np.inf and np.sum(penalties != game.attacker_penalty) <= count:
            best = max(best, equilibrium(game.redesigned(attacker_penalty=penalties), attacker=attacker).defender_value)
    found = solve(game, L0Budget(count, locked=locks[: game.n_targets]), attacker=attacker)
    assert found.status == "optimal" and found.value == pytest.approx(best, abs=1e-6)
