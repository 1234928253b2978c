"""Families of random games. U(a, b) is uniform, L(a, b) is log-uniform, and penalties are negated draws.

Each family brings its L1 budget. An L0 budget is n // 2 targets, and each L∞ range is U(0, 0.3) times the
largest attacker reward.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solvers.budgets import Budget, L0Budget, L1Budget, LinfBudget, limits
from solvers.game import Game, payoffs_of
from solvers.support.validation import Floats, require_choice, whole_number

__all__ = ["FAMILIES", "NORMS", "Games", "draw_game", "draw_games", "pack", "unpack"]

NORMS = ("l1", "linf", "l0")


class Games(NamedTuple):
    """Games of one size and their budgets of one norm, as arrays whose first axis is the game."""

    payoffs: Floats
    """Four rows a game, in the order of `Game`'s arguments."""
    limits: Floats
    """Two rows a game: the costs (L1) or ranges (L∞) of rewards and of penalties."""
    terms: Floats
    """Four numbers a game: resources, the total (L1) or count (L0), the step or 0, and deter_only."""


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
    reward = 10 ** rng.uniform(0, 1, (count, n))
    fine, cost = rng.uniform(0.5, 2, (2, count, n))
    return _Draw(0, reward * rng.uniform(0.5, 1.5, (count, n)), reward, fine, np.inf, cost, n / 5, 2 * n)


_DRAWS: dict[str, Callable[[Generator, int, int], _Draw]] = {
    "paper": _paper,
    "zero_sum": _zero_sum,
    "spread": _spread,
    "fines": _fines,
}
FAMILIES = tuple(_DRAWS)


def draw_game(family: str, norm: str, n_targets: int, rng: Generator) -> tuple[Game, Budget]:
    """One random game of a family in `FAMILIES`, and its budget of a norm in `NORMS`."""
    return unpack(draw_games(family, norm, n_targets, rng, 1), 0, norm)


def draw_games(family: str, norm: str, n_targets: int, rng: Generator, count: int) -> Games:
    """`count` random games at once."""
    n = whole_number("n_targets", n_targets, least=1)
    require_choice("norm", norm, NORMS)
    draw = _DRAWS[require_choice("family", family, FAMILIES)](rng, count, n)
    games = Games(np.empty((count, 4, n)), np.zeros((count, 2, n)), np.zeros((count, 4)))
    games.payoffs[:, 0], games.payoffs[:, 1] = draw.defender_reward, -draw.defender_loss
    games.payoffs[:, 2], games.payoffs[:, 3] = draw.attacker_reward, -draw.attacker_loss
    games.terms[:, 0] = draw.resources
    if norm == "l1":
        games.limits[:, 0], games.limits[:, 1], games.terms[:, 1] = draw.reward_cost, draw.penalty_cost, draw.total
    elif norm == "linf":
        games.limits[:] = rng.uniform(0, 0.3, (count, 2, n)) * draw.attacker_reward.max(axis=1)[:, None, None]
    else:
        games.terms[:, 1] = n // 2
    return games


def pack(pairs: Sequence[tuple[Game, Budget]]) -> Games:
    """Games and their budgets as arrays."""
    return Games(
        np.array([payoffs_of(game)[:4] for game, _ in pairs]),
        np.array([limits(budget, game) for game, budget in pairs]),
        np.array([(game.resources, *_total_and_step(budget), budget.deter_only) for game, budget in pairs], float),
    )


def unpack(games: Games, index: int, norm: str) -> tuple[Game, Budget]:
    """One of `games`, and its budget."""
    resources, total, step, deter_only = games.terms[index].tolist()
    payoffs, (for_rewards, for_penalties) = games.payoffs[index], games.limits[index]
    game = Game(payoffs[0], payoffs[1], payoffs[2], payoffs[3], resources)
    if norm == "l1":
        return game, L1Budget(total, for_rewards, for_penalties, step or None, bool(deter_only))
    if norm == "linf":
        return game, LinfBudget(for_rewards, for_penalties, bool(deter_only))
    return game, L0Budget(total, bool(deter_only))


def _total_and_step(budget: Budget) -> tuple[float, float]:
    if isinstance(budget, L1Budget):
        return budget.total, budget.step or 0
    return (budget.count if isinstance(budget, L0Budget) else 0), 0
