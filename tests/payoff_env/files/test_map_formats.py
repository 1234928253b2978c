"""GeoJSON, WKT, GPX, zips and Darwin Core archives give the same sightings as a plain table, or are refused by name."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env import read_game
from payoff_env.field.sightings import count_sightings
from payoff_env.files import safe_xml
from payoff_env.files.tables.formats import zipped

POINTS = [(30.1, -2.1), (30.4, -2.4), (30.15, -2.35)]
TERMS = "http://rs.tdwg.org/dwc/terms/"


def table(points, head="lon,lat", row="{},{}"):
    return "\n".join([head, *(row.format(*point) for point in points)])


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


def geojson(points, **members):
    return collection(*(feature("Point", [x, y, 1200], lat=0, name="é") for x, y in points), **members)


def crs(name):
    return {"type": "name", "properties": {"name": name}}


def gpx(points, tag="wpt", around="{}", top='<?xml version="1.0" encoding="UTF-8"?>'):
    body = "".join(f'<{tag} lat="{y}" lon="{x}"><ele>9</ele><name>北 &amp; {x}</name></{tag}>' for x, y in points)
    return f'{top}<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{around.format(body)}</gpx>'


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def workbook(points):
    book = openpyxl.Workbook()
    for row in [("lon", "lat"), *points]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def part(tag, kind, name, terms, settings='fieldsTerminatedBy="\\t" fieldsEnclosedBy="" ignoreHeaderLines="1"'):
    fields = "".join(f'<field index="{index}" term="{TERMS}{term}"/>' for index, term in enumerate(terms.split(), 1))
    key = "id" if tag == "core" else "coreid"
    files = f"<files><location>{name}</location></files>"
    return f'<{tag} rowType="{TERMS}{kind}" encoding="UTF-8" {settings}>{files}<{key} index="0"/>{fields}</{tag}>'


def meta(*parts):
    return f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{"".join(parts)}</archive>'


def gbif(points, folder=""):
    terms = "locality decimalLongitude decimalLatitude"
    files = {
        "meta.xml": meta(
            part("core", "Occurrence", "occurrence.txt", terms), part("extension", "Occurrence", "verbatim.txt", terms)
        ),
        "occurrence.txt": table(points, "gbifID\t" + terms.replace(" ", "\t"), '1\t"Big Fig\t{}\t{}'),
        "verbatim.txt": table([(1, 1)], "gbifID\t" + terms.replace(" ", "\t"), "1\t\t{}\t{}"),
        "rights.txt": "Made up",
        "dataset/1.xml": "<eml/>",
    }
    return zip_of({folder + name: content for name, content in files.items()})


def survey(points, key="coreid"):
    events = part("core", "Event", "event.csv", "decimalLongitude decimalLatitude", "")
    files = {
        "meta.xml": meta(events, part("extension", "Occurrence", "seen.txt", "occurrenceStatus")).replace(
            "coreid", key
        ),
        "event.csv": "\n".join(f'"e,{key}",{x},{y}' for key, (x, y) in enumerate([*points, (9, 9)])),
        "seen.txt": "\n".join(["id\tstatus", *(f"e,{key}\tpresent" for key in range(len(points))), "e,0\tabsent"]),
    }
    return zip_of(files)


def occurrences(points, files=("occ.txt",), end="\n", declared="\\n", code="utf-8", named="UTF-8", note="a"):
    """An archive whose rows are dealt among `files`, each under its own header."""
    settings = f'linesTerminatedBy="{declared}" ignoreHeaderLines="1"'
    core = part(
        "core", "Occurrence", "</location><location>".join(files), "note decimalLongitude decimalLatitude", settings
    )
    rows = [f"{key},{note},{x},{y}" for key, (x, y) in enumerate(points)]
    texts = {name: end.join(["id,note,x,y", *rows[at :: len(files)]]) for at, name in enumerate(files)}
    return zip_of({"meta.xml": meta(core.replace("UTF-8", named))} | {name: texts[name].encode(code) for name in files})


FORMS = {
    "GeoJSON": geojson,
    "GeoJSON with a crs": lambda points: geojson(points, crs=crs("urn:ogc:def:crs:OGC:1.3:CRS84")),
    "GeoJSON in UTF-16": lambda points: geojson(points, crs=crs("EPSG:4326")).encode("utf-16"),
    "a list of features": lambda points: json.dumps([feature("Point", point) for point in points]),
    "a MultiPoint": lambda points: json.dumps(feature("MultiPoint", points)),
    "a bare MultiPoint": lambda points: json.dumps(feature("MultiPoint", points)["geometry"]),
    "records with geometries": lambda points: json.dumps([{"geom": feature("Point", p)["geometry"]} for p in points]),
    "WKT": lambda points: table(points, "id,WKT", "1,POINT ({} {})"),
    "WKT with heights": lambda points: table(points, "geometry", '" Point Z({}\u00a0{}\n1200)"'),
    "EWKT": lambda points: table(points, "the_geom;n", '"SRID=4326;POINT({} {})";1'),
    "a WKT MultiPoint": lambda points: f'wkt\n"MULTIPOINT ({", ".join(f"({x} {y})" for x, y in points)})"',
    "X and Y": lambda points: table(points, "X,Y"),
    "X and Y in metres beside degrees": lambda points: table(points, "X,Y,lon,lat", "500000,9800000,{},{}"),
    "loose titles": lambda points: table(points, "Long_DD,Lat_DD"),
    "GPX waypoints": gpx,
    "GPX tracks": lambda points: gpx(points, "trkpt", "<trk><name>a</name><trkseg>{}</trkseg></trk>", top="\n"),
    "GPX routes": lambda points: gpx(points, "rtept", "<rte>{}</rte>").encode("utf-16"),
    "GPX in GBK": lambda points: gpx(points, top='<?xml version="1.0" encoding="GBK"?>').encode("gbk"),
    "a zipped table": lambda points: zip_of({"a/seen.csv": table(points), "__MACOSX/a/._seen.csv": "\0"}),
    "a zip with other tables": lambda points: zip_of({"README.txt": "\0", "tags.csv": "a\n1", "b.csv": table(points)}),
    "a zipped workbook": lambda points: zip_of({"seen.xlsx": workbook(points)}),
    "a table in gzip": lambda points: gzip.compress(table(points).encode("utf-16"), mtime=0),
    "GeoJSON in bzip2": lambda points: bz2.compress(geojson(points).encode()),
    "GPX in xz": lambda points: lzma.compress(gpx(points).encode()),
    "a table in a fence": lambda points: f"Here they are, as asked:\n\n```csv\n{table(points)}\n```\n\nLat, lon.",
    "GeoJSON in a fence": lambda points: f"~~~json\r\n{geojson(points)}\r\n~~~",
    "a Markdown table": lambda points: "```\n" + table(points, "| lon | lat |\n|:--|--:|", "| {} | {} |"),
    "a fence in a cell": lambda points: table(points, "lon,lat,note", '{},{},"see\n```\nthis\n```"'),
    "Kobo's groups": lambda points: table(points, "g/_at_longitude;g/_at_latitude;g/_at_altitude", "{};{};9"),
    "titles in camel case": lambda points: table(points, "Location,Park\nsiteLng,siteLat"),
    "an ODK geopoint": lambda points: table(points, "start,seen-GPS", "1,{1} {0} 1400.0 5.0"),
    "a pair after an address": lambda points: table(points, "n,Location 1", '1,"5 Mill Point\n({1}, {0})"'),
    "a pair titled longitude first": lambda points: table(points, "n;Lon/Lat", "1;{}, {}"),
    "WKT as a location": lambda points: table(points, "n,Location", "1,POINT ({} {})"),
    "a nested shape": lambda points: json.dumps([{"a": {"b": feature("Point", p)["geometry"]}} for p in points]),
    "nested degrees": lambda points: json.dumps({"results": [{"at": {"lat": y, "lng": x}} for x, y in points]}),
    "Kobo's JSON": lambda points: json.dumps([{"_geolocation": [y, x]} for x, y in points]),
    "bare coordinates": lambda points: json.dumps([{"id": 1, "coordinates": point} for point in points]),
    "zipped GeoJSON": lambda points: zip_of({"seen.geojson": geojson(points)}),
    "a GBIF archive": gbif,
    "a GBIF archive in a folder": lambda points: gbif(points, "0001/"),
    "an archive of events": survey,
    "an archive with coreId": lambda points: survey(points, "coreId"),
    "an archive of two files": lambda points: occurrences(points, ["a.txt", "b.txt"]),
    "an archive of a .dat file": lambda points: occurrences(points, ["occ.dat"]),
    "rows that end in semicolons": lambda points: occurrences(points, end=";", declared=";", note='"a;b"'),
    "and then in line breaks": lambda points: occurrences(points, end=";\r\n", declared=";", note="a\nb"),
    "rows that end in an escape": lambda points: occurrences(points, end="\x1e", declared="\\u001e"),
    "a line end that is not used": lambda points: occurrences(points, declared=";"),
    "unmarked UTF-16 LE": lambda points: occurrences(points, code="utf-16-le", named="UTF-16"),
    "unmarked UTF-16 BE": lambda points: occurrences(points, code="utf-16-be", named="UTF-16", note="北" * 99),
    "UTF-16 that is called UTF-8": lambda points: occurrences(points, code="utf-16-le"),
    "unmarked UTF-32": lambda points: occurrences(points, code="utf-32-be", named="UTF-32"),
    "QGIS's PointZ": lambda points: table(points, "wkt", "PointZ ({} {} 9)"),
    "QGIS's MultiPointZM": lambda points: table(points, "wkt", "MultiPointZM (({} {} 9 1))"),
}


def census(content, **options):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return count_sightings(file, **{"rows": 3, "cols": 4, "box": (-3, -2, 30, 31)} | options)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=8)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3), st.floats(0.01, 0.99)), min_size=1, max_size=5))
def test_each_form_puts_each_point_in_its_cell(form, places):
    points = [(30 + (col + part) / 4, -2 - (row + part) / 3) for row, col, part in places]
    cells = [(row, col) for row, col, _ in places]
    assert census(FORMS[form](points)).counts.tolist() == [[cells.count((r, c)) for c in range(4)] for r in range(3)]


SAMPLES = [content.encode() if isinstance(content := form(POINTS), str) else content for form in FORMS.values()]


@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.integers(0, 10**4), st.binary(max_size=3), st.integers(0, 9))
def test_a_damaged_file_gives_a_census_or_a_message_that_names_it(data, place, inserted, dropped):
    place %= len(data)
    try:
        assert census(data[:place] + inserted + data[place + dropped :]).counts.sum() <= 3
    except ValueError as error:
        assert "the open file" in str(error)


keys = st.sampled_from(["type", "features", "geometry", "geometries", "coordinates", "properties", "crs", "name"])
leaves = st.sampled_from([None, True, 30.5, -2.5, 10**400, "", "Point", "MultiPoint", "Feature", "Polygon"])
values = st.recursive(leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner), max_leaves=8)


@settings(max_examples=200)
@given(keys, values, st.integers(0, 2))
def test_any_member_of_geojson_may_hold_anything(key, value, level):
    document = json.loads(geojson(POINTS))
    [document, document["features"][0], document["features"][0]["geometry"]][level][key] = value
    try:
        assert census(json.dumps(document)).counts.sum() >= 1
    except ValueError as error:
        assert "the open file" in str(error)


def test_what_is_no_point_is_reported():
    nowhere = {"type": "Feature", "properties": None, "geometry": None}
    features = [feature("Point", POINTS[0], n=7), feature("LineString", POINTS), nowhere, feature("Point", [30])]
    found = census(collection(*features, feature("MultiPoint", POINTS, n=2)), count="n")
    assert found.counts.sum() == 13
    assert found.notes == [
        "Skipped 1 feature with a line or an area, not a point: 2",
        "Skipped 2 features with no valid latitude: 3, 4",
    ]
    found = census('wkt\nPOINT EMPTY\n"POLYGON ((0 0, 1 1, 1 0, 0 0))"\nPOINT (30 -2)\nPOINT (30\nPOINT (nan 1e999)')
    assert [rows.tolist() for rows in found.skipped.values()] == [[3], [2, 5, 6]]


def test_a_track_beside_waypoints_is_left_out_aloud(caplog):
    both = gpx(POINTS, around='{}<trk><trkseg><trkpt lat="-2.5" lon="30.5"/></trkseg></trk>')
    assert census(both).counts.sum() == 3 and "For those, give --sheet tracks" in caplog.text
    assert census(both, sheet="tracks").counts.sum() == 1


def test_a_file_in_a_zip_can_be_chosen():
    assert census(zip_of({"a.csv": table(POINTS), "b.csv": table(POINTS[:1])}), sheet="b.csv").counts.sum() == 1


def test_an_archives_absences_are_reported_by_their_row():
    assert [rows.tolist() for rows in census(survey(POINTS)).skipped.values()] == [[5]]


def test_sites_may_be_geojson_points():
    sites = collection(*(feature("Point", point, name=str(point), Rd=1, Pd=-1, Ra=2, Pa=-1) for point in POINTS))
    assert read_game(io.StringIO(sites)).coordinates.tolist() == list(map(list, POINTS))


KML = '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document/></kml>'
ENTITY = '<?xml version="1.0"?><!DOCTYPE gpx [<!ENTITY a "aaaa">]>'
METRES = [(500000.5, 9800000.5)]
REFUSED = [
    (KML, "is KML, which is not read. In QGIS"),
    (zip_of({"doc.kml": KML}), "is KMZ"),
    (zip_of({"a.shp": "", "a.dbf": "", "notes.txt": "a"}), "holds a shapefile, which is not read. In QGIS"),
    (b"\0\0\x27\x0a" + bytes(96), "is a shapefile"),
    (b"SQLite format 3\0", "is a GeoPackage"),
    (gzip.compress(gzip.compress(b"lat,lon")), "holds an archive: unpack it first"),
    (gzip.compress(b"lat,lon")[:-9], "is not a readable gzip file"),
    ('{"type": "Topology"}', "is TopoJSON"),
    ('{"geometryType": "esriGeometryPoint", "features": []}', "is Esri JSON"),
    ("<?xml version='1.0'?><Workbook/>", "is XML of the kind <Workbook>"),
    (geojson(POINTS, crs=crs("urn:ogc:def:crs:EPSG::32736")), "has projected coordinates, which are not read: its crs"),
    (geojson(POINTS, crs=crs("EPSG:4210")), "in another system than WGS 84, which are not read: its crs is EPSG:4210"),
    (geojson(POINTS, crs="EPSG:4813"), "its crs is EPSG:4813"),
    (collection({"geometry": {"type": "Point", "coordinates": POINTS[0], "crs": crs("EPSG:4807")}}), "is EPSG:4807"),
    (table(POINTS, "wkt", "SRID=4210;POINT ({} {})"), "in another system than WGS 84, which are not read: its SRID"),
    (survey(POINTS, "link"), "it needs an <id> and a <coreid>"),
    (zip_of({"meta.xml": meta(part("core", "Occurrence", "ftp://example.org/a", ""))}), "is not in the archive"),
    (geojson(METRES), "With 500000.5, it has projected coordinates"),
    (table(METRES, "wkt", "POINT ({} {})"), "With 500000.5, it has projected coordinates"),
    (table(POINTS, "wkt", "SRID=3857;POINT ({} {})"), "its SRID is 3857"),
    (table([("", ""), *METRES], "x,y,n", "{},{},1"), "With '500000.5', it has projected coordinates"),
    (table(POINTS, "Easting,Northing"), "'Easting' and 'Northing' are not degrees"),
    (collection(feature("Polygon", [POINTS])), "Lines and areas are not read"),
    (collection(), "is GeoJSON, but has no features"),
    (gpx([]), "has no waypoints, tracks or routes"),
    (gpx(POINTS)[:-9], "is not valid XML"),
    (gpx(POINTS, top=ENTITY), "declares XML entities"),
    (zip_of({"meta.xml": ENTITY + meta(), "occurrence.txt": ""}), "file 'meta.xml' declares XML entities"),
    (gpx(POINTS, around="<a>" * 100 + "{}" + "</a>" * 100), "the limit is 100 levels of nesting in XML"),
    ('{"type": "Point", "coordinates": ' + "[" * 100_000, "is nested too deeply"),
    (zip_of({"meta.xml": meta(part("core", "Occurrence", "../a.txt", "")), "a.txt": ""}), "lacks its file '../a.txt'"),
    (zip_of({"a.csv": table(POINTS), "b.csv": table(POINTS)}), "the files 'a.csv' and 'b.csv' both hold a table"),
    (zip_of({"a.csv": "lat,n\n1,2"}), "file 'a.csv' has no column longitude"),
    (zip_of({"a.zip": zip_of({"a.csv": table(POINTS)})}), "holds another zip"),
    (zip_of({"a.csv": zip_of({"a.csv": table(POINTS)})}), "is an archive, but not an xlsx workbook"),
    (zip_of({"a.csv": table(POINTS)}, zipfile.ZIP_BZIP2), "is packed by an unusual method"),
    (zip_of({"a.csv": table(POINTS)})[:-30], "is not a readable zip archive"),
    (zip_of({}), "holds no table"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_what_is_not_read_is_named(content, cause):
    with pytest.raises(ValueError) as caught:
        census(content)
    assert cause in str(caught.value)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_UNPACKED"])
def test_a_zip_that_unpacks_to_too_much_is_refused(limit, monkeypatch):
    monkeypatch.setattr(zipped, limit, 1000)
    with pytest.raises(ValueError, match="the limit is 1,000 bytes unpacked"):
        census(zip_of({"a.csv": table(POINTS * 100)}))


def test_points_of_gpx_are_not_held_as_xml(monkeypatch):
    monkeypatch.setattr(safe_xml, "MAX_ROWS", 10)
    assert census(gpx(POINTS * 10)).counts.sum() == 30
    with pytest.raises(ValueError, match="the limit is 10 XML elements"):
        census(gpx(POINTS, around="<a/>" * 10 + "{}"))
