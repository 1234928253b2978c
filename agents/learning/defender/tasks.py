"""The games that a defender is trained on, and those that measure her progress."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from agents.learning.checkpoint import Checkpoint
from agents.learning.defender.network import play
from agents.learning.settings import DefenderSettings
from payoff_env.envs.engine import GameSource, Series, best_guards
from solvers import Budget, Game, L1Budget, equilibrium, solve
from solvers.support.validation import Floats

ROUNDS = 100
SHARE_DESIGNED = 0.35
"""The other games are played as they are drawn. A design takes longer than all the rounds on it."""
NORMS = ("l1", "l1", "l1", "linf", "l0")
VALIDATION_SEED = np.random.SeedSequence(0, spawn_key=(1,))  # no seed of a run gives this stream


def new_series(family: str, n_targets: int, population: str, size: int, rng: Generator, norm: str = "") -> Series:
    """A batch that has just begun, with budgets of `norm` or of one drawn at random."""
    source = GameSource(family, norm or str(rng.choice(NORMS)), n_targets)
    series = Series(source, size, ROUNDS, population, partial(_sometimes_designed, rng))
    series.start(series.slots, rng)
    return series


def _sometimes_designed(rng: Generator, game: Game, budget: Budget) -> Game:
    if rng.random() >= SHARE_DESIGNED:
        return game
    return (solve(game, budget, gap=0.01) if isinstance(budget, L1Budget) else solve(game, budget)).game


class DefenderValidation:
    """`count` fixed series, scored as the suites are: from the equilibrium to a defender who is told."""

    def __init__(self, settings: DefenderSettings, family: str, n_targets: int, count: int) -> None:
        self._rng = np.random.default_rng(VALIDATION_SEED)
        self._series = start = new_series(family, n_targets, settings.attacker, count, self._rng, "l1")
        best = start.history.equilibrium.copy()
        for slot in start.attackers.see_coverage.nonzero()[0].tolist():
            best[slot] = equilibrium(start.designed_game(slot), attacker=start.attacker(slot)).coverage

        def told(series: Series) -> Floats:
            greedy = best_guards(series.games, series.chances(best))
            return np.where(series.attackers.see_coverage[:, None], best, greedy)

        self._baseline = self._total(lambda series: series.history.equilibrium)
        self._possible = self._total(told) - self._baseline

    def share(self, checkpoint: Checkpoint) -> float:
        """The share of that way which the policy goes, or 0 if there is none."""
        total = self._total(lambda series: play(checkpoint.weights, series.history.rows, series.games.resources))
        return (total - self._baseline) / self._possible if self._possible > 0 else 0.0

    def _total(self, cover: Callable[[Series], Floats]) -> float:
        series, rng = copy.deepcopy((self._series, self._rng))
        return float(
            sum(series.play(cover(series), rng).expected_payoff for _ in range(ROUNDS)) @ (1 / series.payoff_range)
        )
