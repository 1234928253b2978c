"""Teams that cannot stand just anywhere: those with listed schedules, and those that walk out from a post."""

import numbers
import reprlib
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.support.frozen import Frozen
from solvers.support.ordering import Indices
from solvers.support.tolerances import OVERSPEND
from solvers.support.validation import Floats, frozen_array, number, require_choice, whole_number

Route = tuple[int, ...]
"""The targets that one team guards in a day, in the order of its walk."""

MAX_TEAMS = 200
MAX_SCHEDULES = 100_000
"""Of one `Team`."""
MAX_IN_REACH = 3000
"""The targets that one `Post` can reach. The times between them are held as a matrix."""

EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, eq=False, init=False)
class Team(Frozen):
    """A team that guards the targets of one of its schedules each day. It may leave any of them out, or stay in.

    Parameters
    ----------
    schedules
        Each lists targets, by index or by name, that the team can guard in one day.
    count
        How many such teams there are.
    name
        For rosters and messages.

    Examples
    --------
    >>> from payoff_env import Game, Team, equilibrium
    >>> game = Game([0, 0, 0], [-4, -4, -2], [4, 4, 2], [0, 0, 0], teams=[Team([[0, 1], [2]])])
    >>> equilibrium(game).coverage.round(3)
    array([0.667, 0.667, 0.333])
    """

    schedules: tuple[tuple[int | str, ...], ...]
    count: int
    name: str | None

    def __init__(self, schedules: Iterable[Iterable[int | str]], count: int = 1, name: str | None = None) -> None:
        who = "a team" if name is None else f"team {name!r}"
        listed = tuple(_schedule(schedule, who) for schedule in _items(schedules, f"the schedules of {who}"))
        if not 0 < len(listed) <= MAX_SCHEDULES:
            raise ValueError(f"{who} must have from 1 to {MAX_SCHEDULES:,} schedules, not {len(listed):,}")
        self._set(schedules=listed, count=whole_number(f"the count of {who}", count, least=1), name=_name(name))


@dataclass(frozen=True, eq=False, init=False)
class Post(Frozen):
    """A team that walks from its post through some targets each day, and guards them.

    Parameters
    ----------
    location
        Where it starts, in the game's coordinates. With a matrix of times it is only drawn, and may be None.
    limit
        The most that a day's travel and stops may take.
    count
        How many teams the post has.
    stop
        What guarding one target takes, in the unit of `limit`.
    end
        Where the route ends. By default, at the post. On a day without stops the team stays at its post.
    travel
        `"straight"` for lines in the unit of the coordinates, `"great_circle"` for km between (longitude, latitude),
        or a square matrix of the quickest times between the targets and, last, the post. It need not be symmetric.
        A team passes by other targets where that is quicker, and its route lists only those that it guards.
    name
        For rosters and messages.

    Examples
    --------
    >>> from payoff_env import Game, Post, equilibrium
    >>> places = [(1, 0), (2, 0), (9, 0)]
    >>> game = Game([0, 0, 0], [-4, -4, -1], [4, 4, 1], [0, 0, 0], coordinates=places, teams=[Post((0, 0), limit=5)])
    >>> equilibrium(game).defender_value
    -1.0
    """

    location: tuple[float, float] | None
    limit: float
    count: int
    stop: float
    end: tuple[float, float] | None
    travel: str | Floats
    name: str | None

    def __init__(
        self,
        location: ArrayLike | None,
        limit: float,
        count: int = 1,
        stop: float = 0,
        end: ArrayLike | None = None,
        travel: str | ArrayLike = "straight",
        name: str | None = None,
    ) -> None:
        who = "a post" if name is None else f"post {name!r}"
        way: str | Floats
        if isinstance(travel, str):
            way = require_choice(f"travel of {who}", travel, ("straight", "great_circle"))
        else:
            way = _times(travel, who)
            if end is not None:
                raise ValueError(
                    f"{who} has a travel matrix, so it takes no end: put the times to it in the last column"
                )
        self._set(
            location=None if location is None and not isinstance(way, str) else _point("location", location, who),
            limit=number(f"the limit of {who}", limit),
            count=whole_number(f"the count of {who}", count, least=1),
            stop=number(f"the stop of {who}", stop),
            end=None if end is None else _point("end", end, who),
            travel=way,
            name=_name(name),
        )


