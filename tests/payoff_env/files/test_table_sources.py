"""Tables from DataFrames and open files, their quoting and code pages, and several faults at once."""

import csv
import io
import locale
import pickle
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_cli.main import main
from payoff_env import fit_attacker, read_budget, read_game
from payoff_env.field.fitting.records import read_records
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.opening import read_table
from tests.paths import ROOT

FAULTS, PARK, RECORDS = ROOT / "tests/data/faults", ROOT / "examples/park.csv", ROOT / "examples/records.csv"
HEAD = "target,Rd,Pd,Ra,Pa\n"


def faults(source, read=read_game, **options):
    with pytest.raises(ValueError) as caught:
        read(io.StringIO(source) if isinstance(source, str) else source, **options)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    return str(caught.value).replace("the open file", "FILE").splitlines()


FRAMES = {
    "plain": lambda frame: frame,
    "names as the index": lambda frame: frame.set_index("target"),
    "names in both": lambda frame: frame.set_index("target", drop=False),
    "an unnamed index": lambda frame: frame.set_index("target").rename_axis(None),
    "two levels": lambda frame: frame.assign(zone="a").set_index(["zone", "target"]),
    "nullable": lambda frame: frame.convert_dtypes(),
    "texts": lambda frame: frame.astype(str),
    "categories": lambda frame: frame.astype("category"),
    "decimals": lambda frame: frame.assign(attacker_reward=frame.attacker_reward.map(Decimal)),
    "other columns": lambda frame: frame.assign(day=pd.NaT, tags=[[1, 2]] * len(frame)),
    "an empty row": lambda frame: frame.reindex([*frame.index, 99]),
    "lists": lambda frame: frame.to_dict("list"),
    "arrays": lambda frame: {title: np.asarray(cells) for title, cells in frame.items()},
    "nested dicts": lambda frame: frame.to_dict(),
}


@pytest.mark.parametrize("form", FRAMES)
def test_a_frame_gives_its_files_game(form):
    frame = FRAMES[form](pd.read_csv(PARK))
    assert read_game(frame, 3) == read_game(PARK, 3) and read_budget(frame, 40) == read_budget(PARK, 40)


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, np.ma.masked])
def test_a_gap_in_a_frame_is_named_by_its_label(gap):
    frame = pd.DataFrame({"Rd": 1, "Pd": -1, "Ra": pd.Series([2, gap], [10, 20], object), "Pa": -1})
    assert faults(frame) == ["the DataFrame, row 20, column 'Ra' (attacker_reward): the cell is empty"]


@pytest.mark.parametrize("mode", ["r", "rb"])
def test_an_open_file_gives_a_game_and_then_a_budget(mode):
    with PARK.open(mode) as file:
        assert read_game(file) == read_game(PARK) and read_budget(file, 40) == read_budget(PARK, 40)
    assert "cannot read" in faults(file)[0]


def test_a_source_that_does_not_fit_is_named():
    assert "open it with 'rb'" in faults(io.TextIOWrapper(io.BytesIO(b"PK\3\4\xff"), "utf-8"))[0]
    assert "give the encoding to open()" in faults(HEAD, encoding="cp1250")[0]
    assert "apply to a file" in faults(pd.read_csv(PARK), sheet="a")[0]
    assert "be an open file or a DataFrame" in faults(7)[0]
    assert "Ra has 1 values, but another column has 2" in faults({"Rd": [1, 2], "Ra": [1]})[0]


def test_records_may_be_a_frame_or_an_open_file():
    frame = pd.read_csv(RECORDS).drop(columns="attacker_reward")
    rewards = pd.read_csv(PARK).set_index("target").attacker_reward
    whole = frame.assign(attacker_reward=frame.target.map(rewards)).to_csv()
    expected = fit_attacker(io.StringIO(whole), "quantal").log_likelihood
    assert fit_attacker(frame, "quantal", sites=pd.read_csv(PARK)).log_likelihood == expected
    assert fit_attacker(pd.read_csv(RECORDS)).log_likelihood == fit_attacker(RECORDS).log_likelihood


def test_faults_of_every_kind_come_at_once_in_the_order_of_the_rows():
    rows = ["A,x,-1,-2,-1", "B,1,-1,2,-1,7", "A,1,-1,2,-1", "C,1,1,,-1", "Total,,,9,"]
    assert [line.removeprefix("FILE, ") for line in faults(HEAD + "\n".join(rows))] == [
        "row 2 (target 'A'), column 'Rd' (defender_reward): 'x' is not a number",
        "row 2 (target 'A'), column 'Ra' (attacker_reward): a reward must be >= 0, not '-2'",
        "row 3: it has 6 cells, but the header has 5. Put quotes around a cell that holds the delimiter",
        "row 4 (target 'A'): a duplicate site: row 2 (target 'A') has the same name",
        "row 5 (target 'C'), column 'Ra' (attacker_reward): the cell is empty",
        "row 5 (target 'C'), column 'Pd' (defender_penalty): the column mixes signs, "
        "and a penalty must be <= 0, not '1'",
        "row 6 (target 'Total'): this looks like a totals row. Delete it, or rename it if it is a site",
    ]


