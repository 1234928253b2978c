"""How far the budget can move each payoff, freely or in whole steps."""

from typing import NamedTuple

import numpy as np

from solvers.budgets import L1Budget, limits
from solvers.changes import shifted
from solvers.game import Game
from solvers.problem import Problem
from solvers.support.compiled import kernel
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats, number

STEPS_IN_WIDEST_SPREAD = 200


class Grid(NamedTuple):
    """The changes that a MILP may make. Each array has a row for rewards and a row for penalties."""

    size: float
    most_down: Floats
    most_up: Floats
    price: Floats
    """The share of the budget that one step takes."""


def grid_for(problem: Problem[L1Budget], size: float | None = None) -> Grid:
    """The budget's step, or else `size`, or else a share of the attacker's widest spread of payoffs."""
    game, budget = problem.game, problem.budget
    if size is not None:
        size = number("grid", size, positive=True)
        if size < ROUNDING * widest_spread(game):
            raise ValueError(f"grid is {size:g}, which is lost in the rounding of the attacker's payoffs")
        if budget.step not in (None, size):
            raise ValueError(f"grid is {size:g}, but the budget's step of {budget.step:g} is already the grid")
    size = budget.step or size or widest_spread(game) / STEPS_IN_WIDEST_SPREAD
    most_down, most_up = (steps_in(room, size) for room in rooms(problem))
    return Grid(size, most_down, most_up, size * limits(budget, game) / (budget.total or 1))


def widest_spread(game: Game) -> float:
    """The unit of the attacker's payoffs: the largest R - P, or 1 if that is 0."""
    return float((game.attacker_reward - game.attacker_penalty).max()) or 1.0


def rooms(problem: Problem[L1Budget]) -> tuple[Floats, Floats]:
    """How far down, and how far up, the whole budget can move each reward and each penalty."""
    game, budget = problem.game, problem.budget
    down = budget.total / limits(budget, game)
    up = np.zeros_like(down) if budget.deter_only else down.copy()
    down[0], up[1] = np.minimum(down[0], game.attacker_reward), np.minimum(up[1], -game.attacker_penalty)
    return on_grid(down, budget.step), on_grid(up, budget.step)


def steps_in(amount: Floats, size: float) -> Floats:
    """How many steps fit in `amount`. Three of 0.1 fit in 0.3."""
    return np.floor(amount / size * (1 + ROUNDING))


def on_grid(change: Floats, step: float | None) -> Floats:
    """`change` rounded towards 0 to whole steps, if there is a step."""
    return np.sign(change) * step * steps_in(np.abs(change), step) if step else change


def changed(game: Game, change: Floats) -> tuple[Floats, Floats]:
    """The attacker's rewards and penalties with the two rows of `change` added."""
    payoffs = np.array([game.attacker_reward, game.attacker_penalty])
    _add(payoffs.reshape(-1), change.flatten())
    return np.maximum(payoffs[0], 0), np.minimum(payoffs[1], 0)


@kernel
def _add(payoffs: Floats, change: Floats) -> None:
    for place in range(payoffs.size):
        moved = shifted(payoffs[place], change[place])
        # A reward that stops a rounding error short of 0 can need full coverage.
        payoffs[place] = moved if abs(moved) > 2 * ROUNDING * abs(change[place]) else 0.0
