"""Columns of numbers. "1,234" reads two ways, so the decimal mark is settled once, from cells that read one way."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from payoff_env.files.tables.faults import MAX_FAULTS
from payoff_env.files.tables.notation import MARKS, Amount, Percentage, parse_amount
from payoff_env.files.tables.table import Table, quoted
from solvers.support.validation import Floats

# Lines that hold a mark, other than one that could as well separate thousands.
_TELLING = re.compile(r"^(?![^\d\n.,]*[1-9]\d{0,2}[.,]\d{3}[^\d\n]*$)[^\n.,]*[.,].*", re.MULTILINE)
_PLAIN = {mark: re.compile(rf"[-+0-9eEinf {mark}\n]*") for mark in MARKS}
_SCALE = re.compile(r"000+|thousand|million|billion|%|(?<![a-z])(?:k|m|bn)(?![a-z])")
_PERCENTAGE = re.compile(r"\s*-?[0-9]+(?:[.,][0-9]*)?\s*%\s*")
_MARK_NAMES = {".": "point", ",": "comma"}


class Mark(NamedTuple):
    """The decimal mark of some columns, if it is known, and what shows it."""

    sign: str | None
    evidence: str = ""


def decimal_mark(table: Table, fields: Sequence[str], given: str | None) -> Mark:
    """The one decimal mark of these columns."""
    if given is not None:
        if given not in MARKS:
            raise ValueError(f"decimal must be '.' or ',', not {given!r}")
        return Mark(given, "--decimal asks for")
    programmatic = table.form in (",", "json", "geojson", "gpx", "smart", "frame")
    for field in fields:
        for start, cells in table.chunks(field):
            text = "\n".join(cell for cell in cells if isinstance(cell, str))
            if "." not in text and "," not in text:
                continue
            programmatic = programmatic and bool(_PLAIN["."].fullmatch(text))
            for telling in _TELLING.finditer(text):
                signs = [sign for sign in MARKS if parse_amount(telling[0], sign)]
                if len(signs) == 1 and telling[0] in cells:
                    place = table.place(start + cells.index(telling[0]), field)
                    return Mark(signs[0], f"{quoted(telling[0])} in {place} has")
    # Whatever writes bare numbers between commas also writes decimal points.
    return Mark("." if programmatic else None, "a comma-separated file has")


def read_numbers(
    table: Table, mark: Mark, *fields: str, advice: str = "", shares: bool = False, gaps: bool = False
) -> list[Floats]:
    """The values of columns that share a unit. A cell that is no number, or reads two ways, is reported and is NaN.

    `advice` follows each report. `shares` takes 5% for 0.05. With `gaps`, a cell that holds no number is no fault.
    """
    if len({frozenset(_SCALE.findall(table.titles[field].lower())) for field in fields}) > 1:
        titles = " and ".join(repr(table.titles[field]) for field in fields)
        raise ValueError(f"{table.source}: the columns {titles} must be in the same unit")
    currencies: dict[str, str] = {}  # the place where each is first met

    def column(field: str) -> Floats:
        values, reported, two_ways = np.full(table.rows.size, np.nan), 0, False
        for start, cells in table.chunks(field):
            if (plain := plain_numbers(cells, mark.sign)) is not None:
                values[start : start + len(cells)] = plain
                continue
            for index, cell in enumerate(cells, start):
                if amount := _share(cell) if shares and _is_percentage(cell) else _amount(cell, mark):
                    if amount.currency and amount.currency not in currencies:
                        for other, place in list(currencies.items())[:1]:
                            table.report(
                                index, field, f"{quoted(cell)} is in {amount.currency}, but {place} is in {other}"
                            )
                        currencies[amount.currency] = table.place(index, field)
                    values[index] = amount.value
                    continue
                readings = _readings(cell)
                if two_ways and readings[0] and readings[1]:  # one option settles them all, so one report will do
                    values[index] = readings[0].value
                elif any(readings) or not gaps:
                    two_ways = two_ways or all(readings)
                    cause = _unreadable(cell, mark, table.form)
                    table.report(index, field, f"{cause}. {advice}" if advice else cause)
                    if (reported := reported + 1) > MAX_FAULTS:
                        return values
        return values + 0.0  # no -0

    with table.faults.gathered():
        return list(map(column, fields))


def plain_numbers(cells: list[Any], sign: str | None) -> Floats | None:
    """All of `cells` at once, if each is a bare number."""
    kinds = set(map(type, cells))
    try:
        if kinds <= {int, float}:
            values = np.array(cells, float)
            return None if np.isnan(values).any() else values
        text = "\n".join(cells) if kinds == {str} else "?"
        if not _PLAIN[sign or "."].fullmatch(text) or (sign is None and "." in text):
            return None
        values = np.array(text.replace(",", ".").split("\n"), float)
    except (ValueError, OverflowError):
        return None
    return values if values.size == len(cells) and np.isinf(values).sum() == text.count("inf") else None


def _amount(cell: object, mark: Mark) -> Amount | None:
    """What one cell holds, if that is a number that reads one way."""
    if not isinstance(cell, str):
        return None if (stored := plain_numbers([cell], None)) is None else Amount(stored[0])
    amount = parse_amount(cell, mark.sign or ".")
    return amount if mark.sign or amount == parse_amount(cell, ",") else None


def _readings(cell: object) -> list[Amount | None]:
    return [parse_amount(cell, sign) if isinstance(cell, str) else None for sign in MARKS]


def _is_percentage(cell: object) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and bool(_PERCENTAGE.fullmatch(cell)))


def _share(cell: Any) -> Amount:
    """A share never reaches a thousand per cent, so a point and a comma both mark decimals."""
    return Amount(float(cell.replace(",", ".").replace("%", "").strip() + "e-2" if isinstance(cell, str) else cell))


def _unreadable(cell: object, mark: Mark, form: str) -> str:
    point, comma = _readings(cell)
    if point and comma:
        readings = f"{point.value:g} with --decimal '.' and {comma.value:g} with --decimal ','"
        return f"{quoted(cell)} reads two ways: it is {readings}"
    if mark.sign and (point or comma):
        return f"{quoted(cell)} is no number with the decimal {_MARK_NAMES[mark.sign]} that {mark.evidence}"
    if _is_percentage(cell):
        return f"{quoted(cell)} is not a number but a percentage. Give it as a plain number"
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        return "the cell is empty" + ", or holds a formula that was never calculated" * (form == "xlsx")
    if isinstance(cell, str) and cell.strip().startswith("#"):
        return f"{quoted(cell)} is a spreadsheet error, not a number"
    return f"{quoted(cell)} is not a number"
