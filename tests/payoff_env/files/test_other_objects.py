"""What other libraries hand over: GeoDataFrames, lazy frames, shapes and layouts. Stand-ins play the heavy ones."""

import io
import json
from types import SimpleNamespace

import pandas as pd
import pytest
import shapely

from payoff_env import L0Budget, compare, grid_sightings, read_game, read_places, save_geojson, solve

POINTS = [[30.1, -2.1], [30.4, -2.4]]
SITES = {"target": ["Lake", "Gate"], "Rd": [1, 2], "Pd": [-5, -3], "Ra": [6, 4], "Pa": [-2, -1]}
DEGREES = {"lon": [30.1, 30.4], "lat": [-2.1, -2.4]}
METRES = {"x": [500_000, 530_000], "y": [10, 20]}


class GeoFrame(pd.DataFrame):
    crs = active_geometry_name = None


def geo_frame(columns, code=4326, title="geometry"):
    frame = GeoFrame(columns | {title: shapely.points(POINTS)})
    frame.active_geometry_name = title
    frame.crs = code and SimpleNamespace(to_epsg=lambda: code, is_projected=code == 32736)
    return frame


def shaped(document):
    return SimpleNamespace(__geo_interface__=document)


def features(properties=({}, {})):
    shapes = ({"type": "Point", "coordinates": tuple(point)} for point in POINTS)
    return tuple(
        {"type": "Feature", "geometry": shape, "properties": own} for shape, own in zip(shapes, properties, strict=True)
    )


def mapped(table, folder):
    save_geojson(compare(solve(read_game(table), L0Budget(0))), folder / "map.geojson", read_places(table))
    return [feature["geometry"] for feature in json.loads((folder / "map.geojson").read_text())["features"]]


SIGHTINGS = {
    "a GeoDataFrame": geo_frame({}),
    "one without a system": geo_frame({}, None),
    "one in a datum beside WGS 84": geo_frame({}, 6318),
    "one whose shapes have another title": geo_frame({}, title="spot"),
    "a column called crs": pd.DataFrame(DEGREES | {"crs": "?", "read": 1, "collect": 1}),
    "a lazy frame": SimpleNamespace(columns=list(DEGREES), collect=lambda: pd.DataFrame(DEGREES)),
    "a shape": shapely.MultiPoint(POINTS),
    "a collection": shaped({"type": "FeatureCollection", "features": features()}),
    "GeoJSON as a dict": {"type": "FeatureCollection", "features": features()},
    "a list of features": list(map(shaped, features())),
    "a column of shapes": {"geometry": [shaped(feature["geometry"]) for feature in features()]},
}


@pytest.mark.parametrize("form", SIGHTINGS)
def test_sightings_are_read(form):
    cells = grid_sightings(SIGHTINGS[form], 2, 2, box=(-2.5, -2, 30, 30.5))
    assert cells.census.counts.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("columns", [{}, DEGREES])
@pytest.mark.parametrize("code", [4813, 4210])
def test_other_degrees_are_refused_by_their_system(code, columns):
    cause = f"in another system than WGS 84, which are not read: its crs is EPSG:{code}.*to_crs"
    with pytest.raises(ValueError, match=cause):
        grid_sightings(geo_frame(columns, code), 2, 2)
    with pytest.raises(ValueError, match=cause):
        read_places(geo_frame(SITES | columns, code))


def test_projected_sites_give_a_game_but_no_map():
    assert read_game(geo_frame(SITES, 32736)) == read_game(SITES)
    with pytest.raises(ValueError, match="has projected coordinates"):
        read_places(geo_frame(SITES, 32736))


PLACED = {
    "points": geo_frame(SITES),
    "metres and degrees": SITES | METRES | DEGREES,
    "metres and points": geo_frame(SITES | METRES),
    "projected points and degrees": geo_frame(SITES | DEGREES, 32736),
    "WKT": SITES | {"WKT": [f"POINT ({x} {y})" for x, y in POINTS]},
    "features": shaped({"type": "FeatureCollection", "features": features(pd.DataFrame(SITES).to_dict("records"))}),
}


@pytest.mark.parametrize("form", PLACED)
def test_sites_keep_their_places_on_a_map(form, tmp_path):
    assert mapped(PLACED[form], tmp_path) == [{"type": "Point", "coordinates": point} for point in POINTS]


def test_cells_keep_their_edges_and_the_game_its_metres(tmp_path):
    table = SITES | METRES | DEGREES | {"west": [30, 30.3], "east": [30.2, 30.5], "south": -2.5, "north": -2}
    assert [shapely.geometry.shape(cell).bounds for cell in mapped(table, tmp_path)] == [
        (30, -2.5, 30.2, -2),
        (30.3, -2.5, 30.5, -2),
    ]
    assert read_game(table).coordinates.tolist() == [[500_000, 10], [530_000, 20]]


def test_a_site_without_a_point_is_named_for_a_map():
    table = SITES | {"geometry": ["POINT (30 -2)", ""]}
    assert read_game(table).coordinates is None
    with pytest.raises(ValueError, match=r"'Gate'.*one point in degrees"):
        read_places(table)


@pytest.mark.parametrize(
    ("names", "index"),
    [
        (["Lake", "Gate"], "target"),
        (["07", "12"], "target"),
        (["Lake", "Gate"], ["zone", "target"]),
        (["Lake", "Gate"], "zone"),
    ],
)
def test_pandas_split_layouts_keep_the_names(names, index):
    frame = pd.DataFrame(SITES | {"target": names, "zone": "north"}).set_index(index)
    for table in (io.StringIO(frame.to_json(orient="split")), frame.to_dict("split"), frame.to_dict("tight")):
        assert read_game(table) == read_game(SITES | {"target": names})


def test_a_running_index_names_nothing():
    assert read_game(io.StringIO(pd.DataFrame(SITES).drop(columns="target").to_json(orient="split"))).names is None


def test_features_go_by_their_ids_if_nothing_else_names_them():
    records = pd.DataFrame(SITES).set_index("target").to_dict("index")
    named = [feature | {"id": name} for feature, name in zip(features(records.values()), records, strict=True)]
    assert read_game(named).names == ("Lake", "Gate")