@given(st.sets(st.tuples(st.integers(0, 299), st.integers(0, 3)), min_size=1, max_size=30), st.sampled_from(["", "?"]))
@settings(max_examples=30)
def test_the_first_ten_faults_are_reported(places, wrong):
    rows = [[wrong if (row, at) in places else str((-1) ** at) for at in range(4)] for row in range(300)]
    lines = faults(HEAD + "\n".join(",".join([f"s{row}", *cells]) for row, cells in enumerate(rows)))
    assert [int(line.split()[2]) - 2 for line in lines[:10]] == sorted(row for row, _ in places)[:10]
    assert lines[10:] == ["FILE has more faults than these 10"] * (len(places) > 10)


def test_a_fault_that_one_option_mends_is_told_once_a_column():
    assert len(faults(HEAD + "".join(f"s{row},1,1,1,1\n" for row in range(20)))) == 2
    assert len(faults("Rd;Pd;Ra;Pa\n" + "1;-1;1.234;-1\n" * 20)) == 1


def test_the_command_prints_a_line_for_each_fault_in_game_and_budget(tmp_path, capsys):
    (path := tmp_path / "sites.csv").write_text('target,Rd,Pd,Ra,Pa,fine cost\n"A\nB",1,-1,x,-1,1\nC,1,-1,1,-1,0')
    assert main(["solve", str(path), "--budget", "1"]) == 1
    first, second = capsys.readouterr().err.splitlines()
    assert first.startswith("Error: ") and "'x' is not a number" in first and "a cost must be > 0" in second


def test_records_report_several_faults():
    records = "period,target,coverage,attacks\n1,South Gate,1.5,1\n1,South Gate,0,0\n,Nowhere,0,0\n2,South Gate,0,-1"
    lines = faults(records, read_records, sites=PARK)
    causes = ["from 0 to 1", "a duplicate", "no target of this name", "a count must be a whole number"]
    assert all(cause in line for cause, line in zip(causes, lines, strict=True))


