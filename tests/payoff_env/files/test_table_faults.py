"""What is wrong or ambiguous in a table, or past a limit, is refused with its place and cause."""

import datetime
import io
import json
import zipfile

import openpyxl
import pytest
import python_calamine

from payoff_env.files import disk, strict_json
from payoff_env.files.tables import read_budget, read_game, table
from payoff_env.files.tables.formats import delimited, xlsx

HEAD = "target,Rd,Pd,Ra,attacker_penalty\nA,1,-2,3,-4\n"
FOUR = HEAD + "B,2,-2,1,-1\nC,1,-3,1,-2\n"
SHEET = "xl/worksheets/sheet1.xml"
RECORD = {"name": "A", "Rd": 1, "Pd": -2, "Ra": 3, "Pa": -4}


def sheet_with(**cells):
    book = openpyxl.Workbook()
    for row in ([], list(RECORD), list(RECORD.values())):
        book.active.append([None, *row])
    for place, value in cells.items():
        if place == "copy":
            book.copy_worksheet(book.active)
        else:
            book.active[place] = value
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def refusal(tmp_path, content, read=read_game, **options):
    (path := tmp_path / "sites").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(ValueError) as caught:
        read(path, **options)
    assert all(line.startswith(str(path)) for line in str(caught.value).splitlines()[1:])
    return str(caught.value).replace(str(path), "FILE")


