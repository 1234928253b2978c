"""What an attacker is, and the checks on one that a user brings."""

import copy
import reprlib
from contextlib import suppress
from typing import Protocol, TypeVar, cast, runtime_checkable

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from solvers.game import Game
from solvers.strategy import Flags
from solvers.support.validation import Floats, require_type, require_unmasked, target_label

Player = TypeVar("Player")


@runtime_checkable
class Attacker(Protocol):
    """Any object with these three methods. Each round, he attacks first and sees the patrol afterwards.

    Examples
    --------
    >>> from payoff_env import Game, simulate
    >>> class Stubborn:
    ...     def reset(self, game, rng): ...
    ...     def attack(self, coverage):
    ...         return 0
    ...     def observe(self, patrol): ...
    >>> simulate(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [1, 0], Stubborn(), rounds=10).mean
    1.0
    """

    def reset(self, game: Game, rng: Generator, /) -> None:
        """Forget all earlier play, and get ready for `game`. Take random numbers from `rng` only."""

    def attack(self, coverage: Floats, /) -> int | None:
        """The index of this round's target, which must not be a removed one. None takes the outside option, if any."""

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

    def _target(self, choice: int) -> int | None:
        """What `attack` returns for a choice among the targets and then home."""
        return choice if choice < self._started()[0].n_targets else None

    def _checked_patrol(self, patrol: ArrayLike) -> Flags:
        game, _ = self._started()
        guarded = np.array(patrol, bool)
        require_unmasked("patrol", patrol)
        if guarded.shape != (game.n_targets,):
            raise ValueError(f"patrol must hold one flag for each of the {game.n_targets} targets")
        return guarded


def checked_attacker(attacker: object) -> Attacker:
    """`attacker`, if an environment can play him: he must have the three methods, and the game's payoffs."""
    require_methods("attacker", attacker, "attack")
    for each in getattr(attacker, "_types", ()):
        if each.own:
            raise ValueError(
                f"{each.label} is an AttackerType with his own {next(iter(each.own))}, which environments cannot "
                "honour: give an attacker who has the game's payoffs, or use simulate"
            )
    return cast(Attacker, attacker)


def require_methods(role: str, player: object, move: str) -> None:
    """Refuse a `player` who lacks `reset`, `observe` or the method `move`."""
    if isinstance(player, type):
        raise ValueError(f"{role} must be an object, not a class: write {player.__name__}(...)")
    if not all(callable(getattr(player, name, None)) for name in ("reset", move, "observe")):
        raise ValueError(f"{role} must be an object with reset, {move} and observe methods, not {reprlib.repr(player)}")


def separate(player: Player, *, deep: bool = True) -> Player:
    """A copy of `player`, as far as one can be made: it may hold an open file, a lock or the like."""
    for copier in (copy.deepcopy, copy.copy) if deep else (copy.copy,):
        with suppress(TypeError, RuntimeError):
            return copier(player)
    return player


def checked_attack(attacker: Attacker, game: Game, coverage: Floats) -> int:
    """The target that `attacker` picks, which must be open to attack. Home follows the last target."""
    target: object = attacker.attack(coverage)
    if target is None and game.outside_option:
        return game.n_targets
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
