"""The defender who fits the attacker from the attacks so far, and answers him."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from payoff_env.families.packing import require_packable
from payoff_env.field.fitting.likelihood import Choices, log_likelihood, maximise
from payoff_env.field.fitting.models import WEIGHTS, attacker_with, features
from solvers import Game, equilibrium
from solvers.support.validation import Floats

GROWTH = 1.1
"""She fits again whenever the attacks have grown by this factor, so that long runs stay quick."""

HARSHEST_FINE = 1e6
"""In largest rewards. She takes larger fines for this one, which no fitted attacker risks either."""


class Prior(NamedTuple):
    """Independent normal weights, where the attacker's largest reward is 1. A weight of the wrong sign counts as 0."""

    means: tuple[float, ...]
    deviations: tuple[float, ...]


PRIORS = {"quantal": Prior((8,), (8,)), "subjective": Prior((-6, 4, 2), (4, 3, 2))}


class AdaptiveDefender:
    """Fits a `Quantal` and a `Subjective`, and plays the best coverage against each.

    She mixes the two coverages in proportion to the probability that each model gave the attacks before it saw them.
    """

    def reset(self, game: Game, rng: Generator) -> None:
        self._kept, self._game = np.isfinite(game.attacker_penalty), in_his_units(game)
        self._models = [_Model(name, self._game) for name in PRIORS]
        self._attacks: list[Floats] = []  # for each coverage that she has played
        self._seen = self._fitted_on = 0
        self._answer()

    def cover(self) -> Floats:
        return self._coverage.copy()

    def observe(self, patrol: NDArray[np.bool_], attacked: int) -> None:
        self._attacks[-1][np.count_nonzero(self._kept[:attacked])] += 1
        self._seen += 1
        if self._seen >= GROWTH * self._fitted_on:
            self._fitted_on = self._seen
            for model in self._models:
                model.refit(self._attacks)
            self._answer()

    def _answer(self) -> None:
        evidence = np.array([model.evidence for model in self._models])
        beliefs = np.exp(evidence - evidence.max())
        mixed = np.average([model.best_coverage() for model in self._models], axis=0, weights=beliefs).clip(0, 1)
        self._coverage = np.zeros(self._kept.size)
        self._coverage[self._kept] = mixed
        self._attacks.append(np.zeros(mixed.size))
        for model in self._models:
            model.add_period(mixed)


@np.errstate(over="ignore")
def in_his_units(game: Game) -> Game:
    """`game` without its removed targets, and scaled so that the attacker's largest reward is 1."""
    require_packable(game)  # a defender's models know no other rules
    game = game.subset(np.isfinite(game.attacker_penalty))
    unit = game.attacker_reward.max() or 1.0
    return game.redesigned(game.attacker_reward / unit, (game.attacker_penalty / unit).clip(-HARSHEST_FINE))


class _Model:
    """One kind of attacker in a game without removed targets. Each coverage played is a period of its records."""

    def __init__(self, name: str, game: Game) -> None:
        self._name, self._game = name, game
        self._prior = np.array(PRIORS[name].means, float), np.array(PRIORS[name].deviations, float)
        self._weights, self._features = self._prior[0], list[Floats]()
        self.evidence = 0.0
        """The log-likelihood of each period's attacks under the fit before it, summed."""

    def add_period(self, coverage: Floats) -> None:
        payoffs = self._game.attacker_reward.copy(), self._game.attacker_penalty.copy()
        self._features.append(features(self._name, *payoffs, coverage))

    def refit(self, attacks: list[Floats]) -> None:
        self.evidence += log_likelihood(_choices(self._features[-1:], attacks[-1:]), self._weights)
        self._weights = maximise(_choices(self._features, attacks), self._weights, self._prior).weights

    def best_coverage(self) -> Floats:
        usual = np.where(self._weights * self._prior[0] > 0, self._weights, 0)
        attacker = attacker_with(self._name, dict(zip(WEIGHTS[self._name], usual, strict=True)))
        return equilibrium(self._game, attacker=attacker).coverage


def _choices(periods: list[Floats], attacks: list[Floats]) -> Choices:
    counts = np.concatenate(attacks)
    return Choices(np.concatenate(periods), counts, np.full(len(attacks), attacks[0].size), np.zeros(counts.size))
