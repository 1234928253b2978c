"""A policy's designs: one deterministic episode a game, in NumPy, with no search."""

from collections.abc import Sequence

import numpy as np

from agents.learning.checkpoint import Checkpoint
from agents.learning.imitation.playing import play
from agents.learning.network import logits
from agents.learning.settings import Settings
from payoff_env.envs.engine import FIRST, STOP, Batch, GameSource, Pair, play_moves
from payoff_env.play.kinds import logit_of
from solvers import Game

FINE_SLICES = 40


def roll_out(checkpoint: Checkpoint, pairs: Sequence[Pair], attackers: Sequence[object]) -> list[Game]:
    """The designs for games of one size, under budgets of the policy's norm. A `-v0` policy is not told who attacks."""
    settings, rows = checkpoint.settings, np.array([logit_of(attacker) for attacker in attackers])
    source = GameSource(game=pairs[0][0], budget=pairs[0][1])
    batch = Batch(source, len(pairs), _slices(settings, source.n_targets), settings.view)
    batch.start(batch.slots, np.random.default_rng(0), pairs, None if settings.view is FIRST else rows)
    if settings.policy == "imitation":
        play(checkpoint.weights, batch)
    else:
        _play_singly(checkpoint, batch)
    return [batch.designed_game(slot) for slot in range(len(pairs))]


def _play_singly(checkpoint: Checkpoint, batch: Batch) -> None:
    while (running := batch.episodes["turns_left"].nonzero()[0]).size:
        scores = logits(checkpoint.settings.policy, checkpoint.weights, batch.observe(running))
        actions = np.full(batch.slots.size, STOP)
        actions[running] = np.where(batch.masks()[running], scores, -np.inf).argmax(axis=1)
        batch.play(play_moves, actions)


def _slices(settings: Settings, n_targets: int) -> int:
    """Money is played in finer slices than it was learnt in: that costs little, and wastes less."""
    if settings.norm == "l1" and settings.policy == "shared":
        return max(FINE_SLICES, n_targets, settings.slices or 0)
    return settings.slices or 0
