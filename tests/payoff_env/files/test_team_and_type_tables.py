"""Tables of posts, schedules and types, and the columns for zones and catch rates."""

import io

import numpy as np
import pandas as pd
import pytest

from payoff_env import Game, Post, Quantal, Team, read_budget, read_game, read_teams, read_types

GAME = Game([1, 1, 1], [-4, -2, -1], [4, 2, 1], [-1, -2, -3], names=["Lake", "Hill", "Far"])
SITES = "site,Rd,Pd,Ra,Pa,{}\nLake,1,-4,4,-1,{}\nHill,1,-2,2,-2,{}\nFar,1,-1,1,-3,{}\n"
POSTS = [
    Post((30.1, -2.5), 20.5, 2, 1.5, travel="great_circle", name="West, Camp"),
    Post((30.25, -2), 12, travel="great_circle", name="Gate"),
]


@pytest.mark.parametrize(
    "text",
    [
        'name,longitude,latitude,limit,stop,count\n"West, Camp",30.1,-2.5,20.5,1.5,2\nGate,30.25,-2,12,,\n',
        "Our posts\n\nPost;Lat;Lon;Limit (km);Stop;Teams\nWest, Camp;2°30'S;30,1;20,5;1,5;2\nGate;-2;30,25;12;0;1\n",
        "team\tx\ty\tlon\tlat\tlimit\tstop\tcount\nWest, Camp\t1\t1\t30.1\t-2.5\t20.5\t1.5\t2\n"
        "Gate\t2\t2\t30.25\t-2\t12",
    ],
)
def test_posts_read_as_people_save_them(text):
    assert read_teams(io.StringIO(text), GAME, in_degrees=True) == POSTS


