"""Designs and routes as RFC 7946 has them: longitude first, rings anticlockwise, nothing across the date line."""

import json
import math
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from payoff_env.files.disk import FilePath, atomic_write
from payoff_env.files.tables import Places
from payoff_env.play.routes import Patrol
from solvers import Game
from solvers.support.display import Columns
from solvers.support.validation import Floats, require_each

DECIMALS = 9

Feature = tuple[Mapping[str, object] | None, Mapping[str, object]]
"""A shape, and its properties."""


def write_sites(path: FilePath, game: Game, places: Places, columns: Columns) -> None:
    """Write cells as polygons, and other sites as points. `columns` become their properties."""
    bounds = require_degrees(game, places, path)
    columns = {title: column for title, column in columns.items() if title not in ("x", "y")}
    rows = (dict(zip(columns, map(_property, row), strict=True)) for row in zip(*columns.values(), strict=True))
    _write_features(path, ((_shape(*edges.tolist()), row) for edges, row in zip(bounds, rows, strict=True)))


def write_routes(path: FilePath, patrols: Iterable[Patrol]) -> None:
    """Write each team's day as a line, followed by its stops as points. They must be in degrees."""
    features: list[Feature] = []
    for patrol in patrols:
        day, stops = {"date": str(patrol.date), "team": patrol.team}, patrol.stops
        points = [
            [round((x + 180) % 360 - 180, DECIMALS), y] for x, y in np.array([stop[3:5] for stop in stops]).tolist()
        ]
        features.append(
            (_line(points), day | {"role": "route", "total_distance": stops[-1].total_distance if stops else 0})
        )
        for point, (number, role, name, _, _, leg, total) in zip(points, stops, strict=True):
            facts = {"role": role, "stop": number, "name": name, "distance": leg, "total_distance": total}
            features.append(({"type": "Point", "coordinates": point}, day | facts))
    _write_features(path, features)


def require_degrees(game: Game, places: Places, path: FilePath) -> Floats:
    """Each site's west, south, east and north, in degrees. Call it before long work, to refuse a map early."""
    if places.bounds is not None:
        if len(places.bounds) != game.n_targets:
            raise ValueError(f"places has {len(places.bounds)} cells, but the game has {game.n_targets} targets")
        return places.bounds
    if game.coordinates is None:
        raise ValueError(f"cannot write {path}: GeoJSON needs the columns longitude and latitude, which the sites lack")
    if not places.in_degrees:
        raise ValueError(
            f"cannot write {path}: GeoJSON needs degrees, but the sites have x and y. Title those columns longitude "
            "and latitude if they are degrees, or else convert them"
        )
    longitude, latitude = game.coordinates.T
    require_each((longitude >= -180) & (longitude <= 360), "longitude", longitude, "in degrees", game.names)
    require_each(abs(latitude) <= 90, "latitude", latitude, "in degrees", game.names)
    return np.tile(game.coordinates, 2)


def _write_features(path: FilePath, features: Iterable[Feature]) -> None:
    with atomic_write(path) as file:
        file.write(b'{"type": "FeatureCollection", "features": [\n')
        for index, (shape, properties) in enumerate(features):
            feature = {"type": "Feature", "id": index, "geometry": shape, "properties": properties}
            file.write(b",\n" * (index > 0) + json.dumps(feature, allow_nan=False).encode())
        file.write(b"\n]}\n")


def _line(points: list[list[float]]) -> dict[str, object] | None:
    if len(set(map(tuple, points))) < 2:
        return None
    parts = [points[:1]]
    for (x1, y1), (x2, y2) in pairwise(points):
        if abs(x2 - x1) > 180:
            edge = math.copysign(180, x1)
            crossing = y1 + (y2 - y1) * (edge - x1) / (x2 + 2 * edge - x1 or 1)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([x2, y2])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def _property(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str) else int(value)  # type: ignore[call-overload]


def _shape(west: float, south: float, east: float, north: float) -> dict[str, object]:
    if (west, south) == (east, north):
        return {"type": "Point", "coordinates": [round(west - 360 * (west > 180), DECIMALS), south]}
    west, east = (round(edge - 360 * (west >= 180), DECIMALS) for edge in (west, east))
    spans = [(west, east)] if east <= 180 else [(west, 180.0), (-180.0, round(east - 360, DECIMALS))]
    polygons = [
        [[[left, south], [right, south], [right, north], [left, north], [left, south]]] for left, right in spans
    ]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    return {"type": "MultiPolygon", "coordinates": polygons}
