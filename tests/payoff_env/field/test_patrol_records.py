"""Tracks and finds become records: against shapely, in every form, and with what is broken or left out said aloud."""

import csv
import io
import json
import os
import runpy
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_cli.main import main
from payoff_env import fit_attacker, grid_sightings, patrol_records
from payoff_env.field.patrols import crossings
from tests.paths import DATA, ROOT

KM = 111.195
CELLS = grid_sightings({"lat": [0.01], "lon": [30.01]}, 2, 2, box=(0, 0.04, 30, 30.04)).columns()


def walk(start, *places):
    return [(datetime.fromisoformat(start) + timedelta(hours=hour), *place) for hour, place in enumerate(places)]


WALKS = [
    walk("2024-01-05 09:00", (30.01, 0.01), (30.03, 0.01)),
    walk("2024-01-20 11:00", (30.01, 0.01), (30.01, 0.015), (30.01, 0.03)),
    walk("2024-02-13 12:00", (30.005, 0.01), (30.015, 0.01), (30.035, 0.01)),
    walk("2024-02-13 12:30", (30.01, 0.03), (30.01, 0.025)),
]
FINDS = [(datetime(2024, 2, 13, 13), 30.03, 0.011, "Wire snare"), (datetime(2024, 2, 13, 14), 30.01, 0.01, "Dung")]


def points(header, row, walks=WALKS):
    rows = sorted((when, row.format(id=id, t=when, x=x, y=y)) for id, each in enumerate(walks) for when, x, y in each)
    return "\n".join([header, *(text for _, text in rows)])


def finds(header="date,lon,lat,kind", row="{t},{x},{y},{kind}"):
    return "\n".join([header, *(row.format(t=t, x=x, y=y, kind=kind) for t, x, y, kind in FINDS)])


def line(each, timed=True):
    return shapely.MultiLineString(
        [[(x, y, t.replace(tzinfo=UTC).timestamp() * 1000)[: 2 + timed] for t, x, y in each]]
    )


def features(properties, timed=False):
    shapes = [{"properties": properties(each), "geometry": line(each, timed).__geo_interface__} for each in WALKS]
    return json.dumps({"type": "FeatureCollection", "features": [*shapes, {"geometry": None}]})


def gpx():
    point = '<trkpt lat="{2}" lon="{1}"><time>{0:%Y-%m-%dT%H:%M:%SZ}</time></trkpt>'
    segments = "".join(f"<trkseg>{''.join(point.format(*fix) for fix in each)}</trkseg>" for each in WALKS)
    spot = '<wpt lat="{2}" lon="{1}"><time>{0:%Y-%m-%dT%H:%M:%SZ}</time><name>{3} 2</name></wpt>'
    return f"<gpx>{''.join(spot.format(*find) for find in FINDS)}<trk>{segments}</trk></gpx>"


def smart_xml():
    def day(each, has_track):
        shape = shapely.to_wkb(shapely.set_srid(line(each), 4326), hex=True, include_srid=True, byte_order=0)
        stops = "".join(f'<waypoints x="{x}" y="{y}" time="{t:%H:%M:%S}"/>' for t, x, y in each)
        return (
            f'<legs><days date="{each[0][0]:%F}">'
            + (f'<track geom="{shape}"/>' if has_track else stops)
            + "</days></legs>"
        )

    return f'<patrol id="P1">{"".join(day(each, number % 2) for number, each in enumerate(WALKS))}</patrol>'


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Team", "Date", "Time", "Lon", "Lat"])
    for number, each in enumerate(WALKS):
        for when, x, y in each:
            book.active.append([number, when.date(), when.time(), x, y])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SMART_TIME = '"{t:%b %d, %Y}",{t:%I:%M:%S %p}'
