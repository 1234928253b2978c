"""The security game."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.support.display import Columns, Tabular, counted, rounded
from solvers.support.frozen import Frozen
from solvers.support.tolerances import OVERSPEND
from solvers.support.validation import Floats, frozen_array, number, require_each
from solvers.teams import Post, Schedules, Team, Walks, checked_teams, team_label, team_on

PAYOFF_FIELDS = ("defender_reward", "defender_penalty", "attacker_reward", "attacker_penalty")


class Payoffs(NamedTuple):
    """A game as kernels take it. The arrays are writable, because numba compiles read-only ones apart."""

    defender_reward: Floats
    defender_penalty: Floats
    attacker_reward: Floats
    attacker_penalty: Floats
    resources: float


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Game(Tabular, Frozen):
    """An immutable security game. Each payoff has one entry a target.

    Parameters
    ----------
    defender_reward, attacker_penalty
        What an attack on a guarded target pays her (>= 0) and him (<= 0). A penalty of `-inf` marks a removed
        target, which needs no guard and is never attacked.
    defender_penalty, attacker_reward
        What one on an unguarded target pays her (<= 0) and him (>= 0).
    resources
        The number of guards, whole or not.
    names
        One for each target, all different.
    coordinates
        One (x, y) for each target, for maps and for routes.
    outside_option
        Her payoff and his if he stays home. Without it, he must attack.
    catch_rate
        The chance that a guard who is there stops the attack: one number in (0, 1], or one a target.
    teams
        `Team`s and `Post`s, in place of guards who can stand anywhere. `resources` is then their number.

    Examples
    --------
    >>> from payoff_env import Game
    >>> game = Game([1, 1], [-4, -1], [4, 1], [-1, -1])
    >>> game.n_targets, game.payoff_range
    (2, 5.0)
    """

    defender_reward: Floats
    defender_penalty: Floats
    attacker_reward: Floats
    attacker_penalty: Floats
    resources: float
    names: tuple[str, ...] | None
    coordinates: Floats | None
    outside_option: tuple[float, float] | None
    catch_rate: float | Floats
    teams: tuple[Team | Post, ...] | None

    _rules: ClassVar = {"outside_option": None, "catch_rate": 1, "teams": None}

    def __init__(
        self,
        defender_reward: ArrayLike,
        defender_penalty: ArrayLike,
        attacker_reward: ArrayLike,
        attacker_penalty: ArrayLike,
        resources: float = 1,
        names: Iterable[str] | None = None,
        coordinates: ArrayLike | None = None,
        outside_option: ArrayLike | None = None,
        catch_rate: ArrayLike = 1,
        teams: Iterable[Team | Post] | None = None,
    ) -> None:
        count = frozen_array("defender_reward", defender_reward).size
        names = _names(names, count)
        given = (defender_reward, defender_penalty, attacker_reward, attacker_penalty)
        self._set(
            **{
                field: checked_payoff(field, values, count, names)
                for field, values in zip(PAYOFF_FIELDS, given, strict=True)
            },
            resources=number("resources", resources),
            names=names,
            coordinates=_coordinates(coordinates, count, names),
            outside_option=_outside_option(outside_option),
            catch_rate=_catch_rate(catch_rate, count, names),
            teams=checked_teams(teams),
        )
        if self.teams:
            self._set(resources=_number_of_teams(self.teams, self.resources), _routes=self._routes)
        if self.payoff_range == np.inf:
            raise ValueError("defender_reward and defender_penalty are too large: their difference overflows")

    @property
    def n_targets(self) -> int:
        """The number of targets, removed ones included."""
        return self.defender_reward.size

    @cached_property
    def payoff_range(self) -> float:
        """The defender's largest reward less her worst penalty, or 1 if that is 0: the unit of scores and gaps."""
        return float(self.defender_reward.max()) - float(self.defender_penalty.min()) or 1.0

    @cached_property
    def _routes(self) -> tuple[Schedules | Walks, ...]:
        """What each of the teams can do."""
        return tuple(
            Schedules(team, team_label(team, index), self.n_targets, self.names)
            if isinstance(team, Team)
            else Walks(team, team_label(team, index), self.n_targets, self.coordinates)
            for index, team in enumerate(self.teams or ())
        )

    @property
    def _undesigned(self) -> tuple[Floats, Floats]:
        """The attacker's payoffs before any `redesigned`. Types with payoffs of their own get the same changes."""
        return vars(self).get("_before") or (self.attacker_reward, self.attacker_penalty)

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_before": vars(self).get("_before")}

    def redesigned(self, attacker_reward: ArrayLike | None = None, attacker_penalty: ArrayLike | None = None) -> "Game":
        """This game with other payoffs for the attacker."""
        game = object.__new__(Game)
        game._set(**self.__dict__)
        game._set(_before=self._undesigned)
        for field, values in (("attacker_reward", attacker_reward), ("attacker_penalty", attacker_penalty)):
            if values is not None:
                game._set(**{field: checked_payoff(field, values, self.n_targets, self.names)})
        return game

    def replace(self, **changes: Any) -> "Game":
        """This game with other arguments, such as `resources=4`. All that is not named stays."""
        if self.teams and "teams" not in changes and changes.get("resources", self.resources) != self.resources:
            raise ValueError("a game with teams has as many guards as teams: change its teams, not its resources")
        game = self._with(**{"resources": 1} | changes if changes.get("teams") else changes)
        if not changes.keys() & {"attacker_reward", "attacker_penalty"}:
            game._set(_before=vars(self).get("_before"))
        return game

    def subset(self, targets: ArrayLike) -> "Game":
        """The game on these targets alone, given as indices or as one flag each."""
        kept = np.arange(self.n_targets)[np.asarray(targets)]
        arrays = {field: value[kept] for field, value in self._arguments().items() if isinstance(value, np.ndarray)}
        teams = self.teams and [team_on(*each, kept) for each in zip(self.teams, self._routes, strict=True)]
        game = self.replace(**arrays, names=self.names and [self.names[target] for target in kept], teams=teams)
        game._set(_before=tuple(values[kept] for values in self._undesigned))
        return game

    def columns(self) -> Columns:
        """One row a target, as `pandas.DataFrame` takes it: `target`, the four payoffs, and any `x` and `y`."""
        places = {} if self.coordinates is None else dict(zip("xy", self.coordinates.T, strict=True))
        return self._shown() | places

    def _shown(self) -> Columns:
        shown = [*PAYOFF_FIELDS, *["catch_rate"] * np.ndim(self.catch_rate)]
        return {"target": target_column(self), **{field: getattr(self, field) for field in shown}}

    def _heading(self) -> list[str]:
        parts = [counted(self.n_targets, "target"), counted(self.resources, "team" if self.teams else "guard")]
        if self.outside_option:
            parts.append("an outside option of {} for her and {} for him".format(*map(rounded, self.outside_option)))
        if np.ndim(self.catch_rate) == 0 and self.catch_rate != 1:
            parts.append(f"a catch rate of {rounded(float(self.catch_rate))}")
        return [", ".join(parts)]