class Schedules:
    """What a `Team` can do in one game."""

    def __init__(self, team: Team, who: str, n_targets: int, names: Sequence[str] | None) -> None:
        index: dict[int | str, int] = {name: target for target, name in enumerate(names or ())}
        for target in {target for schedule in team.schedules for target in schedule} - index.keys():
            if isinstance(target, str) or not 0 <= target < n_targets:
                known = "no target of that name" if isinstance(target, str) else f"targets 0 to {n_targets - 1}"
                raise ValueError(f"{who} has the unknown target {target!r} in a schedule: the game has {known}")
            index[target] = target
        self.routes = [tuple(dict.fromkeys(index[target] for target in schedule)) for schedule in team.schedules]
        self.reach = np.unique(np.array([target for route in self.routes for target in route], np.int64))

    def allows(self, route: Route) -> bool:
        return any(set(route).issubset(schedule) for schedule in self.routes)


class Walks:
    """What a `Post` can do in one game. Its places are the targets, then the start, then the end."""

    def __init__(self, post: Post, who: str, n_targets: int, coordinates: Floats | None) -> None:
        self.post, self.start, self.end = post, n_targets, n_targets + 1
        self.limit = post.limit * (1 + OVERSPEND)
        if isinstance(post.travel, str):
            if coordinates is None:
                raise ValueError(f"{who} needs the targets' coordinates, or a matrix of travel times")
            self._places = np.vstack([coordinates, post.location, post.end or post.location])  # type: ignore[list-item]
        elif len(post.travel) != n_targets + 1:
            raise ValueError(
                f"the travel matrix of {who} must have {n_targets + 1} rows and columns, one for each target and a "
                f"last for the post, not {len(post.travel)}"
            )
        self.reach = self._within_limit()
        self._check_reach(who)

    def travel(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """The time from place to place, without stops. The indices broadcast."""
        if not isinstance(self.post.travel, str):
            return self.post.travel[np.minimum(origins, self.start), np.minimum(destinations, self.start)]
        first, second = self._places[np.asarray(origins)], self._places[np.asarray(destinations)]
        return distance(first, second, in_degrees=self.post.travel == "great_circle")

    @cached_property
    def times(self) -> Floats:
        """The quickest travel between the targets in `reach`, the start and the end."""
        places = np.append(self.reach, [self.start, self.end])
        times = self.travel(places[:, None], places)
        if not isinstance(self.post.travel, str):  # a detour can beat a rounded time, and a team may pass a target by
            for via in range(places.size):
                np.minimum(times, times[:, via, None] + times[via], out=times)
        return times

    def legs(self, route: Route) -> Floats:
        """The travel to each target of a route within reach, and on to its end."""
        places = np.r_[self.reach.size, self.reach.searchsorted(route), self.reach.size + 1]
        return self.times[places[:-1], places[1:]]

    def allows(self, route: Route) -> bool:
        if not route:
            return True
        in_reach = np.isin(route, self.reach).all()
        return bool(in_reach and self.legs(route).sum() + self.post.stop * len(route) <= self.limit * (1 + OVERSPEND))

    def _within_limit(self) -> Indices:
        targets = np.arange(self.start)
        out, back = self.travel(self.start, targets), self.travel(targets, self.end)
        if not isinstance(self.post.travel, str):
            between = self.post.travel[:-1, :-1]
            out, back = _quickest(out, between), _quickest(back, between.T)
        return np.flatnonzero(out + self.post.stop + back <= self.limit)

    def _check_reach(self, who: str) -> None:
        if isinstance(self.post.travel, str) and self.post.travel == "great_circle":
            if (np.abs(self._places) > (360, 90)).any():
                whose = who if (np.abs(self._places[-2:]) > (360, 90)).any() else f"a target of {who}"
                raise ValueError(f"{whose} is not at a (longitude, latitude) in degrees: are the two swapped?")
            if not self.reach.size:
                self._places[-2:] = self._places[-2:, ::-1]
                if self._within_limit().size:
                    raise ValueError(f"{who} seems to have its latitude and longitude swapped: longitude comes first")
                self._places[-2:] = self._places[-2:, ::-1]
        if not self.reach.size:
            is_too_far = self.post.end and self.travel(self.start, self.end) > self.limit
            lack = "cannot get to its end" if is_too_far else "has no target in reach"
            warnings.warn(f"{who} {lack} within its limit of {self.post.limit:g}", stacklevel=1)
        if self.reach.size > MAX_IN_REACH:
            raise ValueError(f"{who} can reach {self.reach.size:,} targets: the limit is {MAX_IN_REACH:,}")


def distance(first: Floats, second: Floats, in_degrees: bool) -> Floats:
    """The straight line between points, whose last axis is (x, y), or the great circle in km."""
    if not in_degrees:
        return np.linalg.norm(first - second, axis=-1)
    (x1, y1), (x2, y2) = np.moveaxis(np.radians(first), -1, 0), np.moveaxis(np.radians(second), -1, 0)
    chord = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1)))


