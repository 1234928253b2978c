"""Dates and times as people write them. "03/04/2024" reads two ways, so a column's order is settled from all of it."""

import logging
import math
import re
import unicodedata
from collections.abc import Hashable
from contextlib import suppress
from datetime import date
from functools import cache, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.files import progress
from payoff_env.files.tables.notation import tidied
from payoff_env.files.tables.table import CHUNK, Table, no_column, quoted
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_choice

DAY = 86_400
EARLIEST_UNIX = 1e8
ORDERS = ("dmy", "mdy", "ymd")
# SMART translates the titles of its columns.
_OF_WAYPOINT = ("waypoint", "du point", "du waypoint", "du point de cheminement", "del punto", "del waypoint")
_DATES = {
    "timestamp": (
        *("timestamp", "date time", "date and time", "fixtime", "reported at", "recorded at", "event start"),
        *("acquisition time", "waypoint date time", "gps date time", "timestamp utc", "date et heure", "fecha y hora"),
    ),
    "date": (
        *("date", "event date", "observed on", "observation date", "date found", "gps date"),
        *("date utc", "date gmt", "local date", "find date", "fecha", "data", "datum", "tanggal"),
        *(f"{word} {of}" for word in ("date", "fecha", "tanggal") for of in _OF_WAYPOINT),
    ),
    "time": (
        *("time", "waypoint time", "event time", "time of day", "gps time", "time utc", "time gmt", "local time"),
        *("observation time", "time observed at", "heure", "hora", "zeit", "uhrzeit", "waktu", "jam"),
        *(f"{word} {of}" for word in ("heure", "hora", "waktu") for of in _OF_WAYPOINT),
    ),
    "day": ("day", "jour", "día", "dia"),
    "start": ("patrol start date", "patrol date", "start date", "start"),
    "start time": ("start time",),
}
"""The columns that can date a row, the surest first."""
_PIECES = {"month": ("month", "mois", "mes", "mês"), "year": ("year", "année", "año", "ano")}
TITLES = _DATES | _PIECES | {title: (title,) for title in ("hour", "minute", "second", "am pm")}

# How each month's name begins in English, French, Spanish, Portuguese, German and Indonesian.
_MONTHS = (
    *("jan|ene", "f[eé][bv]", "m[aä]r|mrz", "a[pvb]r", "ma[yi]|mei", "jun|juin"),
    *("jul|juil", "aug|ag[ou]|ao[uû]", "se[pt]", "o[cku]t", "nov", "d[eéi][csz]"),
)
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|er|of|de|at|t|à|às|um|uhr|h(ou)?rs")
# A zone's name, such as EAT or Africa/Nairobi, is passed over: one abbreviation can stand for several zones.
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?(?::| ?h ?)\d\d(?:[:m]\d\d)?)([.,]\d+)?s?\s*([ap]\.?\s?m(?![a-y])\.?)?\s*"
    r"(z\b|(?:utc|gmt)? ?[-+]\d[\d:]*|\(?(?:utc|gmt)\)?)?"
    r"(?:\[.*]| ?\(.*\)|[a-z]+/[a-z_/]+|(?-i:[A-Z]{2,4}T|WI[BT]A?)\b)?",
    re.IGNORECASE,
)
_LOCAL_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?"
_ISO = re.compile(rf"{_LOCAL_ISO}(Z|[-+][\d:]+)?")
_DOTTED = re.compile(r"(?<![\d.])(\d\d?)\.([0-5]\d)(?:\.([0-5]\d))?(?=\s*([ap]\.?m\.?)?$)", re.IGNORECASE)
_HOURS = re.compile(r"(0?[1-9]|1\d|2[0-4])[.,]\d+(\.\d\d)?")  # too large for a spreadsheet's share of a day
_MILITARY = re.compile(r"(\d{1,6})(?:\.0| ?h(?:ou)?rs| ?h)?", re.IGNORECASE)
_WHOLE_DAYS = re.compile(r"(0|\d{5})([.,]0+)?")
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ ]?(\d\d)(\d\d)(\d\d)(.*)", re.IGNORECASE)
_RANGE = re.compile(r"(\d{4}-\d\d-\d\d[^/]*)/\d.*")  # as Darwin Core dates a survey of several days
_OFFSET = re.compile(r"([-+]) ?(\d\d?)(?::-?(\d\d?)|(\d\d))?")  # EarthRanger writes GMT+ 3:0 and GMT-3:-30
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25_569

