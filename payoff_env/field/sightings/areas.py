"""Polygons from a map: a park's boundary, and its zones."""

from typing import Any, NamedTuple

import numpy as np

from payoff_env.field.sightings.boxes import Box, east_of, extent
from payoff_env.files.tables.geography import AS_POINTS, PROJECTED, read_shapes
from payoff_env.files.tables.headers import GEOMETRY, NoHeaderError, Schema
from payoff_env.files.tables.opening import Source, read_table
from solvers.support.validation import Floats

NO_ZONE = "no zone"
SLIVER = 1e-6
"""The share of a cell that rounding alone can put inside a polygon, or inside a cell of another grid."""

_LABELS = {"zone": ("zone", "zone name", "zones"), "name": ("name", "label", "sector", "nom", "nombre", "nome")}


class Areas(NamedTuple):
    """Polygons in degrees, and their labels. Across the date line, longitudes pass 180."""

    shapes: Any
    labels: list[str]
    box: Box

    def hold(self, latitude: Floats, longitude: Floats) -> Any:
        """Whether each point lies in any of the polygons, or on an edge."""
        import shapely

        return shapely.intersects_xy(shapely.union_all(self.shapes), east_of(self.box.west, longitude), latitude)

    def labels_of(self, bounds: Floats) -> list[str]:
        """For each cell's west, south, east and north, the label with most of its area, or `NO_ZONE`."""
        import shapely

        west, south, east, north = bounds.T
        turns = 360 * np.round(((self.box.west + self.box.east) - (west + east)) / 720)
        cells = shapely.box(west + turns, south, east + turns, north)
        names, owners = np.unique(self.labels, return_inverse=True)
        best, shares = np.full(len(cells), NO_ZONE, object), np.full(len(cells), SLIVER)
        for index, name in enumerate(names.tolist()):
            shapely.prepare(whole := shapely.union_all(self.shapes[owners == index]))
            share = shapely.contains(whole, cells).astype(float)
            cut = cells[on_edge := shapely.intersects(whole, cells) & (share == 0)]
            share[on_edge] = shapely.area(shapely.intersection(cut, whole)) / shapely.area(cut)
            best[share > shares], shares = name, np.maximum(share, shares)
        return best.tolist()


def read_areas(source: Source, labelled: bool = False, title: str | None = None) -> Areas:
    """The polygons in GeoJSON, a GeoDataFrame or a table of WKT. If `labelled`, each needs a label."""
    import shapely

    named = {} if title is None else {"zone": title}
    schema = Schema({"geometry": GEOMETRY} | _LABELS, ("geometry",), lenient=(*_LABELS,), named=named, paths=True)
    try:
        table = read_table(source, schema)
    except NoHeaderError as error:
        raise ValueError(f"{error}. An area must be polygons, in GeoJSON or as WKT") from None
    shapes = read_shapes(table)
    if (others := np.flatnonzero(shapely.get_dimensions(shapes) != 2)).size:
        raise ValueError(f"{table.source}, {table.place(others[0])}: this is not a polygon")
    longitude, latitude = shapely.get_coordinates(shapes).T
    if not (longitude.size and (np.abs(latitude) <= 90).all() and (np.abs(longitude) <= 360).all()):
        raise ValueError(f"{table.source} {PROJECTED}, or none. {AS_POINTS}")
    box = extent(latitude, longitude)
    shapes = shapely.make_valid(
        shapely.set_coordinates(shapes, np.column_stack([east_of(box.west, longitude), latitude]))
    )
    if not labelled:
        return Areas(shapes, [""] * len(shapes), box)
    field = next(filter(table.has, ["zone"] if title else _LABELS), None)
    if field is None:
        found = ", ".join(map(repr, table.unread)) or "no other"
        raise ValueError(f"{table.source} has no property {title or 'zone'!r}, but {found}. See --column zone=TITLE")
    if "" in (labels := table.texts(field)):
        raise ValueError(f"{table.source}, {table.place(labels.index(''), field)}: the zone has no name")
    return Areas(shapes, labels, box)
