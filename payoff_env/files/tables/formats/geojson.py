"""GeoJSON as a table: a row for each feature, with its properties and its place."""

import re
from typing import Any

from payoff_env.files.disk import MAX_CELLS, require_within
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.opening import AS_POINTS, PROJECTED
from payoff_env.files.tables.table import Table, collect, quoted

_SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")
_PLACES = ("longitude", "latitude", "x", "y", "geometry")
# WGS 84, and the national datums that lie within a few metres of it.
_IN_DEGREES = re.compile(r"(CRS:?84h?|\b(4326|4979|4258|4269|4283|7844|4167|4674|4490|4148|6668))\s*$", re.IGNORECASE)


def is_map(document: object) -> bool:
    """Whether a parsed JSON document is GeoJSON, or one of its relatives."""
    if isinstance(document, list):
        return bool(document) and all(isinstance(item, dict) and item.get("type") == "Feature" for item in document)
    kinds = ("FeatureCollection", "Feature", "Topology", *_SHAPES)
    return isinstance(document, dict) and (document.get("type") in kinds or "geometryType" in document)


def read_map(document: Any, schema: Schema, source: str) -> Table:
    """Points give a longitude and a latitude. If there are other shapes, each stays whole in the column `geometry`."""
    features = _features(document, source)
    shapes = [feature.get("geometry") for feature in features]
    points = list(map(_point, shapes))
    places: dict[str, list[Any]] = {}
    if any(points) and all(point or shape is None for point, shape in zip(points, shapes, strict=True)):
        places = {axis: [point and point[at] for point in points] for at, axis in enumerate(_PLACES[:2])}
    elif any(shapes) and "geometry" in schema.titles:
        places = {"geometry": shapes}
    records = [found if isinstance(found := feature.get("properties"), dict) else {} for feature in features]
    titles = list(dict.fromkeys(key for record in records for key in record))
    titles = [title for title in titles if not (places and schema.field(title) in _PLACES)]
    require_within(len(records) * len(titles), MAX_CELLS, "cells", source)
    rows = ([*map(record.get, titles), *place] for record, *place in zip(records, *places.values(), strict=True))
    return collect([*titles, *places], rows, 1, schema, source, "geojson")


def points_of(shape: object) -> list[list[object]] | None:
    """The positions in a Point, a MultiPoint or a collection of those. None for a line or an area."""
    members = shape.get("geometries") if isinstance(shape, dict) and "geometries" in shape else [shape]
    positions: list[object] = []
    for member in members if isinstance(members, list) else ():
        kind, coordinates = (member.get("type"), member.get("coordinates")) if isinstance(member, dict) else ("", ())
        if kind in _SHAPES[2:]:
            return None
        if kind in _SHAPES[:2] and isinstance(coordinates, list):
            positions += [coordinates] if kind == "Point" else coordinates
    return [position[:2] if isinstance(position, list) and len(position) > 1 else [None] * 2 for position in positions]


def is_in_degrees(system: str) -> bool:
    """Whether the name of a coordinate system, such as EPSG:4326, stands for longitude and latitude."""
    return bool(_IN_DEGREES.search(system))


def _point(shape: object) -> list[object]:
    return found[0] if (found := points_of(shape)) and len(found) == 1 else []


def _features(document: Any, source: str) -> list[dict[str, Any]]:
    if isinstance(document, list):
        return document
    if (kind := document.get("type")) == "Topology" or "geometryType" in document:
        raise ValueError(f"{source} is {'TopoJSON' if kind else 'Esri JSON'}, which is not read. {AS_POINTS}")
    if isinstance(system := document.get("crs"), dict) and isinstance(system := system.get("properties"), dict):
        name = str(system.get("name") or system.get("code") or system.get("href"))
        if not is_in_degrees(name):
            raise ValueError(f"{source} {PROJECTED}: its crs is {quoted(name)}. {AS_POINTS}")
    if kind != "FeatureCollection":
        return [document if kind == "Feature" else {"geometry": document}]
    if not isinstance(features := document.get("features"), list) or not features:
        raise ValueError(f"{source} is GeoJSON, but has no features")
    for number, feature in enumerate(features, start=1):
        if not isinstance(feature, dict):
            raise ValueError(f"{source}, feature {number}: {quoted(feature)} is not a GeoJSON feature")
    return features