_log = logging.getLogger(__name__)


class Times(NamedTuple):
    """When each row was recorded."""

    seconds: Floats
    """Since 1970, on the local clock. NaN where there is no valid date."""
    timed: NDArray[np.bool_]
    """Whether the time of day is known."""
    zone: float | None
    """The seconds by which that clock is ahead of UTC, if any time names its zone."""


def dating_field(table: Table) -> str | None:
    """The surest column that holds dates. Many titles, such as "time", may also stand over bare times of day."""
    fields = list(filter(table.has, _DATES))
    if not table.has(*_PIECES) and "day" in fields:
        fields.append(fields.pop(fields.index("day")))  # it may only number the days of a patrol
    return next((field for field in fields if _holds_dates(table, field)), next(iter(fields), None))


def read_times(table: Table, order: str | None = None, utc_offset: float | None = None) -> Times:
    """The times by the surest columns that the table has. Those that name their zone are moved to `utc_offset`."""
    if (field := dating_field(table)) is None:
        raise no_column(table, "of dates (name it with --column date=TITLE)")
    cells, place = list(table.column(field)), f"{table.source}, column {table.titles[field]!r}"
    if field == "day" and table.has(*_PIECES) and max(map(len, table.texts(field))) <= 2:
        cells, order = [" ".join(row) for row in zip(*map(table.texts, (field, *_PIECES)), strict=True)], "dmy"
    if order is None and table.form == "xlsx":
        _refuse_swapped(cells, place)
    others = ["time", "hour", "timestamp", *["start time"] * (field == "start")]
    if (other := next((each for each in others if each != field and table.has(each)), None)) is None:
        return as_times(cells, place, order, utc_offset)
    clocks: list[object] = list(table.texts(other) if other == "hour" else table.column(other))
    if other == "hour" and table.has("minute"):
        pieces = map(table.texts, filter(table.has, ("hour", "minute", "second")))
        clocks = [":".join(piece and piece.zfill(2) for piece in row) for row in zip(*pieces, strict=True)]
    if table.has("am pm"):
        clocks = [f"{clock} {half}" for clock, half in zip(clocks, table.texts("am pm"), strict=True)]
    return as_times(cells, place, order, utc_offset, (table.titles[other], clocks))


def as_times(
    cells: list[object],
    place: str,
    order: str | None,
    utc_offset: float | None,
    clocks: tuple[str, list[object]] | None = None,
) -> Times:
    """The same for loose cells. `place` ends in the column's title. `clocks` is a title and times of day."""
    dates, which, clock, zone = _parsed(cells)
    days = _days(dates, place, order)[which]
    if clocks and (clock > 0).mean() <= 0.5:
        place += f" with {clocks[0]!r}"
        dates, which, later, later_zone = _parsed(_with_colons(clocks[1], place))
        bare = (np.isnan(clock) | (clock == 0)) & ~np.isnan(later)  # a workbook gives a bare date as midnight
        clock[bare], zone[bare] = later[bare], later_zone[bare]
        own = np.array([_day(text, "ymd") for text in dates])[which]  # a whole time in UTC can lie across midnight
        days = np.where(bare & (np.abs(own - days) == 1), own, days)
    if stated := re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z])( ?[-+][ \d:-]+)?", _titles(place)):
        zone[np.isnan(zone)] = _zone(stated[1] or "z")
    zones = zone[~np.isnan(zone)]
    local = next(iter(zones[zones != 0]), 0) if utc_offset is None else 3600 * utc_offset
    seconds = days * DAY + np.where(np.isnan(clock), 0, clock + np.nan_to_num(local - zone))
    seconds[np.isinf(seconds)] = np.nan
    timed = ~np.isnan(clock) & (clock > 0).any()  # many programs write every bare date as midnight
    return Times(seconds, timed, float(local) if zones.size else None)


def unix_seconds(number: Any) -> Any:
    """Unix times in seconds, whether they are given so or in milliseconds."""
    return number / 1000 ** (number > 5e9)


def _titles(place: str) -> str:
    return place.rpartition("column ")[2].lower()


