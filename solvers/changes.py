"""How a payoff moves: never further than was paid for, by whole steps where there is a step, and never past 0."""

import numpy as np

from solvers.support.compiled import kernel
from solvers.support.tolerances import ROUNDING

REWARD, PENALTY = 1.0, -1.0
"""The side of 0 on which each of the attacker's payoffs stays."""


@kernel
def shifted(payoff: float, change: float) -> float:
    """`payoff + change`, rounded so that it never moves further than was paid for."""
    moved = payoff + change
    return np.nextafter(moved, payoff) if abs(moved - payoff) > abs(change) else moved


@kernel
def lowered(payoff: float, fall: float, floor: float) -> float:
    """`payoff - fall`, which lands exactly on `floor` if it gets that far."""
    return floor if fall >= payoff - floor else shifted(payoff, -fall)


@kernel
def changed(payoff: float, change: float, side: float) -> float:
    """`payoff + change`, kept on its `side` of 0.

    A change that reaches 0 but for rounding lands exactly there: the least reward left over can need full coverage.
    """
    return 0.0 if -side * change >= side * payoff * (1 - 2 * ROUNDING) else shifted(payoff, change)


@kernel
def whole_steps(size: float, step: float) -> float:
    """`size` rounded down to whole steps, unless `step` is 0. Three of 0.1 fit in 0.3."""
    return step * np.floor(size / step * (1 + ROUNDING)) if step else size