FAULTS = [
    (HEAD + "\nB,1,-2,,-4", "FILE, row 4 (target 'B'), column 'Ra' (attacker_reward): the cell is empty"),
    (HEAD + "B,1,-2,3", "FILE, row 3 (target 'B'), column attacker_penalty: the cell is empty"),
    (
        "Title\n" + HEAD + "B,#DIV/0!,-2,3,-4",
        "row 4 (target 'B'), column 'Rd' (defender_reward): '#DIV/0!' is a spread",
    ),
    (HEAD + "B,1,-2,3,NaN", "row 3 (target 'B'), column attacker_penalty: 'NaN' is not a number"),
    (HEAD + "B,1,-2,3,-1e999", "'-1e999' is not a number"),
    (HEAD + "B,1,-2,inf,-4", "(attacker_reward): it must be finite, not 'inf'"),
    (HEAD.replace("-4", "-inf"), "FILE: attacker_penalty is -inf in every row"),
    (HEAD + 'B,1,-2,"1,234",-4', "'1,234' reads two ways: it is 1234 with --decimal '.' and 1.234 with --decimal ','"),
    ("Rd;Pd;Ra;Pa\n1;-2;1.234;-4", "FILE, row 2, column 'Ra' (attacker_reward): '1.234' reads two ways"),
    ("Rd;Pd;Ra;Pa;x;y\n1;-2;1.234;-4;0.5;0.5", "'1.234' reads two ways"),
    (HEAD + "B,1,-2,$1.234,-4", "'$1.234' reads two ways"),
    ("Rd;Pd;Ra;Pa\n1,5;-2;3;-4\n1;-2;2.5;-4", "'2.5' is no number with the decimal comma that '1,5' in row 2"),
    (HEAD + "B,1,-2,$3,-€4", "'-€4' is in €, but row 3 (target 'B'), column 'Ra' (attacker_reward) is in $"),
    (HEAD.replace("Ra", "Ra ($000)"), "the columns 'Ra ($000)' and 'attacker_penalty' must be in the same unit"),
    (HEAD + "B,1,-2,1,200,-4", "FILE, row 3: it has 6 cells, but the header has 5"),
    ("Rd,Pd,Pa,Ra,notes\n1,-2,-4,3,\n1,-2,-4,1,200,", "FILE, row 3: it has 6 cells, but the header has 5"),
    ('Rd,Pd,Ra,Pa,notes\n1,-2,3,-4,"wet\n1,-2,3,-4,dry', "FILE, row 2: a quote opens a cell"),
    (HEAD + " A ,1,-2,3,-4", "FILE, row 3 (target 'A'): a duplicate site: row 2"),
    (HEAD + "é\u00a0b,1,-2,3,-4\ne\u0301 b,1,-2,3,-4", "row 4 (target 'é b'): a duplicate site: row 3"),
    (HEAD + ",1,-2,3,-4", "FILE, row 3: the site has no name"),
    (HEAD + "TOTAL:,,,3,", "row 3 (target 'TOTAL:'): this looks like a totals row"),
    (FOUR + "Yhteensä,4,-7,5,-7", "row 5 (target 'Yhteensä'): this looks like a totals row"),
    (FOUR + "North total,4,-7,5,-7\nD,1,-1,1,-1", "row 5 (target 'North total'): this looks like a totals row"),
    (FOUR.replace("A,", "All sites,4,-7,5,-7\nA,"), "row 2 (target 'All sites'): this looks like a totals row"),
    ("Rd,Pd,Ra,Pa\n" + "1,-2,3,-4\n" * 3 + "3,-6,9,-12", "FILE, row 5: this looks like a totals row"),
    (HEAD + "B,1,-2,3,4", "row 3 (target 'B'), column attacker_penalty: the column mixes signs"),
    (HEAD.replace("-", ""), "a penalty must be <= 0, not '2'. If the column holds sizes, pass --penalty-sizes"),
    (HEAD + "B,-1,-2,3,-4", "(target 'B'), column 'Rd' (defender_reward): a reward must be >= 0, not '-1'"),
    ("Rd,Pd,Ra,Pa,lat,lon\n1,-2,3,-4,91,0", "column 'lat' (latitude): it must be a coordinate, not '91'"),
    ("Park\nsite;Rd;Pd;Ra\nA;1;-2;3", "FILE has no column attacker_penalty: its header has 'site', 'Rd', 'Pd', 'Ra'"),
    ("Rd,Pd,Ra,Pa,Attacker reward\n1,-2,3,-4,5", "the columns 'Ra' and 'Attacker reward' both give attacker_reward"),
    ("Rd,Pd,Ra,Pa,penalty_cots\n1,-2,3,-4,5", "is the column 'penalty_cots' meant as penalty_cost?"),
    ("herd,lat,lon\nA,1,2", "If these are sightings, make sites of them with `payoff-env grid`"),
    ("", "FILE is empty"),
    ("Rd,Pd,Ra,Pa\n", "FILE has a header, but no rows"),
    ((HEAD + "Écrêté à ").encode() + b"\xe9,1,-2,3,-4", "FILE, line 3: the text is not valid utf-8"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "FILE holds NUL bytes"),
    (b"\xd0\xcf\x11\xe0", "FILE is an old xls workbook"),
    (sheet_with()[:900], "FILE is not a readable xlsx workbook"),
    (
        sheet_with(E3="#DIV/0!"),
        "sheet 'Sheet', row 3 (target 'A'), column 'Ra' (attacker_reward): '#DIV/0!' is a spreadsheet error",
    ),
    (sheet_with(**{f"{column}5": "#REF!" for column in "BCDEF"}), "row 5 (target '#REF!'), column 'Rd'"),
    (sheet_with(E3="=1+2"), "the cell is empty, or holds a formula that was never calculated"),
    (sheet_with(E3=datetime.date(2024, 5, 1)), "(attacker_reward): datetime.date(2024, 5, 1) is not a number"),
    (sheet_with(E3=True), "True is not a number"),
    (sheet_with(copy=True), "the sheets 'Sheet' and 'Sheet Copy' both hold a table. Choose with --sheet"),
    (sheet_with(XFD1048576=1), "FILE is too large: the limit is 40,000,000 cells from A1"),
    (
        json.dumps([RECORD | {"Ra": None}]),
        "FILE, record 1 (target 'A'), column 'Ra' (attacker_reward): the cell is emp",
    ),
    (json.dumps([RECORD | {"Ra": [3]}]), "[3] is not a number"),
    (json.dumps([RECORD | {"Ra": 10**400}]), "is not a number"),
    (json.dumps({"Rd": [1, 1], "Pd": [-1, -1], "Ra": [1], "Pa": [-1, -1]}), "FILE: Ra has 1 values, but Rd has 2"),
    (json.dumps({"targets": [RECORD], "reward_cost": 2}), "'reward_cost' stands outside the table"),
    (json.dumps({"old": [RECORD], "new": [RECORD]}), "both 'old' and 'new' could be the table"),
    ('[{"Ra": 1, "Ra": 2}]', "the key 'Ra' appears twice"),
    ('{"format_version": 1}', "FILE is a file of results"),
    ('[{"Ra": 1', "FILE is not valid JSON"),
    ("[" * 100_000, "FILE is nested too deeply"),
    ("," * 200_000, "FILE is too large: the limit is 100,000 characters in a line"),
    (HEAD + "\n" * 2_100_000, "FILE is too large: the limit is 2,000,000 rows"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_named(content, message, tmp_path):
    assert message in refusal(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (HEAD + "B,1,-2,3,4", {"penalty_sizes": True}, "row 2 (target 'A'), column attacker_penalty: the column mixes"),
        (HEAD + "B,1,-2,2.5,-4", {"decimal": ","}, "'2.5' is no number with the decimal comma that --decimal asks for"),
        (HEAD, {"decimal": ";"}, "decimal must be '.' or ','"),
        (HEAD, {"encoding": "klingon"}, "unknown encoding 'klingon'"),
        (HEAD + "é", {"encoding": "ascii"}, "FILE, line 3: the text is not valid ascii"),
        (HEAD, {"sheet": "one"}, "FILE is not a workbook"),
        (sheet_with(), {"sheet": "one"}, "FILE has no sheet 'one': choose from 'Sheet'"),
        (HEAD, {"resources": -1}, "resources must be a finite number >= 0"),
    ],
    ids=range(8),
)
def test_an_option_that_does_not_fit_is_named(content, options, message, tmp_path):
    assert message in refusal(tmp_path, content, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"total": 1}, "FILE, row 2, column reward_cost: a cost must be > 0, not '0'"),
        ({"total": 1, "norm": "linf"}, "FILE, row 2, column reward_range: a range must be finite and >= 0, not '-1'"),
        ({"total": 1.5, "norm": "l0"}, "must be a whole number"),
        ({"total": 1, "norm": "l2"}, "unknown norm 'l2'"),
        ({"total": 1, "norm": "l0", "step": 1}, "step applies to an l1 budget"),
    ],
)
def test_a_bad_budget_is_named(options, message, tmp_path):
    content = "Rd,Pd,Ra,Pa,reward_cost,reward_range\n1,-2,3,-4,0,-1"
    assert message in refusal(tmp_path, content, read_budget, **options)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_a_file_that_cannot_be_opened_is_a_value_error(name, tmp_path):
    with pytest.raises(ValueError, match="cannot read"):
        read_game(tmp_path / name)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(disk.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="the limit is 536,870,912 bytes"):
        read_game(path)


