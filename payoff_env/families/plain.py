"""Families with one recipe for all their games. U(a, b) is uniform, and penalties are negated draws.

Each brings its L1 budget. An L0 budget is n // 2 targets, and each L∞ range is U(0, 0.3) times the largest attacker
reward.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from payoff_env.families.packing import Games, blank
from solvers.support.validation import Floats


class _Draw(NamedTuple):
    """The sizes of the payoffs and an L1 budget. Each broadcasts to one row, or one number, a game."""

    defender_reward: Floats | float
    defender_loss: Floats
    attacker_reward: Floats
    attacker_loss: Floats
    reward_cost: Floats | float
    penalty_cost: Floats
    resources: float
    total: Floats | float


def _paper(rng: Generator, count: int, n: int) -> _Draw:
    """All payoffs are integers 1..2n. One guard. The costs and the total are integers 1..4n."""
    payoffs = rng.integers(1, 2 * n + 1, (4, count, n)).astype(np.float64)
    costs = rng.integers(1, 4 * n + 1, (2, count, n)).astype(np.float64)
    total = rng.integers(1, 4 * n + 1, count).astype(np.float64)
    return _Draw(payoffs[0], payoffs[1], payoffs[2], payoffs[3], costs[0], costs[1], 1, total)


def _zero_sum(rng: Generator, count: int, n: int) -> _Draw:
    """The attacker's payoffs are U(1, 10) and the defender's mirror them."""
    reward, loss = rng.uniform(1, 10, (2, count, n))
    return _Draw(
        loss, reward, reward, loss, rng.uniform(0.5, 2, (count, n)), rng.uniform(0.25, 1, (count, n)), n / 4, n
    )


def _spread(rng: Generator, count: int, n: int) -> _Draw:
    """All payoffs are U(1, 10), and the costs are spread over three orders of magnitude."""
    payoffs = rng.uniform(1, 10, (4, count, n))
    costs = 10 ** rng.uniform(-1, 2, (2, count, n))
    return _Draw(payoffs[0], payoffs[1], payoffs[2], payoffs[3], costs[0], costs[1], n / 5, n / 4)


def _fines(rng: Generator, count: int, n: int) -> _Draw:
    """The wildlife case: rewards are locked, and the defender loses about what the attacker gains."""
    reward = np.float_power(10, rng.uniform(0, 1, (count, n)))  # the last bit of `**` depends on the processor
    fine, cost = rng.uniform(0.5, 2, (2, count, n))
    return _Draw(0, reward * rng.uniform(0.5, 1.5, (count, n)), reward, fine, np.inf, cost, n / 5, 2 * n)


RECIPES: dict[str, Callable[[Generator, int, int], _Draw]] = {
    "paper": _paper,
    "zero_sum": _zero_sum,
    "spread": _spread,
    "fines": _fines,
}


def draw_plain(family: str, norm: str, n: int, rng: Generator, count: int) -> Games:
    """`count` games of a family in `RECIPES`."""
    draw, games = RECIPES[family](rng, count, n), blank(count, n)
    games.defender_reward[:], games.defender_penalty[:] = draw.defender_reward, -draw.defender_loss
    games.attacker_reward[:], games.attacker_penalty[:] = draw.attacker_reward, -draw.attacker_loss
    games.resources[:] = draw.resources
    if norm == "l1":
        games.reward_limit[:], games.penalty_limit[:], games.total[:] = draw.reward_cost, draw.penalty_cost, draw.total
    elif norm == "linf":
        games.limits[:] = rng.uniform(0, 0.3, (count, 2, n)) * draw.attacker_reward.max(axis=1)[:, None, None]
    else:
        games.total[:] = n // 2
    return games