def test_posts_on_a_plane_and_schedules():
    frame = pd.DataFrame({"x": [1, 5], "y": 2, "limit": 9, "stop": [np.nan, 1]})
    assert read_teams(frame, GAME) == [Post((1, 2), 9), Post((5, 2), 9, stop=1)]
    text = "team,schedule,target,count\nBoat,1,Lake,2\nCar,1,Far,\nBoat,2,FAR,\nBoat,1,hill,2\n"
    assert read_teams(io.StringIO(text), GAME) == [
        Team([["Lake", "Hill"], ["Far"]], 2, "Boat"),
        Team([["Far"]], 1, "Car"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "team,schedule,target\nBoat,1,Lake\nBoat,1,Pond",
            r"row 3 \(team 'Boat'\), column target: an unknown .* 'Pond'",
        ),
        ("team,schedule,target\nBoat,,Lake", "team 'Boat'.*must name its schedule"),
        ("team,schedule,target,count\nBoat,1,Lake,2\nBoat,2,Far,3", "team 'Boat'.*differs from the 2"),
        ("team,schedule,target,count\nBoat,1,Lake,0", "count of team 'Boat' must be a whole number >= 1"),
        ("schedule,target\n1,Lake", "no column team"),
        ("team,schedule,target\nBoat,1,Lake\nBOAT.,1,Hill", "row 3.*spelled as in its earlier rows"),
        ("name,lon,lat,limit\nGate,30,2,9\nTotal,30,2,9", "team 'Total'.*totals row"),
        ("name,lon,lat,limit\nGate,30,2,9\nGate,30,2,9", "row 3.*the same name"),
        ("name,limit\nGate,9", "no coordinates"),
        ("name,lon,lat,limit\nGate,,2,9", "team 'Gate'.*must be a coordinate"),
        ("name,lon,lat,limit\nGate,-2,130,9", "team 'Gate'.*swapped"),
        ("name,lon,lat,limit\nGate,30,2,-9", "limit of post 'Gate' must be"),
        ('name,lon,lat,limit\n"Gate, east",30,2,far', r"\(team 'Gate, east'\), column limit: 'far' is not a number"),
        ("name,lon,lat,limit,stop\nGate,30,2,9,soon", "team 'Gate'.*a number, or empty"),
        ("name,lon,lat,limit,count\nGate,30,2,9,1.5", "count of post 'Gate'"),
        ("name,lon,lat,limit (miles)\nGate,30,2,9", "convert the column"),
        ("name,x,y,limit\nGate,30,2,9", "by x and y, but the sites by longitude"),
        ("name,lon,lat\nGate,30,2", "no column limit.*Schedules have team"),
        ("team,limit,schedule,target\nGate,3,1,Lake", "separate files"),
    ],
)
def test_a_fault_names_its_team(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_teams(io.StringIO(text), GAME, in_degrees=True)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        (
            "type,target,share,Ra,Pa\nlocal,Hill,25%,7,\ngang,Far,0.75,,-9\nlocal,Lake,,,\ngang,Lake,,,\ngang,Hill,,,",
            None,
        ),
        (SITES.format("Ra: local,local: attacker penalty,Pa: gang", ",,", "7,,", ",-inf,-9"), [1, 3]),
    ],
)
def test_types_read_from_rows_or_from_columns(text, weights):
    either = read_types(io.StringIO(text), GAME, [Quantal(1), Quantal(2)], weights)
    local, gang = either.attackers
    assert (local.name, gang.name, gang.attacker.rationality, either.weights.tolist()) == (
        "local",
        "gang",
        2,
        [0.25, 0.75],
    )
    assert (local.attacker_reward.tolist(), local.attacker_penalty.tolist()) == ([4, 7, 1], [-1, -2, -np.inf])
    assert (gang.attacker_reward, gang.defender_penalty, gang.attacker_penalty.tolist()) == (None, None, [-1, -2, -9])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("type,target\nlocal,Pond", "type 'local'.*unknown target"),
        ("type,target\nlocal,Lake\nlocal,Lake", "row 3.*earlier row for the same target"),
        ("type,target,share\nlocal,Lake,-1", "share must be >= 0"),
        ("type,target,share\nlocal,Lake,1\ngang,Far,", "type 'gang'.*no share"),
        ("type,target,share\nlocal,Lake,0", "every share is 0"),
        ("type,target,share\nlocal,Lake,1\nTotal,,1", "row 3.*totals row"),
        ("type,target\nLOCAL,Lake\nlocal,Far", "earlier rows, 'LOCAL', not 'local'"),
        ("type,target,Pa\nlocal,Lake,3", "penalty must be <= 0"),
        ("type,target,Pa\nlocal,Lake,-inf", "'local' has no target in reach"),
        ("type,target,atacker_reward\nlocal,Lake,3", "meant as attacker_reward"),
        (SITES.format("note", 1, 2, 3), "no column type.*attacker_reward: local"),
        (SITES.format("Ra: local", 1, 2, 3).replace("Far", "Pond"), "must list the game's sites"),
    ],
)
def test_a_fault_names_its_type(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_types(io.StringIO(text), GAME)


def test_a_column_that_may_hold_a_rule_is_not_dropped_in_silence(caplog):
    read_teams(io.StringIO("name,x,y,limit,end_x,speed,\nGate,0,0,9,1,4,"), GAME)
    read_types(io.StringIO("type,target,rationality\nlocal,Lake,2"), GAME)
    assert [line.rpartition("not used: ")[2] for line in caplog.messages] == ["'end_x', 'speed'.", "'rationality'."]


def test_zones_and_catch_rates_come_from_the_sites():
    file = io.StringIO(SITES.format("Legal Area,Catch rate", "core,80%", "7,1", "core,0.5"))
    assert read_game(file).catch_rate.tolist() == [0.8, 1, 0.5]
    budget = read_budget(file, 9, zones="legal area", surcharges=[5, 2])
    assert (budget.zones.tolist(), budget.surcharges) == (["core", "7", "core"], (2, 5))
    assert read_budget(file, 9, zones="site").zones.tolist() == list(GAME.names)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("area", 1, 1, 2), "no column 'zone' for the zones: its other columns are 'site', 'area'"),
        (("zone", 1, "", 2), r"row 3 \(target 'Hill'\), column zone: each row must name its zone"),
        (("zone", "Core", "core", "rim"), "row 3.*spelled as in its earlier rows"),
        (("catch_rate,zone", "80,a", "1,a", "1,a"), "'Lake'.*above 0 and at most 1"),
    ],
)
def test_a_bad_zone_or_catch_rate_is_refused(cells, cause):
    with pytest.raises(ValueError, match=cause):
        read_budget(file := io.StringIO(SITES.format(*cells)), 9, zones="zone")
        read_game(file)


@pytest.mark.parametrize("title", ["Stops", "Stops (max)", "stops [a day]"])
def test_a_number_of_stops_is_not_taken_for_the_cost_of_one(title):
    with pytest.raises(ValueError, match="cannot limit its number of stops"):
        read_teams(io.StringIO(f"name,x,y,limit,{title}\nCamp,0,0,8,3"), GAME)
