"""The paper's worked examples and theorems, and the counterexamples to what it prints."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env.families import draw_game
from solvers import Game, L0Budget, L1Budget, LinfBudget, equilibrium, solve
from solvers.best_response.l1.steps.overuse import overuse_bounds
from solvers.problem import Problem
from tests.games import awkward_budget, awkward_game
from tests.oracles import lp_value, scip_l1

seeds = st.integers(0, 2**32 - 1)


def moved(game, designed):
    return np.array(
        [designed.attacker_reward - game.attacker_reward, designed.attacker_penalty - game.attacker_penalty]
    )


def test_greedy1_example():
    game = Game([1, 1, 10], [-1, -10, -10], [1, 10, 1], [-10, -10, -10])
    found = solve(game, L0Budget(2), "greedy1")
    assert found.value == pytest.approx(10 / 21) and found.game.attacker_penalty[1] == 0
    assert [solve(game, L0Budget(2), method).value for method in ("paper", "milp")] == pytest.approx([10, 10])


def test_greedy2_example():
    game = Game([10, 1, 1], [-1.1, -1, -0.9], [1, 1, 1], [-1, -1, -1])
    found = solve(game, L0Budget(2), "greedy2")
    assert found.game.attacker_penalty.tolist() == [-np.inf, -np.inf, -1]
    assert found.value == pytest.approx(1) and found.value < equilibrium(game).defender_value
    assert solve(game, L0Budget(2), "paper").value == pytest.approx(10)


def test_greedy2_passes_over_targets_outside_the_attack_set():
    game = Game([1, 1, 1], [-9, -5, -1], [0, 10, 10], [-1, -1, -1])
    assert solve(game, L0Budget(1), "greedy2").game.attacker_penalty.tolist() == [-1, -np.inf, -1]


def test_the_printed_counterexample_to_greedy_is_none():
    game = Game([1] + [0] * 8, [0] + [-9] * 8, [2, 2] + [1.5] * 7, [-2, -2] + [-8.5] * 7)
    for method in ("greedy", "exact"):
        assert solve(game, L1Budget(1), method).coverage[0] == pytest.approx(0.4)


def test_greedy_does_lose_on_the_papers_games():
    pairs = [draw_game("paper", "l1", 10, np.random.default_rng(seed)) for seed in range(40)]
    losses = np.array([solve(*pair).value - solve(*pair, "greedy").value for pair in pairs])
    assert losses.min() > -1e-6 and (losses > 1e-4).sum() >= 10


def test_greedy_spends_on_the_reward_what_the_penalty_cannot_take():
    game = Game([9, 0], [-1, -9], [1, 6], [-1, -6])
    assert moved(game, solve(game, L1Budget(3, 2, 0.5), "greedy").game).tolist() == [[1.25, 0], [1, 0]]
    assert moved(game, solve(game, L1Budget(3, 2, 0.5, step=1), "greedy").game).tolist() == [[1, 0], [1, 0]]


def printed_overuse(game, total, choose):
    """Algorithm 1's bound: a rival's penalty moves only once its reward is 0, and the target gets one of two raises."""
    reward, penalty, bounds = game.attacker_reward, game.attacker_penalty, []
    for target in np.eye(game.n_targets, dtype=bool):
        lowered = np.maximum(reward - total, 0), np.minimum(penalty, penalty - total + reward)
        by_penalty = np.maximum(reward, reward + total + penalty), np.minimum(penalty + total, 0)
        raises = (reward + total, penalty), by_penalty
        bounds.append(choose(lp_value(game, 0, *np.where(target, raised, lowered)) for raised in raises))
    return max(bounds)


def test_the_printed_overuse_bounds_are_no_bounds():
    game, budget = Game([4, 2, 5], [-1, -6, -1], [3, 5, 1], [-6, -1, -6], 2), L1Budget(2)
    assert solve(game, budget).value == pytest.approx(2.057033)
    assert printed_overuse(game, 2, min) <= printed_overuse(game, 2, max) == pytest.approx(2)
    found = solve(game, budget, "bnb", grid=0.1)
    assert 2 < found.value <= 2.057034 <= found.upper_bound


def test_the_smaller_of_two_raises_is_no_bound():
    game = Game([1, 2, 3], [-7, -4, -1], [4, 6, 1], [-2, -9, -7])
    assert printed_overuse(game, 1, min) == pytest.approx(-0.5665, abs=1e-4)
    assert scip_l1(game, L1Budget(1)).value == pytest.approx(-0.4839, abs=1e-4)
    assert solve(game, L1Budget(1), "bnb", grid=0.5).upper_bound >= -0.4839


@settings(max_examples=100)
@given(seeds)
def test_the_mended_overuse_bound_holds(seed):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng)
    budget = awkward_budget(rng, game, "l1")
    assert overuse_bounds(Problem(game, budget)).max() >= solve(game, budget).value - 1e-7


@pytest.mark.parametrize("method", ["multi_milp", "single_milp"])
def test_theorem_2_fails_so_a_grid_proves_nothing_about_free_changes(method):
    game = Game([1, 1, 1], [0, -100, -100], [1000, 3001, 3001], [-1000] * 3)
    best, promised_loss = solve(game, L1Budget(0.6)).value, 2 * 101 / 3001
    found = solve(game, L1Budget(0.6), method, grid=1)
    assert best == pytest.approx(0.000025, abs=1e-6) and found.value == pytest.approx(-49.5)
    assert found.value + promised_loss < best <= found.upper_bound and found.status == "approximate"
    assert solve(game, L1Budget(0.6, step=1), method).status == "optimal"


@pytest.mark.parametrize("method", ["origami_bs", "origami", "multi_lp"])
def test_the_value_is_taken_over_the_attack_set_only(method):
    game = Game([1, 1, 1], [-10, -10, -1], [10, 10, 1], [-1, -1, -1])
    assert equilibrium(game, method).defender_value == pytest.approx(-4.5)


@pytest.mark.parametrize("method", ["origami_bs", "origami", "multi_lp"])
def test_certain_coverage_stops_at_the_largest_penalty(method):
    found = equilibrium(Game([1, 1], [-1, -1], [3, 3], [-1, -5], resources=2), method)
    assert found.coverage == pytest.approx([1, 0.5])


@pytest.mark.parametrize("method", ["bnb", "multi_milp", "single_milp"])
def test_a_game_off_the_grid_pays_nothing_to_reach_it(method):
    game = Game([5, 1], [-1, -5], [1.3, 2.6], [-2.2, -0.7], resources=1.5)
    found = solve(game, L1Budget(1, step=1), method)
    assert found.status == "optimal" and np.abs(moved(game, found.game)).sum() == pytest.approx(1)
    assert found.coverage.sum() > 1  # the printed single MILP stops at one guard


@pytest.mark.parametrize("method", ["paper", "milp"])
def test_l0_may_leave_only_the_attacked_target(method):
    found = solve(Game([0, 9], [-9, -1], [5, 4], [-1, -1], resources=0.5), L0Budget(1), method)
    assert found.game.attacker_penalty.tolist() == [-np.inf, -1] and found.value == pytest.approx(4)


def test_linf_raises_the_attacked_target_and_lowers_the_other():
    game = Game([5, 0], [-1, -9], [4, 4], [-4, -4])
    assert moved(game, solve(game, LinfBudget(1, 1), "paper").game).tolist() == [[1, -1], [1, -1]]


@settings(max_examples=100)
@given(seeds, st.sampled_from(["paper", "zero_sum", "spread", "fines"]))
def test_theorem_1(seed, family):
    game, budget = draw_game(family, "l1", 5, np.random.default_rng(seed))
    found = solve(game, budget)
    (on_reward, on_penalty), designed = moved(game, found.game), found.game
    utility = designed.attacker_reward - found.coverage * (designed.attacker_reward - designed.attacker_penalty)
    attacked, outside = np.arange(5) == found.attacked, utility < utility.max() - 1e-6
    assert np.abs([found.coverage, on_reward, on_penalty])[:, outside].max(initial=0) < 1e-6
    assert (np.where(attacked, 1, -1) * [on_reward, on_penalty] >= 0).all()
    at_limit = np.where(attacked, designed.attacker_penalty, designed.attacker_reward)
    assert np.abs(on_reward * on_penalty * at_limit).max() < 1e-5


@settings(max_examples=30)
@given(seeds)
def test_theorem_3(seed):
    rng = np.random.default_rng(seed)
    payoffs = rng.uniform(1, 10, (4, rng.integers(3, 6)))
    game = Game(payoffs[0], -payoffs[1], payoffs[2], -payoffs[3], rng.choice([0.5, 1, 2]))
    budget = L1Budget(payoffs[2:].min())
    best, found = solve(game, budget).value, solve(game, budget, "ptas", grid=budget.total / 400)
    assert np.count_nonzero(moved(game, found.game).any(axis=0)) <= 2
    assert best - 1e-3 * game.payoff_range <= found.value <= best + 1e-6 <= found.upper_bound + 2e-6


def best_on_few_targets(game, total, subsets, **options):
    """The optimum by SCIP, when every payoff outside one of `subsets` is locked."""
    costs = (np.where(np.isin(range(game.n_targets), subset), 1, np.inf) for subset in subsets)
    return max(scip_l1(game, L1Budget(total, cost, cost, **options)).value for cost in costs)


def test_theorem_3_needs_both_of_its_targets():
    game = Game([7, 6, 5], [-4, -7, -4], [3, 9, 3], [-3, -7, -6])
    found = solve(game, L1Budget(3), "ptas")
    assert np.count_nonzero(moved(game, found.game).any(axis=0)) == 2
    assert found.value > 1.1 and best_on_few_targets(game, 3, [[0], [1], [2]]) == pytest.approx(1, abs=1e-4)


def test_theorem_3_fails_under_deter_only():
    game = Game([9, 0, 0, 0], [0, -9, -9, -9], [4, 5, 5, 5], [-4] * 4, resources=0)
    assert solve(game, L1Budget(3, deter_only=True)).value == 0
    assert best_on_few_targets(game, 3, [[0, 1], [1, 2]], deter_only=True) == pytest.approx(-9)
