"""Frozen sets of test games with certified optima, named FAMILY-NORM-TARGETS."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from agents.suites.drawing import digest, frozen_games
from payoff_env.families import NORMS, PLAIN_FAMILIES, unpack
from payoff_env.io import read_json
from solvers import Budget, Game, equilibrium
from solvers.support.validation import Floats, frozen_array

SIZES = (10, 50)
SUITES = tuple(f"{family}-{norm}-{size}" for family in PLAIN_FAMILIES for norm in NORMS for size in SIZES)
OPTIMA = Path(__file__).parent / "optima"


@dataclass(frozen=True, eq=False)
class Suite:
    """Games of one family, norm and size. Each sequence has one entry a game."""

    name: str
    games: tuple[Game, ...] = field(repr=False)
    budgets: tuple[Budget, ...] = field(repr=False)
    baselines: Floats = field(repr=False)
    """The defender's values without design."""
    optima: Floats = field(repr=False)
    """Her values under the best designs."""
    upper_bounds: Floats = field(repr=False)
    """The proved bounds, each within the optimality tolerance of its optimum."""


def load_suite(name: str) -> Suite:
    """The suite with a name in `SUITES`, such as "paper-l1-10"."""
    if name not in SUITES:
        raise _unknown(name)
    return _load(name)


def matching(patterns: Iterable[str]) -> list[str]:
    """The suites that these names or patterns ("fines-*", "all") stand for, each once."""
    names: list[str] = []
    for pattern in patterns:
        found = [name for name in SUITES if pattern == "all" or fnmatchcase(name, pattern)]
        if not found:
            raise _unknown(pattern)
        names += found
    return list(dict.fromkeys(names))


@cache
def _load(name: str) -> Suite:
    stored = read_json(OPTIMA / f"{name}.json")
    count, norm = len(stored["optima"]), name.split("-")[1]
    drawn = frozen_games(name, count)
    if digest(drawn) != stored["sha256"]:
        raise RuntimeError(f"the games drawn for {name} are not the ones that its optima were proved for")
    games, budgets = zip(*(unpack(drawn, index, norm) for index in range(count)), strict=True)
    baselines = frozen_array("baselines", [equilibrium(game).defender_value for game in games])
    return Suite(
        name, games, budgets, baselines, *(frozen_array(key, stored[key]) for key in ("optima", "upper_bounds"))
    )


def _unknown(name: object) -> ValueError:
    families, norms, sizes = ("|".join(map(str, part)) for part in (PLAIN_FAMILIES, NORMS, SIZES))
    return ValueError(f"unknown suite {name!r}: a name is ({families})-({norms})-({sizes})")