def target_column(game: Game) -> list[str] | NDArray[np.intp]:
    """The targets' names, or their indices where they have none."""
    return np.arange(game.n_targets) if game.names is None else list(game.names)


def has_removed(game: Game) -> bool:
    """Whether any target of `game` is removed."""
    return game.attacker_penalty[game.attacker_penalty.argmin()] == -np.inf  # on short arrays, faster than min


def payoffs_of(game: Game) -> Payoffs:
    """A copy of `game` for kernels."""
    return Payoffs(
        game.defender_reward.copy(),
        game.defender_penalty.copy(),
        game.attacker_reward.copy(),
        game.attacker_penalty.copy(),
        game.resources,
    )


def checked_coverage(coverage: ArrayLike, game: Game | None = None, *, walkable: bool = True) -> Floats:
    """A read-only copy of `coverage`, which must hold probabilities that the guards of `game` can supply.

    Whether teams can do so takes a search, so their coverage is refused, unless it need not be `walkable`.
    """
    if game and game.teams and walkable:
        raise ValueError("the game has teams, who may not be able to walk a bare coverage: give the plan's strategy")
    array = frozen_array("coverage", coverage)
    if array.ndim != 1 or not array.size or (game and array.size != game.n_targets):
        targets = f"each of the {game.n_targets} targets" if game else "each target"
        raise ValueError(f"coverage must list one number for {targets}")
    require_each((array >= 0) & (array <= 1), "coverage", array, "between 0 and 1", game.names if game else None)
    if game and not game.teams and array.sum() > game.resources + OVERSPEND * (1 + game.resources):
        raise ValueError(f"the coverage needs {array.sum():.12g} guards, but there are {game.resources:.12g}")
    return array


