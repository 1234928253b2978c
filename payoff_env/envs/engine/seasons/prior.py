"""The distribution of the hidden attacker."""

import reprlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from payoff_env.envs.engine.seasons.model import Scores, SeasonGames
from payoff_env.play import Mixture, Subjective
from payoff_env.play.kinds import LOGITS, attacker_of, listed, logit_of
from solvers.attackers import Logit
from solvers.game import Payoffs
from solvers.logit.fixed import best_play
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, number

DRAWS_OF_A_FIT = 200
LARGEST_DEVIATION = 10

N_FACTORS = 3
FACTOR_OF_WEIGHT = np.array([0, 1, 2, 1, 2])
"""Which random factor scales each weight of a `Logit`. Those that share one keep an attacker of his kind."""


class Traits(NamedTuple):
    """Hidden attackers as arrays."""

    weights: Floats
    """The last axis holds the five weights of a `Logit`, each times its sharpness."""
    appeal: Floats
    fear: Floats

    def scores(self, games: SeasonGames) -> Scores:
        on_coverage, on_reward, on_penalty, expectation, enforcement = np.moveaxis(self.weights[..., None], -2, 0)
        fear, enforced_fear = on_penalty * self.fear, (expectation + enforcement) * self.fear
        height = np.where(games.kept, on_reward * games.reward + self.appeal - fear * games.fine, -np.inf)
        slope = expectation * games.reward + enforced_fear * games.fine - on_coverage
        return Scores(height, slope, fear * games.reach, enforced_fear * games.reach)

    def gradient(self, games: SeasonGames, by_scores: Scores) -> "Traits":
        """How a figure changes with the log of each weight, each appeal and the log of each fear, by the chain rule."""
        on_coverage, on_reward, on_penalty, expectation, enforcement = np.moveaxis(self.weights[..., None], -2, 0)
        by_fear = self.fear * (games.reach * by_scores.per_spending - games.fine * by_scores.height)
        by_enforced = self.fear * (games.reach * by_scores.per_enforced_spending + games.fine * by_scores.slope)
        by_weights = (
            -on_coverage * by_scores.slope,
            on_reward * games.reward * by_scores.height,
            on_penalty * by_fear,
            expectation * (games.reward * by_scores.slope + by_enforced),
            enforcement * by_enforced,
        )
        by_log_fear = on_penalty * by_fear + (expectation + enforcement) * by_enforced
        return Traits(np.stack([part.sum(-1) for part in by_weights], -1), by_scores.height, by_log_fear)


