"""Dates and times, however they are spelled."""

from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env.files.tables.times import as_times

SPELLINGS = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%d %H:%M:%S.000",
    "%Y/%m/%d %H:%M:%S",
    "%Y%m%d %H:%M:%S",
    "%Y%m%dT%H%M%SZ",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%Y, %H:%M:%S",
    "%b %d, %Y %I:%M:%S %p",
    "%A, %d %B %Y %H:%M:%S UTC",
    "%d-%b-%y %H:%M:%S",
    "%d%b%Y %H:%M:%S",
    "%a %b %d %H:%M:%S %Y",
    "%H:%M:%S %d/%m/%Y",
    "%d/%m/%Y %H.%M.%S",
    "%Y%m%d%H%M%S",
]


def read(*cells, order=None, offset=None, title="when"):
    seconds = as_times(list(cells), f"column {title!r}", order, offset).seconds
    return [None if np.isnan(each) else f"{datetime.fromtimestamp(each, UTC):%Y-%m-%d %H:%M:%S}" for each in seconds]


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=15)
@given(st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)), st.sampled_from([str, str.upper, str.lower]))
def test_each_spelling_gives_the_same_time(spelling, moment, case):
    moments = moment, datetime(2024, 5, 31, 12, 0, 1)
    assert read(*(case(each.strftime(spelling)) for each in moments)) == [str(each)[:19] for each in moments]


@pytest.mark.parametrize(
    "cell",
    [
        datetime(2024, 8, 2, 18),
        45506.75,
        "45506,75",
        1722621600,
        "1722621600000",
        "2 août 2024 18h00",
        "2 de agosto de 2024 6:00 p. m.",
        "Aug 2nd, 2024 6:00\u202fPM",
        "2024年8月2日 18:00",
        "2024-08-02 18:00:00 EAT",
        "Fri Aug 02 2024 18:00:00 GMT+0300 (East Africa Time)",
        "2024-08-02T18:00+03:00[Africa/Nairobi]",
        "2 août 2024 à 18 h 00",
        "2024-08-02T18:00/2024-08-03T06:00",
    ],
)
def test_other_languages_and_numbers(cell):
    assert read(cell) == ["2024-08-02 18:00:00"]


@pytest.mark.parametrize(
    "cell", ["", None, "soon", "2024-02-30", "2024-01-01 25:00", "2024-05", "12:30", 7, "1-2-3", 1e300]
)
def test_what_is_no_date_is_missing(cell):
    assert read(date(2024, 1, 2), cell) == ["2024-01-02 00:00:00", None]


def test_the_order_is_settled_by_the_column_or_by_the_user_and_never_guessed():
    assert read("03/04/2024", "04/13/2024")[0] == read("03/04/2024", order="mdy")[0] == "2024-03-04 00:00:00"
    assert read("04/04/2024") == ["2024-04-04 00:00:00"]
    assert read("03/04/2024 00:00", title="fixtime (GMT+3:0)") == ["2024-03-04 00:00:00"]
    for cells, cause in [
        (["2024-01-01", "03/04/2024"], r"'03/04/2024' could be 2024-04-03 \(dmy\) or 2024-03-04 \(mdy\)"),
        (["13-05-24"], r"2024-05-13 \(dmy\) or 2013-05-24 \(ymd\)"),
        (["13/05/2024", "05/14/2024"], "different orders"),
    ]:
        with pytest.raises(ValueError, match=f"column 'when': .*{cause}.*--date-order"):
            read(*cells)


def test_times_that_name_their_zone_are_put_on_one_clock():
    cells = "2024-05-31T22:30:00Z", "2024-06-01T01:30:00+03:00", "2024-05-31 18:00 -0430", "2024-06-01 01:30"
    assert set(read(*cells)) == {"2024-06-01 01:30:00"}
    assert read(cells[0]) == ["2024-05-31 22:30:00"] and read(cells[0], offset=5.5) == ["2024-06-01 04:00:00"]
    assert read(cells[3], title="Reported_At_(GMT+3:0)", offset=2) == ["2024-06-01 00:30:00"]


@pytest.mark.parametrize(
    ("title", "time"), [("fixtime (GMT+ 3:0)", "12:00"), ("fixtime (GMT-3:-30)", "18:30"), ("UTC_Date", "15:00")]
)
def test_a_title_may_name_the_zone(title, time):
    assert read("2024-06-01 12:00", title=title, offset=3) == [f"2024-06-01 {time}:00"]


def test_a_whole_time_in_utc_beside_a_local_date_keeps_its_own_day():
    found = as_times(["2024-06-01"], "column 'date'", None, 3, ("time", ["2024-05-31 22:00:00 UTC"]))
    assert found.seconds[0] == datetime(2024, 6, 1, 1, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("cells", "clocks"),
    [
        ([datetime(2024, 5, 2, 18), date(2024, 5, 3), datetime(2024, 5, 3, 6)], None),
        ([45414.75, 45415, 45415.25], None),
        (["45414,75", "45415,00", "45415,25"], None),
        (["2024-05-02", "2024-05-03", "2024-05-03"], ("time", [0.75, 0, 0.25])),
    ],
)
def test_a_spreadsheets_whole_day_among_times_is_midnight(cells, clocks):
    found = as_times(cells, "a column", None, None, clocks)
    assert found.timed.all() and np.diff(found.seconds).tolist() == [6 * 3600] * 2
