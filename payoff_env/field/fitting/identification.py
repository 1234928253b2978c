"""Whether a conditional logit has one finite maximum.

It has unless the weights can move in some direction without any attacked row losing score to a row of its period.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.field.fitting.likelihood import Choices
from solvers.support.validation import Floats

FLAT = 1e-6
"""A slope between unit vectors that counts as none. It is above the tolerance of the linear program."""
ROWS_A_ROUND = 100


class Obstacle(NamedTuple):
    """Why some weights have no estimate."""

    cause: Literal["constant", "collinear", "extreme", "separated"]
    """Their features never vary in a period; or vary in step; or attacks fall only on each one's highest or lowest;
    or only on the highest of a mixture."""
    direction: Floats
    """Not 0 for the weights concerned. Under the last two causes, the likelihood rises for ever this way."""


def obstacle(choices: Choices) -> Obstacle | None:
    """What keeps `choices` from identifying every weight, if anything does."""
    rows = np.arange(choices.attacks.size)
    last_attacked = np.maximum.reduceat(np.where(choices.attacks > 0, rows, -1), choices.starts).repeat(choices.sizes)
    gaps = np.where(last_attacked[:, None] >= 0, choices.features - choices.features[last_attacked], 0)
    if (constant := ~gaps.any(axis=0)).any():
        return Obstacle("constant", constant.astype(float))
    if not gaps.size:
        return None
    differs = gaps.any(axis=1)
    gaps, attacked = gaps[differs], choices.attacks[differs] > 0
    gaps /= [np.median(np.abs(column[column != 0])) for column in gaps.T]
    gaps /= np.abs(gaps).max(axis=1, keepdims=True)
    if (collinear := _free(gaps)).any():
        return Obstacle("collinear", collinear.astype(float))
    if not _free(gaps[attacked]).any():
        return None
    losses = np.concatenate([gaps, -gaps[attacked]])  # attacked rows must stay level with each other
    if (extreme := (losses <= 0).all(axis=0).astype(float) - (losses >= 0).all(axis=0)).any():
        return Obstacle("extreme", extreme)
    direction = _separating(losses)
    return None if direction is None else Obstacle("separated", direction)


def _free(gaps: Floats) -> NDArray[np.bool_]:
    """The weights that take part in a direction which changes none of `gaps`."""
    curvatures, directions = np.linalg.eigh(gaps.T @ gaps)
    return np.linalg.norm(directions[:, curvatures <= FLAT**2 * curvatures[-1]], axis=1) > np.sqrt(FLAT)


def _separating(losses: Floats) -> Floats | None:
    """A direction d other than 0 with `losses` · d <= 0, by a linear program that takes on rows as they are broken."""
    from scipy.optimize import linprog

    held, total = losses[:: len(losses) // ROWS_A_ROUND + 1], losses.sum(axis=0)
    while True:
        direction = linprog(total, held, np.zeros(len(held)), bounds=(-1, 1)).x
        excess = losses @ direction
        if excess.max() <= FLAT:
            return np.where(np.abs(direction) > FLAT, direction, 0) if excess.min() < -FLAT else None
        held = np.concatenate([held, losses[excess.argsort()[-ROWS_A_ROUND:]]])
