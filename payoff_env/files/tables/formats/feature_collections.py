"""GeoJSON as a table: a row for each feature, with its properties and its place."""

from dataclasses import replace
from typing import Any

from payoff_env.files.tables.geography import AS_POINTS, SHAPES, points_of, require_wgs84
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.table import Table, collect_records, quoted

_PLACES = ("longitude", "latitude", "x", "y", "geometry")


def is_geojson(document: object) -> bool:
    """Whether a parsed JSON document is GeoJSON, or one of its relatives."""
    if isinstance(document, list):
        return bool(document) and all(isinstance(item, dict) and item.get("type") == "Feature" for item in document)
    kinds = ("FeatureCollection", "Feature", "Topology", *SHAPES)
    return isinstance(document, dict) and (document.get("type") in kinds or "geometryType" in document)


def read_features(document: Any, schema: Schema, source: str) -> Table:
    """Points give a longitude and a latitude. If there are other shapes, each stays whole in the column `geometry`."""
    features = _features(document, source)
    shapes = [feature.get("geometry") for feature in features]
    for part in (document, *features, *shapes):
        if isinstance(part, dict) and "crs" in part:
            require_wgs84(part["crs"], source)
    points = [found[0] if (found := points_of(shape)) and len(found) == 1 else [] for shape in shapes]
    places: list[dict[str, Any]] = [{}] * len(features)
    if any(points) and all(point or shape is None for point, shape in zip(points, shapes, strict=True)):
        places = [dict(zip(_PLACES, point, strict=False)) for point in points]
    elif any(shapes) and "geometry" in schema.leading:
        places = [{"geometry": shape} for shape in shapes]
    records = [found if isinstance(found := feature.get("properties"), dict) else {} for feature in features]
    overruled = {title for title in set().union(*records) if schema.field(title) in _PLACES} if any(places) else ()
    records = [
        {title: cell for title, cell in record.items() if title not in overruled} | place
        for record, place in zip(records, places, strict=True)
    ]
    table = collect_records(records, schema, source, "geojson")
    ids = [name for feature in features if isinstance(name := feature.get("id"), str) and name and not name.isdigit()]
    # GeoPandas writes its index as the features' ids.
    return replace(table, names=ids) if schema.names and not table.names and len(set(ids)) == table.rows.size else table


def _features(document: Any, source: str) -> list[dict[str, Any]]:
    if isinstance(document, list):
        return document
    if (kind := document.get("type")) == "Topology" or "geometryType" in document:
        raise ValueError(f"{source} is {'TopoJSON' if kind else 'Esri JSON'}, which is not read. {AS_POINTS}")
    if kind != "FeatureCollection":
        return [document if kind == "Feature" else {"geometry": document}]
    if not isinstance(features := document.get("features"), list) or not features:
        raise ValueError(f"{source} is GeoJSON, but has no features")
    for number, feature in enumerate(features, start=1):
        if not isinstance(feature, dict):
            raise ValueError(f"{source}, feature {number}: {quoted(feature)} is not a GeoJSON feature")
    return features
