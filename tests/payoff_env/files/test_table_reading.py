"""Every form in which a table is accepted gives the clean file's game."""

import codecs
import csv
import io
import json
import math

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env import Game, L0Budget, L1Budget, LinfBudget
from payoff_env.files.tables import read_budget, read_game, read_places

HEADER = ["target", "defender_reward", "defender_penalty", "attacker_reward", "attacker_penalty"]
ROWS = [["Lobéké", 2, -1200.5, 1800, -2.5], ["NA", 0, -30000, 20000.75, -3], ["Salt Lick", 1.5, -14, 14, -2000]]
NAMES, *PAYOFFS = zip(*ROWS, strict=True)
GAME = Game(*PAYOFFS, names=NAMES)
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
COLUMNS = dict(zip(HEADER, [NAMES, *PAYOFFS], strict=True))


def text_of(rows=(HEADER, *ROWS), delimiter=",", number=str, **dialect):
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, **{"lineterminator": "\n"} | dialect)
    writer.writerows([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def workbook_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def german(value):
    return f"{value:,}".translate(str.maketrans(".,", ",."))


def accounting(value):
    return f"(${-value:,.2f})" if value < 0 else f"${value:,.2f}"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (path := tmp_path / "sites").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


CLEAN = text_of()
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "utf-16-be with a mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "crlf": text_of(lineterminator="\r\n"),
    "cr": text_of(lineterminator="\r"),
    "crcrlf": text_of(lineterminator="\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "bars": text_of(delimiter="|"),
    "longest title": "Park\n" * 100 + CLEAN,
    "semicolons": text_of(delimiter=";"),
    "tabs": text_of(delimiter="\t"),
    "Excel's Unicode text": text_of(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "sep line": "sep=;\r\n" + text_of(delimiter=";"),
    "sep line of its own kind": "\ufeffsep=^\n" + text_of(delimiter="^"),
    "all quoted": text_of(quoting=csv.QUOTE_ALL),
    "spaces": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "decimal commas": text_of(delimiter=";", number=lambda value: str(value).replace(".", ",")),
    "decimal commas between commas": text_of(number=german),
    "thousands commas": text_of(number="{:,}".format),
    "thousands points": text_of(delimiter=";", number=german),
    "thousands spaces": text_of(number=lambda value: f"{value:,}".replace(",", "\u00a0")),
    "euros in a code page": text_of(delimiter=";", number=lambda value: f"{german(value)} €").encode("cp1252"),
    "dollars and brackets": text_of(number=accounting),
    "true minus": CLEAN.replace("-", "−"),
    "header in capitals": text_of([[title.upper() for title in HEADER], *ROWS]),
    "header in words": text_of(
        [[" Site name", "Defender's Reward", "defender-penalty ($)", "Attacker\nreward", "PenaltyAttacker"], *ROWS]
    ),
    "short names": text_of([["Name", "Rd", "P_d", "R^a", "pa"], *ROWS]),
    "columns reversed": text_of([row[::-1] for row in (HEADER, *ROWS)]),
    "names under an unknown title": text_of([["Waterhole", *HEADER[1:]], *ROWS]),
    "title": '"Big" park; survey, 2024\n\n' + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,,\n \n"),
    "extra columns": text_of([["region", *HEADER, "notes"], *(["north", *row, 'a, "b"\nc'] for row in ROWS)]),
    "pandas index": text_of([["", *HEADER], *([index, *row] for index, row in enumerate(ROWS))]),
    "pandas index saved twice": text_of([["", "Unnamed: 0", *HEADER], *([7, 7, *row] for row in ROWS)]),
    "pandas index of names": text_of([["", *HEADER[1:]], *ROWS]),
    "xlsx": workbook_of(sites=[HEADER, *ROWS]),
    "xlsx with a title and margins": workbook_of(
        sites=[[], [None, "Park"], *([None, *row] for row in (HEADER, *ROWS))]
    ),
    "xlsx with other sheets": workbook_of(notes=[["read me"]], empty=[], hidden=[HEADER], sites=[HEADER, *ROWS]),
    "xlsx with numbers as text": workbook_of(sites=[HEADER, ROWS[0], ["NA", *map(german, ROWS[1][1:])], ROWS[2]]),
    "json records": json.dumps(RECORDS),
    "json in utf-16": json.dumps(RECORDS, ensure_ascii=False).encode("utf-16"),
    "json with a mark": json.dumps(RECORDS).encode("utf-8-sig"),
    "json wrapped": json.dumps({"title": "Park", "targets": RECORDS}),
    "json columns": json.dumps(COLUMNS | {"name": "Park"}),
    "json rows": json.dumps([HEADER, *ROWS]),
    "json by pandas": json.dumps({title: dict(enumerate(cells)) for title, cells in COLUMNS.items()}),
    "json by pandas, split": json.dumps({"columns": HEADER, "index": [0, 1, 2], "data": ROWS}),
    "json by name": json.dumps({row[0]: dict(zip(HEADER[1:], row[1:], strict=True)) for row in ROWS}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_game(form, saved):
    assert read_game(saved(FORMS[form])) == GAME


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "Białowieża Łódź"), ("cp1251", "Северные ворота"), ("cp1253", "Όλυμπος Πάρνηθα"), ("cp932", "北の門")],
)
def test_a_code_page_is_guessed_aloud(encoding, name, saved, caplog):
    assert read_game(saved(CLEAN.replace("Lobéké", name).encode(encoding))).names[0] == name
    assert encoding in caplog.text and "--encoding" in caplog.text


def test_the_encoding_can_be_given(saved, caplog):
    path = saved(CLEAN.replace("Lobéké", "Třeboň").encode("cp1250"))
    assert read_game(path, encoding="cp1250").names[0] == "Třeboň"
    assert not caplog.text


@pytest.mark.parametrize(
    ("row", "decimal", "reward"),
    [
        ("1,-1,1.234,-1", None, 1.234),
        ('1,-1,"1,234",-1.5', None, 1234),
        ('1,-1,"1,234",-1', ",", 1.234),
        ("1;-1;1.234;-1,5", None, 1234),
        ("1;-1;1.234;-1.5", None, 1.234),
        ("1;-1;1.234;-1.000.000", None, 1234),
        ("1;-1;1.234;-1", ".", 1.234),
        ("1;-1;1.234;-1", ",", 1234),
    ],
)
def test_a_number_that_reads_two_ways_follows_the_others_or_the_option(row, decimal, reward, saved):
    header = "Rd;Pd;Ra;Pa" if ";" in row else "Rd,Pd,Ra,Pa"
    assert read_game(saved(f"{header}\n{row}"), decimal=decimal).attacker_reward[0] == reward


def test_the_cell_that_settles_the_mark_may_come_last(saved):
    rows = "1;-1;1.234;-1\n" * 1000 + "1;-1;2,5;-1"
    assert read_game(saved(f"Rd;Pd;Ra;Pa\n{rows}")).attacker_reward.tolist() == [1234] * 1000 + [2.5]


def test_penalties_can_be_read_as_sizes(saved):
    assert read_game(saved(CLEAN.replace("-", "")), penalty_sizes=True) == GAME


def test_a_sheet_can_be_chosen(saved):
    assert read_game(saved(workbook_of(old=[HEADER, ROWS[0]], new=[HEADER, *ROWS])), sheet="new") == GAME


def test_names_stay_as_they_were_typed(saved):
    assert read_game(saved("id,Rd,Pd,Ra,Pa\n007,1,-1,1,-1\n7,1,-1,1,-1\nnull,1,-1,1,-1")).names == ("007", "7", "null")
    assert read_game(saved(workbook_of(sites=[HEADER, [7, 1, -1, 1, -1]]))).names == ("7",)
    assert read_game(saved(CLEAN.replace("Salt Lick", "Total Station"))).names[2] == "Total Station"
    assert read_game(saved("site,Rd,Pd,Ra,Pa\nLake,1,-1,1,-1\nAll Saints,1,-1,1,-1")).n_targets == 2
    assert read_game(saved(",area,Rd,Pd,Ra,Pa\n0,2.5,1,-1,1,-1\n1,3.5,1,-1,1,-inf")).names is None


@pytest.mark.parametrize(
    "content",
    [
        "Rd;Pd;Ra;Pa;Y;X\n1;-1;1,5;-1;-2.5;15.25",
        "Rd;Pd;Ra;Pa;lat;long\n1;-1;1.5;-1;-2,500;15,250",
        "Rd;Pd;Ra;Pa;Latitude;Longitude\n1;-1;1;-1;2°30'S;15.25° E",
    ],
)
def test_coordinates_are_x_then_y_and_have_their_own_mark(content, saved):
    assert read_game(saved(content)).coordinates.tolist() == [[15.25, -2.5]]


def test_places_are_degrees_only_under_such_titles(saved):
    assert read_places(saved("Rd,Pd,Ra,Pa,x,y,west,south,east,north\n1,-1,1,-1,2,2,1,1,3,3")) == (False, None)
    assert read_places(saved("Rd,Pd,Ra,Pa,lon,lat,north,North\n1,-1,1,-1,2,2,yes,no")) == (True, None)
    head = "Rd,Pd,Ra,Pa,lon,lat,west,south,east,north\n1,-1,1,-1,180,2,"
    assert read_places(saved(head + "179,1,-179,3")).bounds.tolist() == [[179, 1, 181, 3]]
    for edges, column in (("3,1,2,3", "east"), ("1,3,2,1", "north"), ("1,,2,3", "south")):
        with pytest.raises(ValueError, match=f"row 2, column {column}"):
            read_places(saved(head + edges))


def test_budgets_take_the_tables_costs_and_ranges(saved):
    path = saved("Rd,Pd,Ra,Pa,Cost of reward,penalty_range\n1,-1,1,-1,inf,2\n1,-1,2,-1,0.5,0")
    assert read_game(path, 2.5).resources == 2.5
    assert read_budget(path, 5) == L1Budget(5, [math.inf, 0.5], 1)
    assert read_budget(path, 5, step=2, deter_only=True) == L1Budget(5, [math.inf, 0.5], 1, 2, True)
    assert read_budget(path, 3, "linf") == LinfBudget(3, [2, 0])
    assert read_budget(path, 1, "l0") == L0Budget(1)


def test_a_cost_under_an_unknown_title_is_not_passed_over_in_silence(saved, caplog):
    path = saved("Rd,Pd,Ra,Pa,Cost of a fine,penalty_code\n1,-1,1,-1,7,B2")
    assert read_budget(path, 1, "l0") == L0Budget(1) and not caplog.text
    assert read_budget(path, 5) == L1Budget(5)
    assert "has no column penalty_cost, and its column 'Cost of a fine' is not read" in caplog.text


def test_json_may_give_one_cost_for_all_but_not_the_guards(saved, caplog):
    path = saved(json.dumps(COLUMNS | {"penalty_cost": 2, "resources": 3}))
    assert read_budget(path, 5) == L1Budget(5, 1, [2, 2, 2])
    assert "'resources' is not read" in caplog.text


sizes = st.integers(0, 10**7).map(lambda count: count / 1000) | st.integers(0, 5000)


@settings(max_examples=200)
@given(
    rows=st.lists(st.tuples(sizes, sizes, sizes, sizes), min_size=1, max_size=3),
    names=st.lists(st.text('aé北 ,;"\n\t=', max_size=6).map("a{}z".format), min_size=3, max_size=3, unique=True),
    order=st.permutations(range(5)),
    delimiter=st.sampled_from(",;\t"),
    number=st.sampled_from([str, german, "{:,}".format]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_a_table_is_read_right_or_called_ambiguous(
    tmp_path_factory, rows, names, order, delimiter, number, encoding, ending
):
    table = [[name, a, -b, c, -d] for name, (a, b, c, d) in zip(names, rows, strict=False)]
    text = text_of([[row[i] for i in order] for row in (HEADER, *table)], delimiter, number, lineterminator=ending)
    (path := tmp_path_factory.getbasetemp() / "property.csv").write_bytes(text.encode(encoding))
    names, *payoffs = zip(*table, strict=True)
    expected = Game(*payoffs, names=names)
    assert read_game(path, decimal="," if number is german else ".") == expected
    if number is german and delimiter == ",":
        return  # 1.234 between commas is taken for a decimal, as documented
    try:
        assert read_game(path) == expected
    except ValueError as error:
        assert "reads two ways" in str(error)


@settings(max_examples=300)
@given(st.sampled_from(list(FORMS)), st.integers(0, 10**4), st.binary(max_size=3), st.integers(0, 3))
def test_a_damaged_file_gives_a_game_or_a_message_that_names_it(tmp_path_factory, form, place, inserted, dropped):
    data = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    place %= len(data)
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(data[:place] + inserted + data[place + dropped :])
    try:
        assert read_game(path).n_targets in (2, 3)
    except ValueError as error:
        assert str(path) in str(error)
