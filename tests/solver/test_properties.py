"""What must hold of every exact solution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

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
def test_a_target_that_needs_nothing_is_left_alone(seed, norm):
    _, game, budget = drawn(seed, norm)
    solution = solve(game, budget)
    idle = game.attacker_reward < equilibrium(solution.game).attacker_value - 1e-9
    idle[solution.attacked] = False
    assert np.array_equal(solution.game.attacker_reward[idle], game.attacker_reward[idle])
    assert np.array_equal(solution.game.attacker_penalty[idle], game.attacker_penalty[idle])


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
