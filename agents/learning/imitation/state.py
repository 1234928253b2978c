"""A batch of plain observations, read back as games.

A target's *appeal* is `height − slope·c`: the attacker's utility, or the score of a `Subjective` or a `Deterrable`.
The *level* is the mean appeal of what he attacks.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.envs.engine import PLAIN

Array = NDArray[Any]
"""Of float32 or of flags, with the axes (game, target), after one for the kinds of move where there are several."""

TINY = 1e-9
HUGE = 1e7


class Moves(NamedTuple):
    """The appeal after each kind of move, and the share of the remaining budget that it takes."""

    height: Array
    slope: Array
    cost: Array


def total(values: Array) -> Array:
    return values.sum(-1, keepdims=True)


def most(values: Array) -> Array:
    """Each game's largest, over its targets and kinds of move."""
    return values.max(-1, keepdims=True) if values.ndim == 2 else values.max(0).max(-1, keepdims=True)


def _sigmoid(values: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(values, -30, 30)))


class State:
    """Plain observations, unsquashed, and what follows from them at once."""

    def __init__(self, observations: Array) -> None:
        rows = observations.reshape(len(observations), -1, len(PLAIN.columns))
        self.seen = seen = dict(zip(PLAIN.columns, np.ascontiguousarray(rows.transpose(2, 0, 1)), strict=True))
        self.kept, self.errs = seen["penalty"] > -1, seen["rationality"][:, :1] < 1
        self.reward, self.fine = self.size("reward") * self.kept, -self.size("penalty") * self.kept
        self.coverage, self.chance = seen["coverage"], seen["attack_probability"]
        self.guards = seen["guards"][:, :1] * rows.shape[1]
        self.floor, self.stake = seen["defender_penalty"], seen["defender_reward"] - seen["defender_penalty"]
        self.value = total(self.chance * (self.floor + self.stake * self.coverage))
        self.edge = self.edge_at(self.coverage)

        self.expects, self.is_deterrable = seen["rationality"][:, :1] > 0, seen["rationality"][:, :1] < 0
        self.fines_steepen = self.expects | self.is_deterrable  # a `Subjective`'s fines lower the height instead
        self.weights = [self.size(f"{name}_weight")[:, :1] for name in ("coverage", "reward", "penalty")]
        self.sharpness = np.where(self.expects, np.minimum(self.size("rationality")[:, :1], 1e4), 1)
        self.height, self.slope = self.line(self.reward, self.fine)
        self.appeal = self.height - self.slope * self.coverage
        self.level = total(self.chance * self.appeal)
        covered = self.coverage > 0
        self.held = np.where(covered, self.appeal, np.maximum(self.appeal, self.level))
        self.rate = covered / (self.slope + 1e-4)  # the coverage that a unit of level takes
        self.others_rate = np.maximum(total(self.rate) - self.rate, 0)

        scores = np.where(self.kept, self.sharpness * (self.appeal - self.level), -HUGE)
        scores -= most(scores)
        self.log_chance = scores - np.log(total(np.exp(np.maximum(scores, -60))))
        self.rest = np.maximum(1 - self.chance, 1e-5)
        returns = self.chance * (self.stake - self.sharpness * self.slope * self.edge)
        self.guard_price = most(np.maximum(returns, 0) * (self.coverage < 1)) * self.errs

    def size(self, column: str) -> Array:
        return self.seen[column] / np.maximum(1 - np.abs(self.seen[column]), 1 / HUGE)

    def line(self, reward: Array, fine: Array) -> tuple[Array, Array]:
        """The height and the slope of the appeal of these payoffs."""
        on_coverage, on_reward, on_penalty = self.weights
        height = np.where(self.expects, reward, on_reward * reward - on_penalty * fine * ~self.is_deterrable)
        slope = np.where(self.is_deterrable, on_penalty * fine, -on_coverage)
        return height, np.where(self.expects, reward + fine, slope) + TINY

    def edge_at(self, coverage: Array) -> Array:
        """How much better than the present value an attack under `coverage` is."""
        return self.floor + self.stake * coverage - self.value

    def gain(self, moves: Moves, coverage: Array) -> Array:
        """Against a logit attacker: what a move gains if its target gets `coverage`, with guards at their price."""
        shift = self.sharpness * (moves.height - moves.slope * coverage - self.appeal)
        chance = _sigmoid(self.log_chance - np.log(self.rest) + shift)
        elsewhere = (self.guard_price * (self.coverage - coverage) - self.chance * self.edge) / self.rest
        return (chance * self.edge_at(coverage) + (1 - chance) * np.clip(elsewhere, -1, 1)) * (self.errs & self.kept)

    def coverage_after(self, height: Array, slope: Array, freed: Array | float) -> Array:
        """A target's coverage at the level, if the others give up `freed` guards. Below 0, it is not attacked."""
        after = (self.coverage + freed + self.others_rate * (height - self.held)) / (1 + self.others_rate * slope)
        alone = np.minimum(0, (height - self.held) / slope) * (self.others_rate == 0)
        return np.where(self.kept, np.minimum(after + alone, self.guards), -1)
