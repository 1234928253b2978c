"""The one table of methods, and what each can do. A method's module, with its heavy libraries, loads on first use."""

import functools
import importlib
import inspect
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

FIXED = "fixed"
"""Stands in place of a norm, to ask for the methods that take no budget."""

MARGIN, STEP, DETER_ONLY, CAPS, LOCKED = "margin", "step", "deter_only", "max_fine or min_reward", "locked"
RULES = ("outside_option", "catch_rate", "teams", "zones", "surcharges", "AttackerType", "Mixture")
"""What a problem may ask of a method, beyond its norm."""

GENERAL = "solvers.plans.exact"
"""The module that stands in for `exact` wherever a problem has one of the `RULES`."""


class Method(NamedTuple):
    """A row of the table. docs/algorithms.md says what each method does.

    With a `norm`, its module defines `design(problem, **options)`. Without, it defines `cover(payoffs)`, which also
    takes the `Logit` of a logit attacker.
    """

    norm: str | None
    name: str
    module: str
    """Its path within the attacker's folder."""
    honours: tuple[str, ...] = ()
    attacker: str = "best_response"
    """The `ChoiceRule.solvers` of the attackers whom it plays."""

    @property
    def kind(self) -> str:
        """The norm, or `FIXED`."""
        return self.norm or FIXED


_ANY_BUDGET = (STEP, DETER_ONLY, CAPS)
_ALL = (MARGIN, *_ANY_BUDGET)

METHODS = (
    Method(None, "origami_bs", "fixed.origami_bs", (MARGIN,)),
    Method(None, "origami", "fixed.origami"),
    Method(None, "multi_lp", "fixed.multi_lp"),
    Method("l1", "exact", "l1.exact", _ALL),
    Method("l1", "bnb", "l1.paper.bnb", _ANY_BUDGET),
    Method("l1", "multi_milp", "l1.paper.multi_milp", _ANY_BUDGET),
    Method("l1", "single_milp", "l1.paper.single_milp", _ANY_BUDGET),
    Method("l1", "nonconv", "l1.paper.nonconv", (DETER_ONLY, CAPS)),
    Method("l1", "ptas", "l1.paper.ptas"),
    Method("l1", "greedy", "l1.paper.greedy", (STEP, CAPS)),
    Method("linf", "exact", "linf.exact", _ALL),
    Method("linf", "paper", "linf.paper", _ANY_BUDGET),
    Method("l0", "exact", "l0.exact", (*_ALL, LOCKED)),
    Method("l0", "paper", "l0.paper", _ANY_BUDGET),
    Method("l0", "milp", "l0.milp", _ANY_BUDGET),
    Method("l0", "greedy1", "l0.greedy1", _ANY_BUDGET),
    Method("l0", "greedy2", "l0.greedy2", _ANY_BUDGET),
    Method(None, "dinkelbach", "fixed", attacker="logit"),
    Method("l1", "exact", "exact", _ANY_BUDGET, "logit"),
    Method("linf", "exact", "exact", _ANY_BUDGET, "logit"),
    Method("l0", "exact", "exact", (*_ANY_BUDGET, LOCKED), "logit"),
)


def method_names(*kinds: str, attacker: str = "best_response") -> list[str]:
    """The names of the methods of these kinds, each once, in the table's order."""
    return list(dict.fromkeys(each.name for each in METHODS if each.kind in kinds and each.attacker == attacker))


@functools.cache
def usual_fixed(attacker: str) -> str:
    """The method that covers a fixed game unless another is named."""
    return method_names(FIXED, attacker=attacker)[0]


def load(kind: str, name: str, asked: Iterable[str] = (), attacker: str = "best_response") -> Callable[..., Any]:
    """A method's function. Raises `ValueError` unless it plays `attacker` and honours all that is `asked`."""
    method, asked = _find(kind, name, attacker), list(asked)
    if rules := [feature for feature in asked if feature in RULES]:
        if MARGIN in asked:
            raise ValueError(f"a margin cannot be combined with {rules[0]}: leave out one or the other")
        if name != "exact":
            raise ValueError(f"method {name!r} takes no {rules[0]}: use 'exact'")
        return importlib.import_module(GENERAL).design
    for feature in asked:
        if feature not in method.honours:
            able = [
                each for each in method_names(kind, attacker=attacker) if feature in _find(kind, each, attacker).honours
            ]
            raise ValueError(f"method {name!r} takes no {feature}" + (f": use {able[0]!r}" if able else ""))
    module = importlib.import_module(f"solvers.{attacker}.{method.module}")
    return module.design if method.norm else module.cover


def option_names(kind: str, name: str, attacker: str = "best_response") -> list[str]:
    """The keyword options that a design method takes. `exact` finds its `gap` in the problem."""
    return list(inspect.signature(load(kind, name, attacker=attacker)).parameters)[1:] + ["gap"] * (name == "exact")


def _find(kind: str, name: str, attacker: str) -> Method:
    for method in METHODS:
        if method.name == name and method.kind == kind and method.attacker == attacker:
            return method
    subject = "a fixed game" if kind == FIXED else f"an {kind} budget"
    choices = ", ".join(method_names(kind, attacker=attacker))
    if name in method_names(kind) and attacker != "best_response":
        raise ValueError(f"method {name!r} assumes a best-responding attacker: against this one, choose from {choices}")
    raise ValueError(f"unknown method {name!r} for {subject}: choose from {choices}")
