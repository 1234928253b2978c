"""Columns of numbers. "1,234" reads two ways, so the decimal mark is settled once, from cells that read one way."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from payoff_env.tables.notation import MARKS, parse_amount
from payoff_env.tables.table import Table, quoted
from solvers.support.validation import Floats

# Lines that hold a mark, other than one that could as well separate thousands.
_TELLING = re.compile(r"^(?![^\d\n.,]*[1-9]\d{0,2}[.,]\d{3}[^\d\n]*$)[^\n.,]*[.,].*", re.MULTILINE)
_PLAIN = {mark: re.compile(rf"[-+0-9eEinf {mark}\n]*") for mark in MARKS}
_SCALE = re.compile(r"000+|thousand|million|billion|%|(?<![a-z])(?:k|m|bn)(?![a-z])")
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
    programmatic = table.form in (",", "json")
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


def read_numbers(table: Table, mark: Mark, *fields: str) -> list[Floats]:
    """The values of columns that share a unit. Raises `ValueError` at a cell that is no number, or reads two ways."""
    if len({frozenset(_SCALE.findall(table.titles[field].lower())) for field in fields}) > 1:
        titles = " and ".join(repr(table.titles[field]) for field in fields)
        raise ValueError(f"{table.source}: the columns {titles} must be in the same unit")
    currencies: dict[str, str] = {}

    def piece(field: str, start: int, cells: list[Any]) -> Floats:
        values = _plain(cells, mark.sign)
        return np.fromiter(_each(table, field, start, cells, mark, currencies), float) if values is None else values

    return [np.concatenate([piece(field, *chunk) for chunk in table.chunks(field)]) + 0.0 for field in fields]  # no -0


def _plain(cells: list[Any], sign: str | None) -> Floats | None:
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


def _each(
    table: Table, field: str, start: int, cells: Iterable[object], mark: Mark, currencies: dict[str, str]
) -> Iterator[float]:
    """One cell at a time. `currencies` gathers the place where each currency is first met."""
    for index, cell in enumerate(cells, start):
        if not isinstance(cell, str):
            if (stored := _plain([cell], None)) is None:
                raise table.fault(index, field, _not_a_number(cell, table.form))
            yield stored[0]
            continue
        amount = parse_amount(cell, mark.sign or ".")
        if amount is None or (mark.sign is None and amount != parse_amount(cell, ",")):
            raise table.fault(index, field, _unreadable(cell, mark, table.form))
        if amount.currency and amount.currency not in currencies:
            for other, place in currencies.items():
                raise table.fault(index, field, f"{quoted(cell)} is in {amount.currency}, but {place} is in {other}")
            currencies[amount.currency] = table.place(index, field)
        yield amount.value


def _unreadable(cell: str, mark: Mark, form: str) -> str:
    point, comma = (parse_amount(cell, sign) for sign in MARKS)
    if point and comma:
        readings = f"{point.value:g} with --decimal '.' and {comma.value:g} with --decimal ','"
        return f"{quoted(cell)} reads two ways: it is {readings}"
    if mark.sign and (point or comma):
        return f"{quoted(cell)} is no number with the decimal {_MARK_NAMES[mark.sign]} that {mark.evidence}"
    return _not_a_number(cell, form)


def _not_a_number(cell: object, form: str) -> str:
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        return "the cell is empty" + ", or holds a formula that was never calculated" * (form == "xlsx")
    if isinstance(cell, str) and cell.strip().startswith("#"):
        return f"{quoted(cell)} is a spreadsheet error, not a number"
    return f"{quoted(cell)} is not a number"
