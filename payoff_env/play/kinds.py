"""The one table of the built-in attackers, which files, fits, environments and the command all read.

Solvers need no row: they see an attacker only through his `choice_rule`.
"""

import inspect
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from payoff_env.play.bandit import Bandit
from payoff_env.play.learning import Learning
from payoff_env.play.memoryless import BestResponse, Deterrable, LogitAttacker, Memoryless, Quantal, Subjective
from solvers.attackers import BEST_RESPONSE, Logit, LogitChoice, rule_to_design_against

KINDS: dict[str, type[Any]] = {
    "best": BestResponse,
    "quantal": Quantal,
    "learning": Learning,
    "subjective": Subjective,
    "deterrable": Deterrable,
    "bandit": Bandit,
}
"""Each kind by its name in files and on the command line."""

MEMORYLESS: dict[str, type[Memoryless]] = {name: kind for name, kind in KINDS.items() if issubclass(kind, Memoryless)}
"""Those that solvers design against, and that files hold."""

LOGITS: dict[str, type[LogitAttacker]] = {name: kind for name, kind in KINDS.items() if issubclass(kind, LogitAttacker)}
"""Those that can be fitted to records."""

BEST_RESPONSE_LIMIT = Logit(np.inf, 0.0, 1.0, 0.0, 1.0)
"""Where attackers are held as arrays of logits, a best response is an infinitely sharp `Quantal`."""


def parameters(kind: str) -> tuple[str, ...]:
    """The names of a kind's arguments, in order."""
    return tuple(inspect.signature(KINDS[kind]).parameters)


WEIGHTED = [kind for kind in LOGITS if len(parameters(kind)) > 1]
"""Those whose arguments the command takes as one list of weights."""


def kind_of(attacker: object) -> str:
    """The name of his kind. A subclass is refused, because it may play in a way of its own."""
    for name, kind in KINDS.items():
        if type(attacker) is kind:
            return name
    raise ValueError(f"the attacker must be {listed(KINDS)}, not {reprlib.repr(attacker)}")


def arguments_of(attacker: object) -> dict[str, Any]:
    """What makes another attacker like this built-in one."""
    return {name: getattr(attacker, name) for name in parameters(kind_of(attacker))}


def listed(kinds: Mapping[str, type]) -> str:
    """Such as "a Quantal or a Subjective"."""
    *others, last = (f"a {kind.__name__}" for kind in kinds.values())
    return f"{', '.join(others)} or {last}"


def logit_of(attacker: object) -> Logit:
    """The logit of an attacker whom solvers can play. None stands for a best response."""
    rule = rule_to_design_against(attacker)
    if type(rule) is not LogitChoice and rule != BEST_RESPONSE:
        raise ValueError(f"attacker must be a best-responding or a logit attacker, not {reprlib.repr(attacker)}")
    return rule.logit if isinstance(rule, LogitChoice) else BEST_RESPONSE_LIMIT


def attacker_of(row: Any) -> Memoryless:
    """The attacker whom the fields of a `Logit` stand for."""
    logit = Logit(*map(float, row))
    if logit.sharpness == np.inf:
        return BestResponse()
    return next(found for kind in LOGITS.values() if (found := kind._with_logit(logit)))
