"""How an attacker without memory answers a coverage. Solvers and simulations share these choice rules."""

import reprlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from solvers.game import Payoffs
from solvers.results import Equilibrium
from solvers.support.compiled import kernel
from solvers.support.validation import Floats
from solvers.ties import attacker_utility, defender_utility, respond, respond_worst

TIE_RULES = ("defender", "worst", "random")


class ChoiceRule(ABC):
    """What an attacker's `choice_rule` is, if he has one."""

    solvers: ClassVar[str]
    """The folder of the methods that design against him."""

    @abstractmethod
    def weights(self, payoffs: Payoffs, coverage: Floats) -> Floats:
        """Each target's probability of attack, up to a common factor."""

    @abstractmethod
    def outcome(self, payoffs: Payoffs, coverage: Floats) -> Equilibrium:
        """His answer to `coverage`, and what it gives each player."""


@dataclass(frozen=True)
class BestChoice(ChoiceRule):
    """A target of the highest expected utility, with one of `TIE_RULES`."""

    solvers: ClassVar[str] = "best_response"
    ties: str = "defender"

    def weights(self, payoffs: Payoffs, coverage: Floats) -> Floats:
        target, tied, _, _ = respond(payoffs, coverage)
        if self.ties == "random":
            return tied.astype(np.float64)
        if self.ties == "worst":
            target, _ = respond_worst(payoffs, coverage, tied)
        return (np.arange(tied.size) == target).astype(np.float64)

    def outcome(self, payoffs: Payoffs, coverage: Floats) -> Equilibrium:
        attacked, tied, hers, his = respond(payoffs, coverage)
        if self.ties != "defender":
            return _expected(payoffs, coverage, self.weights(payoffs, coverage), tied)
        probabilities = np.zeros(tied.size)
        probabilities[attacked] = 1
        return Equilibrium(coverage, attacked, tied.nonzero()[0], hers, his, probabilities)


class Logit(NamedTuple):
    """A target's score is `sharpness` × its `appeal`, which is affine in the coverage c and in the payoffs R and P."""

    sharpness: float
    coverage_weight: float
    reward_weight: float
    penalty_weight: float
    expectation: float
    """1 if he weighs R by 1 − c and P by c, and 0 if he weighs them alike under any coverage."""
    enforcement: float = 0.0
    """A further weight on c·P: the fine, as far as it is enforced."""

    @classmethod
    def weighing(cls, *weights: float) -> "Logit":
        """The logit whose score has these weights. The largest is taken out, so that no appeal overflows."""
        sharpness = float(max(map(abs, weights)))
        return cls(sharpness, *(weight / (sharpness or 1.0) for weight in weights))


@kernel
def payoff_weights(logit: Logit, coverage: float) -> tuple[float, float]:
    """What a unit of reward, and one of penalty, adds to a target's appeal."""
    on_penalty = logit.penalty_weight + (logit.expectation + logit.enforcement) * coverage
    return logit.reward_weight - logit.expectation * coverage, on_penalty


@kernel
def appeal(logit: Logit, reward: float, penalty: float, coverage: float) -> float:
    """-inf for a removed target."""
    if penalty == -np.inf:
        return -np.inf
    on_reward, on_penalty = payoff_weights(logit, coverage)
    return on_reward * reward + on_penalty * penalty + logit.coverage_weight * coverage


@kernel
def origin_of(logit: Logit, reward: Floats, penalty: Floats) -> tuple[float, float]:
    """A reward and a penalty to take off each target: that changes no choice, and a huge one would drown the rest."""
    least, mildest = np.inf, -np.inf
    for target in range(0 if logit.expectation else reward.size):
        if penalty[target] > -np.inf:
            least, mildest = min(least, reward[target]), max(mildest, penalty[target])
    return (least, 0.0 if logit.enforcement else mildest) if mildest > -np.inf else (0.0, 0.0)


