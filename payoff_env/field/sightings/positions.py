"""Where the rows of a table lie: by two columns of degrees, or by a geometry."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.tables.degrees import as_degrees, read_degrees
from payoff_env.files.tables.formats.geojson import is_in_degrees, points_of
from payoff_env.files.tables.headers import LATITUDE, LONGITUDE
from payoff_env.files.tables.opening import AS_POINTS, PROJECTED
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
    "geometry": ("geometry", "wkt", "geom", "the geom", "wkt geom", "geometry wkt", "footprint wkt"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
}

_WKT = re.compile(
    r"\s*(?:SRID=(\d+);\s*)?((?:(?:MULTI)?POINT|((?:MULTI)?(?:LINESTRING|POLYGON)|GEOMETRYCOLLECTION)).*)", re.I | re.S
)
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
    owners, nowhere = np.arange(table.rows.size), np.zeros(table.rows.size, bool)
    if {"latitude", "longitude"} <= table.cells.keys():
        found = Positions(owners, read_degrees(table, "latitude"), read_degrees(table, "longitude"), nowhere)
        return _checked(found, table, next(table.chunks("longitude"))[1])
    has_axes = {"x", "y"} <= table.cells.keys()
    if "geometry" in table.cells:
        found = _from_geometry(table)
        if not has_axes or np.isfinite(found.latitude).any():
            return found
    x, y = table.titles["x"], table.titles["y"]
    if _IN_METRES.search(x):
        raise ValueError(f"{table.source} {PROJECTED}: {x!r} and {y!r} are not degrees. {AS_POINTS}")
    remark = f"Read the column {x!r} as longitude and {y!r} as latitude, in degrees."
    found = Positions(
        owners, read_degrees(table, "y", "latitude"), read_degrees(table, "x", "longitude"), nowhere, (remark,)
    )
    return _checked(found, table, next(table.chunks("x"))[1])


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


def _from_geometry(table: Table) -> Positions:
    cells = [cell for _, chunk in table.chunks("geometry") for cell in chunk]
    texts = {index: " ".join(str(cell).split()) for index, cell in enumerate(cells) if not isinstance(cell, dict)}
    shapes = dict(zip(texts, _wkt_points(list(texts.values()), table.source), strict=True))
    points = [shapes[index] if index in shapes else points_of(cell) for index, cell in enumerate(cells)]
    owners = np.repeat(np.arange(len(cells)), [len(found or "?") for found in points])
    x, y = zip(*(point for found in points for point in found or [[None, None]]), strict=True)
    other_shapes = np.array([found is None for found in points])[owners]
    found = Positions(owners, as_degrees(y, "latitude"), as_degrees(x, "longitude"), other_shapes)
    if {"x", "y"} <= table.cells.keys():  # those may yet serve
        return found
    return _checked(found, table, x)


def _wkt_points(texts: list[str], source: str) -> list[list[list[object]] | None]:
    """The points in each text, or None for another shape. Only points reach the parser, so nothing is nested."""
    matches = list(map(_WKT.fullmatch, texts))
    points: list[list[list[object]] | None] = [None if found and found[3] else [] for found in matches]
    for system in {found[1] for found in matches if found and found[1]}:
        if not is_in_degrees(system):
            raise ValueError(f"{source} {PROJECTED}: its SRID is {system[:20]}. {AS_POINTS}")
    if wanted := {index: found[2] for index, found in enumerate(matches) if found and not found[3]}:
        import shapely

        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(np.array(list(wanted.values()), object), on_invalid="ignore")
        coordinates, places = shapely.get_coordinates(shapes, return_index=True)
        for owner, position in zip(np.array(list(wanted))[places].tolist(), coordinates.tolist(), strict=True):
            points[owner].append(position)
    return points