def _holds_dates(table: Table, field: str) -> bool:
    cells = islice(filter(None, table.column(field)), CHUNK)
    return any(len(_parts(cell)[0]) > 4 * (field == "time") for cell in cells)  # 1305 and 13.05 are no dates


def _refuse_swapped(cells: list[object], place: str) -> None:
    """A spreadsheet that expects the other order swaps the days up to the 12th, and leaves the rest as text."""
    dates = [cell for cell in cells if isinstance(cell, date)]
    if all(each.day <= 12 for each in dates) and any(each.day != each.month for each in dates):
        for text in (cell for cell in cells if isinstance(cell, str) and re.match(r"\d\d?[-/.]\d\d?[-/.]\d", cell)):
            raise ValueError(
                f"{place}: {quoted(text)} is text and the dates all fall by the 12th, so the spreadsheet may have "
                "swapped their days and months. Use the original file, or give --date-order if they are right"
            )


def _with_colons(clocks: list[object], place: str) -> list[object]:
    """Times of day that are written as 13.05 or 1305, which would otherwise be read as a spreadsheet's days."""
    texts = {cell: str(cell).strip() for cell in {cell for cell in clocks if isinstance(cell, str | int | float)}}
    digits = {cell: found[1] for cell, text in texts.items() if (found := _MILITARY.fullmatch(text))}
    if (width := max(map(len, digits.values()), default=0)) > 2:
        mended: dict[object, str] = {
            cell: ":".join(re.findall("..", text.zfill(width + width % 2))) for cell, text in digits.items()
        }
        if any(_clock(text, None) > DAY for text in mended.values()):  # they count something else, such as minutes
            return clocks
    else:
        hours = sorted(text for text in texts.values() if _HOURS.fullmatch(text))
        for text in (text for text in hours if not _DOTTED.fullmatch(text)):
            raise ValueError(f"{place}: the time of day {quoted(text)} could be in decimal hours. Write times as 13:05")
        mended = {cell: _undotted(text) for cell, text in texts.items() if hours or text.lower().endswith("m")}
    return [mended.get(cell, cell) if isinstance(cell, Hashable) else cell for cell in clocks] if mended else clocks


def _undotted(text: str) -> str:
    return _DOTTED.sub(lambda found: found[0].replace(".", ":"), text)


def _parsed(cells: list[object]) -> tuple[list[str], Indices, Floats, Floats]:
    """The distinct dates as text, and for each cell: which of those it has, its time of day and its zone."""
    dates: dict[str, int] = {}
    parsed = np.empty((len(cells), 3))

    @lru_cache(2**17)
    def numbered(text: str) -> tuple[int, float, float]:
        day, clock, zone = _parts(text)
        return dates.setdefault(day, len(dates)), clock, zone

    for start in range(0, len(cells), CHUNK):
        texts, block = list(map(str, cells[start : start + CHUNK])), parsed[start : start + CHUNK]
        if iso := _iso(texts):
            days, block[:, 1] = np.divmod(iso[0], DAY)
            distinct, which = np.unique(days.astype("datetime64[D]"), return_inverse=True)
            block[:, 0], block[:, 2] = np.array([numbered(str(day))[0] for day in distinct])[which], iso[1]
        else:
            block[:] = list(map(numbered, texts))
        progress.report("Reading dates", start + CHUNK, len(cells))
    if 2 * (parsed[:, 1] > 0).sum() > len(cells):  # among times, a spreadsheet's bare date or whole number is midnight
        bare = np.flatnonzero(np.isnan(parsed[:, 1]))
        parsed[[row for row in bare if isinstance(cells[row], date) or _WHOLE_DAYS.fullmatch(str(cells[row]))], 1] = 0
    return list(dates), parsed[:, 0].astype(np.intp), parsed[:, 1], parsed[:, 2]


def _iso(texts: list[str]) -> tuple[Floats, float] | None:
    """The seconds and the zone of times that are all written as ISO 8601 asks. NumPy reads those far quicker."""
    if first := _ISO.fullmatch(texts[0]):
        zone = first[1] or ""
        if re.fullmatch(f"(?:{_LOCAL_ISO}{re.escape(zone)}\0)*", "\0".join([*texts, ""])):
            with suppress(ValueError):
                times = np.array([text.removesuffix(zone) for text in texts], "datetime64[ms]")
                return times.astype(np.int64) / 1000, _zone(first[1])
    return None


