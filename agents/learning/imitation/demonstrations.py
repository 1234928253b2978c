"""What the network is taught: solved games, each shown with a random part of its best design already made.

The rest of a best design is the best way to go on, so one solve gives any number of examples.
"""

import logging
import warnings
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.learning.imitation.signals import Inputs, inputs
from agents.learning.imitation.state import Array
from agents.learning.settings import DesignerSettings
from agents.learning.tasks import Draw, draws
from payoff_env.envs.engine import PLAIN, Batch, GameSource, play_together
from payoff_env.families import Games, pack
from payoff_env.families.populations import logits_of
from solvers import Budget, Game, equilibrium, solve
from solvers.budgets import changes, limits
from solvers.support.validation import Floats

GAP = 1e-4
SECONDS_PER_GAME = 0.1
NEGLIGIBLE = 1e-4
"""A move that takes less than this share of the money is not taught."""


class Solved(NamedTuple):
    """Games of one size, with their attackers and their best designs."""

    games: Games
    logits: Floats
    amounts: Floats
    """(game, target, move): the money that the best design spends on each move, or 1 for one that it makes."""
    gains: Floats
    """As shares of the defender's payoff range."""


class Examples(NamedTuple):
    """Episodes under way, and what is left of their best designs. The arrays' axes are (game, target, move)."""

    seen: Inputs
    is_open: Array
    shares: Array
    """The share of the remaining money that each move should still get, or 1 for a move that should be made."""


def solve_tasks(settings: DesignerSettings) -> list[Solved]:
    """The games of each of `settings.tasks`. Large games are slow to solve and teach more, so there are fewer."""
    logging.getLogger("agents").info(f"Solving {settings.games:,} games to learn from.")
    shares, solved = np.array([1 / size for _, size in settings.tasks]) ** 0.75, {}
    for (family, size), share in dict(zip(settings.tasks, shares / shares.sum(), strict=True)).items():
        rng = np.random.default_rng([settings.seed or 0, size, zlib.crc32(family.encode())])
        count = int(np.ceil(settings.games * share * settings.tasks.count((family, size))))
        solved[family, size] = solve_all(draws(settings, family, size, rng, count))
    return [solved[task] for task in settings.tasks]


def solve_all(drawn: Iterable[Draw]) -> Solved:
    """Solve games of one size and norm, each against its attacker."""
    pairs, attackers, amounts, gains = [], [], [], []
    for game, budget, attacker in drawn:
        with warnings.catch_warnings(action="ignore"):  # a design that is nearly the best teaches as well
            best = solve(game, budget, attacker=attacker, time_limit=SECONDS_PER_GAME, gap=GAP)
            baseline = equilibrium(game, attacker=attacker).defender_value
        pairs.append((game, budget))
        attackers.append(attacker)
        amounts.append(_amounts(game, budget, best.game))
        gains.append((best.value - baseline) / game.payoff_range)
    return Solved(pack(pairs), logits_of(attackers), np.array(amounts), np.array(gains))


def _amounts(game: Game, budget: Budget, designed: Game) -> Floats:
    change = changes(game, designed)
    if budget.norm != "l1":
        return np.stack([change.sum(axis=0) < 0, change.sum(axis=0) > 0], axis=1).astype(float)
    money = change * np.where(change != 0, limits(budget, game), 0)
    return np.maximum(0, np.concatenate([-money, money])).T


def examples(solved: Solved, norm: str, count: int, rng: Generator) -> Examples:
    """`count` examples. Games with more to gain come up more often."""
    is_hard = (norm == "l1") & (solved.games.deter_only > 0)  # money that may only deter is spread widely
    often = (np.sqrt(np.maximum(solved.gains, 0) + 0.003) * (1 + is_hard)).cumsum()
    which = often.searchsorted(rng.uniform(0, often[-1], count))
    amounts = solved.amounts[which]
    batch = Batch(GameSource(norm=norm, n_targets=amounts.shape[1]), count, view=PLAIN)
    batch.load(batch.slots, solved.games.take(which), solved.logits[which])
    made = amounts * _progress(amounts.shape, norm, rng)
    if norm == "l1":  # in whole steps, where there are any
        costs = np.tile(np.stack([batch.targets["reward_limit"], batch.targets["penalty_limit"]], axis=2), 2)
        step = batch.episodes["step"][:, None, None] * np.where(made > 0, costs, 0)
        made = np.where(step > 0, step * np.round(made / np.where(step > 0, step, 1)), made)
    play_together(batch.episodes, batch.targets, made)

    left, total = (batch.episodes[name][:, None, None] for name in ("left", "total"))
    is_open = batch.masks()[:, 1:].reshape(amounts.shape) & (left > NEGLIGIBLE * total)
    rest = (amounts - made) * is_open
    if norm == "l1":
        rest = np.where(rest > NEGLIGIBLE * total, rest / np.where(left > 0, left, 1), 0)
    return Examples(inputs(batch.observe(), norm), is_open.astype(np.float32), rest.astype(np.float32))


def _progress(shape: tuple[int, ...], norm: str, rng: Generator) -> Floats:
    """How much of each move is made. The hardest choices come before any lure, so such states are the most common."""
    count, _, moves = shape
    deterred, lured = rng.uniform(-0.35, 1.1, (count, 1, 1)), rng.uniform(-1.3, 1.05, (count, 1, 1))
    stage = np.where(np.arange(moves) < moves // 2, deterred, lured).clip(0, 1)
    whole = (rng.random(shape) < stage).astype(float)
    if norm != "l1":
        return whole
    in_part = stage ** np.exp(rng.normal(0, 0.8, shape))
    return np.where(rng.random(shape) < rng.uniform(0, 2, (count, 1, 1)), in_part, whole)
