"""Places on the earth, as tables give them: angles, shapes in WKT or GeoJSON, and coordinate systems."""

import math
import re
from collections.abc import Iterable

import numpy as np

from payoff_env.files.tables.notation import parse_amount, tidied
from payoff_env.files.tables.table import Table
from solvers.support.validation import Floats

AS_POINTS = "In QGIS, export the layer as GeoJSON in EPSG:4326"
PROJECTED = "has projected coordinates, which are not read"
SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")

Points = list[list[object]] | None
"""The x and y of each point in a shape. None for a line or an area."""

# WGS 84, and the national datums that lie within a few metres of it.
_WGS84 = re.compile(r"(CRS:?84h?|\b(4326|4979|4258|4269|4283|7844|4167|4674|4490|4148|6668))\s*$", re.IGNORECASE)
_WKT = re.compile(
    r"\s*(?:SRID=(\d+);\s*)?((?:(?:MULTI)?POINT|((?:MULTI)?(?:LINESTRING|POLYGON)|GEOMETRYCOLLECTION)).*)", re.I | re.S
)
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}  # some count longitude eastwards only
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_ANGLE = re.compile(
    rf"""([-+NSEW]?) *{_NUMBER}(?: *[°º](?: *{_NUMBER} *['′](?: *{_NUMBER} *(?:["″]|''))?)?)? *([NSEW]?)"""
)


def read_degrees(table: Table, field: str, axis: str | None = None) -> Floats:
    """A column of the `axis` "latitude" or "longitude", by default its own name, with NaN for what is no such angle."""
    return as_degrees(table.column(field), axis or field)


def as_degrees(cells: Iterable[object], axis: str) -> Floats:
    """The same for loose cells."""
    values = np.fromiter((_degrees(cell, _HEMISPHERES[axis]) for cell in cells), float)
    least, most = _RANGES[axis]
    return np.where((least <= values) & (values <= most), values, np.nan)


def require_wgs84(system: object, source: str, term: str = "crs") -> None:
    """Refuse a coordinate system, such as EPSG:3857, unless it stands for longitude and latitude."""
    if not _WGS84.search(str(system)):
        raise ValueError(f"{source} {PROJECTED}: its {term} is {str(system)[:60]}. {AS_POINTS}")


def read_points(table: Table) -> list[Points]:
    """The points in each cell of the column `geometry`."""
    cells = list(table.column("geometry"))
    texts = _wkt_points([" ".join(cell.split()) if isinstance(cell, str) else "" for cell in cells], table.source)
    return [points_of(cell) if isinstance(cell, dict) else found for cell, found in zip(cells, texts, strict=True)]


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
    points: list[Points] = [None if found and found[3] else [] for found in matches]
    for system in {found[1] for found in matches if found and found[1]}:
        require_wgs84(system, source, "SRID")
    if wanted := {index: found[2] for index, found in enumerate(matches) if found and not found[3]}:
        import shapely

        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(np.array(list(wanted.values()), object), on_invalid="ignore")
        coordinates, places = shapely.get_coordinates(shapes, return_index=True)
        for owner, position in zip(np.array(list(wanted))[places].tolist(), coordinates.tolist(), strict=True):
            points[owner].append(position)
    return points


def _degrees(cell: object, hemispheres: str) -> float:
    """2.5, "2,5", "2.5° N" and "2°30'N" are all the same. No angle reaches a thousand, so either mark is decimal."""
    text = str(cell) if isinstance(cell, str | int | float) else ""
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        angle = _ANGLE.fullmatch(tidied(text).upper())
    if not angle:
        amount = parse_amount(text.replace(",", "."), ".")
        return amount.value if amount and not amount.currency else math.nan
    if (side := angle[1] + angle[5]) not in ("", "+", "-", *hemispheres):
        return math.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in angle.group(2, 3, 4))
    if max(minutes, seconds) >= 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)