@kernel
def logit_weights(logit: Logit, reward: Floats, penalty: Floats, coverage: Floats) -> Floats:
    """exp(score), as shares of the largest, so that no score overflows."""
    weights, highest = np.empty(coverage.size), -np.inf
    least, mildest = origin_of(logit, reward, penalty)
    for target in range(coverage.size):
        weights[target] = appeal(logit, reward[target] - least, penalty[target] - mildest, coverage[target])
        highest = max(highest, weights[target])
    for target in range(coverage.size):
        weights[target] = np.exp(logit.sharpness * (weights[target] - highest)) if penalty[target] > -np.inf else 0.0
    return weights


@dataclass(frozen=True)
class LogitChoice(ChoiceRule):
    """Each target with a probability proportional to exp(its score)."""

    solvers: ClassVar[str] = "logit"
    logit: Logit

    def weights(self, payoffs: Payoffs, coverage: Floats) -> Floats:
        return logit_weights(self.logit, payoffs.attacker_reward, payoffs.attacker_penalty, coverage)

    def outcome(self, payoffs: Payoffs, coverage: Floats) -> Equilibrium:
        weights = self.weights(payoffs, coverage)
        return _expected(payoffs, coverage, weights, payoffs.attacker_penalty > -np.inf)


BEST_RESPONSE = BestChoice()
"""The attacker of the strong Stackelberg equilibrium, whom solvers assume unless they are told of another."""


def rule_of(attacker: object) -> ChoiceRule:
    """The choice rule of an attacker without memory. None stands for a best response."""
    rule = BEST_RESPONSE if attacker is None else getattr(attacker, "choice_rule", None)
    if hasattr(attacker, "_types"):
        raise ValueError(f"this takes one attacker who has the game's payoffs, and no {type(attacker).__name__}")
    if hasattr(attacker, "plausible"):
        raise ValueError("a Fit is no attacker: give fit.attacker, or fit.plausible(count, seed) for its uncertainty")
    if not isinstance(rule, ChoiceRule):
        raise ValueError(
            f"attacker must be a BestResponse(), or another whose odds of attack follow from the coverage, such as "
            f"Quantal(...), not {reprlib.repr(attacker)}. Other attackers can be simulated, or fitted from records"
        )
    return rule


def rule_to_design_against(attacker: object, margin: float = 0) -> ChoiceRule:
    """`rule_of(attacker)`, if solvers can play him."""
    return checked_for_design(rule_of(attacker), margin)


def checked_for_design(rule: ChoiceRule, margin: float = 0) -> ChoiceRule:
    """`rule`, if solvers can play it."""
    if isinstance(rule, BestChoice) and rule != BEST_RESPONSE:
        raise ValueError(f"ties={rule.ties!r} has no optimum: leave the attacker out, and avoid ties with a margin")
    if isinstance(rule, LogitChoice):
        if margin:
            raise ValueError("a margin means nothing against a logit attacker: leave out one or the other")
        logit = rule.logit
        for name, weight, sign in (
            ("coverage_weight", logit.coverage_weight, -1),
            ("reward_weight", logit.reward_weight, 1),
            ("penalty_weight", logit.penalty_weight + logit.enforcement, 1),
        ):
            if sign * weight < 0:
                raise ValueError(
                    f"{name} is {weight * rule.logit.sharpness:g}, but must be {'>=' if sign > 0 else '<='} 0 to plan "
                    "against him: fit again with that weight fixed, or only simulate him"
                )
    return rule


def _expected(payoffs: Payoffs, coverage: Floats, weights: Floats, attack_set: np.ndarray) -> Equilibrium:
    chances, attacked, hers, his = _expectations(payoffs, coverage, weights)
    return Equilibrium(coverage, attacked, attack_set.nonzero()[0], hers, his, chances)


@kernel
def _expectations(payoffs: Payoffs, coverage: Floats, weights: Floats) -> tuple[Floats, int, float, float]:
    """Each target's chance of attack, the likeliest target, and the two players' expected payoffs."""
    chances, hers, his = weights / weights.sum(), 0.0, 0.0
    for target in range(weights.size):
        if weights[target] > 0:  # a removed target's utility is -inf
            hers += chances[target] * defender_utility(payoffs, target, coverage[target])
            his += chances[target] * attacker_utility(payoffs, target, coverage[target])
    return chances, int(weights.argmax()), hers, his
