"""What an attacker is, and the checks on one that a user brings."""

import copy
import reprlib
from contextlib import suppress
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.random import Generator

from payoff_env.play.patrols import Flags
from solvers.game import Game
from solvers.support.validation import Floats, require_type, target_label


@runtime_checkable
class Attacker(Protocol):
    """Any object with these three methods. Each round, he attacks first and sees the patrol afterwards."""

    def reset(self, game: Game, rng: Generator, /) -> None:
        """Forget all earlier play, and get ready for `game`. Take random numbers from `rng` only."""

    def attack(self, coverage: Floats, /) -> int:
        """The index of this round's target, which must not be a removed one."""

    def observe(self, patrol: Flags, /) -> None:
        """See which targets were guarded in the round that has just been played."""


class BuiltIn:
    """What the attackers that come with the package share."""

    _playing: tuple[Game, Generator] | None = None

    def reset(self, game: Game, rng: Generator) -> None:
        """Get ready for `game`."""
        self._playing = require_type("game", game, Game), rng

    def _started(self) -> tuple[Game, Generator]:
        if self._playing is None:
            raise ValueError(f"{self!r} has no game yet: call reset(game, rng) first")
        return self._playing


def checked_attacker(attacker: object) -> Attacker:
    """`attacker`, which must have the three methods."""
    if isinstance(attacker, type):
        raise ValueError(f"attacker must be an object, not a class: write {attacker.__name__}(...)")
    if not isinstance(attacker, Attacker):
        raise ValueError(
            f"attacker must be an object with reset, attack and observe methods, not {reprlib.repr(attacker)}"
        )
    return attacker


def separate(attacker: Attacker, *, deep: bool = True) -> Attacker:
    """A copy of `attacker`, as far as he allows one: he may hold an open file, a lock or the like."""
    for copier in (copy.deepcopy, copy.copy) if deep else (copy.copy,):
        with suppress(TypeError, RuntimeError):
            return copier(attacker)
    return attacker


def checked_attack(attacker: Attacker, game: Game, coverage: Floats) -> int:
    """The target that `attacker` picks, which must be open to attack."""
    target: object = attacker.attack(coverage)
    if isinstance(target, np.ndarray) and not target.ndim and not np.ma.is_masked(target):
        target = target.item()
    if isinstance(target, bool) or not isinstance(target, int | np.integer) or not 0 <= target < game.n_targets:
        raise ValueError(
            f"{type(attacker).__name__}.attack must return a target's index, from 0 to {game.n_targets - 1},"
            f" not {reprlib.repr(target)}"
        )
    if game.attacker_penalty[target] == -np.inf:
        raise ValueError(
            f"{type(attacker).__name__}.attack chose {target_label(int(target), game.names)}, which is removed"
        )
    return int(target)
