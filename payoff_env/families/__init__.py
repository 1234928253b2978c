"""Families of random games, and populations of attackers to play them."""

from numpy.random import Generator

from payoff_env.families.mixed import draw_mixed
from payoff_env.families.packing import Games, pack, unpack
from payoff_env.families.plain import RECIPES, draw_plain
from solvers.budgets import NORMS, Budget
from solvers.game import Game
from solvers.support.validation import require_choice, whole_number

__all__ = ["FAMILIES", "NORMS", "Games", "draw_game", "draw_games", "pack", "unpack"]

PLAIN_FAMILIES = tuple(RECIPES)
FAMILIES = (*PLAIN_FAMILIES, "mixed")


def draw_game(family: str, norm: str, n_targets: int, rng: Generator) -> tuple[Game, Budget]:
    """One random game, and its budget.

    Parameters
    ----------
    family
        `paper`, `zero_sum`, `spread`, `fines`, or `mixed`, which draws a new recipe for each game.
    norm
        `l1`, `linf` or `l0`.
    n_targets
        At least 1.
    rng
        A NumPy generator.

    Returns
    -------
    tuple of Game and Budget

    Examples
    --------
    >>> import numpy as np
    >>> from payoff_env import draw_game
    >>> game, budget = draw_game("fines", "l1", 10, np.random.default_rng(0))
    >>> game.resources, budget.total
    (2.0, 20.0)
    """
    return unpack(draw_games(family, norm, n_targets, rng, 1), 0, norm)


def draw_games(family: str, norm: str, n_targets: int, rng: Generator, count: int) -> Games:
    """`count` games like those of `draw_game`, as arrays."""
    n = whole_number("n_targets", n_targets, least=1)
    require_choice("norm", norm, NORMS)
    if require_choice("family", family, FAMILIES) == "mixed":
        return draw_mixed(norm, n, rng, count)
    return draw_plain(family, norm, n, rng, count)
