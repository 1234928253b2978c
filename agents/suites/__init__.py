"""Frozen sets of test games with certified optima, named FAMILY-NORM-TARGETS."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from agents.suites.drawing import frozen_cases
from agents.suites.repeated import REPEATED_SUITES, load_repeated
from agents.suites.seasonal import SEASONAL_SUITES
from agents.suites.suite import Suite, assembled
from payoff_env.families import NORMS, PLAIN_FAMILIES
from payoff_env.files import read_json

__all__ = ["SUITES", "Suite", "load_suite", "matching"]

GROUPS = {PLAIN_FAMILIES: (10, 50), ("mixed", "logit"): (20, 100)}
"""Families, and the sizes that they come in. `logit` is `mixed`, with a logit attacker in each game."""

SUITES = tuple(
    f"{family}-{norm}-{size}"
    for families, sizes in GROUPS.items()
    for family in families
    for norm in NORMS
    for size in sizes
)
PLAIN_SUITES = tuple(name for name in SUITES if name.startswith(PLAIN_FAMILIES))
OPTIMA = Path(__file__).parent / "optima"


def load_suite(name: str) -> Suite:
    """A frozen suite.

    Parameters
    ----------
    name
        One of `SUITES`, for defenders `repeated-logit-10` or `repeated-learners-10`, or for planners
        `seasonal-fines-10` or `seasonal-fines-30`.

    Returns
    -------
    Suite
        The same games on every machine, with their proved optima.

    Examples
    --------
    >>> import agents
    >>> len(agents.load_suite("paper-l1-10").games)
    500
    """
    if name in REPEATED_SUITES:
        return load_repeated(name)
    if name not in (*SUITES, *SEASONAL_SUITES):
        raise _unknown(name)
    return _load(name)


def matching(patterns: Iterable[str], among: Sequence[str] = SUITES) -> list[str]:
    """The suites that these names or patterns ("fines-*", "all") stand for, each once."""
    names: list[str] = []
    for pattern in patterns:
        found = [name for name in among if pattern == "all" or fnmatchcase(name, pattern)]
        if not found:
            raise _unknown(pattern)
        names += found
    return list(dict.fromkeys(names))


def for_role(role: str, patterns: Sequence[str]) -> list[str]:
    """The suites for defenders or planners that these patterns stand for. Only those with the right first word do."""
    word, suites = {"defenders": ("repeated", REPEATED_SUITES), "planners": ("seasonal", SEASONAL_SUITES)}[role]
    theirs = [pattern for pattern in patterns if pattern.startswith(word)]
    if 0 < len(theirs) < len(patterns):
        raise ValueError(f"{theirs[0]} scores {role}, and the other suites do not: run them apart")
    return matching(theirs, suites)


@cache
def _load(name: str) -> Suite:
    stored = read_json(OPTIMA / f"{name}.json")
    cases, checksum = frozen_cases(name, len(stored["optima"]))
    if checksum != stored["sha256"]:
        raise RuntimeError(f"the games drawn for {name} are not the ones that its optima were proved for")
    return assembled(name, cases, stored["optima"], stored["upper_bounds"])


def _unknown(name: object) -> ValueError:
    forms = (
        "-".join(f"({'|'.join(map(str, part))})" for part in (families, NORMS, sizes))
        for families, sizes in GROUPS.items()
    )
    return ValueError(f"unknown suite {name!r}: a name is {' or '.join([*forms, *REPEATED_SUITES, *SEASONAL_SUITES])}")
