"""Attackers who know the coverage and remember nothing, so that all their rounds can be drawn at once."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from payoff_env.play.attackers import BuiltIn
from payoff_env.play.patrols import Flags, Integers, checked_coverage
from solvers.game import Game, payoffs_of
from solvers.validation import Floats, number, require_choice

TIE_RULES = ("defender", "worst", "random")
BUCKETS = 2**10


class Lottery:
    """Turns uniform draws into targets, in proportion to their weights."""

    def __init__(self, weights: Floats) -> None:
        self.ends = weights.cumsum()
        self.ends /= self.ends[-1]

    def targets(self, draws: Floats) -> Integers:
        """One target a draw."""
        if draws.size < BUCKETS:
            return self.ends.searchsorted(draws, "right")
        # Most draws share a target with the start of their bucket, and a look-up is far quicker than a search.
        firsts = self.ends.searchsorted(np.arange(BUCKETS) / BUCKETS, "right")
        targets = firsts[(draws * BUCKETS).astype(np.intp)]
        later = np.flatnonzero(draws >= self.ends[targets])
        targets[later] = self.ends.searchsorted(draws[later], "right")
        return targets


class Memoryless(BuiltIn, ABC):
    """An attacker whose choice depends only on the game and this round's coverage."""

    def attack(self, coverage: ArrayLike) -> int:
        """This round's target."""
        game, rng = self._started()
        return Lottery(self._weights(game, checked_coverage(coverage, game))).targets(rng.random(1)).item()

    def observe(self, patrol: Flags) -> None:
        """Patrols tell him nothing new."""

    @abstractmethod
    def _weights(self, game: Game, coverage: Floats) -> Floats:
        """Each target's probability of attack, up to a common factor."""


class BestResponse(Memoryless):
    """Attacks a target of the highest expected utility.

    Among tied targets he takes the defender's favourite (`"defender"`, as the equilibrium assumes), the one that
    is worst for her (`"worst"`), or any with equal chance (`"random"`).
    """

    def __init__(self, ties: str = "defender") -> None:
        self.ties = require_choice("ties", ties, TIE_RULES)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(ties={self.ties!r})"

    def _weights(self, game: Game, coverage: Floats) -> Floats:
        from solvers.ties import respond, respond_worst

        payoffs = payoffs_of(game)
        target, tied, _, _ = respond(payoffs, coverage.copy())
        if self.ties == "random":
            return tied.astype(np.float64)
        if self.ties == "worst":
            target, _ = respond_worst(payoffs, coverage, tied)
        return (np.arange(game.n_targets) == target).astype(np.float64)


class Quantal(Memoryless):
    """Attacks each target with a probability proportional to exp(`rationality` × its expected utility).

    At 0 he picks blindly, and as `rationality` grows he nears a best response. Its unit is one over the payoffs'.
    """

    def __init__(self, rationality: float) -> None:
        self.rationality = number("rationality", rationality)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.rationality!r})"

    def _weights(self, game: Game, coverage: Floats) -> Floats:
        kept, weights = np.isfinite(game.attacker_penalty), np.zeros(game.n_targets)
        utilities = (1 - coverage[kept]) * game.attacker_reward[kept] + coverage[kept] * game.attacker_penalty[kept]
        with np.errstate(over="ignore", under="ignore"):
            weights[kept] = np.exp(self.rationality * (utilities - utilities.max())) if self.rationality else 1
        return weights
