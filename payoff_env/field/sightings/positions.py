"""Where the rows of a table lie: by two columns of degrees, or by a geometry."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.tables.geography import AS_POINTS, PROJECTED, as_degrees, read_degrees, read_points, require_wgs84
from payoff_env.files.tables.headers import GEOMETRY, LATITUDE, LONGITUDE
from payoff_env.files.tables.table import Table, quoted
from solvers.support.validation import Floats

_SPELLINGS = ("{} dd", "gps {}", "{} deg", "{} degrees", "{} wgs84", "location {}", "dec {}", "{} decimal")
_AXES = ("{}", "point {}", "{} coord", "{} coordinate", "utm {}")

TITLES = {
    # Loose titles, which are read only where those below are absent. The last field to claim a title gets it.
    "y": (
        *(spelling.format(word) for spelling in _SPELLINGS for word in ("lat", "latitude")),
        *(axis.format(word) for axis in _AXES for word in ("y", "northing")),
        *("latitud", "latitudine", "breitengrad"),
    ),
    "x": (
        *(spelling.format(word) for spelling in _SPELLINGS for word in ("lon", "long", "longitude")),
        *(axis.format(word) for axis in _AXES for word in ("x", "easting")),
        *("longitud", "longitudine", "längengrad"),
    ),
    "geometry": GEOMETRY,
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
}

_IN_METRES = re.compile(r"utm|easting|northing|\b(k?m|metres|meters)\b", re.IGNORECASE)


class Positions(NamedTuple):
    """At least one entry for each row, since a row may hold several points. What is no valid angle is NaN."""

    owners: NDArray[np.intp]
    """The index of each entry's row."""
    latitude: Floats
    longitude: Floats
    other_shapes: NDArray[np.bool_]
    """Whether the entry is a line or an area."""
    remarks: tuple[str, ...] = ()


def read_positions(table: Table) -> Positions:
    """The positions by the surest columns that the table has."""
    require_wgs84(table.system, table.source)
    if table.has("latitude", "longitude"):
        return _checked(_from_columns(table, "latitude", "longitude"), table, table.column("longitude"))
    if table.has("geometry"):
        shapes = read_points(table)
        owners = np.repeat(np.arange(len(shapes)), [len(points or "?") for points in shapes])
        x, y = zip(*(point for points in shapes for point in points or [[None, None]]), strict=True)
        other_shapes = np.array([points is None for points in shapes])[owners]
        found = Positions(owners, as_degrees(y, "latitude"), as_degrees(x, "longitude"), other_shapes)
        if not table.has("x", "y"):
            return _checked(found, table, x)
        if np.isfinite(found.latitude).any():
            return found
    east, north = table.titles["x"], table.titles["y"]
    if _IN_METRES.search(east):
        raise ValueError(f"{table.source} {PROJECTED}: {east!r} and {north!r} are not degrees. {AS_POINTS}")
    remark = f"Read the column {east!r} as longitude and {north!r} as latitude, in degrees."
    return _checked(_from_columns(table, "y", "x", remark), table, table.column("x"))


def _from_columns(table: Table, north: str, east: str, *remarks: str) -> Positions:
    degrees = read_degrees(table, north, "latitude"), read_degrees(table, east, "longitude")
    return Positions(np.arange(table.rows.size), *degrees, np.zeros(table.rows.size, bool), remarks)


def _checked(found: Positions, table: Table, longitudes: Iterable[object]) -> Positions:
    """Refuse a table without degrees. (0, 0) says nothing, as it stands for no fix in any system."""
    if (np.abs(found.latitude) + np.abs(found.longitude) > 0).any():
        return found
    cause = f"{table.source}: no row has both a latitude and a longitude in degrees"
    if found.other_shapes.any():
        raise ValueError(f"{cause}. Lines and areas are not read: in QGIS, export their centroids or vertices")
    if example := next((cell for cell in longitudes if re.match(r"\s*-?[1-9][0-9, ]{3}", str(cell))), None):
        raise ValueError(f"{cause}. With {quoted(example)}, it {PROJECTED}. {AS_POINTS}")
    raise ValueError(cause)
