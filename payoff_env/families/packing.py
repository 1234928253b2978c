"""Games and budgets as arrays, so that many can be drawn and played at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.budgets import Budget, L0Budget, L1Budget, LinfBudget, floors, limits
from solvers.game import Game, payoffs_of
from solvers.support.validation import Floats, frozen_array

UNCAPPED = frozen_array("floors", [[0.0], [-np.inf]])


class Games(NamedTuple):
    """Games of one size and their budgets of one norm, as arrays whose first axis is the game."""

    payoffs: Floats
    """Four rows a game, in the order of `Game`'s arguments."""
    limits: Floats
    """Two rows a game: the costs (L1) or ranges (L∞) of rewards and of penalties."""
    terms: Floats
    """Four numbers a game: resources, the total (L1) or count (L0), the step or 0, and deter_only."""
    floors: Floats = UNCAPPED
    """Two rows a game: the least that each of the attacker's rewards, and each of his penalties, may be made."""


def blank(count: int, n_targets: int) -> Games:
    """Games to fill in: all zeros, and without caps."""
    lowest = np.empty((count, 2, n_targets))
    lowest[:] = UNCAPPED
    return Games(np.zeros((count, 4, n_targets)), np.zeros((count, 2, n_targets)), np.zeros((count, 4)), lowest)


def pack(pairs: Sequence[tuple[Game, Budget]]) -> Games:
    """Games and their budgets as arrays.

    Parameters
    ----------
    pairs
        Games of one size, each with a budget of one norm.

    Returns
    -------
    Games
        Without names and coordinates. A cap that a payoff starts past is moved out to that payoff.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget
    >>> pack([(Game([1, 1], [-4, -1], [4, 1], [-1, -3]), L1Budget(2, max_fine=2))]).floors[0, 1]
    array([-2., -3.])
    """
    return Games(
        np.array([payoffs_of(game)[:4] for game, _ in pairs]),
        np.array([limits(budget, game) for game, budget in pairs]),
        np.array([(game.resources, *_total_and_step(budget), budget.deter_only) for game, budget in pairs], float),
        np.array([floors(budget, game) for game, budget in pairs]),
    )


def unpack(games: Games, index: int, norm: str) -> tuple[Game, Budget]:
    """One of `games`, and its budget.

    Parameters
    ----------
    games
        From `pack` or `draw_games`.
    index
        Which game.
    norm
        That of the budgets, which the arrays do not record.

    Returns
    -------
    tuple of Game and Budget

    Examples
    --------
    >>> from payoff_env import Game, L0Budget
    >>> unpack(pack([(Game([1, 1], [-4, -1], [4, 1], [-1, -3]), L0Budget(1))]), 0, "l0")[1]
    L0Budget(count=1, deter_only=False)
    """
    resources, total, step, deter_only = games.terms[index].tolist()
    payoffs, (for_rewards, for_penalties) = games.payoffs[index], games.limits[index]
    game = Game(payoffs[0], payoffs[1], payoffs[2], payoffs[3], resources)
    if norm == "linf":
        return game, LinfBudget(for_rewards, for_penalties, bool(deter_only))
    if norm == "l0":
        return game, L0Budget(total, bool(deter_only))
    least_reward, least_penalty = UNCAPPED if games.floors is UNCAPPED else games.floors[index]
    max_fine = -least_penalty if least_penalty.max() > -np.inf else np.inf
    min_reward = least_reward if least_reward.any() else 0
    return game, L1Budget(total, for_rewards, for_penalties, step or None, bool(deter_only), max_fine, min_reward)


def _total_and_step(budget: Budget) -> tuple[float, float]:
    if isinstance(budget, L1Budget):
        return budget.total, budget.step or 0
    return (budget.count if isinstance(budget, L0Budget) else 0), 0
