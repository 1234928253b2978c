"""A roster: days that are drawn from a design's strategy, with each team's dated and ordered stops."""

import datetime
import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from payoff_env.files.designs import Design, as_design
from payoff_env.files.disk import MAX_ROWS, FilePath, require_suffix, require_within
from payoff_env.files.geojson import write_routes
from payoff_env.files.gpx import write_gpx
from payoff_env.files.safe_csv import write_columns
from payoff_env.play.routes import Patrol, crews, patrol_of
from solvers import Solution, Strategy
from solvers.strategy import Day
from solvers.support.display import Columns, Tabular, counted
from solvers.support.validation import whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_DAYS = 3660
FORMATS = ("csv", "gpx", "geojson")


@dataclass(frozen=True, eq=False, repr=False)
class Roster(Tabular):
    """What `roster` returns.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, Team, roster, solve
    >>> game = Game([0, 0], [-4, -2], [4, 2], [0, 0], names=["Lake", "Hill"], teams=[Team([["Lake", "Hill"]])])
    >>> roster(solve(game, L1Budget(0)), days=1).columns()["name"]
    ['Lake', 'Hill']
    """

    design: Design
    start: datetime.date
    seed: int
    """Anyone who has this and the design can draw the same days, so keep it secret."""
    days: list[Day]
    """Each has one route for each team."""

    @cached_property
    def patrols(self) -> list[Patrol]:
        """Each team's day, by date and then by team: its `date`, `team` and `stops`."""
        game, names = self.design.game, crews(self.design.game, len(self.days[0]))
        return [
            patrol_of(game, self.start + datetime.timedelta(number), crew, route, self.design.in_degrees)
            for number, day in enumerate(self.days)
            for crew, route in zip(names, day, strict=True)
        ]

    def columns(self) -> Columns:
        """One row a stop, as `pandas.DataFrame` takes it: the columns of `roster --out roster.csv`."""
        axes = ("longitude", "latitude") if self.design.in_degrees else ("x", "y")
        titles = ("date", "team", "stop", "role", "name", *axes, "distance", "total_distance")
        rest = [(None, "rest", *[None] * 5)]
        rows = [(patrol.date, patrol.team, *stop) for patrol in self.patrols for stop in patrol.stops or rest]
        return {title: [row[index] for row in rows] for index, title in enumerate(titles)}

    def save(self, path: FilePath) -> None:
        """Write a .csv file for the office, a .gpx file for a GPS unit or a .geojson file for a map."""
        if (suffix := self._format(path)) == "csv":
            write_columns(path, self.columns())
        else:
            (write_gpx if suffix == "gpx" else write_routes)(path, self.patrols)

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Map the routes. Returns the figure, and saves it if given a .png, .svg or .pdf `path`."""
        from payoff_env.plots.maps import draw_roster

        if (game := self.design.game).coordinates is None:
            raise ValueError("a map of the roster needs the targets' coordinates")
        walked = Strategy(np.full(len(self.days), 1 / len(self.days)), self.days, game.n_targets)
        return draw_roster(game, walked, f"Patrols on {self._heading()[0]}", path)

    def _format(self, path: FilePath) -> str:
        """The format that the name of `path` asks for, if this roster can be written in it."""
        if (suffix := require_suffix(path, *FORMATS)) == "csv":
            return suffix
        if not self.design.in_degrees:
            raise ValueError(
                f"cannot write {path}: the design's places are not known to be degrees. Give the sites and the posts "
                "a longitude and a latitude (in Python, pass in_degrees=True if they have), or write a .csv file"
            )
        for patrol in self.patrols:
            if any(stop.x is None or stop.y is None or abs(stop.x) > 360 or abs(stop.y) > 90 for stop in patrol.stops):
                raise ValueError(f"cannot write {path}: a stop of {patrol.team!r} has no longitude and latitude")
        return suffix

    def _heading(self) -> list[str]:
        return [f"{counted(len(self.days), 'day')} from {self.start}"]


def roster(
    design: Design | Solution,
    days: int = 30,
    start: datetime.date | str | None = None,
    seed: int | None = None,
    *,
    in_degrees: bool = False,
) -> Roster:
    """Draw each day's routes from a design's strategy: the analysis that the command `roster` prints.

    Parameters
    ----------
    design
        What `solve` or `load_design` returned.
    days
        How many, up to 3,660. Each is drawn independently of the others.
    start
        The first date, such as `"2027-03-01"`. By default, today.
    seed
        By default a fresh one, which the roster keeps.
    in_degrees
        Says that the coordinates are longitudes and latitudes, where no post that travels by great circles shows it.

    Returns
    -------
    Roster
        It saves itself as CSV, GPX or GeoJSON, and draws its routes.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, Post, roster, solve
    >>> game = Game([0], [-4], [4], [-1], coordinates=[(3, 4)], teams=[Post((0, 0), limit=10)])
    >>> roster(solve(game, L1Budget(0)), days=1, start="2027-03-01").columns()["total_distance"]
    [0.0, 5.0, 10.0]
    """
    design = as_design(design)
    if (days := whole_number("days", days, least=1)) > MAX_DAYS:
        raise ValueError(f"a roster of {days:,} days is too long: the limit is {MAX_DAYS:,}")
    try:
        first = datetime.date.fromisoformat(start) if isinstance(start, str) else start or datetime.date.today()
        first = datetime.date.fromordinal(first.toordinal() + days - 1) - datetime.timedelta(days - 1)
    except (AttributeError, ValueError):
        raise ValueError(f"start must be a date such as 2027-03-01, with the year first, not {start!r}") from None
    seed = secrets.randbits(128) if seed is None else whole_number("seed", seed)
    require_within(int(days * design.coverage.sum()), MAX_ROWS, "stops", "the roster")
    return Roster(
        design._with(in_degrees=True) if in_degrees else design, first, seed, design.strategy.draw(days, seed)
    )
