"""Teams on the ground: what they are called, what they can reach, and where their routes run."""

import datetime
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from payoff_env.text import distinct, target_name
from solvers import Game, Post, Strategy, Team
from solvers.strategy import Flags
from solvers.support.validation import Floats
from solvers.teams import Route, Walks, distance


class Crew(NamedTuple):
    """Those who walk one route of a day. An entry of `Game.teams` stands for `count` of them."""

    name: str
    team: int | None
    """The index in `Game.teams`, or None for a guard who can stand anywhere."""


class Stop(NamedTuple):
    """One place on a route. What is not known is None."""

    number: int
    """From 0 for a post, and from 1 for the targets."""
    role: str
    """`start`, `guard` or `end`."""
    name: str
    x: float | None
    y: float | None
    distance: float | None
    """The travel from the stop before."""
    total_distance: float | None


class Patrol(NamedTuple):
    """One team's day."""

    date: datetime.date
    team: str
    stops: list[Stop]


def crews(game: Game, guards: int = 0) -> list[Crew]:
    """One for each route of a day, in order. A game without teams has so many `guards`."""
    if not game.teams:
        return [Crew(f"Guard {number + 1}", None) for number in range(guards)]
    return [
        Crew(f"{name} ({number})" if team.count > 1 else name, index)
        for index, (name, team) in enumerate(zip(team_names(game.teams), game.teams, strict=True))
        for number in range(1, team.count + 1)
    ]


def team_names(teams: Iterable[Team | Post]) -> list[str]:
    """A name of its own for each team."""
    return distinct([team.name or f"{type(team).__name__} {number}" for number, team in enumerate(teams, 1)])


def walks_in_degrees(teams: Iterable[Team | Post] | None) -> bool:
    """Whether any of the teams takes the coordinates for longitudes and latitudes."""
    return any(isinstance(way := getattr(team, "travel", None), str) and way == "great_circle" for team in teams or ())


def in_reach(game: Game) -> Flags:
    """Which targets some guard can get to."""
    reached = np.full(game.n_targets, not game.teams)
    for routes in game._routes:
        reached[routes.reach] = True
    return reached


def post_of(game: Game, team: int | None) -> Post | None:
    """That entry of `Game.teams`, if it is a post."""
    return found if game.teams and team is not None and isinstance(found := game.teams[team], Post) else None


def path_of(game: Game, team: int | None, route: Route) -> Floats:
    """The coordinates of a route's stops, between those of its post and its end if it has any. NaN where unknown."""
    stops = np.full((len(route), 2), np.nan) if game.coordinates is None else game.coordinates[list(route)]
    if (post := post_of(game, team)) is None:
        return stops
    start = post.location or (np.nan, np.nan)
    return np.vstack([start, stops, post.end or start])


def patrol_of(game: Game, date: datetime.date, crew: Crew, route: Route, in_degrees: bool) -> Patrol:
    """A route with its names, places and distances. Those of a post are the ones that its limit was checked against."""
    path, labels = path_of(game, crew.team, route), [("guard", target_name(game, target)) for target in route]
    legs = distance(path[:-1], path[1:], in_degrees)
    if crew.team is not None and isinstance(walks := game._routes[crew.team], Walks):
        home, end = walks.post.name or crew.name, walks.post.end
        labels = [("start", home), *labels, ("end", f"End of {home}" if end else home)]
        legs = walks.legs(route) if route else np.zeros(1)
        if not route:  # it stays in, and so does not go to its end either
            labels[-1], path[-1] = ("end", home), path[0]
    legs = np.append(0.0, legs)[: len(labels)]
    figures = np.column_stack([path, legs.round(6), legs.cumsum().round(6)])
    rows = zip(labels, np.where(np.isnan(figures), None, figures).tolist(), strict=True)  # type: ignore[call-overload]
    first = 0 if post_of(game, crew.team) else 1
    return Patrol(date, crew.name, [Stop(number, *label, *row) for number, (label, row) in enumerate(rows, first)])


def likeliest_routes(game: Game, strategy: Strategy, count: int) -> list[tuple[int, Route, float]]:
    """Up to `count` routes of each entry of `Game.teams`: its index, the route, and how often a day it is walked."""
    tallies = [Counter[Route]() for _ in game.teams or ()]
    orders: dict[tuple[int, frozenset[int]], Route] = {}  # the same stops in another order are the same route
    owners = [crew.team for crew in crews(game)]
    for chance, day in zip(strategy.probabilities, strategy.days, strict=True):
        for team, route in zip(owners, day, strict=False):
            if route and team is not None:
                tallies[team][orders.setdefault((team, frozenset(route)), route)] += chance
    return [(team, *common) for team, tally in enumerate(tallies) for common in tally.most_common(count)]
