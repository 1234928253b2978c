"""Attackers who know the coverage and remember nothing, so that all their rounds can be drawn at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from payoff_env.play.attackers import BuiltIn
from solvers.attackers import TIE_RULES, BestChoice, ChoiceRule, Logit, LogitChoice
from solvers.game import Game, checked_coverage
from solvers.opposition import Opposition, TypeRule
from solvers.strategy import Flags
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, number, require_choice, signed_number

BUCKETS = 2**10


class Lottery:
    """Turns uniform draws into targets, in proportion to their weights."""

    def __init__(self, weights: Floats) -> None:
        self.ends = weights.cumsum()
        self.ends /= self.ends[-1]

    def targets(self, draws: Floats) -> Indices:
        """One target a draw."""
        if draws.size < BUCKETS:
            return self.ends.searchsorted(draws, "right")
        # Most draws share a target with the start of their bucket, and a look-up is far quicker than a search.
        firsts = self.ends.searchsorted(np.arange(BUCKETS) / BUCKETS, "right")
        targets = firsts[(draws * BUCKETS).astype(np.intp)]
        later = np.flatnonzero(draws >= self.ends[targets])
        targets[later] = self.ends.searchsorted(draws[later], "right")
        return targets


@kernel
def pick(weights: Floats, draw: float) -> int:
    """`Lottery`, for one uniform draw inside a kernel."""
    total, picked = 0.0, 0
    for target in range(weights.size):
        total += weights[target]
    mark, passed = draw * total, 0.0
    for target in range(weights.size):
        if weights[target] > 0 and passed <= mark:
            picked = target
        passed += weights[target]
    return picked


class Responder(BuiltIn):
    """An attacker whose choice depends only on the game and this round's coverage."""

    caution: Callable[[Game], str | None] | None = None
    """Set by a fit: what `solve` should warn of in a designed game."""

    def attack(self, coverage: ArrayLike) -> int | None:
        """This round's target, or None if he stays home."""
        return self._target(Lottery(self._chances(coverage)).targets(self._started()[1].random(1)).item())

    def chances(self, coverage: ArrayLike) -> Floats:
        """Each target's probability of attack in this round. What is left to 1 stays home."""
        return self._chances(coverage)[: self._started()[0].n_targets]

    def observe(self, patrol: Flags) -> None:
        """Patrols tell him nothing new."""

    def _chances(self, coverage: ArrayLike) -> Floats:
        game = self._started()[0]
        return self._opposition().chances(game, checked_coverage(coverage, game, walkable=False)).sum(axis=0)

    def _opposition(self) -> Opposition:
        return Opposition.of(self)


class Memoryless(Responder, ABC):
    """One such attacker, who has the game's payoffs."""

    @property
    def choice_rule(self) -> ChoiceRule | None:
        """How he chooses. None for a subclass that plays in a way of its own, and so may have a memory."""
        as_built = all(
            getattr(type(self), name) is getattr(Memoryless, name) for name in ("reset", "attack", "observe")
        )
        return self._rule() if as_built else None

    def _opposition(self) -> Opposition:
        return Opposition((TypeRule(self._rule()),))

    @abstractmethod
    def _rule(self) -> ChoiceRule: ...


class BestResponse(Memoryless):
    """Attacks a target of the highest expected utility.

    Parameters
    ----------
    ties
        Among tied targets he takes the defender's favourite (`"defender"`, as the equilibrium assumes), the one that
        is worst for her (`"worst"`), or any with equal chance (`"random"`).

    Examples
    --------
    >>> from payoff_env import BestResponse, Game, expected_value
    >>> expected_value(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [0.5, 0.5], BestResponse())
    -1.5
    """

    def __init__(self, ties: str = "defender") -> None:
        self.ties = require_choice("ties", ties, TIE_RULES)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(ties={self.ties!r})"

    def _rule(self) -> ChoiceRule:
        return BestChoice(self.ties)


