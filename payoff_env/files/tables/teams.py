"""A table of posts, or of schedules, as teams."""

import re

import numpy as np

from payoff_env.files.tables.geography import read_degrees
from payoff_env.files.tables.groups import GroupedTable, labels, optional_numbers, without_xy
from payoff_env.files.tables.headers import GEOMETRY, LATITUDE, LONGITUDE, NoHeaderError, Schema
from payoff_env.files.tables.numbers import Mark, decimal_mark, read_numbers
from payoff_env.files.tables.opening import Source, read_table
from payoff_env.files.tables.places import AXES, coordinates_of, places_of
from solvers import Game, Post, Team
from solvers.support.validation import require_type

SCHEMA = Schema(
    titles={
        "team": ("team", "name", "post", "team name", "post name"),
        "limit": ("limit", "daily limit", "distance limit"),
        "stop": ("stop", "stop cost"),
        "stops": ("stops",),  # known only to be refused
        "count": ("count", "teams", "number of teams"),
        "x": ("x", "easting"),
        "y": ("y", "northing"),
        "longitude": LONGITUDE,
        "latitude": LATITUDE,
        "geometry": GEOMETRY,
        "schedule": ("schedule", "schedule name", "route"),
        "target": ("target", "target name", "site", "site name", "cell"),
    },
    required=("limit",),
    instead=(("schedule", "target"),),
    guarded=("stop", "count"),
    lenient=("geometry",),
)
_FORMS = (
    "Posts have name, longitude and latitude (or x and y), limit, and optionally stop and count. "
    "Schedules have team, schedule and target"
)
_OTHER_UNIT = re.compile(r"[(\[]\s*(m|met(er|re)s?|mi|miles?|h|hrs?|hours?|mins?|minutes?)\b", re.IGNORECASE)


def read_teams(
    path: Source,
    game: Game,
    in_degrees: bool | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> list[Team | Post]:
    """The teams in a table of posts, or of schedules.

    Parameters
    ----------
    path
        A table with a row for each post: `name`, `longitude` and `latitude` or `x` and `y`, `limit`, and optionally
        `stop` and `count`. Or one with a row for each target of each schedule: `team`, `schedule`, `target`, and
        optionally `count`. Posts in degrees travel by great circles, and their limits and stops are in km.
    game
        The game whose targets the schedules name.
    in_degrees
        Whether its coordinates are degrees, as `read_places` tells. Posts of the other kind are then refused.
    decimal, encoding, sheet
        As for `read_game`.

    Returns
    -------
    list
        For `game.replace(teams=...)`, or for `rank_posts`.

    Examples
    --------
    >>> from payoff_env import read_game, read_teams
    >>> game = read_game("examples/park.csv")
    >>> game.replace(teams=read_teams("examples/park_posts.csv", game)).resources
    3.0
    """
    require_type("game", game, Game)
    try:
        table = GroupedTable.of(read_table(path, SCHEMA, encoding, sheet), "team")
    except NoHeaderError as error:
        raise ValueError(f"{str(error).partition('. If these')[0]}. {_FORMS}") from None
    if table.has("limit", "schedule"):
        raise ValueError(f"{table.source} has both a limit and schedules: give posts and schedules in separate files")
    mark = decimal_mark(table, list(filter(table.has, ("limit", "stop", "count"))), decimal)
    with table.faults.gathered():
        return _posts(table, mark, in_degrees) if table.has("limit") else _schedules(table, mark, game)


def _posts(table: GroupedTable, mark: Mark, in_degrees: bool | None) -> list[Team | Post]:
    if in_degrees and table.has(*AXES):  # a table that gives both kinds of place serves sites of either kind
        table = without_xy(table)
    if table.has(*AXES) and not table.has("x", "y"):
        holds = np.isfinite(read_degrees(table, "latitude")) | np.isnan(read_degrees(table, "latitude", "longitude"))
        table.require(holds, "latitude", "it must lie between -90 and 90", "Are latitude and longitude swapped?")
    if (locations := coordinates_of(table, mark)) is None:
        raise ValueError(f"{table.source} gives its posts no coordinates. {_FORMS}")
    is_round = places_of(table).in_degrees
    if in_degrees not in (None, is_round):
        kinds = ("x and y", "longitude and latitude")
        raise ValueError(
            f"{table.source} places its posts by {kinds[is_round]}, but the sites by {kinds[not is_round]}"
        )
    for title in (table.titles.get(field, "") for field in ("limit", "stop") if is_round):
        if _OTHER_UNIT.search(title):
            raise ValueError(f"{table.source}: between degrees, travel is in km, so convert the column {title!r} to km")
    if table.has("stops"):
        raise ValueError(
            f"{table.source}: a post cannot limit its number of stops. If the column {table.titles['stops']!r} is "
            "what one stop takes from the limit, give it the title stop"
        )
    (limits,) = read_numbers(table, mark, "limit")
    stops, counts = (
        np.nan_to_num(optional_numbers(table, mark, field), nan=usual, posinf=np.inf)
        for field, usual in (("stop", 0), ("count", 1))
    )
    names = _post_names(table) if table.has("team") else [None] * limits.size
    posts: list[Team | Post] = []
    for index in range(0 if table.faults else limits.size):
        try:
            terms = limits[index], counts[index], stops[index]
            posts.append(Post(locations[index], *terms, None, "great_circle" if is_round else "straight", names[index]))
        except ValueError as error:
            table.report(index, None, str(error))
    return posts


def _post_names(table: GroupedTable) -> list[str]:
    for name, rows in table.groups().items():
        if name and rows[1:]:
            table.report(rows[1], None, "an earlier post has the same name. For more teams at one post, give a count")
    return table.texts("team")


def _schedules(table: GroupedTable, mark: Mark, game: Game) -> list[Team | Post]:
    if not table.has("team"):
        raise ValueError(f"{table.source} has no column team. {_FORMS}")
    titles, targets, counts = labels(table, "schedule"), table.targets(game), optional_numbers(table, mark, "count")
    teams: list[Team | Post] = []
    for name, rows in table.groups().items():
        schedules: dict[str, list[int | str]] = {}
        for row in rows:
            schedules.setdefault(titles[row], []).append(game.names[targets[row]] if game.names else targets[row])
        try:
            count = table.one_for(rows, "count", counts)
            teams.append(Team(schedules.values(), 1 if count is None else count, name))  # type: ignore[arg-type]
        except ValueError as error:
            table.report(rows[0], None, str(error))
    return teams