def _parts(cell: object) -> tuple[str, float, float]:
    """A cell's date as text, then in seconds its time of day and its zone: NaN if absent, and inf if impossible."""
    text = tidied(str(cell))
    if compact := _COMPACT.fullmatch(text):
        text = compact.expand(r"\1 \2:\3:\4\5")
    elif span := _RANGE.fullmatch(text):
        text = span[1]
    if len(text) < 100 and (found := _CLOCK.search(_undotted(text) if re.search(r"\d,? \d", text) else text)):
        clock, fraction, half, zone = found.groups()
        seconds = _clock(clock, half) + (float(f".{fraction[1:]}") if fraction else 0)
        return f"{text[: found.start()]} {text[found.end() :]}".strip(), seconds, _zone(zone)
    with suppress(ValueError):
        number = float(text.replace(",", "."))
        if EARLIEST_UNIX < number < 5e12:
            day, seconds = divmod(unix_seconds(number), DAY)
            return str(day + _EXCEL_EPOCH), seconds, 0
        if 0 < number < 1e5 and number % 1:  # a spreadsheet's days
            return str(number // 1 or ""), round(number % 1 * DAY), math.nan
    return text, math.nan, math.nan


@cache
def _clock(text: str, half: str | None) -> float:
    hours, minutes, seconds, *_ = (*map(int, re.findall(r"\d+", text)), 0)
    if hours > (12 if half else 24) or minutes > 59 or seconds > 60:
        return math.inf
    return 3600 * (hours % 12 + 12 * (half[0] in "pP") if half else hours) + 60 * minutes + seconds


@cache
def _zone(text: str | None) -> float:
    if text is None or not (found := _OFFSET.search(text)):
        return math.nan if text is None else 0
    return int(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or found[4] or 0))


def _days(texts: list[str], place: str, order: str | None) -> Floats:
    """Each date as days since 1970, in the one order of day, month and year that fits them all."""
    readings = np.array([[_day(text, each) for each in ORDERS] for text in texts]).reshape(-1, len(ORDERS)).T
    if order is not None:
        return readings[ORDERS.index(require_choice("date order", order, ORDERS))]
    valid = ~np.isnan(readings)
    fitting = [index for index, row in enumerate(valid) if (row == valid.any(axis=0)).all()]
    advice = "Give --date-order dmy, mdy or ymd (in Python, date_order=)"
    if not fitting:
        first, second = (quoted(texts[(valid.any(axis=0) & ~row).argmax()].strip()) for row in valid[:2])
        raise ValueError(f"{place}: {first} and {second} put the day and the month in different orders. {advice}")
    for index in np.flatnonzero(np.ptp(readings[fitting], axis=0) > 0)[:1]:
        if ORDERS.index("mdy") in fitting and re.match("'fix.?time", _titles(place)):
            _log.info("%s: read with the month first, as EarthRanger writes it. See --date-order.", place)
            return readings[ORDERS.index("mdy")]
        ways = " or ".join(f"{np.datetime64(int(readings[way, index]), 'D')} ({ORDERS[way]})" for way in fitting)
        raise ValueError(f"{place}: {quoted(texts[index].strip())} could be {ways}. {advice}")
    return readings[fitting[0]]


def _day(text: str, order: str) -> float:
    """Days since 1970, or NaN. A month's name, or a year of four digits in front, overrules `order`."""
    text = unicodedata.normalize("NFKC", text).lower().strip("' ")
    if (whole := _WHOLE_DAYS.fullmatch(text)) and whole[1] != "0":
        return float(whole[1]) - _EXCEL_EPOCH
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?(?!\d)", r"\1-\2-\3", text)
    numbers = re.findall(r"[0-9]+", text)
    words = [word for word in re.findall(r"[a-zà-ÿ]+", text) if not _FILLER.fullmatch(word)]
    months = [str(month) for word in words for month, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    if len(numbers) + len(words) != 3 or len(words) > 1 or len(months) != len(words):
        return math.nan
    if months or len(numbers[0]) == 4:
        numbers[1:1], order = months, "ymd" if len(numbers[0]) == 4 else "dmy"
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4) or max(len(day), len(month)) > 2:
        return math.nan
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return math.nan
