"""Sightings as real services export them: what counts, where it lies, and what is said of the rest."""

import csv
import math
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from payoff_cli.main import main
from payoff_env import grid_sightings, read_budget, read_game
from payoff_env.field.sightings import count_sightings
from tests.paths import DATA

FAULTS = DATA / "faults"


@pytest.fixture
def grid(capsys):
    def run(path, options="--rows 2 --cols 2"):
        status = main(["grid", str(path), *options.split()])
        out, err = capsys.readouterr()
        assert status == 0, err
        return [float(row["sightings"]) for row in csv.DictReader(out.splitlines())], err

    return run


def census(columns, **options):
    size = len(next(iter(columns.values())))
    places = {"lat": np.linspace(1, 2, size), "lon": np.linspace(3, 4, size)}
    return count_sightings(places | columns, **{"cell_km": 500} | options)


def skipped(found):
    return sorted(int(row) for rows in found.skipped.values() for row in rows)


@pytest.mark.parametrize(
    ("name", "total", "said"),
    [
        ("tsv_two_stray_quotes.tsv", 6, "latitude -2.5 to -2.1, longitude 30.1 to 30.5"),
        ("tsv_quoted_word.tsv", 4, "latitude -2.4 to -2.1, longitude 30.1 to 30.4"),
        ("absences.tsv", 3, "3 rows marked as an absence in the column 'occurrenceStatus' (see --keep-flagged): 3, 4"),
        (
            "flagged_outlier.csv",
            4,
            "Skipped 1 row marked as an outlier in the column 'visible' (see --keep-flagged): 4",
        ),
        ("date_line.csv", 6, "longitude 179.7 to 180.3"),
        ("one_far_fix.csv", 36, "Warning: row 37 lies far from the rest"),
        ("points.geojson", 2, "latitude -2.4 to -2.1, longitude 30.1 to 30.4"),
        ("wkt_points.csv", 2, "latitude -2.4 to -2.1, longitude 30.1 to 30.4"),
    ],
)
def test_a_reported_file_gives_its_right_result(name, total, said, grid):
    counts, err = grid(FAULTS / name)
    assert sum(counts) == total and said in err
    assert ("Warning" in err) == ("Warning" in said) and ("Skipped" in err) == ("marked" in said)


def test_flagged_rows_can_be_kept_aloud(grid):
    assert grid(FAULTS / "absences.tsv")[0] == [1, 1, 1, 0]
    counts, err = grid(FAULTS / "absences.tsv", "--rows 2 --cols 2 --keep-flagged")
    assert counts == [1, 1, 1, 3] and "Kept 3 rows marked as an absence" in err


def test_a_box_across_the_date_line_may_be_written_either_way(grid):
    for east in (-179.6, 180.4):
        assert grid(FAULTS / "date_line.csv", f"--rows 1 --cols 2 --box -17,-16.6,179.6,{east}")[0] == [3, 3]
    assert sum(grid(FAULTS / "date_line.csv", "--rows 1 --cols 2 --box -17,-16.6,179.7,180.3")[0]) == 6
    with pytest.raises(ValueError, match="from west to east"):
        census({"id": [1, 2]}, box=(1, 2, 4, 3))


def test_the_advised_box_leaves_out_just_the_far_fix(grid):
    box = re.search(r"--box \S+", grid(FAULTS / "one_far_fix.csv")[1])[0]
    counts, err = grid(FAULTS / "one_far_fix.csv", f"--rows 2 --cols 2 {box}")
    assert sum(counts) == 35 and "Skipped 1 row outside the box: 37" in err and "Warning" not in err


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        ({"occurrenceStatus": ["present", " Absent", "", "http://x.org/status/absent", "notDetected"]}, [1, 3, 4]),
        ({"individualCount": [1, 0, None, 0], "occurrenceStatus": ["", "", "", "PRESENT"]}, [1]),
        ({"visible": [True, False, "FALSE", "FALSCH", None, 0, 1]}, [1, 2, 3, 5]),
        ({"algorithm-marked-outlier": ["true", "true", ""], "manually-marked-valid": ["true", "", ""]}, [1]),
        ({"import_marked_outlier": ["", "TRUE", ""], "manually.marked.outlier": ["false", "", "true"]}, [1, 2]),
        ({"hasGeospatialIssues": ["false", "true"]}, [1]),
        ({"issue": ["COORDINATE_ROUNDED", "X;COUNTRY_COORDINATE_MISMATCH", "CONTINENT_COORDINATE_MISMATCH"]}, [1]),
        ({"exclusion_flags": [0, 1, 2, 3.0, None]}, [1, 2, 3]),
        ({"junk_status": [False, True]}, [1]),
        ({"Report_Status": ["Active", "Resolved"], "visible": ["partly", "well"]}, []),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_each_services_marks_are_known(columns, rows):
    assert skipped(census(columns)) == rows
    assert skipped(census(columns, keep_flagged=True)) == []


def test_a_file_of_absences_says_why_nothing_is_left():
    with pytest.raises(ValueError, match=r"no sighting is left to count\. Skipped 2 rows marked as an absence"):
        census({"occurrenceStatus": ["ABSENT"] * 2})


def test_a_count_weighs_the_rows():
    herds = {"individualCount": ["12", "", "X", "many", "-1", "0", "1,200", "2.5"]}
    found = census(herds, count="Individual count")
    assert found.counts.sum() == 12 + 1 + 1 + 1200 + 2.5 and skipped(found) == [3, 4, 5]
    assert found.remarks == ("Taken for one sighting each: 2 rows with no count: 1, 2",)
    assert "--count individualCount would weigh them" in census(herds).remarks[0]
    with pytest.raises(ValueError, match="'1,200' reads two ways"):
        census({"n": ["1,200", "3"]}, count="n")
    assert census({"n": ["1,200", "3"]}, count="n", decimal=".").counts.sum() == 1203
    with pytest.raises(ValueError, match="has no column 'heads' to count: it has 'n'"):
        census({"n": [1, 2]}, count="heads")


