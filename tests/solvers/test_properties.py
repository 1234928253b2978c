"""What must hold of every exact solution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from payoff_env import draw_game
from solvers import Game, L0Budget, L1Budget, LinfBudget, equilibrium, solve
from tests.games import awkward_budget, awkward_game
from tests.oracles import check_solution

seeds, norms = st.integers(0, 2**32), st.sampled_from(["l1", "linf", "l0"])


def drawn(seed, norm):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng, 12)
    return rng, game, awkward_budget(rng, game, norm, wide_prices=bool(seed % 2))


def random_design(rng, game, budget):
    payoffs = np.array([game.attacker_reward, game.attacker_penalty])
    direction = rng.choice([-1, 0] if budget.deter_only else [-1, 0, 1], payoffs.shape)
    if budget.norm == "l0":
        for target in rng.permutation(game.n_targets)[: min(budget.count, game.n_targets - 1)]:
            payoffs[1, target] = 0 if direction[1, target] > 0 else -np.inf
    elif budget.norm == "linf":
        payoffs += direction * [budget.reward_range, budget.penalty_range]
    else:
        shares = rng.dirichlet(np.full(payoffs.size, 0.2)).reshape(payoffs.shape)
        payoffs += direction * shares * budget.total / [budget.reward_cost, budget.penalty_cost]
    return game.redesigned(np.maximum(payoffs[0], 0), np.minimum(payoffs[1], 0))


@given(seeds, norms)
def test_no_design_beats_the_bound(seed, norm):
    rng, game, budget = drawn(seed, norm)
    solution = solve(game, budget)
    check_solution(game, budget, solution)
    assert solution.status == "optimal"
    for design in (game, *(random_design(rng, game, budget) for _ in range(20))):
        assert equilibrium(design).defender_value <= solution.upper_bound


@given(seeds, norms)
def test_no_narrower_budget_beats_the_bound(seed, norm):
    _, game, budget = drawn(seed, norm)
    narrower = [{"deter_only": True}]
    if norm == "l1":
        narrower += [{"total": budget.total / 2}, {"step": 1, "total": budget.total / 2}] * (seed % 2 == 0)
    bound = solve(game, budget).upper_bound
    for change in narrower:
        assert solve(game, type(budget)(**vars(budget) | change)).value <= bound


@given(seeds, norms)
def test_no_change_is_idle(seed, norm):
    _, game, budget = drawn(2 * seed, norm)
    solution = solve(game, budget)
    designed = solution.game
    assert designed == game or solution.value > equilibrium(game).defender_value
    changed = (designed.attacker_reward != game.attacker_reward) | (designed.attacker_penalty != game.attacker_penalty)
    assert (game.attacker_reward[changed] >= equilibrium(designed).attacker_value - 1e-9)[
        changed.nonzero()[0] != solution.attacked
    ].all()


def test_no_change_is_dust():
    rng = np.random.default_rng(0)
    for _ in range(100):
        game, budget = draw_game("paper", "l1", 10, rng)
        change = np.abs(solve(game, budget).game.attacker_reward - game.attacker_reward)
        assert not ((change > 0) & (change < 1e-9)).any()


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("total", [1e3, 1e4])
def test_a_budget_that_is_more_than_enough_is_not_used_up(total, step):
    """Covering target 0 fully, at level 0, takes at least 1 + 2 (√6 + √7)² - 18 = 34.9."""
    game = Game([2, 1, 1], [-9, -9, -9], [5, 6, 7], [-1, -2, -3], resources=1.5)
    enough, ample = (solve(game, L1Budget(money, np.inf, step=step)) for money in (40, total))
    assert enough.value == pytest.approx(2) and ample.value == pytest.approx(2)
    assert ample.spent <= 40


@given(seeds, st.sampled_from([L1Budget(3), LinfBudget(1, 2), L0Budget(1)]))
def test_a_removed_target_changes_nothing(seed, budget):
    game = awkward_game(np.random.default_rng(seed), 6)
    payoffs = [game.defender_reward, game.defender_penalty, game.attacker_reward, game.attacker_penalty]
    wider = Game(*np.column_stack([[0, 0, 50, -np.inf], payoffs]), game.resources)
    solution = solve(wider, budget)
    check_solution(wider, budget, solution)
    assert solution.value == pytest.approx(solve(game, budget).value, abs=1e-6)


def test_one_huge_fine_does_not_tie_the_other_targets():
    found = equilibrium(Game([0, 9, 0], [-5, 0, -5], [10, 9.99, 10], [-1, -1, -1e15], resources=0))
    assert (found.attack_set.tolist(), found.defender_value) == ([0, 2], -5)
