"""Where the rows of a table lie: by two columns of degrees, by one that holds both, or by a geometry."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.tables.geography import AS_POINTS, PROJECTED, as_degrees, read_degrees, read_points, require_wgs84
from payoff_env.files.tables.headers import GEOMETRY, LATITUDE, LONGITUDE, Schema
from payoff_env.files.tables.table import Table, quoted
from solvers.support.validation import Floats, require_choice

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
    **{f"private {axis}": (f"private {axis}",) for axis in ("latitude", "longitude")},  # iNaturalist's true places
    **{side: (side,) for side in ("n/s", "e/w")},  # GPS loggers give the hemisphere a column of its own
}

_ENDINGS = {"latitude": "y", "lat": "y", "longitude": "x", "lon": "x", "long": "x", "lng": "x", "geometry": "geometry"}
_BOTH = ("location", "geolocation", "geopoint", "coordinates", "coords", "position", "point", "gps", "georeference")
_POINT = re.compile(r"\s*(SRID=|\{|(MULTI)?POINT ?Z?M? ?\()", re.IGNORECASE)
# An address may come before the pair, and a height and a precision after it.
_PAIR = re.compile(
    r"(?:.*[(\[])?[\s']*([-+]?[\d.]+°? ?[NS]?)[,;\s']+([-+]?[\d.]+°? ?[EW]?)(?:,? [-\d.]+){0,2}[\s')\]]*", re.DOTALL
)
# The same with hemispheres in front or behind, as GPS units show them, or with decimal commas.
_OTHER_PAIR = re.compile(r"([NS][^EW]+?|[^NS]+[NS]|-?\d+,\d+)[,; ]+([EW].+|.+[EW]|-?\d+,\d+)")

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


def checked_columns(columns: Mapping[str, str] | None, others: Iterable[str]) -> dict[str, str]:
    """The titles that a user gave, by field. A named column of dates takes the surest place."""
    if not isinstance(columns, Mapping | None):
        raise ValueError(f"columns must map fields to titles, such as {{'latitude': 'N'}}, not {quoted(columns)}")
    fields = ["latitude", "longitude", "position", "date", "time", *others]
    named = {require_choice("column", field, fields): str(title) for field, title in (columns or {}).items()}
    return {"timestamp" if field == "date" else field: title for field, title in named.items()}


def placed_schema(titles: Mapping[str, tuple[str, ...]], named: Mapping[str, str], **settings: Any) -> Schema:
    """A table with a position in each row, and these other columns. Looser titles are tried if the usual ones fail."""
    usual = Schema(
        {**TITLES, **titles},
        required=("latitude", "longitude"),
        lenient=tuple({*TITLES, *titles, "position"} - {"latitude", "longitude", "count"}),
        instead=(("geometry",), ("x", "y"), ("position",)),
        named=named,
        **settings,
    )
    both = {
        "position": (
            *_BOTH,
            "location 1",
            "geo point 2d",
            "geocoded column",
            "georeferenced column",
            "new georeferenced column",
            "lat lon",
            "lat long",
            "lat lng",
            "latitude longitude",
        )
    }
    loosest = replace(usual, titles={**both, **usual.titles}, endings=dict.fromkeys(_BOTH, "position"))
    return replace(usual, fallback=replace(usual, endings=_ENDINGS, fallback=loosest))


def read_positions(table: Table) -> Positions:
    """The positions by the surest columns that the table has."""
    require_wgs84(table.system, table.source)
    if table.has("position"):
        return _from_one_column(table)
    if table.has("latitude", "longitude"):
        found = _from_columns(table, "latitude", "longitude")
        if table.has("private latitude", "private longitude"):
            true = _from_columns(table, "private latitude", "private longitude")
            known = ~np.isnan(true.latitude + true.longitude)
            found.latitude[known], found.longitude[known] = true.latitude[known], true.longitude[known]
        return _checked(found, table, table.column("longitude"))
    if table.has("geometry"):
        shapes = read_points(table)
        owners = np.repeat(np.arange(len(shapes)), [len(points or "?") for points in shapes])
        x, y = zip(*(point for points in shapes for point in points or [[None, None]]), strict=True)
        other_shapes = np.array([points is None for points in shapes])[owners]
        found = Positions(owners, as_degrees(y, "latitude"), as_degrees(x, "longitude"), other_shapes)
        if not table.has("x", "y"):
            return _checked(found, table, x if any(x) else table.column("geometry"))
        if np.isfinite(found.latitude).any():
            return found
    east, north = table.titles["x"], table.titles["y"]
    if _IN_METRES.search(east):
        raise ValueError(f"{table.source} {PROJECTED}: {east!r} and {north!r} are not degrees. {AS_POINTS}")
    remark = f"Read the column {east!r} as longitude and {north!r} as latitude, in degrees."
    if others := [title for title in table.unread if re.search(r"[\W_]lat(itude)?$", title, re.IGNORECASE)]:
        remark += f" For {others[0]!r} instead, see --column."
    return _checked(_from_columns(table, "y", "x", remark), table, table.column("x"))


def _from_one_column(table: Table) -> Positions:
    """Shapes, or pairs such as "(-2.2, 30.1)". Forms and city portals put the latitude first, and GeoJSON second."""
    title, cells = table.titles["position"], list(table.column("position"))
    texts = ("" if _POINT.match(text) else text[-200:].strip() for text in map(str, cells))
    pairs = [_PAIR.fullmatch(text) or _OTHER_PAIR.fullmatch(text) for text in texts]
    if not any(pairs):
        return read_positions(replace(table, titles={"geometry": title}, cells={"geometry": table.cells["position"]}))
    north, east = zip(*(pair.groups() if pair else ("", "") for pair in pairs), strict=True)
    swapped = re.search(r"(?i)l(on|ng).*lat", title) or ("coord" in title.lower() and list in map(type, cells))
    if swapped:
        north, east = east, north
    remark = f"Read the column {title!r} as {'longitude, then latitude' if swapped else 'latitude, then longitude'}."
    degrees = as_degrees(north, "latitude"), as_degrees(east, "longitude")
    return _checked(Positions(np.arange(len(cells)), *degrees, np.zeros(len(cells), bool), (remark,)), table, east)


def _from_columns(table: Table, north: str, east: str, *remarks: str) -> Positions:
    degrees = read_degrees(table, north, "latitude"), read_degrees(table, east, "longitude")
    for values, field, sides, letter in zip(degrees, (north, east), ("n/s", "e/w"), "SW", strict=True):
        in_title = bool(re.search(rf"\(°? ?{letter}\)", table.titles[field]))
        negative = table.matches(sides, letter) if table.has("n/s", "e/w") else in_title
        values[negative] = -np.abs(values[negative])
    return Positions(np.arange(table.rows.size), *degrees, np.zeros(table.rows.size, bool), remarks)


def _checked(found: Positions, table: Table, longitudes: Iterable[object]) -> Positions:
    """Refuse a table without degrees. (0, 0) says nothing, as it stands for no fix in any system."""
    if (np.abs(found.latitude) + np.abs(found.longitude) > 0).any():
        return found
    cause = f"{table.source}: no row has both a latitude and a longitude in degrees"
    if found.other_shapes.any():
        raise ValueError(f"{cause}. Lines and areas are not read: in QGIS, export their centroids or vertices")
    cells = list(filter(None, longitudes))
    if example := next((cell for cell in cells if re.match(r"\s*-?[1-9][0-9, ]{3}", str(cell))), None):
        raise ValueError(f"{cause}. With {quoted(example)}, it {PROJECTED}. {AS_POINTS}, or see --column")
    shown = f", such as -2.5 or 2°30'S. The first has {quoted(cells[0])}" if cells else ""
    raise ValueError(f"{cause}{shown}. If other columns hold them, see --column")