def test_exact_repeats_are_counted_with_a_note():
    found = census({"gbifID": [1, 2, 3, 4], "lat": [1, 1, 1, 2], "lon": [3, 3, 3, 4], "day": [5, 5, 6, 5]})
    assert found.counts.sum() == 4
    assert found.remarks == ("Exact repeats are counted too: 1 row like an earlier one: 1",)


@given(st.floats(-180, 179), st.lists(st.floats(0, 170), min_size=1, max_size=8), st.sampled_from([-180, 0]))
def test_the_grid_is_the_narrowest_wherever_on_earth(west, offsets, first):
    longitude = (west + np.array([0, 1, *offsets]) - first) % 360 + first
    found = count_sightings({"lat": np.linspace(1, 2, longitude.size), "lon": longitude}, 2, 3)
    assert found.counts.sum() == longitude.size
    assert found.box.east - found.box.west == pytest.approx(max(1, *offsets))


@pytest.mark.parametrize("middle", [30, 180])
@pytest.mark.parametrize(
    "strays", [[(0, -27)], [(9, 0), (-9, 0), (3, 3), (40, 45)], [(2, 2 + i / 99) for i in range(40)]]
)
def test_far_fixes_are_named_however_many(strays, middle):
    herd = np.random.default_rng(0).normal(0, 0.05, (200, 2))
    latitude, longitude = (np.vstack([herd, strays]) + np.array([-2, middle])).T
    places = {"lat": latitude, "lon": (longitude + 180) % 360 - 180}
    (warning,) = count_sightings(places, 8, 8).remarks
    box = [float(edge) for edge in warning.split("--box ")[1].split(",")]
    assert skipped(count_sightings(places, 8, 8, box)) == list(range(200, 200 + len(strays)))


@pytest.mark.parametrize("seed", range(5))
def test_an_ordinary_spread_raises_no_alarm(seed):
    rng = np.random.default_rng(seed)
    two_herds = rng.normal(0, 0.02, (300, 2)) + (np.arange(300) % 3 == 0)[:, None]
    for places in (rng.normal(0, 1, (3000, 2)), rng.random((12, 2)), rng.random((99, 2)) * [1, 0.01], two_herds):
        assert count_sightings({"lat": places[:, 0], "lon": places[:, 1]}, 5, 5).remarks == ()


def test_a_crowded_cell_is_remarked_on():
    found = count_sightings({"lat": [1] * 803 + [9], "lon": [1] * 803 + [9], "hour": range(804)}, 5, 5)
    assert found.remarks[0].startswith("Warning: 803 of 804 rows lie in one cell")


def great_circle_km(south, west, north, east):
    south, west, north, east = map(math.radians, (south, west, north, east))
    chord = math.sin((north - south) / 2) ** 2 + math.cos(south) * math.cos(north) * math.sin((east - west) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(chord))


@given(st.floats(-75, 75), st.floats(-180, 180), st.floats(0, 0.3), st.floats(0, 0.3), st.floats(1, 20))
def test_cells_are_as_large_as_asked(south, west, height, width, side):
    places = {"lat": [south + 1e-3, south + 1e-3 + height], "lon": [west, west + width]}
    cells = grid_sightings(places, cell_km=side).columns()
    assert cells["sightings"].sum() == 2
    west, south, east, north = (cells[edge][0] for edge in ("west", "south", "east", "north"))
    assert great_circle_km(south, west, north, west) == pytest.approx(side, rel=1e-3)
    assert great_circle_km(south, west, south, east) == pytest.approx(side, rel=0.03)


def test_cells_fill_a_given_box(grid):
    counts, err = grid(FAULTS / "points.geojson", "--cell-km 10 --box -2.4,-2.1,30,30.5")
    assert len(counts) == 18 and "The grid is 3 by 6, and a cell is 11.1 km by 9.26 km" in err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "give either --rows and --cols, or --cell-km"),
        ({"rows": 2}, "give either"),
        ({"rows": 2, "cols": 2, "cell_km": 1}, "give either"),
        ({"cell_km": 0}, "cell-km must be"),
        ({"cell_km": 1e-300}, "the limit is 2,000,000 cells"),
        ({"cell_km": 0.1}, "2,000,000 cells. Row 37 lies far from the rest"),
        ({"cell_km": 1e308}, "cell-km must be less than the way round the earth"),
        ({"cell_km": 9, "box": "1234"}, "the box must be four numbers"),
        ({"cell_km": 9, "count": 3}, "count must be the title of a column"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        grid_sightings(FAULTS / "one_far_fix.csv", **options)


def test_a_frame_may_hold_shapes():
    found = count_sightings(
        pd.DataFrame({"geometry": shapely.points([(30.00001, -2), (30.00002, -2), (31, -3)])}), 1, 2
    )
    assert found.counts.tolist() == [[2, 1]] and found.notes == []


def test_the_public_call_is_the_command(tmp_path, caplog):
    assert main(["grid", str(FAULTS / "absences.tsv"), "--cell-km", "9", "--out", str(tmp_path / "cells.csv")]) == 0
    cells = grid_sightings(pd.read_csv(FAULTS / "absences.tsv", sep="\t"), cell_km=9)
    assert "Skipped 3 rows" in caplog.text and repr(cells).startswith("Grid: Counted 3 sightings")
    for table in (cells, pd.DataFrame(cells.columns())):
        assert read_game(table, 2) == read_game(tmp_path / "cells.csv", 2)
        assert read_budget(table, 5) == read_budget(tmp_path / "cells.csv", 5)