PLAIN = points("team,time,lon,lat", "{id},{t},{x},{y}")
TRACKS = {
    "a table": PLAIN,
    "by hand": points("Patrols, 2024\n\nTEAM;DATE;TIME;LONG;LAT", "{id};{t:%d.%m.%Y};{t:%H:%M};{x};{y}\n;;;;"),
    "dates alone": points("patrol\tdate\tlon\tlat", "{id}\t{t:%d-%b-%y}\t{x}\t{y}"),
    "a workbook": workbook(),
    "split dates": points("team,year,month,day,hour,minute,lon,lat", "{id},{t:%y,%b,%d,%H,%M},{x},{y}"),
    "AM and PM apart": points("team,start date,start time,AM/PM,lon,lat", "{id},{t:%F,%I:%M,%p},{x},{y}"),
    "times without colons": points("ID de patrouille,Date du point,Heure du point,X,Y", "{id},{t:%F,%H%M},{x},{y}"),
    "bare dates as midnight": points("team,date,lon,lat", "{id},{t:%F} 00:00:00,{x},{y}"),
    "GPX": gpx(),
    "SMART's observations": points(
        "Patrol ID,Patrol Start Date,Waypoint Date,Waypoint Time,X,Y",
        "\n".join(['P{id},"Jan 1, 2024",' + SMART_TIME + ",{x},{y}"] * 2),
    ),
    "SMART's patrols": "Patrol ID,Patrol Start Date,Geometry\n"
    + "\n".join(
        f'1,"{each[0][0]:%b %d, %Y}","{line(each, False).wkt.replace(", ", "," + " " * 70_000)}"' for each in WALKS
    ),
    "SMART's XML": smart_xml(),
    "SMART's XML with zones": smart_xml().replace('-13">', '-13+03:00">').replace('-05">', '-05Z">'),
    "EarthRanger": points(
        "subject_name,collar_id,fixtime (GMT+3:0),lon,lat", "Lion,{id},{t:%m/%d/%Y %H:%M:%S},{x},{y}"
    ),
    "lines with a date": features(lambda each: {"date": f"{each[0][0]:%F}"}),
    "lines with times": features(lambda each: {"coordinateProperties": {"times": [[str(t) for t, *_ in each]]}}),
    "lines with times for heights": features(lambda each: {}, timed=True),
}
FOUND = {
    "SMART": finds(
        "Waypoint Date,Waypoint Time,X,Y,Observation Category 0,Observation Category 1",
        SMART_TIME + ",{x},{y},Signs,{kind}s",
    ),
    "EarthRanger": finds("Report_Type,Reported_At_(GMT-5:0),Latitude,Longitude", "{kind}_rep,{t},{y},{x}\nsnare,{t},,"),
    "GPX": gpx(),
    "SMART's XML": '<patrol><legs><days date="2024-02-13"><waypoints x="30.03" y="0.011"><observations '
    'categoryKey="humanactivity.trap."><attributes attributeKey="typeoftrap"><itemKey>wiresnare</itemKey></attributes>'
    "</observations></waypoints></days></legs></patrol>",
    "words run together": finds(row="{t},{x},{y},Old{kind}12").replace("Wire snare", "WireSnáre"),
}


def records(tracks=PLAIN, found=None, cells=CELLS, **options):
    files = (io.BytesIO(each.encode() if isinstance(each, str) else each) for each in (tracks, found or finds()))
    return patrol_records(cells, *files, **{"kinds": "snare"} | options)


def assert_right(made):
    assert (made.periods, made.targets) == (["2024-02"], ["r1c1", "r1c2", "r2c1", "r2c2"])
    assert made.coverage[0] * 31 == pytest.approx([1, 0, 2, 1])
    assert made.effort_km[0] / KM == pytest.approx([0.005, 0, 0.015, 0.015], abs=1e-7)
    assert made.attacks.tolist() == [[0, 0, 0, 1]]


@pytest.mark.parametrize("form", TRACKS)
def test_tracks_give_the_same_records_in_every_form(form):
    assert_right(records(TRACKS[form]))


@pytest.mark.parametrize("form", FOUND)
def test_finds_give_the_same_records_in_every_form(form):
    assert_right(records(found=FOUND[form]))