class LogitAttacker(Memoryless):
    """Attacks each target with a probability proportional to exp(its score), which is linear in his weights."""

    _weighs: ClassVar[dict[str, str]]
    """For each weight, in the order of his arguments, what it multiplies."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(repr(getattr(self, name)) for name in self._weighs)})"

    def _rule(self) -> ChoiceRule:
        return LogitChoice(self._logit())

    @abstractmethod
    def _logit(self) -> Logit: ...

    @classmethod
    @abstractmethod
    def _with_logit(cls, logit: Logit) -> Self | None:
        """The attacker of this class who has `logit`, if there is one."""


class Quantal(LogitAttacker):
    """Attacks each target with a probability proportional to exp(`rationality` × its expected utility).

    This is the quantal response of McKelvey and Palfrey (1995).

    Parameters
    ----------
    rationality
        At 0 he picks blindly, and as it grows he nears a best response. Its unit is one over the payoffs'.

    Examples
    --------
    >>> from payoff_env import Game, Quantal, expected_value
    >>> round(expected_value(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [0.5, 0.5], Quantal(0.76)), 3)
    -1.137
    """

    _weighs: ClassVar = {"rationality": "the attacker's expected utility"}

    def __init__(self, rationality: float) -> None:
        self.rationality = number("rationality", rationality)

    def _logit(self) -> Logit:
        return Logit(float(self.rationality), 0.0, 1.0, 0.0, 1.0)

    @classmethod
    def _with_logit(cls, logit: Logit) -> Self | None:
        return cls(logit.sharpness) if logit.expectation else None


class Subjective(LogitAttacker):
    """Attacks each target with a probability proportional to exp(a weighted sum of its coverage and his two payoffs).

    This is the subjective utility quantal response (SUQR) of Nguyen et al. (2013). Any weights can be simulated, but
    solvers need the usual signs.

    Parameters
    ----------
    coverage_weight
        Usually <= 0: guards put him off.
    reward_weight
        Usually >= 0.
    penalty_weight
        Usually >= 0: penalties are negative, so a larger fine puts him off.

    Examples
    --------
    >>> from payoff_env import Game, Subjective, expected_value
    >>> round(expected_value(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [0.5, 0.5], Subjective(-5, 0.5, 0.5)), 3)
    -1.226
    """

    _weighs: ClassVar = {
        "coverage_weight": "coverage",
        "reward_weight": "attacker_reward",
        "penalty_weight": "attacker_penalty",
    }

    def __init__(self, coverage_weight: float, reward_weight: float, penalty_weight: float) -> None:
        self.coverage_weight = signed_number("coverage_weight", coverage_weight)
        self.reward_weight = signed_number("reward_weight", reward_weight)
        self.penalty_weight = signed_number("penalty_weight", penalty_weight)

    def _logit(self) -> Logit:
        return Logit.weighing(self.coverage_weight, self.reward_weight, self.penalty_weight, 0.0)

    @classmethod
    def _with_logit(cls, logit: Logit) -> Self | None:
        weights = logit.coverage_weight, logit.reward_weight, logit.penalty_weight
        return (
            None if logit.expectation or logit.enforcement else cls(*(logit.sharpness * weight for weight in weights))
        )


class Deterrable(LogitAttacker):
    """Attacks each target with a probability proportional to exp(w_R × reward + w_P × coverage × penalty).

    He fears a fine only as far as it is enforced, so a design gains nothing from fines where nobody patrols. He can
    also be fitted where the fine is the same everywhere, which a `Subjective` cannot.

    Parameters
    ----------
    reward_weight, penalty_weight
        w_R and w_P. Any weights can be simulated, but solvers need both to be >= 0.

    Examples
    --------
    >>> from payoff_env import Deterrable, Game, expected_value
    >>> round(expected_value(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [0.5, 0.5], Deterrable(0.5, 1.3)), 3)
    -1.226
    """

    _weighs: ClassVar = {"reward_weight": "attacker_reward", "penalty_weight": "coverage × attacker_penalty"}

    def __init__(self, reward_weight: float, penalty_weight: float) -> None:
        self.reward_weight = signed_number("reward_weight", reward_weight)
        self.penalty_weight = signed_number("penalty_weight", penalty_weight)

    def _logit(self) -> Logit:
        return Logit.weighing(0.0, self.reward_weight, 0.0, 0.0, self.penalty_weight)

    @classmethod
    def _with_logit(cls, logit: Logit) -> Self | None:
        weights = logit.reward_weight, logit.enforcement
        return cls(*(logit.sharpness * weight for weight in weights)) if logit.enforcement else None
