"""Gradient ascent on the planner's expected payoff over whole episodes.

In training the hidden attacker is known, so each season's value has an exact gradient. The records are counts, and have
none. But a plan changes their chances, and through them what she learns for later seasons. Giving each count the
derivative of `with_gradient` passes that effect back, so that she learns to pay for information.
"""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from agents.learning.checkpoint import Checkpoint
from agents.learning.muon import Muon
from agents.learning.network import Array, Weights
from agents.learning.planner.network import NETWORK, Episodes
from agents.learning.policy import TORCH
from agents.learning.settings import PlannerSettings
from agents.learning.tasks import ENTROPY, SECONDS_PER_GAME, games_of
from payoff_env.envs.engine import GameSource, Scores, SeasonGames, baseline_coverage, season
from payoff_env.families.packing import payoff_ranges

ROWS = 720
"""Targets in a batch, over all its episodes."""
LEARNING_RATE = 0.02
TINY = 1e-9


class Task:
    """`count` new games of one family and size, with their hidden attackers."""

    def __init__(self, settings: PlannerSettings, family: str, n_targets: int, count: int, rng: Generator) -> None:
        packed, _ = GameSource(**games_of(settings, family, n_targets), takes_steps=False).draw_packed(rng, count)
        self._settings, self.games, self.payoff_range = settings, SeasonGames.of(packed), payoff_ranges(packed)
        self.scores = settings.prior._traits(*settings.prior._draw(rng, count, n_targets)).scores(self.games)

    def values(self, weights: Weights, rng: Generator) -> Array:
        """Each episode's mean value under the policy."""
        settings, total = self._settings, _tensor(0)
        episodes = Episodes(weights, self.games, settings.prior, settings.seasons, TORCH, _tensor)
        games, scores = SeasonGames(*map(_tensor, self.games)), Scores(*map(_tensor, self.scores))
        for _ in range(settings.seasons):
            spending, coverage = episodes.plan()
            chances = TORCH.library.softmax(scores.at(spending, coverage), 1)
            total = total + games.value(chances, coverage)
            plain = chances.detach().double().numpy()
            recorded = season.draw_recorded(
                rng, settings.attacks, plain / plain.sum(1, keepdims=True), coverage.detach().numpy()
            )
            episodes.observe(
                spending, coverage, with_gradient(_tensor(recorded / settings.attacks), chances * coverage)
            )
        return total / settings.seasons


def with_gradient(shares: Tensor, chances: Tensor) -> Tensor:
    """The `shares` of the attacks that were recorded at each target, as a function of the `chances` of a record.

    Raising a chance moves attacks from the unrecorded ones to that target, one at a time. The trapezoid rule for such a
    step gives this derivative, so the gradient of an expectation is exact for any quadratic function of the records.
    """
    unrecorded = (1 - shares.sum(1, keepdim=True)).clip(0) / (1 - chances.sum(1, keepdim=True)).clip(TINY)
    slope = (shares / chances.clip(TINY) + unrecorded) / 2
    return shares + slope.detach() * (chances - chances.detach())


class PlannerLearner:
    """Trains the policy of `checkpoint`, which it keeps up to date."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint
        self._rng = np.random.default_rng([checkpoint.settings.seed or 0, checkpoint.steps, 2])
        self._optimizer = Muon(checkpoint, NETWORK, self._rng)

    def take_turn(self) -> None:
        """One batch of episodes and one step of the optimizer, in each task."""
        settings, steps = self._checkpoint.settings, self._checkpoint.steps
        for family, size in settings.tasks:
            task = Task(settings, family, size, max(4, ROWS // size), self._rng)
            values = task.values(self._optimizer.weights, self._rng) / _tensor(task.payoff_range)
            (-10 * values.mean()).backward()
            steps += len(values) * settings.seasons
            self._optimizer.step(LEARNING_RATE, steps)
        self._optimizer.store(steps)


class PlannerValidation:
    """`count` fixed episodes, scored as the suites are: from the baseline to a planner who is told."""

    def __init__(self, settings: PlannerSettings, family: str, n_targets: int, count: int) -> None:
        self._task = task = Task(settings, family, n_targets, count, np.random.default_rng([ENTROPY, n_targets]))
        each = [(task.games.take(index), task.scores.take(index)) for index in range(count)]
        coverage = np.array([baseline_coverage(games, settings.prior.median) for games, _ in each])
        self._baseline = task.games.value(task.scores.chances(0 * coverage, coverage), coverage).sum()
        told = sum(season.solve_told(*pair, time_limit=SECONDS_PER_GAME)[1].upper_bound for pair in each)
        self._possible = told - self._baseline

    @torch.no_grad()
    def share(self, checkpoint: Checkpoint) -> float:
        """The share of that way which the policy goes, or 0 if there is none."""
        weights = {name: _tensor(array) for name, array in checkpoint.weights.items()}
        total = self._task.values(weights, np.random.default_rng(ENTROPY)).double().sum().item()
        return float((total - self._baseline) / self._possible) if self._possible > 0 else 0.0


def _tensor(array: Array) -> Array:
    return torch.tensor(array, dtype=torch.float32)