def test_a_folder_of_files_and_named_columns(tmp_path):
    for number, each in enumerate(WALKS):
        (folder := tmp_path / ("older" * (number == 0))).mkdir(exist_ok=True)
        (folder / f"{number}.csv").write_text(points("quand,N,E", "{t},{y},{x}", [each]))
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    columns = {"date": "quand", "latitude": "N", "longitude": "E", "kind": "quoi"}
    found = io.StringIO(finds("date,lon,lat,quoi"))
    assert_right(patrol_records(CELLS, [tmp_path, tmp_path / "2.csv"], found, kinds=["snare"], columns=columns))


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([(0, 30), (-60, 179.98)]))
def test_effort_and_coverage_match_shapely(seed, corner):
    rng, (south, west) = np.random.default_rng(seed), corner
    cells = grid_sightings(
        {"lat": [south], "lon": [west]}, 3, 4, box=(south, south + 0.03, west, west + 0.04)
    ).columns()
    cells = {title: np.delete(column, 5) for title, column in cells.items()}
    paths = rng.uniform(-0.01, 0.05, (6, 5, 2)) + np.array([west, south])
    paths[:, 0] = west + 0.001, south + 0.001
    days = ["2024-01-02", "2024-01-02", "2024-01-09", "2024-02-01", "2024-02-02", "2024-02-29"]
    walks = [walk(day, *((path + 180) % 360 - 180).tolist()) for day, path in zip(days, paths, strict=True)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(crossings, "BATCH", 7)
        made = records(points("team,time,lon,lat", "{id},{t},{x},{y}", walks), cells=cells)
    boxes = shapely.box(*(cells[edge] for edge in ("west", "south", "east", "north")))
    parts = shapely.intersection(shapely.linestrings(paths)[:, None], boxes)
    km = shapely.length(shapely.transform(parts, lambda at: at * (np.cos(np.radians(south + 0.015)), 1))) * KM
    assert made.effort_km[0] == pytest.approx(km[3:].sum(axis=0), rel=1e-3, abs=1e-5)
    assert made.coverage[0] * 31 == pytest.approx(km[:2].any(axis=0) * 1 + (km[2] > 0))


def test_a_leg_is_cut_at_midnight_on_the_parks_clock_and_a_corner_is_no_visit():
    night = points("time,lon,lat", "{t}Z,{x},{y}", [walk("2024-01-31 23:30", (30.01, 0.01), (30.03, 0.03))])
    made = records(night)
    assert (made.coverage[0] * 31).tolist() == [0, 0, 1, 0]
    assert made.effort_km[0] == pytest.approx([0, 0.01 * KM * 2**0.5, 0, 0], rel=1e-6)
    with pytest.raises(ValueError, match="run from 2024-02-01 to 2024-02-01, but the first month only gives"):
        records(night, utc_offset=2)


def test_gaps_and_jumps_break_a_track_aloud():
    extra = "\n2,2024-02-13 13:00:10,30.03,0.035\n2,2024-02-13 13:00:20,30.015,0.01\n2,2024-02-13 19:00,30.035,0.03"
    made = records(PLAIN + extra)
    assert_right(made)
    assert "1 time for a gap of over 120 minutes (see --max-gap), at row 14" in made.notes[0]
    assert "2 times for a speed of over 60 km/h (see --max-speed), at row 12, 13" in made.notes[1]
    assert records(PLAIN + extra, max_gap=300).effort_km[0, 1] == pytest.approx(0.01 * KM)
    lone, jump = "\n7,2024-01-08 09:00,30.03,0.03", "\n0,2024-01-05 10:00:01,30.03,0.03"
    assert [records(PLAIN + row).coverage[0, 1] * 31 for row in (lone, jump)] == [1, 0]


@pytest.mark.parametrize(
    ("period", "first", "last", "days"),
    [
        ("day", "2023-12-31", "2024-02-13", 1),
        ("week", "2024-W01", "2024-W07", 7),
        ("month", "2024-01", "2024-02", 31),
        ("quarter", "2024-Q1", "2024-Q1", 92),
        ("year", "2024", "2024", 365),
    ],
)
def test_periods_sort_by_time_and_the_first_is_left_out(period, first, last, days):
    made = records(PLAIN + "\n9,2023-12-30 09:00,30.03,0.03", period=period)
    assert (made.periods[0], made.periods[-1]) == (first, last) and made.periods == sorted(made.periods)
    assert made.coverage[0].tolist() == [0, 1 / days, 0, 0] and made.attacks[-1].sum() == 1


def test_every_find_is_accounted_for():
    rows = [
        "2024-02-01,30.03,0.03",
        "2024-01-05,30.01,0.01",
        "2024-03-01,30.01,0.01",
        "2024-02-01,31,1",
        "?,30.01,0.01",
    ]
    made = records(found=finds() + "".join(f"\n{row},snare" for row in rows))
    assert made.attacks.tolist() == [[0, 1, 0, 1]]
    assert [note.removeprefix("the open file: ") for note in made.notes] == [
        "Skipped 1 row with no valid date: 8",
        "Skipped 1 row of another kind: 3",
        "Skipped 1 row outside the cells: 7",
        "Skipped 1 row from before or after the periods with tracks: 6",
        "Skipped 1 row from 2024-01, which has no month before it: 5",
        "Took as finds: 'snare' (4), 'Wire snare' (1)",
        "Warning: a fit cannot use 1 row from a cell that nobody walked in that month: 4",
    ]
    assert "every kind counts" in records(kinds=None).notes[0]
    assert records(kinds=None, unless={"kind": "dung"}).attacks.sum() == 1


def test_the_reported_smart_patrol_gives_both_tracks_and_finds():
    cells = grid_sightings(patrol := DATA / "faults" / "smart_patrol.xml", 2, 2, box=(-3, -2, 30, 31))
    earlier = (
        patrol.read_text().replace("2024-05-02", "2024-04-02").partition("<ns2:legs")[2].rpartition("</ns2:patrol")[0]
    )
    both = patrol.read_text().replace("<ns2:legs", f"<ns2:legs{earlier}<ns2:legs")
    made = records(both, patrol.read_text(), cells, kinds="trap")
    assert made.attacks.tolist() == [[1, 0, 2, 6]] and (made.coverage * 30).tolist() == [[1, 0, 1, 1]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"period": "moon"}, "unknown period 'moon'"),
        ({"max_gap": 0}, "max-gap must be"),
        ({"utc_offset": 180}, "utc-offset must be from -12 to 14"),
        ({"kinds": "snair"}, r"no find is of the kind 'snair': there are 'Wire snare' \(1\), 'Dung'"),
        ({"columns": {"track": "Equipe"}}, "neither the tracks nor the finds have a column 'Equipe'"),
        ({"found": finds("date,lon,lat,quoi")}, "no column of kinds"),
        ({"found": finds(row="03/02/2024,{x},{y},{kind}")}, "column 'date': '03/02/2024' could be"),
        ({"found": finds(row="Tuesday,{x},{y},{kind}")}, "no row has a valid date"),
        ({"tracks": points("lon,lat", "{x},{y}")}, "has no column of dates"),
        ({"tracks": points("time,X,Y", "{t},500000,9800000")}, "projected coordinates"),
        ({"tracks": 'date,wkt\n2024-01-01,"LINESTRING (500000 9800000, 500100 9800000)"'}, "projected coordinates"),
        ({"tracks": 'date,wkt\n2024-01-01,"LINESTRING (30"'}, "no leg of any track is left.* no valid line"),
        ({"tracks": points("time,lat,lon", "{t},{x},{y}")}, "no track enters a cell: the tracks lie at latitude 30"),
        ({"tracks": PLAIN + "\n0,9024-01-05 09:00,30.01,0.01", "period": "day"}, "to 9024-01-05, which makes over"),
        ({"cells": ROOT / "examples" / "park.csv"}, "Records need cells with edges"),
        ({"cells": CELLS | {"east": np.full(4, 30.04)}}, "'r1c1' and 'r1c2' overlap"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        records(**options)


def test_the_example_gives_back_the_attacker_who_made_it(tmp_path, capsys):
    study = runpy.run_path(str(ROOT / "benchmarks" / "patrols.py"))
    cells, out, examples = study["park_cells"](), tmp_path / "records.csv", ROOT / "examples"
    with (tmp_path / "cells.csv").open("w", newline="") as file:
        csv.writer(file).writerows([cells, *zip(*cells.values(), strict=True)])
    files = [file.name, "--tracks", str(examples / "tracks.csv"), "--finds", str(examples / "finds.csv")]
    assert main(["records", *files, "--kind", "snare", "--out", str(out)]) == 0
    fit = fit_attacker(out, "deterrable").columns()
    truth = [*study["TRUTH"]["deterrable"], study["POWER"]]
    assert (np.abs(np.subtract(fit["estimate"], truth)) < 1.96 * fit["standard_error"]).all()
    assert main(["records", *files, "--out", file.name]) == 1 and "also an input" in capsys.readouterr().err


def test_a_terminal_shows_a_progress_bar(tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    (path := tmp_path / "a.gpx").write_text(gpx())
    monkeypatch.setattr(os, "environ", {"TERM": "xterm", "COLUMNS": "120"})
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert main(["grid", str(path), "--cell-km", "5"]) == 0 and "100%" in sys.stderr.getvalue()
    heard = {}
    records(gpx(), progress=heard.__setitem__)
    assert heard == {"Reading the open file": 1, "Reading dates": 1, "Sharing the tracks among the cells": 1}


def test_the_cells_catch_rates_go_into_the_records():
    tracks, rates = points("track,time,lon,lat", "{id},{t},{x},{y}"), [0.5, 1, 0.25, 1]
    made = patrol_records(CELLS | {"catch_rate": rates}, io.StringIO(tracks), io.StringIO(finds()))
    assert made.columns()["catch_rate"].tolist() == rates


def test_times_with_dots_are_times_of_day_and_decimal_hours_are_refused():
    def effort(clock):
        tracks = points("Patrol No.;date;time;lon;lat", "{id};{t:%Y-%m-%d};" + clock + ";{x};{y}")
        return patrol_records(CELLS, io.StringIO(tracks), io.StringIO(finds())).effort_km.tolist()

    assert effort("{t:%H.%M}") == effort("{t:%H.%M.%S}") == effort("{t:%H:%M}")
    assert np.sum(effort("{t:%H.%M}")) == pytest.approx(0.035 * KM, rel=1e-4)
    with pytest.raises(ValueError, match="could be in decimal hours"):
        effort("{t:%H}.75")


def test_teams_are_not_joined_into_one_in_silence():
    tracks = io.StringIO(points("crew,time,lon,lat", "{id},{t},{x},{y}"))
    assert "one team's. If one of 'crew' tells" in " ".join(patrol_records(CELLS, tracks, io.StringIO(finds())).notes)


def test_a_column_of_times_may_name_the_zone_of_its_dates():
    night = points(
        "date,Time (UTC),lon,lat", "{t:%F,%T},{x},{y}", [walk("2024-01-31 22:00", (30.01, 0.01), (30.01, 0.015))]
    )
    made = records(night + "\n2024-01-02,09:00,30.03,0.03", utc_offset=3)
    assert made.effort_km.sum() == pytest.approx(0.005 * KM)


def test_points_that_lack_a_time_among_timed_ones_make_no_leg():
    rows = "".join(f"\n9,2024-02-14{time},{x},0.01" for time, x in [("", 30.005), (" 09:00", 30.01), ("", 30.035)])
    made = records(PLAIN + rows)
    assert_right(made)
    assert "2 rows with no time of day that can be read (see --column time=TITLE): 12, 14" in made.notes[0]


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"tracks": points("team,time,lon,lat", "{id},{t},{x},{y}", WALKS + WALKS[:1])}, "2.2 km of tracks repeat"),
        ({"found": finds() + "\n" + finds().splitlines()[1]}, "1 row with the place and time of an earlier find: 4"),
        ({"tracks": PLAIN.replace("\n3,", "\n,")}, "joined into one track 2 rows with no 'team'"),
        ({"found": finds("start,lon,lat,kind")}, "Read the dates from 'start'"),
        ({"unless": {"lat": "0.03"}}, "All tracks count, whatever their 'lat'"),
        ({"utc_offset": 2}, "--utc-offset changes nothing"),
        ({"tracks": gpx(), "found": FOUND["EarthRanger"]}, "different time zones"),
    ],
)
def test_what_may_mislead_is_said(options, note):
    assert note in " ".join(records(**options).notes)


