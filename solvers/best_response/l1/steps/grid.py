"""How far the budget can move each payoff, freely or in whole steps."""

from typing import NamedTuple

import numpy as np

from solvers.budgets import L1Budget, floors, limits
from solvers.changes import PENALTY, REWARD, whole_steps
from solvers.changes import changed as changed_payoff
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
    most_down, most_up = (np.rint(on_grid(room, size) / size) for room in rooms(problem))
    return Grid(size, most_down, most_up, size * limits(budget, game) / (budget.total or 1))


def widest_spread(game: Game) -> float:
    """The unit of the attacker's payoffs: the largest R - P, or 1 if that is 0."""
    return float((game.attacker_reward - game.attacker_penalty).max()) or 1.0


def rooms(problem: Problem[L1Budget]) -> tuple[Floats, Floats]:
    """How far down, and how far up, the whole budget can move each reward and each penalty within its cap."""
    game, budget = problem.game, problem.budget
    down = budget.total / limits(budget, game)
    up = np.zeros_like(down) if budget.deter_only else down.copy()
    up[1] = np.minimum(up[1], -game.attacker_penalty)
    least = floors(budget, game)
    to_floor = np.array([game.attacker_reward, game.attacker_penalty]) - least
    # The subtraction may fall short of a whole step that fits: 1000.3 - 1000 is below 0.3.
    to_floor += np.where(to_floor > 0, np.finfo(float).eps * np.abs(least), 0) * 2
    down = np.minimum(down, to_floor)
    return on_grid(down, budget.step), on_grid(up, budget.step)


def on_grid(change: Floats, step: float | None) -> Floats:
    """`change` rounded towards 0 to whole steps, if there is a step."""
    if not step:
        return change
    sizes = np.abs(change).flatten()
    _round_each(sizes, float(step))
    return np.sign(change) * sizes.reshape(change.shape)


def changed(game: Game, change: Floats) -> tuple[Floats, Floats]:
    """The attacker's rewards and penalties with the two rows of `change` added."""
    reward, penalty = game.attacker_reward.copy(), game.attacker_penalty.copy()
    _change_each(reward, change[0].copy(), REWARD)
    _change_each(penalty, change[1].copy(), PENALTY)
    return reward, penalty


@kernel
def _round_each(sizes: Floats, step: float) -> None:
    for place in range(sizes.size):
        sizes[place] = whole_steps(sizes[place], step)


@kernel
def _change_each(payoffs: Floats, change: Floats, side: float) -> None:
    for place in range(payoffs.size):
        payoffs[place] = changed_payoff(payoffs[place], change[place], side)