@dataclass(frozen=True, eq=False, init=False)
class AttackerPrior:
    """What is known of the hidden attacker of `SeasonalDesign-v0`, as a distribution.

    He is a logit attacker who also has a taste for each target. Target i's *appeal* u_i is added to its score, and his
    *fear* s_i multiplies its penalty. By default he scores it as −a c_i + b R_i + u_i + f s_i P_i, where a, b and f lie
    about 5, 0.4 and 0.25. That suits rewards of about 1 to 10.

    Parameters
    ----------
    attacker
        A `Subjective`, a `Deterrable` or a `Quantal`, whose weights are the medians. From a `Mixture` of those, or from
        the plausible attackers of a `Fit`, one is drawn first. The default is `Subjective(-5, 0.4, 0.25)`.
    deviation
        The standard deviation of the logarithm of each weight.
    appeal_deviation, fear_deviation
        Those of u_i and of ln s_i, which are normal about 0.

    Attributes
    ----------
    median
        The attacker against whom the baseline is played. In a `Mixture`, he is the one nearest to the median weights.

    Examples
    --------
    >>> from payoff_env import AttackerPrior, Deterrable
    >>> AttackerPrior(Deterrable(0.45, 1.3), deviation=0.25).median
    Deterrable(0.45, 1.3)
    """

    attacker: Any
    deviation: float
    appeal_deviation: float
    fear_deviation: float
    median: Any = field(repr=False)
    _weights: Floats = field(repr=False)
    _shares: Floats = field(repr=False)

    def __init__(
        self, attacker: Any = None, deviation: float = 0.5, appeal_deviation: float = 1, fear_deviation: float = 1
    ) -> None:
        deviations = {"deviation": deviation, "appeal_deviation": appeal_deviation, "fear_deviation": fear_deviation}
        for name, given in deviations.items():
            vars(self)[name] = number(name, given)
            if given > LARGEST_DEVIATION:
                raise ValueError(f"{name} may be at most {LARGEST_DEVIATION}, not {given:g}")
        if hasattr(attacker, "plausible"):
            _checked_logit(attacker.attacker)
            vars(self)["median"], attacker = attacker.attacker, attacker.plausible(DRAWS_OF_A_FIT, 0)
        vars(self)["attacker"] = Subjective(-5, 0.4, 0.25) if attacker is None else attacker
        members = self.attacker.attackers if isinstance(self.attacker, Mixture) else [self.attacker]
        logits = np.array(list(map(_checked_logit, members)))
        shares = self.attacker.weights if isinstance(self.attacker, Mixture) else np.ones(1)
        vars(self).update(_weights=logits[:, :1] * logits[:, 1:], _shares=shares)
        vars(self).setdefault("median", members[_most_central(self._weights, shares)])

    @classmethod
    def of(cls, attacker: object) -> "AttackerPrior":
        """The argument `attacker` of an environment or a planner. Anything but a prior or None is taken as it is."""
        return attacker if isinstance(attacker, cls) else cls() if attacker is None else cls(attacker, 0, 0, 0)

    def _draw(self, rng: Generator, count: int, n_targets: int) -> tuple[Indices, Floats]:
        """The arguments of `_traits` for `count` attackers: members of the mixture, and standard normal numbers."""
        members = self._shares.cumsum()[:-1].searchsorted(rng.uniform(0, 1, count), "right")
        return members, rng.standard_normal((count, N_FACTORS + 2 * n_targets))

    def _traits(self, members: Indices, normals: Floats) -> Traits:
        appeal, log_fear = np.split(normals[..., N_FACTORS:], 2, axis=-1)
        weights = self._weights[members] * np.exp(self.deviation * normals[..., FACTOR_OF_WEIGHT])
        return Traits(weights, self.appeal_deviation * appeal, np.exp(self.fear_deviation * log_fear))

    def _median_scores(self, games: SeasonGames) -> Scores:
        no_taste = np.zeros(games.floor.shape[-1])
        return SeasonalAttacker(self.median, no_taste, no_taste + 1, self)._traits.scores(games)

    def _by_normals(self, gradient: Traits) -> Floats:
        """A `Traits.gradient`, as one by the normal numbers."""
        by_factors = self.deviation * gradient.weights @ np.eye(N_FACTORS)[FACTOR_OF_WEIGHT]
        return np.hstack([by_factors, self.appeal_deviation * gradient.appeal, self.fear_deviation * gradient.fear])


def _checked_logit(attacker: object) -> Logit:
    if isinstance(attacker, type):
        raise ValueError(f"attacker must be an object, not a class: write {attacker.__name__}(...)")
    if type(attacker) not in LOGITS.values():
        raise ValueError(f"the attacker of a seasonal design must be {listed(LOGITS)}, not {reprlib.repr(attacker)}")
    return logit_of(attacker)


def _most_central(weights: Floats, shares: Floats) -> int:
    middle = np.quantile(weights, 0.5, axis=0, weights=shares, method="inverted_cdf")
    distances = (np.abs(weights - middle) / (np.ptp(weights, axis=0) + 1e-300)).sum(axis=1)
    return int(np.where(shares > 0, distances, np.inf).argmin())


@dataclass(frozen=True, eq=False)
class SeasonalAttacker:
    """One hidden attacker: a logit `attacker`, each target's `appeal` and `fear`, and the `prior` that he came from."""

    attacker: Any
    appeal: Floats
    fear: Floats
    prior: AttackerPrior

    @classmethod
    def of(cls, traits: Traits, index: int, prior: AttackerPrior) -> "SeasonalAttacker":
        weights, appeal, fear = (part[index].copy() for part in traits)
        return cls(attacker_of(Logit.weighing(*weights)), appeal, fear, prior)

    @classmethod
    def drawn(cls, prior: AttackerPrior, rng: Generator, n_targets: int) -> "SeasonalAttacker":
        return cls.of(prior._traits(*prior._draw(rng, 1, n_targets)), 0, prior)

    @property
    def _traits(self) -> Traits:
        logit = logit_of(self.attacker)
        return Traits(logit.sharpness * np.array(logit[1:]), self.appeal, self.fear)


def baseline_coverage(games: SeasonGames, median: Any) -> Floats:
    """The best coverage of one game, with no surcharges, against the `median` attacker."""
    penalty = np.where(games.kept, -games.fine, -np.inf)
    payoffs = Payoffs(games.floor + games.stake, games.floor.copy(), games.reward.copy(), penalty, games.guards.item())
    return best_play(payoffs, logit_of(median))[0]
