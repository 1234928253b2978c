"""What a defender is, and the checks on one that a user brings."""

from typing import Protocol, cast, runtime_checkable

from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.play.attackers import require_methods
from solvers.game import Game, checked_coverage
from solvers.strategy import Flags
from solvers.support.validation import Floats


@runtime_checkable
class Defender(Protocol):
    """Any object with these three methods. Each round she commits to a coverage, and then sees what came of it.

    Examples
    --------
    >>> from payoff_env import BestResponse, Game, simulate
    >>> class Chaser:
    ...     def reset(self, game, rng):
    ...         self.targets, self.last = range(game.n_targets), 0
    ...     def cover(self):
    ...         return [target == self.last for target in self.targets]
    ...     def observe(self, patrol, attacked):
    ...         self.last = attacked
    >>> simulate(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), Chaser(), BestResponse(), rounds=4).attacked
    array([1, 0, 1, 0])
    """

    def reset(self, game: Game, rng: Generator, /) -> None:
        """Forget all earlier play, and get ready for `game`. Take random numbers from `rng` only."""

    def cover(self) -> ArrayLike:
        """This round's probability of a guard at each target. Their sum may not pass the game's guards."""

    def observe(self, patrol: Flags, attacked: int, /) -> None:
        """See which targets were guarded in the round that has just been played, and which one was attacked."""


def is_meant_as_defender(candidate: object) -> bool:
    """Whether `candidate` has any of a defender's methods, as no list of numbers does."""
    return any(hasattr(candidate, name) for name in ("reset", "cover", "observe"))


def checked_defender(defender: object) -> Defender:
    """`defender`, which must have the three methods."""
    require_methods("defender", defender, "cover")
    return cast(Defender, defender)


def checked_cover(defender: Defender, game: Game, round_number: int) -> Floats:
    """The coverage that `defender` commits to, which the guards must be able to supply. Rounds count from 1."""
    coverage = defender.cover()
    try:
        return checked_coverage(coverage, game)
    except ValueError as error:
        raise ValueError(f"{type(defender).__name__}.cover, in round {round_number:,}: {error}") from None
