"""The approximation scheme for one cost and a small budget (Shi et al. 2018, Algorithm 2), in O(n³ log n / η).

Some optimal design then raises one payoff of the attacked target and lowers one payoff of one other (Theorem 3).
So try every pair of targets, both payoffs of each, and every split of the budget in steps of η, by ORIGAMI-BS.

The bound is not the paper's, which can fail. An optimal split lies between two that were tried, so it is worth no
more than the larger raise of the two together with the larger cut.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.best_response.fixed.substitution import value_with
from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.steps.grid import changed
from solvers.budgets import L1Budget, limits
from solvers.game import Payoffs, payoffs_of
from solvers.problem import Batches, Problem, Proposal
from solvers.support.compiled import kernel
from solvers.support.tolerances import OVERSPEND
from solvers.support.validation import number

DEFAULT_SPLITS = 50
MOST_SPLITS = 10**9


class Move(NamedTuple):
    """A row is 0 for the reward and 1 for the penalty."""

    raised: int
    raised_row: int
    rise: float
    lowered: int
    lowered_row: int
    fall: float


class Found(NamedTuple):
    move: Move
    value: float
    bound: float


def design(problem: Problem[L1Budget], grid: float | None = None) -> Proposal:
    """`grid` is η, in the unit of the attacker's payoffs."""
    game, reach, batches, best = problem.game, _checked_reach(problem), Batches(problem), Incumbent(problem)
    size = (reach / DEFAULT_SPLITS or 1.0) if grid is None else number("grid", grid, positive=True)
    if reach > MOST_SPLITS * size:
        raise ValueError(f"grid must be at least {reach / MOST_SPLITS:g} for this budget, not {size:g}")
    splits, payoffs = math.ceil(reach / size) + 1, payoffs_of(game)
    found = Found(Move(0, 0, 0.0, 0, 0, 0.0), best.value, best.value)
    for start, stop in batches.of(game.n_targets**2 * splits):
        fields, value, bound = _try_splits(payoffs, reach, size, splits, start, stop, found)
        found = Found(Move(*fields), value, bound)
    move, change = found.move, np.zeros((2, game.n_targets))
    change[move.raised_row, move.raised], change[move.lowered_row, move.lowered] = move.rise, -move.fall
    best.offer(*changed(game, change))
    return best.proposal(game.defender_reward.max() if batches.timed_out else found.bound, batches.timed_out)


def _checked_reach(problem: Problem[L1Budget]) -> float:
    """How far the budget can move a payoff, if Theorem 3 applies."""
    game, budget, costs = problem.game, problem.budget, limits(problem.budget, problem.game)
    if costs.min() != costs.max():
        raise ValueError("method 'ptas' needs one cost for all rewards and penalties")
    reach, smallest = float(budget.total / costs.min()), min(game.attacker_reward.min(), -game.attacker_penalty.max())
    if reach > smallest * (1 + OVERSPEND):
        raise ValueError(
            f"method 'ptas' needs a small budget: it can move a payoff by {reach:g}, "
            f"but the attacker's smallest payoff has a size of {abs(smallest):g}"
        )
    return reach


@kernel
def _try_splits(
    payoffs: Payoffs, reach: float, size: float, splits: int, start: int, stop: int, found: Found
) -> tuple[tuple[int, int, float, int, int, float], float, float]:
    """Tasks `start` to `stop`, of one for each ordered pair of targets and each split."""
    best, best_value, bound = found
    for task in range(start, stop):
        raised, lowered = divmod(task // splits, payoffs.attacker_reward.size)
        rise = min(task % splits * size, reach)
        for rows in range(4 if raised != lowered else 0):
            move = Move(raised, rows // 2, rise, lowered, rows % 2, reach - rise)
            value = _value(payoffs, move, rise)
            if value > best_value:
                best, best_value = move, value
            bound = max(bound, _value(payoffs, move, min(rise + size, reach)))
    return best[:], best_value, bound


@kernel
def _value(payoffs: Payoffs, move: Move, rise: float) -> float:
    """The equilibrium value after `move`, with `rise` in place of its own."""
    reward, penalty = payoffs.attacker_reward, payoffs.attacker_penalty
    before = reward[move.raised], penalty[move.raised]
    reward[move.raised], penalty[move.raised] = _moved(payoffs, move.raised, move.raised_row, rise)
    cut_reward, cut_penalty = _moved(payoffs, move.lowered, move.lowered_row, -move.fall)
    value = value_with(payoffs, move.lowered, cut_reward, cut_penalty)
    reward[move.raised], penalty[move.raised] = before
    return value


@kernel
def _moved(payoffs: Payoffs, target: int, row: int, change: float) -> tuple[float, float]:
    reward, penalty = payoffs.attacker_reward[target], payoffs.attacker_penalty[target]
    return (reward, min(0.0, penalty + change)) if row else (max(0.0, reward + change), penalty)
