"""Rosters, and the files that they write."""

import csv
import datetime
import json
import math
from xml.etree import ElementTree

import geojson
import numpy as np
import pytest

from payoff_env import Design, Game, L1Budget, Post, Strategy, Team, compare, load_design, roster, solve
from tests.paths import DATA

GPX = "{http://www.topografix.com/GPX/1/1}"
ORDER = {  # of the children, in the schema of GPX 1.1
    "gpx": "metadata wpt rte trk extensions",
    "rte": "name cmt desc src link number type extensions rtept",
    "rtept": "ele time magvar geoidheight name cmt desc src link sym type fix sat hdop vdop pdop extensions",
}
KM_A_DEGREE = 6371.0088 * math.pi / 180


def walking(teams, day, places):
    """A design whose strategy is this one day."""
    game = Game([0, 0], [0, 0], [1, 1], [0, 0], names=["=Lake <&>", "Hill\x07"], coordinates=places, teams=teams)
    strategy = Strategy([1], [day], 2)
    return Design(game, L1Budget(0), game, strategy.coverage, 0, 0, 0, "optimal", strategy=strategy)


@pytest.fixture
def on_the_date_line():
    post = Post((179.9, 0), 60, count=2, travel="great_circle", name="Camp")
    return roster(walking([post], [(0, 1), ()], [(180, 0), (180.1, 0)]), 2, "2028-02-28")


def test_the_days_are_those_of_the_strategy_and_the_seed_repeats_them():
    design = load_design(DATA / "design_v3_teams.json")
    drawn = roster(design, 200)
    assert drawn.days == roster(design, 200, seed=drawn.seed).days != roster(design, 200).days
    assert drawn.start == datetime.date.today()
    guarded = [
        {stop.name for patrol in drawn.patrols[day : day + 2] for stop in patrol.stops} for day in range(0, 400, 2)
    ]
    assert [[name in day for name in design.game.names] for day in guarded] == design.strategy.sample(
        200, drawn.seed
    ).tolist()
    assert {patrol.stops[-1].total_distance for patrol in drawn.patrols[::2]} == {6, 8}


def test_csv_gives_dated_stops_with_their_distances(on_the_date_line, tmp_path):
    on_the_date_line.save(path := tmp_path / "roster.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [(row["team"], row["stop"], row["role"], row["name"]) for row in rows[:6]] == [
        ("Camp (1)", "0", "start", "Camp"),
        ("Camp (1)", "1", "guard", "'=Lake <&>"),
        ("Camp (1)", "2", "guard", "Hill\x07"),
        ("Camp (1)", "3", "end", "Camp"),
        ("Camp (2)", "0", "start", "Camp"),
        ("Camp (2)", "1", "end", "Camp"),
    ]
    assert [row["date"] for row in rows] == ["2028-02-28"] * 6 + ["2028-02-29"] * 6
    assert [float(row["total_distance"]) / KM_A_DEGREE for row in rows[:6]] == pytest.approx([0, 0.1, 0.2, 0.4, 0, 0])


def test_gpx_keeps_the_order_of_its_schema_and_each_route_returns_to_its_post(on_the_date_line, tmp_path):
    on_the_date_line.save(path := tmp_path / "roster.gpx")
    root = ElementTree.parse(path).getroot()
    assert root.get("version") == "1.1" and root.get("creator")
    for tag, order in ORDER.items():
        for element in root.iter(GPX + tag):
            places = [order.split().index(child.tag.removeprefix(GPX)) for child in element]
            assert places == sorted(places)
    routes = [[float(point.get("lon")) for point in route.iter(GPX + "rtept")] for route in root]
    assert routes == [[179.9, -180, -179.9, 179.9], [179.9, 179.9]] * 2
    assert [name.text for name in root[0].iter(GPX + "name")][:4] == [
        "2028-02-28 Camp (1)",
        "Camp",
        "=Lake <&>",
        "Hill\\x07",
    ]


def test_geojson_is_valid_and_cut_at_the_date_line(on_the_date_line, tmp_path):
    on_the_date_line.save(path := tmp_path / "roster.geojson")
    assert geojson.loads(path.read_text()).is_valid
    walked, rested = [
        each for each in json.loads(path.read_text())["features"] if each["properties"]["role"] == "route"
    ][:2]
    assert max(np.ptp(np.array(part)[:, 0]) for part in walked["geometry"]["coordinates"]) == pytest.approx(0.1)
    assert rested["geometry"] is None


def test_travel_times_an_end_schedules_and_free_guards(tmp_path):
    teams = [Post(None, 9, travel=[[0, 1, 9], [9, 0, 3], [2, 9, 0]]), Post((0, 0), 9, end=(3, 8)), Team([[1, 0]], 2)]
    drawn = roster(walking(teams, [(0, 1), (1,), (1, 0), ()], [(3, 0), (3, 4)]), 1, in_degrees=False)
    assert drawn.columns()["distance"] == [0, 2, 1, 3, 0, 5, 4, 0, 4, None]
    assert drawn.columns()["role"][-1] == "rest"
    with pytest.raises(ValueError, match="not known to be degrees"):
        drawn.save(tmp_path / "roster.gpx")
    with pytest.raises(ValueError, match="'Post 1' has no longitude"):
        roster(drawn.design, in_degrees=True).save(tmp_path / "roster.gpx")
    free = roster(solve(Game([0, 0], [-1, -1], [1, 1], [0, 0], 2), L1Budget(0)), 1).columns()
    assert (free["team"], free["name"], free["x"]) == (["Guard 1", "Guard 2"], ["0", "1"], [None, None])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"days": 0}, "days must be"),
        ({"days": 3661}, "the limit is 3,660"),
        ({"start": "01/02/2027"}, "with the year first"),
        ({"start": "9999-12-30"}, "start must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        roster(load_design(DATA / "design_v3_teams.json"), **arguments)


def test_maps_show_the_posts_the_routes_and_what_is_out_of_reach():
    design = walking([Post((0, 0), 7, name="Camp")], [(0,)], [(3, 0), (3, 4)])
    for figure, panel in ((roster(design).plot(), 0), (compare(design).plot(), 3)):
        lines = [line.get_xydata().tolist() for line in figure.axes[panel].lines]
        assert [[0, 0], [3, 0], [0, 0]] in lines and [[3, 4]] in lines
        assert {"Camp", "out of reach"} <= {text.get_text() for text in figure.legends[0].texts}


def test_a_team_without_a_post_leaves_the_maps_their_size(tmp_path):
    figure = compare(walking([Team([[0]])], [(0,)], [(3, 0), (6, 2)])).plot(tmp_path / "map.png")
    assert figure.axes[3].get_position().width > 0.3


@pytest.mark.parametrize("east", [-179.9, 180.1])
def test_a_map_runs_on_across_the_date_line(east):
    post = Post((-179.95, 0), 60, travel="great_circle")
    design = walking([post], [(0, 1)], [(179.9, 0), (east, 0.1)])
    for figure in (roster(design, 1).plot(), compare(design).plot()):
        west_edge, east_edge = figure.axes[0].get_xlim()
        assert 179 < west_edge < 179.9 and 180.1 < east_edge < 181
