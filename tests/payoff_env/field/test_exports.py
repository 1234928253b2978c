"""Exports whose rows are not simply sightings: cameras, hidden places, events within events, forms and patrols."""

import gzip
import io
import json
import zipfile

import pytest

from payoff_env.field.sightings import count_sightings
from payoff_env.files.tables import opening
from tests.paths import DATA

FAULTS = DATA / "faults"
RIGHT = [[1, 0], [2, 6]]


def census(source, **options):
    return count_sightings(source, 2, 2, (-3, -2, 30, 31), **options)


def members(name):
    with zipfile.ZipFile(FAULTS / name) as archive:
        return {member: archive.read(member).decode() for member in archive.namelist()}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return io.BytesIO(buffer.getvalue())


def text(name):
    return (FAULTS / name).read_text()


@pytest.mark.parametrize(
    ("name", "skipped"),
    [
        ("wildlife_insights.zip", 3),
        ("camtrap_dp.zip", 3),
        ("inaturalist.csv", 4),
        *((name, 0) for name in ("parent_events.zip", "kobo.csv", "socrata.csv", "nested_point.json")),
        ("fixes.csv.gz", 0),
        ("smart_patrol.xml", 0),
    ],
)
def test_each_reported_export_gives_its_animals(name, skipped):
    found = census(FAULTS / name)
    assert found.counts.tolist() == RIGHT and sum(map(len, found.skipped.values())) == skipped


def test_wildlife_insights_in_a_folder_with_several_files_of_images():
    files = members("wildlife_insights.zip")
    header, *rows = (
        files.pop("images.csv").replace("90,1,Blank", "90,0,Vehicle").replace("91,1,Blank", "91,,Human").split("\n")
    )
    files |= {"images_1.csv": "\n".join([header, *rows[:4]]), "images_2.csv": "\n".join([header, *rows[4:]])}
    files["deployments.csv"] += "8,d0,Another project's,30.9,-2.1,2024-01-01 00:00:00,0\n"
    archive = zipped({f"download/{name}": content for name, content in files.items()})
    assert census(archive, species="bushbuck").counts.tolist() == census(archive).counts.tolist() == RIGHT


def test_a_sequence_counts_once_however_many_images_it_has():
    files = members("wildlife_insights.zip")
    files["sequences.csv"] = files["images.csv"]
    files["images.csv"] += "7,d0,5,0,Bushbuck,2024-02-01 06:00:01,1\n"
    assert census(zipped(files)).counts.tolist() == RIGHT


def test_a_camtrap_package_names_its_own_files_and_counts_an_event_once():
    files = members("camtrap_dp.zip")
    files["data/seen.csv"] = files.pop("observations.csv") + "93,d0,,media,animal,,1\n94,gone,,event,animal,,1\n"
    files["datapackage.json"] = files["datapackage.json"].replace("observations.csv", "data/seen.csv")
    found = census(zipped(files), count="count")
    assert found.counts.tolist() == RIGHT and found.skipped["with no valid latitude"].tolist() == [15]


def test_a_camtrap_package_may_pack_its_observations_and_use_older_words():
    files = members("camtrap_dp.zip")
    files["observations.csv.gz"] = gzip.compress(files.pop("observations.csv").replace("blank", "empty").encode())
    assert census(zipped(files)).counts.tolist() == RIGHT


def test_events_are_not_counted_in_place_of_their_occurrences():
    files = members("parent_events.zip")
    del files["meta.xml"]
    with pytest.raises(ValueError, match=r"no meta\.xml to join them"):
        census(zipped(files))


def test_a_point_in_wkt_is_never_taken_for_the_header():
    rows = "1,POINT (30.2 -2.2)\n2,POINT (30.2 -2.7)\n"
    assert census(io.StringIO(f"Incident,Geocoded Column\n{rows}")).counts.sum() == 2
    with pytest.raises(ValueError, match="position=TITLE"):
        census(io.StringIO(f"Incident,Spot\n{rows}"))


def test_json_may_have_a_record_on_each_line():
    lines = "\r\n".join(map(json.dumps, json.loads(text("nested_point.json"))))
    assert census(io.StringIO(f"{lines}\n\n")).counts.tolist() == RIGHT


def test_cameras_alone_get_a_warning():
    assert "seem to be cameras" in census(io.StringIO(members("camtrap_dp.zip")["deployments.csv"])).notes[-1]


def test_people_count_where_no_camera_saw_them():
    assert census({"lat": [-2.1], "lon": 30.1, "Observation type": "Human"}).counts.sum() == 1


