"""Cells from some of the sightings, weighed by animal, smoothed, clipped and zoned."""

import csv
from datetime import date

import numpy as np
import pytest
import shapely

from payoff_cli.main import main
from payoff_env import grid_sightings, read_game
from tests.paths import ROOT

BOX = (0, 0.2, 10, 10.2)
SEEN = {
    "lat": [0.15] * 6 + [0.05] * 2,
    "lon": [10.05] * 6 + [10.15, 10.05],
    "animal_id": [7] * 6 + [9] * 2,
    "date": [f"{day}/01/2024" for day in range(10, 15)] + ["31/01/2024 23:59", "01/02/2024", ""],
    "scientificName": ["Loxodonta"] * 7 + ["Gorilla"],
    "sex": ["f", "F", "f", "m", "m", "", "f", "m"],
}


def cells(table=SEEN, **options):
    return grid_sightings(table, **{"rows": 2, "cols": 2, "box": BOX} | options)


def polygons(**shapes):
    features = [{"type": "Feature", "properties": {"Name": name}, "geometry": each} for name, each in shapes.items()]
    return {"type": "FeatureCollection", "features": features}


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"since": "2024-01-13"}, [3, 0, 0, 1]),
        ({"until": "2024-01"}, [6, 0, 0, 0]),
        ({"since": 2024, "until": date(2024, 1, 31)}, [6, 0, 0, 0]),
        ({"species": "gorilla"}, [0, 0, 1, 0]),
        ({"species": ["Gorilla", "Loxodonta"], "where": {"SEX": "f"}}, [3, 0, 0, 1]),
        ({"where": {"sex": ["m", ""]}, "unless": {"animal_id": 9}}, [3, 0, 0, 0]),
        ({"equal_animals": True}, [4, 0, 2, 2]),
        ({"equal_animals": True, "columns": {"animal": "scientificName"}}, [24 / 7, 0, 4, 4 / 7]),
        ({"equal_animals": True, "box": (0, 0.2, 10, 10.1), "cols": 1}, [4, 2]),
    ],
)
def test_rows_are_chosen_and_weighed(options, counts):
    assert cells(**options).columns()["sightings"] == pytest.approx(counts)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"since": "01/02/2024"}, "since must be a date such as 2024-05-31"),
        ({"until": "2024-13"}, "until must be a date"),
        ({"since": "2025"}, "no sighting is left to count. Skipped .* 7 rows before 2025"),
        ({"species": "gorila"}, "no row has 'gorila'. The column 'scientificName' has 'Loxodonta', 'Gorilla'"),
        ({"where": {"age": "adult"}}, "no column 'age' to select by"),
        ({"where": "sex=f"}, "where must map columns to values"),
        ({"columns": {"height": "h"}}, "unknown column 'height'"),
        ({"smooth_km": 0}, "smooth-km must be"),
        ({"table": {"lat": [0.1], "lon": 10.1}, "equal_animals": True}, "no column of animals"),
        ({"table": {"lat": [0.1], "lon": 10.1}, "since": "2024"}, "no column of dates"),
        ({"boundary": shapely.Point(10, 0)}, "An area must be polygons"),
        ({"boundary": shapely.LineString([(10, 0), (11, 1)])}, "this is not a polygon"),
        ({"boundary": shapely.box(500000, 0, 510000, 9000)}, "projected coordinates"),
        ({"boundary": shapely.box(11, 0, 12, 1)}, "8 rows outside the boundary"),
        ({"zones": shapely.box(10, 0, 11, 1)}, "has no property 'zone'"),
        ({"zones": polygons(**{"": shapely.box(10, 0, 11, 1)})}, "the zone has no name"),
    ],
)
def test_a_bad_choice_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        cells(**options)


def test_one_animal_or_one_month_in_the_top_cell_is_pointed_out():
    animal, month = cells().census.remarks[-2:]
    assert "one animal, '7', makes 100% of the top cell, r1c1" in animal and "one month, '2024-01'" in month
    mixed = SEEN | {"animal_id": [7, 9] * 4, "date": [f"2024-0{month}-01" for month in range(1, 9)]}
    assert cells(mixed).census.remarks == ()


def test_dates_that_read_two_ways_stop_only_a_count_that_needs_them():
    unclear = SEEN | {"date": ["01/02/2024"] * 8}
    assert "was not checked" in cells(unclear).census.remarks[0]
    with pytest.raises(ValueError, match=r"could be 2024-02-01 \(dmy\) or 2024-01-02 \(mdy\)"):
        cells(unclear, since="2024-02")
    assert cells(unclear, since="2024-02", date_order="dmy").census.counts.sum() == 8


@pytest.mark.parametrize("west", [10, 179.9])
def test_smoothing_follows_the_kernel_whatever_the_cell_size(west):
    places = np.array([[0.1, 0.08], [0.04, 0.15], [0.1, -0.01]])
    table = {"lat": places[:, 0], "lon": (places[:, 1] + west + 180) % 360 - 180}
    for side in (20, 45):
        found = cells(table, rows=side, cols=side, box=(0, 0.2, west, west + 0.2), smooth_km=3).columns()
        fine = (np.arange(900) + 0.5) / 900 * 0.2
        squares = (fine[::-1, None, None] - places[:, 0]) ** 2 + (fine[:, None] - places[:, 1]) ** 2
        surface = np.exp(-squares * 111.195**2 / 2 / 3**2).sum(axis=2)
        density = surface.reshape(side, -1, side, 900 // side).mean(axis=(1, 3)).ravel()
        assert found["attacker_reward"] == pytest.approx(10 * density / density.max(), abs=1e-3)
        assert found["sightings"].sum() == 2


@pytest.mark.parametrize("west", [10, 179.9])
def test_a_boundary_clips_and_zones_go_by_area(west):
    def moved(*shape):
        return shapely.transform(shapely.Polygon(*shape), lambda at: (at + np.array([west + 180, 0])) % 360 - (180, 0))

    park = moved([(0, 0), (0.3, 0), (0, 0.3)])
    zones = polygons(
        Core=moved([(0, 0), (0.14, 0), (0.14, 0.2), (0, 0.2)]), Edge=moved([(0.14, 0), (0.3, 0), (0.14, 0.2)])
    )
    table = {"lat": [0.05, 0.19, 0.11], "lon": (np.array([0.05, 0.19, 0.11]) + west + 180) % 360 - 180}
    found = grid_sightings(table, 3, 3, boundary=park, zones=zones)
    columns = found.columns()
    assert columns["target"] == ["r1c1", "r2c1", "r2c2", "r3c1", "r3c2", "r3c3"] == list(read_game(found).names)
    assert columns["sightings"].tolist() == [0, 0, 1, 1, 0, 0]
    assert columns["zone"] == ["no zone", "Core", "Core", "Core", "Edge", "Edge"]


def test_the_command_passes_each_choice_on(capsys):
    zones = str(ROOT / "examples" / "zones.geojson")
    line = (
        "--cell-km 5 --smooth-km 3 --equal-animals --column animal=herd --where herd=A --where herd=B --unless herd=B"
    )
    assert (
        main(["grid", str(ROOT / "examples" / "sightings.csv"), *line.split(), "--boundary", zones, "--zones", zones])
        == 0
    )
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    top = max(rows, key=lambda row: float(row["smoothed"]))
    assert top["zone"] == "West" and not any(float(row["sightings"]) for row in rows if row["zone"] != "West")
    assert main(["grid", zones, "--cell-km", "5", "--where", "herd"]) == 1 and "NAME=VALUE" in capsys.readouterr().err