def checked_teams(teams: object) -> tuple[Team | Post, ...] | None:
    """`teams` as a tuple. One team may stand alone."""
    if teams is None:
        return None
    listed = (teams,) if isinstance(teams, Team | Post) else tuple(_items(teams, "teams"))
    if not listed or not all(isinstance(team, Team | Post) for team in listed):
        raise ValueError(f"teams must list at least one Team or Post, not {reprlib.repr(teams)}")
    if (count := sum(team.count for team in listed)) > MAX_TEAMS:
        raise ValueError(f"there are {count:,} teams: the limit is {MAX_TEAMS}")
    return listed


def team_label(team: Team | Post, index: int) -> str:
    """How messages refer to a team."""
    return f"{type(team).__name__.lower()} {index if team.name is None else repr(team.name)}"


def team_on(team: Team | Post, routes: Schedules | Walks, kept: Indices) -> Team | Post:
    """The same team, in a game that holds only the targets `kept`."""
    if isinstance(routes, Schedules):
        index = {target: place for place, target in enumerate(kept.tolist())}
        return team._with(schedules=[[index[each] for each in route if each in index] for route in routes.routes])
    places = np.append(kept, routes.start)
    return team if isinstance(routes.post.travel, str) else team._with(travel=routes.travel(places[:, None], places))


def _quickest(direct: Floats, between: Floats) -> Floats:
    while ((improved := np.minimum(direct, (direct[:, None] + between).min(axis=0))) < direct).any():
        direct = improved
    return direct


def _items(values: Any, what: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{what} must be a list, not {reprlib.repr(values)}")
    return list(values)


def _schedule(schedule: object, who: str) -> tuple[int | str, ...]:
    targets = _items(schedule, f"each schedule of {who}")
    for target in targets:
        if isinstance(target, bool) or not isinstance(target, str | numbers.Integral):
            raise ValueError(f"a schedule of {who} holds {target!r}, which is neither a target's index nor its name")
    return tuple(str(target) if isinstance(target, str) else int(target) for target in targets)


def _point(field: str, values: Any, who: str) -> tuple[float, float]:
    array = frozen_array(f"the {field} of {who}", values)
    if array.shape != (2,) or not np.isfinite(array).all():
        raise ValueError(f"the {field} of {who} must be two finite numbers, not {reprlib.repr(values)}")
    return float(array[0]), float(array[1])


def _times(values: ArrayLike, who: str) -> Floats:
    times = frozen_array(f"the travel matrix of {who}", values)
    if times.ndim != 2 or times.shape[0] != times.shape[1]:
        raise ValueError(f"the travel matrix of {who} must be square, not of the shape {times.shape}")
    if not (times >= 0).all():
        row, column = np.argwhere(~(times >= 0))[0]
        raise ValueError(
            f"the travel matrix of {who} has {times[row, column]:g} in row {row}, column {column}, but a time must be "
            ">= 0, and is inf where there is no way"
        )
    return times


def _name(name: object) -> str | None:
    return None if name is None else str(name)