def workbook(rows, formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, style in formats.items():
        book.active[place].number_format = style
    book.save(buffer := io.BytesIO())
    return io.BytesIO(buffer.getvalue())


@pytest.mark.parametrize("style", ["0%", "0.00%", "0.0 %;[Red]-0.0 %"])
def test_a_payoff_that_is_shown_as_a_percentage_is_refused(style):
    rows = [["Rd", "Pd", "Ra", "Pa", "share"], [1, -1, 0.05, -1, 0.5]]
    assert "(attacker_reward): 5% is not a number but a percentage" in faults(workbook(rows, {"C2": style}))[0]
    assert read_game(workbook(rows, {"E2": style, "C1": style, "C2": '0.00"%"'})).attacker_reward == 0.05


def test_a_coverage_may_be_a_percentage():
    rows = [
        ["period", "target", "coverage", "attacks", "Ra", "Pa"],
        [1, "A", 0.35, 1, 1, -1],
        [1, "B", "7,5 %", 0, 1, -1],
    ]
    assert read_records(workbook(rows, {"C2": "0%"})).coverage.tolist() == [0.35, 0.075]


@pytest.mark.parametrize(
    "header",
    [
        None,
        "site,Defender utility (covered),Defender utility (uncovered),Att utility (uncovered),Att payoff covered",
        "site,covered_defender_payoff,UncoveredDefenderPayoff,adversary_uncovered,att covered utility",
        "site,U_d^c,U_d^u,U^u_a,U^c_a",
    ],
)
def test_the_fields_own_titles_are_known(header):
    text = (FAULTS / "covered_uncovered.csv").read_text()
    text = text if header is None else "\n".join([header, *text.splitlines()[1:]])
    assert read_game(io.StringIO(text)) == read_game(FAULTS / "three_sites.csv")


LONG = ("word " * 200 + "\n") * 140


@pytest.mark.parametrize("delimiter", ",\t")
def test_a_long_cell_is_not_called_an_unclosed_quote(delimiter):
    text = f'{HEAD}"{LONG}",1,-1,1,-1'.replace(",", delimiter)
    assert faults(text) == ["FILE, row 2: a cell is too long: the limit is 131,072 characters"]


def test_each_error_of_csv_has_its_own_cause():
    assert "row 2: a quote opens a cell, but none closes it" in faults(f'{HEAD}"{LONG},1,-1,1,-1')[0]
    assert "row 1: a quote opens a cell, but none closes it" in faults(f'"Park\n{HEAD}A,1,-1,1,-1')[0]
    assert "row 2: text follows the quote that closes a cell" in faults(f'{HEAD}"Big Fig" camp,1,-1,1,-1')[0]


def test_rows_that_quotes_swallow_between_commas_are_not_lost_in_silence(caplog):
    read_game(io.StringIO(f'{HEAD}"A,1,-1,1,-1\nB,1,-1,1,-1\nC",1,-1,1,-1'))
    assert "row 2: quotes enclose 3 lines that look like rows" in caplog.text


NOTES = Schema({title: (title,) for title in "abcd"}, required=("b", "c"))


def notes_in(text):
    table = read_table(io.StringIO(text), NOTES)
    return [[table.cell(row, title) for title in "abcd"] for row in range(table.rows.size)]


def rows_of(alphabet):
    # A line within a note that has a row's worth of tabs does read two ways.
    notes = st.text(alphabet, max_size=5).filter(lambda note: "\n" not in note or note.count("\t") < 2)
    return st.lists(st.tuples(notes, notes), min_size=1, max_size=6).map(
        lambda pairs: [[first, str(row), "x", last] for row, (first, last) in enumerate(pairs)]
    )


@settings(max_examples=300)
@given(rows_of('a",'))
def test_a_tab_file_that_never_quotes_keeps_every_row(rows):
    read = notes_in("\n".join(map("\t".join, ["abcd", *rows])))
    assert [[cell.replace('"', "") for cell in row] for row in read] == [[c.replace('"', "") for c in r] for r in rows]


@settings(max_examples=300)
@given(rows_of('a"\t\n'), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
def test_a_tab_file_that_quotes_keeps_every_cell(rows, quoting):
    csv.writer(buffer := io.StringIO(), delimiter="\t", quoting=quoting).writerows(["abcd", *rows])
    assert notes_in(buffer.getvalue()) == rows


NAMES = {
    "cp1252": [
        "Lobéké",
        "Forêt,Rivière",
        "São João,Ñandú",
        "Åsa,Søby,Müritz",
        "Þórsmörk",
        "Île d’Yeu",
        "Peña,Cañón",
        "Città",
        "Çà",
    ],
    "cp1250": ["Białowieża,Łódź", "Třeboň,Šumava", "Świnoujście"],
    "cp1251": ["Северные ворота", "Бор,Озеро", "Київ,Львів"],
    "cp1253": ["Όλυμπος,Πάρνηθα"],
    "cp932": ["北の門", "東門,西門", "知床,釧路湿原", "ゲート"],
    "cp949": ["북문,남문", "설악산,지리산", "한라산 입구"],
    "gbk": ["卧龙,王朗", "东门,西门", "自然保护区"],
    "cp950": ["玉山,太魯閣", "陽明山國家公園"],
}


def names_in(names, page):
    return ",".join(
        read_game(io.BytesIO((HEAD + "".join(f"{n},1,-1,1,-1\n" for n in names.split(","))).encode(page))).names
    )


@pytest.fixture
def set_locale(monkeypatch):
    def use(encoding, language="C"):
        monkeypatch.setattr(locale, "getencoding", lambda: encoding)
        monkeypatch.setenv("LC_ALL", language)

    return use


@pytest.mark.parametrize(("page", "names"), [(page, names) for page in NAMES for names in NAMES[page]])
def test_a_code_page_is_told_from_the_names(page, names, set_locale):
    for own in ("utf-8", "cp1252", page):
        set_locale(own)
        assert names_in(names, page) == names


@pytest.mark.parametrize(
    ("page", "language", "names"),
    [
        ("gbk", "zh_CN", "北门,南门"),
        ("cp1250", "hu_HU", "Győr"),
        ("cp1254", "tr_TR", "Ağrı"),
        ("cp1257", "lv_LV", "Rīga"),
    ],
)
def test_the_locale_settles_a_tie(page, language, names, set_locale):
    for own in ((page,), ("utf-8", f"{language}.UTF-8")):
        set_locale(*own)
        assert names_in(names, page) == names


@pytest.mark.parametrize("own", ["cp1251", "cp932", "cp936", "cp949", "cp874", "cp1253"])
def test_the_locale_loses_where_it_reads_worse(own, set_locale):
    set_locale(own)
    assert names_in("Lobéké Sud,Forêt", "cp1252") == "Lobéké Sud,Forêt"
