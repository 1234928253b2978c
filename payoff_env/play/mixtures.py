"""Attackers with payoffs of their own, and several attackers of whom one comes each round."""

import reprlib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from payoff_env.play.memoryless import Memoryless, Responder
from solvers.attackers import rule_of
from solvers.game import PAYOFF_FIELDS, checked_payoff
from solvers.opposition import MAX_TYPES, TypeRule
from solvers.support.validation import Floats, frozen_array


class AttackerType(Responder):
    """An attacker who has some payoffs of his own. For the rest he has the game's.

    A design's changes are added to his payoffs, which stop at 0, and a removed target is removed for him too.

    Parameters
    ----------
    attacker
        How he chooses: a `BestResponse`, or a logit attacker such as `Quantal`.
    defender_reward, defender_penalty, attacker_reward, attacker_penalty
        As for `Game`, when he is the one who attacks. A penalty of `-inf` puts a target out of his reach.
    name
        For tables and messages.

    Examples
    --------
    >>> from payoff_env import AttackerType, BestResponse, Game, equilibrium
    >>> local = AttackerType(BestResponse(), attacker_penalty=[-float("inf"), -1], name="local")
    >>> equilibrium(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), attacker=local).coverage
    array([0., 1.])
    """

    def __init__(
        self,
        attacker: Memoryless,
        *,
        defender_reward: ArrayLike | None = None,
        defender_penalty: ArrayLike | None = None,
        attacker_reward: ArrayLike | None = None,
        attacker_penalty: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        if isinstance(attacker, AttackerType | Mixture) or attacker is None:
            raise ValueError(f"an AttackerType takes one attacker, such as Quantal(0.76), not {reprlib.repr(attacker)}")
        rule_of(attacker)
        self.attacker, self.name = attacker, None if name is None else str(name)
        self.defender_reward = self._own("defender_reward", defender_reward)
        self.defender_penalty = self._own("defender_penalty", defender_penalty)
        self.attacker_reward = self._own("attacker_reward", attacker_reward)
        self.attacker_penalty = self._own("attacker_penalty", attacker_penalty)

    def __repr__(self) -> str:
        own = [f"{field}=[...]" for field in self._types[0].own] + [f"name={self.name!r}"] * (self.name is not None)
        return f"{type(self).__name__}({', '.join([repr(self.attacker), *own])})"

    @property
    def _label(self) -> str:
        return "the type" if self.name is None else f"the type {self.name!r}"

    @property
    def _types(self) -> tuple[TypeRule, ...]:
        own = {field: values for field in PAYOFF_FIELDS if (values := getattr(self, field)) is not None}
        return (TypeRule(rule_of(self.attacker), own, self._label),)

    def _own(self, field: str, values: ArrayLike | None) -> Floats | None:
        if values is None:
            return None
        array = frozen_array(f"{field} of {self._label}", values)
        if field == "attacker_penalty" and array.size and array.max() == -np.inf:
            raise ValueError(f"{self._label} has no target in reach: his attacker_penalty is -inf everywhere")
        try:
            return checked_payoff(field, array, array.size, None)
        except ValueError as error:
            raise ValueError(f"{self._label}: {error}") from None


class Mixture(Responder):
    """Several attackers. Each round one of them comes, and the defender does not know which.

    Parameters
    ----------
    attackers
        Attackers without memory, or `AttackerType`s. Either all are logit attackers, or all respond best.
    weights
        Their shares, which are scaled to sum to 1. By default they are equal.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, Mixture, Quantal, solve
    >>> game, either = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), Mixture([Quantal(0.3), Quantal(3)])
    >>> found = solve(game, L1Budget(2, deter_only=True), attacker=either, objective="worst")
    >>> found.value == min(found.values.tolist())
    True
    """

    def __init__(self, attackers: Iterable[Memoryless | AttackerType], weights: ArrayLike | None = None) -> None:
        if not isinstance(attackers, Iterable) or not (listed := tuple(attackers)):
            raise ValueError(f"a Mixture needs a list of at least one attacker, not {reprlib.repr(attackers)}")
        if len(listed) > MAX_TYPES:
            raise ValueError(f"the Mixture has {len(listed):,} attackers: the limit is {MAX_TYPES}")
        if any(isinstance(each, Mixture) for each in listed):
            raise ValueError("a Mixture cannot be nested in another: list all the attackers in one")
        self.attackers = listed
        if len({each.rule.solvers for each in self._types}) > 1:
            raise ValueError(
                "a Mixture cannot hold both best-responding and logit attackers: "
                "a Quantal of high rationality can stand in for a best response"
            )
        shares = np.ones(len(listed)) if weights is None else frozen_array("weights", weights)
        if shares.shape != (len(listed),):
            raise ValueError(f"weights must have one number for each of the {len(listed)} attackers, not {shares.size}")
        if not ((shares >= 0).all() and 0 < shares.sum() < np.inf):
            raise ValueError(f"weights must be finite, >= 0 and not all 0, not {reprlib.repr(shares.tolist())}")
        self.weights = frozen_array("weights", shares if abs(shares.sum() - 1) < 1e-12 else shares / shares.sum())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.attackers)!r}, {self.weights.tolist()!r})"

    @property
    def _types(self) -> tuple[TypeRule, ...]:
        types = [each if isinstance(each, AttackerType) else AttackerType(each) for each in self.attackers]
        return tuple(
            each._types[0] if each.name else replace(each._types[0], label=f"attacker {index} of the Mixture")
            for index, each in enumerate(types)
        )
