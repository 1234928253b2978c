"""What the recorded attacks say of the hidden attacker, as draws from his posterior.

This is sequential Monte Carlo. Each season the draws are weighted by the new records and resampled, and Hamiltonian
Monte Carlo then spreads them out again. A draw is the standard normal numbers from which the prior makes an attacker.
"""

import numpy as np
from numpy.random import Generator

from payoff_env import AttackerPrior
from payoff_env.envs.engine import Scores, SeasonGames
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

LEAPS = 5
"""In one Hamiltonian move."""
MOVES = 2.5
"""Each season, the draws move until they have made so many each, in the mean, or have tried `MOST_TRIES` times."""
MOST_TRIES = 40
ACCEPTANCE = 0.75
"""The share of moves that the step is tuned to have accepted."""
LOWEST_SCORE = -1e30


class Posterior:
    """`count` draws of the attacker in one game, who makes `attacks` attacks a season."""

    def __init__(self, prior: AttackerPrior, games: SeasonGames, attacks: int, count: int, rng: Generator) -> None:
        self._prior, self._games, self._attacks, self._rng = prior, games, attacks, rng
        self._members, self._normals = prior._draw(rng, count, games.floor.size)
        self._normals[count - count // 2 :] = -self._normals[: count // 2]  # opposite pairs cancel much of the noise
        self._log_likelihood, self._step, self._spread = np.zeros(count), 0.4, np.ones(self._normals.shape[1])
        self._history = np.zeros((3, games.floor.size, 0), np.float32)  # spending, coverage and records, by season

    def scores(self) -> Scores:
        """One row a draw."""
        return self._prior._traits(self._members, self._normals).scores(self._games)

    def mean_scores(self) -> Scores:
        """Those of the attacker at the mean of the normal numbers, who is the likeliest member of a mixture."""
        member = np.bincount(self._members).argmax(0, keepdims=True)
        return self._prior._traits(member, self._normals.mean(axis=0, keepdims=True)).scores(self._games).take(0)

    @np.errstate(all="ignore")  # a move that overflows is rejected
    def update(self, spending: Floats, coverage: Floats, recorded: Floats) -> None:
        """Take in one season's plan and its records."""
        self._history = np.dstack([self._history, np.array([spending, coverage, recorded], np.float32)])
        log_likelihood, gradient = self._evaluate(self._members, self._normals)
        chosen = self._resample(log_likelihood - self._log_likelihood)
        self._members, self._normals = self._members[chosen], self._normals[chosen]
        self._log_likelihood, self._gradient = log_likelihood[chosen], gradient[chosen]
        moved = 0.0
        for _ in range(MOST_TRIES):
            self._spread = (self._spread + self._normals.std(axis=0)) / 2
            accepted = self._leap()
            self._step *= np.exp(accepted - ACCEPTANCE)
            if self._prior._shares.size > 1:
                members, _ = self._prior._draw(self._rng, *self._normals[:, :1].shape)
                self._consider(members, self._normals, *self._evaluate(members, self._normals), 0)
            if (moved := moved + accepted) >= MOVES:
                return

    def _resample(self, log_weights: Floats) -> Indices:
        """Systematic resampling, which keeps each draw as often as its weight says, to within one."""
        log_weights = np.nan_to_num(log_weights, nan=LOWEST_SCORE)
        ends = np.exp(log_weights - log_weights.max()).cumsum()
        return ends[:-1].searchsorted((np.arange(ends.size) + self._rng.random()) * ends[-1] / ends.size, "right")

    def _leap(self) -> float:
        """One Hamiltonian move of every draw, by the leapfrog method. Returns the share that is accepted."""
        normals, gradient = self._normals, self._gradient
        momentum = self._rng.standard_normal(normals.shape)
        step = self._step * self._spread * self._rng.uniform(0.5, 1.5, (len(normals), 1))
        energy = (normals**2 + momentum**2).sum(axis=1) / 2
        for _ in range(LEAPS):
            momentum += step / 2 * (gradient - normals)
            normals = normals + step * momentum
            log_likelihood, gradient = self._evaluate(self._members, normals)
            momentum += step / 2 * (gradient - normals)
        fall = energy - (normals**2 + momentum**2).sum(axis=1) / 2
        return self._consider(self._members, normals, log_likelihood, gradient, fall)

    def _consider(
        self, members: Indices, normals: Floats, log_likelihood: Floats, gradient: Floats, log_odds: Floats | float
    ) -> float:
        """Metropolis's rule, for proposals that have these `log_odds` apart from their likelihood."""
        taken = -self._rng.exponential(size=members.size) < log_likelihood - self._log_likelihood + log_odds
        self._members[taken], self._normals[taken] = members[taken], normals[taken]
        self._log_likelihood[taken], self._gradient[taken] = log_likelihood[taken], gradient[taken]
        return float(taken.mean())

    def _evaluate(self, members: Indices, normals: Floats) -> tuple[Floats, Floats]:
        """Each draw's log-likelihood and its gradient. The attacks that were not recorded count too.

        The axes are (target, season, draw), since NumPy is quickest along a long last one.
        """
        traits, (spending, coverage, recorded) = self._prior._traits(members, normals), self._history
        terms = np.stack([np.ones_like(coverage), -coverage, -spending, -spending * coverage], axis=2)
        scores = terms @ np.array(traits.scores(self._games), np.float32).clip(LOWEST_SCORE).transpose(2, 0, 1).copy()
        scores -= scores.max(axis=0)
        chances, escape, recorded = np.exp(scores), 1 - coverage[..., None], recorded[..., None]
        total, found = chances.sum(axis=0), recorded.sum(axis=0)
        chances /= total
        unseen = (chances * escape).sum(axis=0) + 1e-30
        by_season = (recorded * scores).sum(axis=0) - found * np.log(total) + (self._attacks - found) * np.log(unseen)
        by_scores = recorded + chances * (escape * ((self._attacks - found) / unseen) - self._attacks)
        gradient = traits.gradient(self._games, Scores(*(terms.mT @ by_scores).transpose(1, 2, 0)))
        return by_season.sum(axis=0, dtype=float), self._prior._by_normals(gradient)
