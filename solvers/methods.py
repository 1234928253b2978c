"""The one table of methods. A method's module, and so its heavy libraries, load on first use."""

import importlib
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple


class Method(NamedTuple):
    """A fixed-game module defines `cover(payoffs)`; a design module defines `design(problem, **options)`."""

    kind: str
    """ "fixed", or the norm of the budgets that it takes."""
    name: str
    module: str
    summary: str


METHODS = (
    Method("fixed", "origami_bs", "solvers.fixed.origami_bs", "ORIGAMI with binary search on the attack set"),
    Method("fixed", "origami", "solvers.fixed.origami", "grows the attack set one target at a time"),
    Method("fixed", "multi_lp", "solvers.fixed.multi_lp", "one linear program for each target"),
    Method("l1", "exact", "solvers.l1.exact", "branch and bound on the attacker's level"),
    Method("l1", "bnb", "solvers.l1.paper.bnb", "greedy and overuse bounds, then the MILPs that they leave"),
    Method("l1", "multi_milp", "solvers.l1.paper.multi_milp", "one MILP on a grid for each target"),
    Method("l1", "single_milp", "solvers.l1.paper.single_milp", "one MILP on a grid that also picks the target"),
    Method("l1", "nonconv", "solvers.l1.paper.nonconv", "a local optimum by IPOPT for each target"),
    Method("l1", "ptas", "solvers.l1.paper.ptas", "every split of a small budget between two targets"),
    Method("l1", "greedy", "solvers.l1.paper.greedy", "the whole budget on one target"),
    Method("linf", "exact", "solvers.linf.exact", "one sort, then a binary search for each target"),
    Method("linf", "paper", "solvers.linf.paper", "one fixed game for each target"),
    Method("l0", "exact", "solvers.l0.exact", "selection at pivot levels"),
    Method("l0", "paper", "solvers.l0.paper", "a best weighted average for each attack set and target"),
    Method("l0", "milp", "solvers.l0.milp", "one MILP that picks the removals and the target"),
    Method("l0", "greedy1", "solvers.l0.greedy1", "the best single change, again and again"),
    Method("l0", "greedy2", "solvers.l0.greedy2", "removes the defender's worst targets from the attack set"),
)


def method_names(*kinds: str) -> list[str]:
    """The names of the methods of these kinds, each once, in the table's order."""
    return list(dict.fromkeys(method.name for method in METHODS if method.kind in kinds))


def load(kind: str, name: str) -> Callable[..., Any]:
    """The function behind a method."""
    for method in METHODS:
        if (method.kind, method.name) == (kind, name):
            return getattr(importlib.import_module(method.module), "cover" if kind == "fixed" else "design")
    subject = "a fixed game" if kind == "fixed" else f"an {kind} budget"
    raise ValueError(f"unknown method {name!r} for {subject}: choose from {', '.join(method_names(kind))}")


def option_names(kind: str, name: str) -> list[str]:
    """The keyword options that a design method takes."""
    return list(inspect.signature(load(kind, name)).parameters)[1:]
