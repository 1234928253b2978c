"""The games and attackers that a run's settings name."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from numpy.random import Generator

from agents.importing import REFERENCE, load_function
from agents.learning.imitation.varied import varied_attacker, varied_game
from agents.learning.settings import TABLE, VARIED, Settings
from payoff_env.envs.engine import GameSource
from payoff_env.families.populations import POPULATIONS
from payoff_env.files.attackers import attacker_from_json
from solvers import Budget, Game

Problem = tuple[Game, Budget, Any]
"""A game, its budget and its attacker."""


def games_of(settings: Settings, family: str, n_targets: int) -> dict[str, Any]:
    """The arguments that give an environment the games of one course."""
    if family == TABLE:
        return dict(zip(("game", "budget"), settings.pair, strict=True))
    draw = partial(varied_game, settings.norm) if family == VARIED else _own(family, "family")
    return {"family": draw, "norm": settings.norm, "n_targets": n_targets}


def attacker_of(settings: Settings) -> Any:
    """The argument that gives an environment its attackers."""
    if isinstance(settings.attacker, dict):
        return attacker_from_json(settings.attacker, "attacker")
    return varied_attacker if settings.attacker == VARIED else settings.attacker and _own(settings.attacker, "attacker")


def problems(settings: Settings, family: str, n_targets: int, rng: Generator, count: int) -> Iterator[Problem]:
    """`count` draws from one course, or just one if all would be the same."""
    source, attacker = GameSource(**games_of(settings, family, n_targets)), attacker_of(settings)
    attacker = POPULATIONS[attacker] if isinstance(attacker, str) else attacker
    for _ in range(1 if source.fixed and not callable(attacker) else count):
        game, budget = source.draw(rng)
        assert budget is not None
        yield game, budget, attacker(rng, game) if callable(attacker) else attacker


def _own(name: str, role: str) -> Any:
    """The function that `name` refers to, or else the name of a built-in one."""
    if ":" in name and not REFERENCE.fullmatch(name):
        raise ValueError(f"cannot load the {role} {name}: it must be module:function")
    return load_function(name, Path.cwd(), role)[0] if ":" in name else name