def checked_payoff(field: str, values: ArrayLike, count: int, names: tuple[str, ...] | None) -> Floats:
    array = frozen_array(field, values)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{field} must list one number per target, for at least one target")
    if array.size != count:
        raise ValueError(f"{field} has {array.size} values, but defender_reward has {count}")
    if field == "attacker_penalty":
        require_each(array <= 0, field, array, "a number <= 0", names)
        if array[array.argmax()] == -np.inf:
            raise ValueError("attacker_penalty is -inf everywhere, but at least one target must stay")
    elif field == "defender_penalty":
        require_each((array <= 0) & (array > -np.inf), field, array, "a finite number <= 0", names)
    else:
        require_each((array >= 0) & (array < np.inf), field, array, "a finite number >= 0", names)
    return array


def _outside_option(payoffs: ArrayLike | None) -> tuple[float, float] | None:
    if payoffs is None:
        return None
    array = frozen_array("outside_option", payoffs)
    if array.shape != (2,) or not np.isfinite(array).all():
        raise ValueError(f"outside_option must be two finite numbers, her payoff and his, not {payoffs!r}")
    return float(array[0]), float(array[1])


def _catch_rate(rates: ArrayLike, count: int, names: tuple[str, ...] | None) -> float | Floats:
    if type(rates) is int and rates == 1:  # the default, on a hot path
        return 1.0
    array = frozen_array("catch_rate", rates)
    if array.shape not in ((), (count,)):
        raise ValueError(f"catch_rate must be one number, or one for each of the {count} targets")
    require_each((array > 0) & (array <= 1), "catch_rate", array, "above 0 and at most 1", names)
    return array if np.ptp(array) else float(array.flat[0])


def _number_of_teams(teams: tuple[Team | Post, ...], resources: float) -> float:
    count = sum(team.count for team in teams)
    if resources not in (1, count):
        raise ValueError(f"resources is {resources:g}, but the game has {counted(count, 'team')}: leave it out")
    return float(count)


def _names(names: Iterable[str] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ValueError(f"names must list one name per target, not {names!r}")
    result = tuple(map(str, names))
    if len(result) != count:
        raise ValueError(f"names has {len(result)} values, but defender_reward has {count}")
    if len(set(result)) != count:
        raise ValueError(f"names holds {Counter(result).most_common(1)[0][0]!r} more than once")
    return result


def _coordinates(coordinates: ArrayLike | None, count: int, names: tuple[str, ...] | None) -> Floats | None:
    if coordinates is None:
        return None
    array = frozen_array("coordinates", coordinates)
    if array.shape != (count, 2):
        raise ValueError(f"coordinates must have the shape ({count}, 2), not {array.shape}")
    for axis in array.T:
        require_each(np.isfinite(axis), "coordinates", axis, "finite", names)
    return array
