"""Saved policies as designers: one deterministic episode a game, in NumPy, with no search."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from agents.learning.checkpoint import Checkpoint, load_checkpoint
from agents.learning.imitation.playing import play
from agents.learning.network import logits
from agents.learning.settings import DesignerSettings
from payoff_env.envs.engine import FIRST, STOP, Batch, GameSource, Pair, play_moves
from payoff_env.families.populations import logits_of
from payoff_env.files import FilePath
from solvers import Budget, Game

SHIPPED = Path(__file__).with_name("policies")
FINE_SLICES = 40


def policy_designer(path: FilePath | None = None) -> Callable[..., Game]:
    """A policy as a designer. A design is one deterministic episode, with no search. It needs no PyTorch.

    Parameters
    ----------
    path
        A checkpoint. By default, the shipped policy of each budget's norm plays, and returns the best design that it
        passed through, which is never worse than none.

    Returns
    -------
    callable
        `(game, budget, attacker=None) -> designed game`. A policy of `SequentialDesign-v0` does not see the attacker.

    Examples
    --------
    >>> from agents.learning import policy_designer
    >>> from payoff_env import Game, L0Budget, Quantal
    >>> game = Game([1, 1, 1], [-9, -1, -1], [4, 1, 1], [-1, -1, -1])
    >>> policy_designer()(game, L0Budget(1), Quantal(0.76)).attacker_penalty
    array([-inf,  -1.,  -1.])
    """
    return checkpoint_designer(None if path is None else load_checkpoint(path, "designer"), path)


def checkpoint_designer(own: Checkpoint | None, path: FilePath | None) -> Callable[..., Game]:
    """`policy_designer`, for a checkpoint that has been read from `path` already."""
    return partial(_design, own, path)


def _design(own: Checkpoint | None, path: FilePath | None, game: Game, budget: Budget, attacker: object = None) -> Game:
    GameSource(game=game, budget=budget)  # checks them
    checkpoint = own or _shipped(budget.norm)
    settings = checkpoint.settings
    if budget.norm != settings.norm:
        raise ValueError(f"the policy {path} was trained for {settings.norm} budgets, not {budget.norm}")
    if settings.policy == "mlp" and game.n_targets != settings.sizes[0]:
        raise ValueError(f"the policy {path} fits {settings.sizes[0]} targets only, not {game.n_targets}")
    return roll_out(checkpoint, [(game, budget)], [attacker], keep_best=own is None)[0]


def roll_out(
    checkpoint: Checkpoint, pairs: Sequence[Pair], attackers: Sequence[object], keep_best: bool = False
) -> list[Game]:
    """The designs for games of one size, under budgets of the policy's norm. `keep_best` is that of `play`."""
    settings = checkpoint.settings
    if settings.view is FIRST:  # a `-v0` policy is not told who attacks, but he is checked all the same
        attackers = [None] * len(logits_of(attackers))
    batch = Batch.of(pairs, attackers, _slices(settings, pairs[0][0].n_targets), settings.view)
    if settings.policy == "imitation":
        play(checkpoint.weights, batch, keep_best)
    else:
        _play_singly(checkpoint, batch)
    return [batch.designed_game(slot) for slot in range(len(pairs))]


def _play_singly(checkpoint: Checkpoint, batch: Batch) -> None:
    while (running := batch.turns_left.nonzero()[0]).size:
        scores = logits(checkpoint.settings.policy, checkpoint.weights, batch.observe(running))
        actions = np.full(batch.slots.size, STOP)
        actions[running] = np.where(batch.masks()[running], scores, -np.inf).argmax(axis=1)
        batch.play(play_moves, actions)


def _slices(settings: DesignerSettings, n_targets: int) -> int:
    """Money is played in finer slices than it was learnt in: that costs little, and wastes less."""
    if settings.norm == "l1" and settings.policy == "shared":
        return max(FINE_SLICES, n_targets, settings.slices or 0)
    return settings.slices or 0


@cache
def _shipped(name: str) -> Checkpoint:
    return load_checkpoint(SHIPPED / f"{name}.safetensors")