@pytest.mark.parametrize(
    ("marks", "count"),
    [
        ({"geoprivacy": "obscured"}, 0),
        ({"informationWithheld": "Coordinate uncertainty increased to 28846m to protect threatened taxon"}, 0),
        ({"taxon_geoprivacy": "obscured", "coordinates_obscured": "false"}, 1),
        ({"coordinates_obscured": True, "private_latitude": -2.9, "private_longitude": 30.9}, 1),
    ],
)
def test_a_hidden_place_is_skipped_unless_the_true_one_is_given(marks, count):
    counts = census([{"lat": -2.1, "lon": 30.1}, {"lat": -2.1, "lon": 30.9} | marks]).counts
    assert counts.sum() == 1 + count and counts[1, 1] == ("private_latitude" in marks)


def test_an_event_takes_its_place_and_date_from_any_ancestor():
    files = members("parent_events.zip")
    files["meta.xml"] = files["meta.xml"].replace("</core>", '<field index="4" term="x/eventDate"/></core>')
    events = files["event.txt"].replace("v3,s3,,", "v3,w3,,\nw3,s3,,,2024-06-01\nloop,loop,,")
    files |= {"event.txt": events, "occurrence.txt": files["occurrence.txt"] + "loop,9\n"}
    assert census(zipped(files)).counts.tolist() == RIGHT
    assert census(zipped(files), since="2024-06").counts.tolist() == [[0, 0], [0, 3]]


def test_any_other_columns_can_be_named():
    table = text("kobo.csv").replace("_where_seen_latitude", "N").replace("_where_seen_longitude", "E")
    with pytest.raises(ValueError, match="--column latitude=TITLE"):
        census(io.StringIO(table))
    for columns in ({"latitude": "n", "longitude": "E"}, {"position": "where_seen"}):
        assert census(io.StringIO(table), columns=columns).counts.tolist() == RIGHT
    nested = json.dumps([{"lat": 9, "lon": 9, "at": {"n": -2.1, "e": 30.1}}])
    assert census(io.StringIO(nested), columns={"latitude": "at.n", "longitude": "at.e"}).counts[0, 0] == 1
    with pytest.raises(ValueError, match="has no column 'tag'"):
        census(FAULTS / "kobo.csv", columns={"animal": "tag"})


def test_a_smart_patrol_in_a_zip_counts_observations_and_not_bare_waypoints(caplog):
    patrol = text("smart_patrol.xml").replace("ns2:", "").replace("xmlns:ns2", "xmlns").replace("1.3", "1.1")
    patrol = patrol.replace("</days>", '<waypoints id="9" x="30.9" y="-2.1" time="16:00:00"/></days>')
    assert census(zipped({"P1.xml": patrol, "photo.jpg": "\0"})).counts.tolist() == RIGHT
    assert "skipped 1 waypoint(s) without an observation" in caplog.text


def test_a_packed_file_is_unpacked_only_up_to_the_limit(monkeypatch):
    monkeypatch.setattr(opening, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="the limit is 100 bytes unpacked"):
        census(FAULTS / "fixes.csv.gz")


@pytest.mark.parametrize(
    "row",
    [
        {"lat": "S02 45.000", "lon": "E030 15.000"},
        {"lat": "2°45’0”S", "lon": "30:15:00"},
        {"Position": "S2° 45.000' E30° 15.000'"},
        {"Position": "2°45'0\"S, 30°15'0\"E"},
        {"Position": "-2,75; 30,25"},
        {"lat": 2.75, "N/S": "S", "lon": 30.25, "E/W": "E"},
        {"Latitude (S)": 2.75, "Longitude (E)": 30.25},
        {"geometry": '{"type": "Point", "coordinates": [30.25, -2.75]}'},
    ],
)
def test_places_as_gps_units_and_portals_write_them(row):
    survey = census([row]).survey
    assert (*survey.latitude, *survey.longitude) == (-2.75, 30.25)


def test_metres_with_a_space_for_thousands_are_no_angle():
    with pytest.raises(ValueError, match="no row has both"):
        census([{"X": "30 015", "Y": "-2 045"}])


def test_a_place_that_is_vaguer_than_a_cell_gets_a_warning():
    found = census({"lat": [-2.1, -2.2, -2.3], "lon": 30.1, "coordinateUncertaintyInMeters": ["", 90000.5, 30]})
    assert found.notes == ["Warning: counted 1 row whose place is uncertain by more than a cell: 1"]


def test_inaturalist_dates_a_row_that_has_no_time():
    row = {"observed_on": "2024-05-02", "time_observed_at": "", "lat": -2.1, "lon": 30.1}
    assert census([row], since="2024-05").counts.sum() == 1
