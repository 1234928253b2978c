"""Designs as GeoJSON, read back by the `geojson` package and by GEOS."""

import csv
import json
from pathlib import Path

import geojson
import pytest
import shapely

from payoff_cli.main import main
from payoff_env import Design, Game, L0Budget, Places, compare, save_geojson, solve

SOLVE = "solve sites.csv --norm l0 --budget 1 --deter-only --attacker quantal --out design.geojson --out design.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved():
    assert main(SOLVE.split()) == 0
    text = Path("design.geojson").read_text(encoding="utf-8")
    assert geojson.loads(text).is_valid and set(json.loads(text)) == {"type", "features"}
    shapes = shapely.from_geojson(text).geoms
    assert all(shape.is_valid and shapely.box(-180, -90, 180, 90).covers(shape) for shape in shapes)
    return list(shapes), [feature["properties"] for feature in json.loads(text)["features"]]


@pytest.mark.parametrize(("west", "cols", "cut"), [(30, 3, 0), (178, 3, 2), (178, 4, 0), (-180, 2, 0)])
def test_cells_are_polygons_that_tile_the_box_and_hold_their_sightings(west, cols, cut):
    sightings = [((west + east + 180) % 360 - 180, north) for east, north in ((0.1, -17.5), (2.1, -16.5), (3.9, -16.2))]
    Path("seen.csv").write_text("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in sightings))
    assert main(f"grid seen.csv --rows 2 --cols {cols} --box -18,-16,{west},{west + 4} --out sites.csv".split()) == 0
    shapes, properties = solved()
    assert [shape.geom_type for shape in shapes].count("MultiPolygon") == cut
    assert all(part.exterior.is_ccw for shape in shapes for part in shapely.get_parts(shape))
    assert [shape.area for shape in shapes] == pytest.approx([4 / cols] * 2 * cols)
    assert shapely.union_all(shapes).area == pytest.approx(8)
    counts = {
        row["target"]: int(row["sightings"]) for row in csv.DictReader(Path("sites.csv").read_text().splitlines())
    }
    for shape, cell in zip(shapes, properties, strict=True):
        assert sum(shape.contains(shapely.Point(place)) for place in sightings) == counts[cell["target"]]


def test_other_sites_are_points_with_the_figures_of_the_table():
    rows = ['"=Étang ""x""",1,-9,9,-1,2.5,-10', "<b>,1,-4,4,-1,-3,181.5", "C,1,-1,1,-1,0,180"]
    Path("sites.csv").write_text("\n".join(["site,Rd,Pd,Ra,Pa,lat,lon", *rows]), encoding="utf-8")
    shapes, properties = solved()
    assert [(point.x, point.y) for point in shapes] == [(-10, 2.5), (-178.5, -3), (180, 0)]
    assert [site.pop("target") for site in properties] == ['=Étang "x"', "<b>", "C"]
    table = csv.DictReader(Path("design.csv").read_text(encoding="utf-8-sig").splitlines())
    for site, row in zip(properties, table, strict=True):
        assert site == {title: None if "inf" in row[title] else float(row[title]) for title in site}
    assert [site["attacker_penalty_change"] is None for site in properties] == [site["removed"] for site in properties]
    assert sum(site["removed"] for site in properties) == 1
    assert sum(site["attack_probability"] for site in properties) == pytest.approx(1)


@pytest.mark.parametrize(("titles", "cause"), [("x,y", "the sites have x and y"), ("a,b", "which the sites lack")])
def test_sites_that_are_not_in_degrees_are_refused_before_any_work(titles, cause, capsys, tmp_path):
    Path("sites.csv").write_text(f"Rd,Pd,Ra,Pa,{titles}\n1,-9,9,-1,2,3\n1,-4,4,-1,3,4\n")
    assert main(SOLVE.split()) == 1
    assert cause in capsys.readouterr().err and [path.name for path in tmp_path.iterdir()] == ["sites.csv"]


def test_metres_are_not_taken_for_degrees():
    game = Game([1], [-1], [1], [-1], names=["Lake"], coordinates=[(500_000, 2)])
    comparison = compare(Design.from_solution(game, L0Budget(0), solve(game, L0Budget(0))))
    with pytest.raises(ValueError, match="longitude of target 'Lake' must be in degrees"):
        save_geojson(comparison, "design.geojson", Places(True, None))