def rewritten(data, changes):
    """A workbook with each of these parts changed or added."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        parts = {name: old.read(name) for name in old.namelist()}
        for name in parts | changes:
            new.writestr(name, changes.get(name, bytes)(parts.get(name, b"")), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def test_an_error_is_found_behind_its_formula_as_excel_saves_it(tmp_path):
    as_excel = {SHEET: lambda xml: xml.replace(b"<v>#", b"<f>C3/0</f><v>#")}
    assert "'#DIV/0!' is a spreadsheet error" in refusal(tmp_path, rewritten(sheet_with(E3="#DIV/0!"), as_excel))


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_UNPACKED", 10**6)
    padded = {"xl/media/blank": lambda _: bytes(10**6)}
    notes = b"".join(b'<row r="%d"><c r="H%d" t="s"><v>0</v></c></row>' % (row, row) for row in range(4, 104))
    repetitive = {
        "xl/sharedStrings.xml": lambda _: b"<sst><si><t>%s</t></si></sst>" % (b"long note " * 2000),
        SHEET: lambda xml: xml.replace(b"</sheetData>", notes + b"</sheetData>"),
    }
    for changes in (padded, repetitive):
        assert "bytes unpacked" in refusal(tmp_path, rewritten(sheet_with(), changes))


@pytest.mark.parametrize(
    ("module", "content"), [(strict_json, json.dumps([RECORD] * 3)), (delimited, FOUR), (table, FOUR)]
)
def test_too_many_cells_are_refused(module, content, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "MAX_CELLS", 10)
    assert "FILE is too large: the limit is 10 " in refusal(tmp_path, content)


def test_shared_texts_within_the_limit_are_read(tmp_path):
    shared = {
        "xl/sharedStrings.xml": lambda _: b"<sst><si><t>unused</t></si><si><t>Lake</t></si></sst>",
        SHEET: lambda xml: xml.replace(b'"B3" t="n"><v>', b'"B3" t="s"><v>'),
    }
    (path := tmp_path / "shared.xlsx").write_bytes(rewritten(sheet_with(B3=1), shared))
    assert read_game(path).names == ("Lake",)


@pytest.mark.parametrize("style", ["[h]:mm:ss", "yyyy-mm-dd", "h:mm"])
@pytest.mark.parametrize("value", [254712345678, 999999999.5, 1e20, -1e20, -1e12, -99999999, 99999999])
def test_a_number_that_is_no_date_does_not_stop_a_workbook(value, style, tmp_path, capfd):
    book = openpyxl.load_workbook(io.BytesIO(sheet_with(G2="phone", G3=value, E3=3e9)))
    book.active["G3"].number_format, book.active["E3"].number_format = style, "#,##0"
    book.save(path := tmp_path / "sites.xlsx")
    assert read_game(path).attacker_reward.tolist() == [3e9]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("failure", [OverflowError, type("PanicException", (BaseException,), {})])
def test_a_failure_among_the_rows_names_the_sheet(failure, tmp_path, monkeypatch):
    def rows(_):
        yield list(RECORD)
        raise failure("out of bounds")

    monkeypatch.setattr(python_calamine.CalamineSheet, "iter_rows", rows)
    assert refusal(tmp_path, sheet_with()) == "FILE is not a readable xlsx workbook: sheet 'Sheet': out of bounds"


@pytest.mark.parametrize("rows", ["lat,lon\n-2.5,30.1", "lat;lon\n-2,5;30,1"])
def test_a_title_is_not_quoted_as_the_header_that_lacks_a_column(rows):
    with pytest.raises(ValueError, match=r"its header has 'lat', 'lon'\. If these are sightings"):
        read_game(io.StringIO(f"Elephants\n{rows}"))
