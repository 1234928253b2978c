"""The games and attackers that a designer is trained on, and those that measure its progress."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from agents.importing import REFERENCE, load_function
from agents.learning.checkpoint import Checkpoint
from agents.learning.designer import roll_out
from agents.learning.settings import TABLE, DesignerSettings, DesignSettings
from agents.learning.varied import TRAINING_ATTACKERS, TRAINING_FAMILIES
from payoff_env.envs.engine import GameSource
from payoff_env.families.populations import draw_attacker
from payoff_env.files.attackers import attacker_from_json
from solvers import Budget, Game, equilibrium, solve

Draw = tuple[Game, Budget, Any]
"""A game, its budget and its attacker."""

ENTROPY = 0x76616C6964  # keeps the validation games apart from those of every training seed and test suite
SECONDS_PER_GAME = 2


def games_of(settings: DesignSettings, family: str, n_targets: int) -> dict[str, Any]:
    """The arguments that give an environment the games of one task."""
    if family == TABLE:
        return dict(zip(("game", "budget"), settings.pair, strict=True))
    draw = partial(TRAINING_FAMILIES[family], settings.norm) if family in TRAINING_FAMILIES else _own(family, "family")
    return {"family": draw, "norm": settings.norm, "n_targets": n_targets}


def opponent_of(settings: DesignerSettings) -> Any:
    """The argument that gives an environment its attackers."""
    if isinstance(settings.attacker, dict):
        return attacker_from_json(settings.attacker, "attacker")
    return settings.attacker and (TRAINING_ATTACKERS.get(settings.attacker) or _own(settings.attacker, "attacker"))


def draws(settings: DesignerSettings, family: str, n_targets: int, rng: Generator, count: int) -> Iterator[Draw]:
    """`count` draws from one task, or just one if all would be the same."""
    source, attacker = GameSource(**games_of(settings, family, n_targets)), opponent_of(settings)
    attacker = partial(draw_attacker, attacker) if isinstance(attacker, str) else attacker
    for _ in range(1 if source.fixed and not callable(attacker) else count):
        game, budget = source.draw(rng)
        assert budget is not None
        yield game, budget, attacker(rng, game) if callable(attacker) else attacker


class DesignerValidation:
    """`count` fixed games of one family and size, each solved once. A table has no other game than its own."""

    def __init__(self, settings: DesignerSettings, family: str, n_targets: int, count: int) -> None:
        drawn = list(draws(settings, family, n_targets, np.random.default_rng([ENTROPY, n_targets]), count))
        self.pairs, self.attackers = [each[:2] for each in drawn], [each[2] for each in drawn]
        self.baseline = self._value([game for game, _ in self.pairs])
        self.optimum = sum(solve(*each[:2], attacker=each[2], time_limit=SECONDS_PER_GAME).value for each in drawn)

    def share(self, checkpoint: Checkpoint) -> float:
        """The policy's share of the possible gain; 1 if no gain is possible."""
        value = self._value(roll_out(checkpoint, self.pairs, self.attackers))
        return (value - self.baseline) / (self.optimum - self.baseline) if self.optimum > self.baseline else 1.0

    def _value(self, games: list[Game]) -> float:
        played = zip(games, self.attackers, strict=True)
        return sum(equilibrium(game, attacker=attacker).defender_value for game, attacker in played)


def _own(name: str, role: str) -> Any:
    """The function that `name` refers to, or else the name of a built-in one."""
    if ":" in name and not REFERENCE.fullmatch(name):
        raise ValueError(f"cannot load the {role} {name}: it must be module:function")
    return load_function(name, Path.cwd(), role)[0] if ":" in name else name