def test_edges_that_differ_by_rounding_are_one_edge():
    assert_right(records(cells=CELLS | {"east": np.nextafter(CELLS["east"], 99)}))


def test_dates_that_a_spreadsheet_may_have_swapped_are_refused():
    book = openpyxl.Workbook()
    for row in (["date", "lon", "lat"], [datetime(2024, 5, 2), 30.01, 0.01], ["13/02/2024", 30.03, 0.011]):
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    with pytest.raises(ValueError, match=r"'13/02/2024' is text .* swapped"):
        records(found=buffer.getvalue(), kinds=None)
    assert_right(records(found=buffer.getvalue(), kinds=None, date_order="dmy"))


def test_points_with_the_same_time_follow_the_direction_of_the_file():
    rows = [f"2024-02-13 09:{step // 6:02},{30.005 + step / 12_000},0.01" for step in range(360)]
    earlier = ["2024-01-05 12:00,30.01,0.01"]

    def made(listed):
        return records("\n".join(["time,lon,lat", *listed]))

    for found in map(made, (earlier + rows, rows[::-1] + earlier)):
        assert found.effort_km.sum() == pytest.approx(359 / 12_000 * KM, rel=1e-4)
        assert "too long" not in str(found.notes)
    assert "distances may be too long" in str(made([*np.random.default_rng(0).permutation(rows), *earlier]).notes)


def test_a_value_to_leave_out_that_no_row_has_gets_a_note(caplog):
    with caplog.at_level("INFO"):
        records(PLAIN, unless={"kind": "snar"})
    assert "no row has 'snar'" in caplog.text
