"""`payoff-env grid`."""

import csv
import json
import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from payoff_cli.main import main
from payoff_env import L1Budget
from payoff_env.field.sightings import Box, count_sightings
from payoff_env.files.tables import read_budget, read_game, read_places

SIGHTINGS = """Made-up sightings
animal;Latitude;Longitude
a;1,5;10,5
a;1.9;10.1
b;2;14
b;1°30'S;12.5 E

c;;11
c;91;11
c;1;west
c;0;0
c;5;11
"""


@pytest.fixture
def grid(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(options, content=SIGHTINGS):
        (tmp_path / "seen.csv").write_text(content, encoding="utf-8")
        return main(["grid", "seen.csv", *options.split()]), *capsys.readouterr()

    return run


def test_cells_follow_the_sightings_and_the_assumptions(grid):
    assumptions = "--top-reward 8 --fine 3 --fine-cost 0.5 --loss-ratio 2 --catch-reward 1"
    assert grid(f"--rows 2 --cols 2 --box -2,2,10,14 {assumptions} --out cells.csv")[:2] == (0, "")
    game = read_game("cells.csv")
    assert game.names == ("r1c1", "r1c2", "r2c1", "r2c2")
    assert game.coordinates.tolist() == [[11, 1], [13, 1], [11, -1], [13, -1]]
    assert game.attacker_reward.tolist() == [8, 4, 0, 4]
    assert game.defender_penalty.tolist() == [-16, -8, 0, -8]
    assert (set(game.attacker_penalty), set(game.defender_reward)) == ({-3}, {1})
    assert read_budget("cells.csv", 1) == L1Budget(1, [math.inf] * 4, [0.5] * 4)
    in_degrees, bounds = read_places("cells.csv")
    assert in_degrees and bounds.tolist() == [[10, 0, 12, 2], [12, 0, 14, 2], [10, -2, 12, 0], [12, -2, 14, 0]]


def test_every_skipped_row_is_reported(grid):
    _, out, err = grid("--rows 1 --cols 1 --box -2,2,10,14")
    assert [row["sightings"] for row in csv.DictReader(out.splitlines())] == ["4"]
    assert err.splitlines()[1:5] == [
        "Skipped 2 rows with no valid latitude: 8, 9",
        "Skipped 1 row with no valid longitude: 10",
        "Skipped 1 row at exactly (0, 0), which stands for no fix: 11",
        "Skipped 1 row outside the box: 12",
    ]


def test_without_a_box_the_grid_holds_them_all(grid):
    assert (
        "Counted 5 sightings in 4 of 9 cells: latitude -1.5 to 5, longitude 10.1 to 14" in grid("--rows 3 --cols 3")[2]
    )


@pytest.mark.parametrize("header", ["location-lat,location-long", "decimalLatitude,decimalLongitude", "Lat (°),LNG"])
def test_the_usual_titles_are_known(header, grid):
    assert "latitude 1 to 2, longitude 3 to 4" in grid("--rows 1 --cols 1", f"{header}\n1,3\n2,4")[2]


def test_a_box_may_cross_the_date_line(grid):
    out = grid("--rows 1 --cols 2 --box 0,2,170,190", "lat,lon\n1,175\n1,-175\n1,(179)")[1]
    assert [row["sightings"] for row in csv.DictReader(out.splitlines())] == ["1", "2"]


@pytest.mark.parametrize(
    ("options", "content", "cause"),
    [
        (
            "--box 10,14,-2,2",
            SIGHTINGS,
            "no sighting is in the box (latitude 10 to 14, longitude -2 to 2); they lie at",
        ),
        ("--box 2,-2,10,14", SIGHTINGS, "from south to north"),
        ("--top-reward 1e308 --loss-ratio 10", SIGHTINGS, "top-reward must be from 1e-15 to 1e+15"),
        ("--top-reward 1e-320", SIGHTINGS, "top-reward must be from"),
        ("--fine 1e300", SIGHTINGS, "fine must be from"),
        ("--top-reward 1e10 --loss-ratio 1e10", SIGHTINGS, "top-reward times loss-ratio must be at most 1e+15"),
        ("--box 1,2,3", SIGHTINGS, "--box must be four numbers"),
        ("--rows 0", SIGHTINGS, "rows must be a whole number >= 1"),
        ("--rows 100000 --cols 100000", SIGHTINGS, "the limit is 2,000,000 cells"),
        ("--fine -1", SIGHTINGS, "fine must be a finite number >= 0"),
        ("--out seen.csv", SIGHTINGS, "it is also an input"),
        ("", "lat,lon\n1,2\n1,2", "span no area"),
        ("", "lat,lon\n9800000,500000", "no row has both a latitude and a longitude in degrees"),
        ("", "lat,east\n1,2", "has no column longitude"),
    ],
    ids=range(14),
)
def test_bad_input_is_named(options, content, cause, grid):
    status, out, err = grid(f"--rows 2 --cols 2 {options}", content)
    assert (status, out) == (1, "") and cause in err


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 4), st.floats(0.01, 0.99)), min_size=1))
def test_each_sighting_lands_in_its_cell(tmp_path_factory, places):
    records = [{"lat": 1 - row - part, "lon": -3 + col + part} for row, col, part in places]
    (path := tmp_path_factory.getbasetemp() / "seen.json").write_text(json.dumps(records))
    counts = count_sightings(path, 3, 5, Box(-2, 1, -3, 2)).counts
    expected = Counter((row, col) for row, col, _ in places)
    assert counts.tolist() == [[expected[row, col] for col in range(5)] for row in range(3)]


def test_the_elephants_go_from_raw_file_to_map(published, grid, capsys, tmp_path):
    box = "--box 2.0530,2.2837,15.8790,16.2038"
    _, _, err = grid(f"--rows 10 --cols 14 {box} --out cells.csv", (published / "lobeke.csv").read_text())
    assert "Counted 1,592 sightings" in err and "Skipped 1 row with no valid latitude" in err
    for design in ("--budget 60", "--budget 6 --norm l0"):
        assert main(f"solve cells.csv --resources 4 --deter-only {design} --plot map.png --json".split()) == 0
        result = json.loads(capsys.readouterr().out)
        assert result["status"] == "optimal" and result["value"] > result["baseline"]["value"]
        assert result["designed_game"]["attacker_reward"] == result["game"]["attacker_reward"]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
