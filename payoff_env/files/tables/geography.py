"""Places on the earth, as tables give them: angles, shapes in WKT or GeoJSON, and coordinate systems."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from payoff_env.files.strict_json import parse_json
from payoff_env.files.tables.notation import parse_amount, tidied
from payoff_env.files.tables.numbers import plain_numbers
from payoff_env.files.tables.table import CHUNK, Table
from solvers.support.validation import Floats

AS_POINTS = "In QGIS, export the layer as GeoJSON in EPSG:4326"
PROJECTED = "has projected coordinates, which are not read"
SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")

Points = list[list[object]] | None
"""The x and y of each point in a shape. None for a line or an area."""

# The EPSG codes of WGS 84, with and without heights, and of national datums that lie within a few metres of it.
_NEAR_WGS84 = (
    "4326|4979|9518|9705|9707|3824|4046|4148|4152|4167|4170|4171|4258|4269|4283|4490|4612|4617|4619|4674|4686|4737"
    "|4742|4755|4759|5340|5360|5373|6318|6365|6668|6706|7844"
)
_WGS84 = re.compile(rf"(^WGS.?84|CRS:?84h?|\b({_NEAR_WGS84}))\s*$", re.IGNORECASE)
# The ranges of codes that hold projections alone: national grids, Web Mercator and UTM.
_PROJECTION = re.compile(r"\b(2\d{3}|3[0-7]\d\d|3857|900913|2[1-9]\d{3}|3[0-2]\d{3})\s*$")
_WKT = re.compile(
    r"(?:SRID=(?P<system>\d+); ?)?(?:(?P<points>(?:MULTI)?POINT)"
    r"|(?:MULTI)?(?:LINESTRING|POLYGON)|GEOMETRYCOLLECTION)(?P<rest>.*)",
    re.IGNORECASE,
)
# Collections are not read, because they can be nested deeply enough to crash the parser.
_FLAT_WKT = re.compile(r"(?:SRID=(\d{1,9}); ?)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON))(.*)", re.IGNORECASE)
_FLAT_WKB = re.compile(r"(?:01(?:0[1-6]00|e[9a-e]03)00.0|00.000(?:000[1-6]|03e[9a-e]))[0-9a-f]+", re.IGNORECASE)
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}  # some count longitude eastwards only
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) *{_NUMBER}(?:( *[°º˚:]| *DEG|(?= ))(?: *{_NUMBER}(?:(?: *['′:]|(?= ))"
    rf"""(?: *{_NUMBER}(?: *(?:["″”]|''))?)?)?)?)? *([NSEW]?)"""
)


def read_degrees(table: Table, field: str, axis: str | None = None) -> Floats:
    """A column of the `axis` "latitude" or "longitude", by default its own name, with NaN for what is no such angle."""
    return as_degrees(table.column(field), axis or field)


def as_degrees(cells: Iterable[object], axis: str) -> Floats:
    """The same for loose cells."""
    rest, parts = iter(cells), [np.zeros(0)]
    while chunk := list(islice(rest, CHUNK)):
        plain = plain_numbers(chunk, "." if "." in str(chunk[0]) else ",")
        parts.append(np.array([_degrees(cell, _HEMISPHERES[axis]) for cell in chunk]) if plain is None else plain)
    values = np.concatenate(parts)
    least, most = _RANGES[axis]
    return np.where((least <= values) & (values <= most), values, np.nan)


def require_wgs84(system: Any, source: str, term: str = "crs") -> None:
    """Refuse any coordinate system but WGS 84's degrees: a name, GeoJSON's `crs` or pyproj's. None stands for WGS 84.

    Other degrees will not do either. An old datum shifts them by hundreds of metres, and some count from Jakarta.
    """
    if isinstance(system, dict) and isinstance(named := system.get("properties"), dict):
        system = named.get("name") or named.get("code") or str(named.get("href"))
    name = f"EPSG:{code}" if hasattr(system, "to_epsg") and (code := system.to_epsg()) else str(system)
    if system is not None and not _WGS84.search(name):
        is_projected = getattr(system, "is_projected", _PROJECTION.search(name))
        cause = PROJECTED if is_projected else "has coordinates in another system than WGS 84, which are not read"
        raise ValueError(f"{source} {cause}: its {term} is {name[:60]}. {AS_POINTS}; in GeoPandas, call to_crs(4326)")


def shape_cells(table: Table) -> Iterator[Any]:
    """The column `geometry`. GeoJSON that a text file holds in a cell is parsed."""
    for cell in table.column("geometry"):
        shape = cell
        if isinstance(cell, str) and cell.startswith("{"):
            with suppress(ValueError):
                shape = parse_json(cell.encode(), table.source)
        yield shape


def read_points(table: Table) -> list[Points]:
    """The points in each cell of the column `geometry`."""
    cells = list(shape_cells(table))
    for system in (table.system, *(cell["crs"] for cell in cells if isinstance(cell, dict) and "crs" in cell)):
        require_wgs84(system, table.source)
    texts = _wkt_points([" ".join(cell.split()) if isinstance(cell, str) else "" for cell in cells], table.source)
    return [points_of(cell) if isinstance(cell, dict) else found for cell, found in zip(cells, texts, strict=True)]


def read_shapes(table: Table) -> Any:
    """The column `geometry` as shapely's shapes, from GeoJSON, WKT or hexadecimal WKB. None where a cell is none."""
    import shapely

    require_wgs84(table.system, table.source)
    shapes = np.full(table.rows.size, None, object)
    for index, cell in enumerate(shape_cells(table)):
        text = " ".join(cell.split()) if isinstance(cell, str) else ""
        with np.errstate(all="ignore"), suppress(shapely.errors.ShapelyError, ValueError, TypeError, LookupError):
            if isinstance(cell, dict) and cell.get("type") in SHAPES[:-1]:
                shapes[index] = shapely.geometry.shape(cell | {"coordinates": _in_space(cell["coordinates"])})
            elif found := _FLAT_WKT.fullmatch(text):
                shapes[index] = shapely.set_srid(shapely.from_wkt(f"{found[2]} {found[3]}"), int(found[1] or 0))
            elif _FLAT_WKB.fullmatch(text):
                shapes[index] = shapely.from_wkb(text)
    for system in set(shapely.get_srid(shapes).tolist()) - {-1, 0}:
        require_wgs84(system, table.source, "SRID")
    return shapes


def _in_space(coordinates: Any, depth: int = 3) -> Any:
    """GeoJSON's coordinates with three numbers a position. A fourth, which is a time, takes the place of the height."""
    if depth and coordinates and isinstance(coordinates[0], list):
        return [_in_space(part, depth - 1) for part in coordinates]
    return [*coordinates[:2], coordinates[-1] if len(coordinates) > 2 else 0]


def points_of(shape: object) -> Points:
    """The positions in a Point, a MultiPoint or a collection of those."""
    members = shape.get("geometries") if isinstance(shape, dict) and "geometries" in shape else [shape]
    positions: list[object] = []
    for member in members if isinstance(members, list) else ():
        kind, coordinates = (member.get("type"), member.get("coordinates")) if isinstance(member, dict) else ("", ())
        if kind in SHAPES[2:]:
            return None
        if kind in SHAPES[:2] and isinstance(coordinates, list):
            positions += [coordinates] if kind == "Point" else coordinates
    return [position[:2] if isinstance(position, list) and len(position) > 1 else [None] * 2 for position in positions]


def _wkt_points(texts: list[str], source: str) -> list[Points]:
    """The points in each text. Only points reach the parser, so nothing is nested."""
    matches = list(map(_WKT.fullmatch, texts))
    points: list[Points] = [None if found and not found["points"] else [] for found in matches]
    for system in {found["system"] for found in matches if found and found["system"]}:
        require_wgs84(system, source, "SRID")
    # QGIS writes "PointZ", which GEOS takes before 3.12 only as "Point Z".
    if wanted := {
        at: f"{found['points']} {found['rest']}" for at, found in enumerate(matches) if found and found["points"]
    }:
        import shapely

        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(np.array(list(wanted.values()), object), on_invalid="ignore")
        coordinates, places = shapely.get_coordinates(shapes, return_index=True)
        for owner, position in zip(np.array(list(wanted))[places].tolist(), coordinates.tolist(), strict=True):
            points[owner].append(position)
    return points


def _degrees(cell: object, hemispheres: str) -> float:
    """2.5, "2,5", "2°30'N" and "N2 30" are all the same. No angle reaches a thousand, so either mark is decimal."""
    text = str(cell) if isinstance(cell, str | int | float) else ""
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        angle = _ANGLE.fullmatch(tidied(text).upper())
    if not angle:
        amount = parse_amount(text.replace(",", "."), ".")
        return amount.value if amount and not amount.currency else math.nan
    if (side := angle[1] + angle[6]) not in ("", "+", "-", *hemispheres):
        return math.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in angle.group(2, 4, 5))
    is_marked = angle[3] or (side.isalpha() and not degrees % 1)  # or "30 000" would be an angle
    if max(minutes, seconds) >= 60 or (angle[4] and not is_marked):
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)
