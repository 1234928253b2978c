"""A design on a map, as RFC 7946 has it: longitude first, rings anticlockwise, and no shape across the date line."""

import json
import math

import numpy as np

from payoff_env.files.disk import FilePath, atomic_write
from payoff_env.files.tables import Places
from solvers import Game
from solvers.support.display import Columns
from solvers.support.validation import Floats, require_each

DECIMALS = 9


def write_sites(path: FilePath, game: Game, places: Places, columns: Columns) -> None:
    """Write cells as polygons, and other sites as points. `columns` become their properties."""
    bounds = require_degrees(game, places, path)
    columns = {title: column for title, column in columns.items() if title not in ("x", "y")}
    with atomic_write(path) as file:
        file.write(b'{"type": "FeatureCollection", "features": [\n')
        for target, row in enumerate(zip(*columns.values(), strict=True)):
            shape = _shape(*bounds[target].tolist())
            properties = dict(zip(columns, map(_property, row), strict=True))
            feature = {"type": "Feature", "id": target, "geometry": shape, "properties": properties}
            file.write(b",\n" * (target > 0) + json.dumps(feature, allow_nan=False).encode())
        file.write(b"\n]}\n")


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
