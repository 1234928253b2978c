"""Where the sites of a table lie: the coordinates that a game keeps, and the degrees that a map needs."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from payoff_env.files.tables.geography import as_degrees, read_degrees, read_points, require_wgs84
from payoff_env.files.tables.numbers import Mark, decimal_mark, read_numbers
from payoff_env.files.tables.table import Table
from solvers.support.validation import Floats

AXES = ("longitude", "latitude")
BOUNDS = ("west", "south", "east", "north")


class Places(NamedTuple):
    """What a table says of its sites' places, beyond the coordinates that a game keeps.

    Examples
    --------
    >>> from payoff_env import read_places
    >>> read_places("examples/park.csv").bounds is None
    True
    """

    in_degrees: bool
    """Whether the game's coordinates are longitude and latitude."""
    bounds: Floats | None
    """Each cell's west, south, east and north, if the table gives them. Across the date line, longitudes pass 180.

    Where the game has x and y, and the table gives degrees too, each site is a cell of no size.
    """


def coordinates_of(table: Table, mark: Mark) -> Floats | None:
    """The columns x and y, or else the sites' degrees. `mark` is the decimal mark of the payoffs."""
    if table.has("x", "y"):
        own = decimal_mark(table, ("x", "y"), None)  # coordinates are often pasted from elsewhere
        return _checked(table, ("x", "y"), read_numbers(table, own if own.sign else mark, "x", "y"))
    if table.has(*AXES):
        return _degrees(table)
    with suppress(ValueError):  # a game needs no shapes, so only a map refuses those that cannot be read
        return _degrees(table)
    return None


def places_of(table: Table) -> Places:
    """Whether the game's coordinates are degrees, and the bounds of the cells."""
    if not getattr(table.system, "is_projected", False):  # or columns of degrees are in that system too
        require_wgs84(table.system, table.source)
    if (points := _degrees(table)) is None:
        return Places(False, None)
    in_degrees = not table.has("x", "y")
    if not table.has(*BOUNDS):
        return Places(in_degrees, None if in_degrees else np.tile(points, 2))
    return Places(in_degrees, bounds_of(table))


def bounds_of(table: Table) -> Floats:
    """Each cell's west, south, east and north."""
    bounds = [read_degrees(table, field, axis) for field, axis in zip(BOUNDS, AXES * 2, strict=True)]
    west, south, east, north = bounds
    east[(east < 0) & (west - east > 180)] += 360
    with table.faults.gathered():
        for field, values in zip(BOUNDS, bounds, strict=True):
            table.require(np.isfinite(values), field, "a cell's edge must be in degrees")
        table.require(~(east <= west), "east", "it must lie east of the cell's west")
        table.require(~(north <= south), "north", "it must lie north of the cell's south")
    return np.column_stack(bounds)


def _degrees(table: Table) -> Floats | None:
    """Each site's longitude and latitude, from those columns or from its point."""
    if table.has(*AXES):
        return _checked(table, AXES, [read_degrees(table, axis) for axis in AXES])
    if not table.has("geometry") or not any(shapes := read_points(table)):
        return None
    x, y = zip(*(points[0] if points and len(points) == 1 else (None, None) for points in shapes), strict=True)
    degrees = np.column_stack([as_degrees(x, "longitude"), as_degrees(y, "latitude")])
    if (unplaced := np.flatnonzero(np.isnan(degrees).any(axis=1))).size:
        raise ValueError(f"{table.source}, {table.place(unplaced[0], 'geometry')}: a map needs one point in degrees")
    return degrees


def _checked(table: Table, axes: tuple[str, str], columns: list[Floats]) -> Floats:
    for axis, values in zip(axes, columns, strict=True):
        table.require(np.isfinite(values), axis, "it must be a coordinate")
    return np.column_stack(columns)
