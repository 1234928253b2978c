"""Gradient ascent on the planner's expected payoff over whole episodes.

In training the hidden attacker is known, so each season's value has an exact gradient. The records are counts, and have
none. But a plan changes their chances, and through them what she learns for later seasons. The score function of the
records estimates that effect without bias, so that she learns to pay for information.
"""

from typing import cast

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

ROWS = 1440
"""Targets in a batch, over all its episodes."""
REPLAYS = 4
"""Episodes on each game and attacker. They differ only by luck, so each is a baseline for the others."""
TINY = 1e-9


class Task:
    """`count` new games of one family and size, with their hidden attackers."""

    def __init__(self, settings: PlannerSettings, family: str, n_targets: int, count: int, rng: Generator) -> None:
        packed, _ = GameSource(**games_of(settings, family, n_targets), takes_steps=False).draw_packed(rng, count)
        self._settings, self.games, self.payoff_range = settings, SeasonGames.of(packed), payoff_ranges(packed)
        self.scores = settings.prior._traits(*settings.prior._draw(rng, count, n_targets)).scores(self.games)

    def play(self, weights: Weights, rng: Generator, replays: int = 1) -> tuple[Tensor, Tensor]:
        """Each season's value, and the log-likelihood of its records. The axes are (season, game, replay)."""
        settings, which = self._settings, np.arange(self.payoff_range.size).repeat(replays)
        episodes = Episodes(weights, self.games.take(which), settings.prior, settings.seasons, TORCH, _tensor)
        games = SeasonGames(*map(_tensor, self.games.take(which)))
        scores, values, likelihoods = Scores(*map(_tensor, self.scores.take(which))), [], []
        for _ in range(settings.seasons):
            spending, coverage = episodes.plan()
            chances = TORCH.library.softmax(scores.at(spending, coverage), 1)
            values.append(cast(Tensor, games.value(chances, coverage)))
            plain, guarded = chances.detach().double().numpy(), coverage.detach().numpy()
            recorded = _tensor(
                season.draw_recorded(rng, settings.attacks, plain / plain.sum(1, keepdims=True), guarded)
            )
            found, missed = chances * coverage + TINY, (chances * (1 - coverage)).sum(1) + TINY
            likelihoods.append((recorded * found.log()).sum(1) + (settings.attacks - recorded.sum(1)) * missed.log())
            episodes.observe(spending, coverage, recorded / settings.attacks)
        shape = settings.seasons, -1, replays
        return torch.stack(values).reshape(shape), torch.stack(likelihoods).reshape(shape)


def surrogate(values: Tensor, likelihoods: Tensor) -> Array:
    """From the results of `Task.play`, a figure whose gradient is an unbiased estimate of that of the mean value.

    A season's records are credited with the values of the later seasons. Two baselines reduce the noise in that credit:
    part of the season's own value, which was settled before its records, and the credit in the other replays.
    """
    (seasons, _, replays), plain = values.shape, values.detach()
    later = plain.sum(0) - plain.cumsum(0) - plain * torch.arange(seasons).flip(0)[:, None, None] / 2
    credit = (later - later.mean(2, keepdim=True)) * replays / (replays - 1)
    return (values + credit * likelihoods).mean()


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
            task = Task(settings, family, size, max(1, ROWS // REPLAYS // size), self._rng)
            values, likelihoods = task.play(self._optimizer.weights, self._rng, REPLAYS)
            (-10 * surrogate(values / _tensor(task.payoff_range[:, None]), likelihoods)).backward()
            steps += values.numel()
            self._optimizer.step(settings.learning_rate, steps)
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
        total = self._task.play(weights, np.random.default_rng(ENTROPY))[0].double().mean(0).sum().item()
        return float((total - self._baseline) / self._possible) if self._possible > 0 else 0.0


def _tensor(array: Array) -> Array:
    return torch.tensor(array, dtype=torch.float32)
