"""A table's wanted columns, as they were written, and where each cell stands in its file."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, compress, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.disk import MAX_CELLS, MAX_ROWS, require_within
from payoff_env.files.safe_csv import unguarded
from payoff_env.files.tables.faults import MAX_FAULTS, Faults
from payoff_env.files.tables.headers import Row, Schema, columns_of, is_blank, name_column, serial_columns
from payoff_env.files.tables.notation import MARKS, parse_amount

CHUNK = 256
MAX_LISTED = 8

_ROW_WORDS = {"json": "record", "geojson": "feature", "gpx": "point", "smart": "observation"}

Piece = str | Sequence[object]
"""Up to `CHUNK` cells of a column. A text file's are joined by NUL, which takes a quarter of the memory."""


@dataclass(frozen=True)
class Table:
    """Cells are text, or in a workbook or JSON whatever they were stored as."""

    source: str
    """The file, and the sheet if it has any."""
    titles: Mapping[str, str]
    cells: Mapping[str, list[Piece]]
    rows: NDArray[np.intp]
    """Each row's number as a spreadsheet shows it."""
    names: list[str] | None
    unread: list[str]
    """The titles of the columns that were passed over."""
    form: str
    """The delimiter of a text file, or else "xlsx", "json", "geojson", "gpx", "smart" or "frame"."""
    faults: Faults
    """Checks belong in a `with table.faults.gathered()` block, which raises what they report."""
    fingerprints: NDArray[np.int64]
    """If the schema asks for them, a number for each row that only an exact repeat shares."""
    system: object = None
    """The coordinate system of a GeoDataFrame."""

    @property
    def row_word(self) -> str:
        """What a row is called in this format."""
        return _ROW_WORDS.get(self.form, "row")

    def has(self, *fields: str) -> bool:
        """Whether the table has all of these columns."""
        return all(field in self.cells for field in fields)

    def report(self, index: int, field: str | None, cause: str) -> None:
        """Record the fault of one row, or one cell of it."""
        with self.faults.gathered():
            self.faults.add(self.rows[index], field, f"{self.source}, {self.place(index, field)}: {cause}")

    def require(self, holds: NDArray[np.bool_], field: str, rule: str, advice: str = "", *, once: bool = False) -> None:
        """Report the cells of a column that break a rule. `once` suits a fault that one remedy mends everywhere."""
        with self.faults.gathered():
            for index in np.flatnonzero(~holds)[: 1 if once else MAX_FAULTS + 1].tolist():
                cause = f"{rule}, not {quoted(self.cell(index, field))}"
                self.report(index, field, f"{cause}. {advice}" if advice else cause)

    def place(self, index: int, field: str | None = None) -> str:
        """Where a row or a cell is."""
        place = f"{self.row_word} {self.rows[index]}"
        if self.names and self.names[index]:
            place += f" (target {quoted(self.names[index])})"
        if field is None:
            return place
        title = self.titles[field]
        return f"{place}, column {field if title == field else f'{title!r} ({field})'}"

    def chunks(self, field: str) -> Iterator[tuple[int, list[Any]]]:
        """A column in pieces, each with the index of its first cell, so that a long one stays small in memory."""
        return ((CHUNK * count, _unpacked(piece)) for count, piece in enumerate(self.cells[field]))

    def column(self, field: str) -> Iterator[Any]:
        """Each cell of a column."""
        return chain.from_iterable(map(_unpacked, self.cells[field]))

    def texts(self, field: str) -> list[str]:
        """A column of labels, tidied as names are."""
        return list(map(_name, self.column(field)))

    def matches(self, field: str, pattern: str) -> NDArray[np.bool_]:
        """Which cells of a column match a pattern, in any case."""
        is_match = lru_cache(CHUNK)(re.compile(pattern, re.IGNORECASE | re.DOTALL).fullmatch)
        texts = ("" if cell is None else str(cell).strip().removeprefix("'") for cell in self.column(field))
        return np.fromiter(map(bool, map(is_match, texts)), bool)

    def cell(self, index: int, field: str) -> object:
        """One cell."""
        return _unpacked(self.cells[field][index // CHUNK])[index % CHUNK]

    def with_column(self, field: str, cells: Sequence[object]) -> "Table":
        """The table with one more column, or with other cells in one."""
        return replace(self, titles={field: field, **self.titles}, cells={**self.cells, field: _pieces(cells)})

    def only(self, wanted: NDArray[np.bool_]) -> "Table":
        """These rows alone."""
        cells = {field: _pieces(list(compress(self.column(field), wanted))) for field in self.cells}
        return replace(self, cells=cells, rows=self.rows[wanted], names=self.names and [*compress(self.names, wanted)])


def quoted(cell: object) -> str:
    """A cell as messages show it."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    return shortener.repr(cell)


def listed(numbers: NDArray[np.intp], word: str, what: str) -> str:
    """Such as "2 rows outside the box: 4, 9"."""
    return f"{numbers.size:,} {word}{'s' * (numbers.size > 1)} {what}: {first_few(numbers)}"


def first_few(items: Sequence[object] | NDArray[Any]) -> str:
    """The start of a list, for a message."""
    return ", ".join(map(str, items[:MAX_LISTED])) + ", ..." * (len(items) > MAX_LISTED)


def no_column(table: Table, which: str) -> ValueError:
    """The error for a column that an option needs."""
    titles = dict.fromkeys([*table.unread, *table.titles.values()])
    return ValueError(f"{table.source} has no column {which}: it has {', '.join(map(repr, list(titles)[:60]))}")


def collect(titles: Row, rows: Iterable[Row], first_row: int, schema: Schema, source: str, form: str) -> Table:
    """The table under the header `titles`, whose `rows` are numbered from `first_row`."""
    columns = columns_of(titles, schema, source)
    titled = name_column(titles, schema)
    # Without a known title, the names may still stand to the left of the figures.
    left = min([3, *(position for field, position in columns.items() if field not in schema.lenient)])
    untitled = [position for position in range(left) if schema.names and position not in columns.values()]
    candidates = untitled if titled is None else [titled]
    pieces: dict[int, list[Piece]] = {position: [] for position in (*columns.values(), *candidates)}
    numbers: list[int] = []
    faults, fingerprints, serials = Faults(source), list[int](), serial_columns(titles, schema)
    is_text = len(form) == 1
    filled = _filled(rows, first_row, len(titles), len(titles) - 1 in columns.values(), source, faults)
    while chunk := list(islice(filled, CHUNK)):
        numbers.extend(number for number, _ in chunk)
        require_within(len(numbers), MAX_ROWS, "rows", source)
        require_within(len(numbers) * len(titles), MAX_CELLS, "cells", source)
        across = list(zip(*(row for _, row in chunk), strict=False))
        for position, column in pieces.items():
            column.append("\0".join(map(str, across[position])) if is_text else across[position])
        if schema.serials is not None:
            telling = zip(*(cells for position, cells in enumerate(across) if position not in serials), strict=True)
            fingerprints.extend(map(hash, telling if is_text else map(repr, telling)))
    if not numbers:
        raise ValueError(f"{source} has a header, but no rows under it")
    texts = ([_name(cell) for piece in pieces[position] for cell in _unpacked(piece)] for position in candidates)
    return Table(
        source,
        {field: str(titles[position]) for field, position in columns.items()},
        {field: pieces[position] for field, position in columns.items()},
        np.array(numbers),
        next((names for names in texts if titled is not None or _could_be_names(names)), None),
        [str(title) for position, title in enumerate(titles) if position not in columns.values()],
        form,
        faults,
        np.array(fingerprints, np.int64),
    )


def collect_records(records: Sequence[Mapping[str, Any]], schema: Schema, source: str, form: str) -> Table:
    """The table with a row for each record, and a column for each key that any of them has."""
    if schema.endings or schema.named:
        records = list(map(_flattened, records))
    titles = list(dict.fromkeys(title for record in records for title in record))
    require_within(len(records) * len(titles), MAX_CELLS, "cells", source)
    return collect(titles, (list(map(record.get, titles)) for record in records), 1, schema, source, form)


def _flattened(record: Mapping[str, Any], depth: int = 3) -> dict[str, Any]:
    """A record with the members of its objects beside them, such as "place.latitude". A shape is "place.geometry"."""
    flat = dict(record)
    for title, cell in record.items() if depth else ():
        if isinstance(cell, dict):
            members = {"geometry": cell} if "coordinates" in cell and "type" in cell else _flattened(cell, depth - 1)
            flat |= {f"{title}.{name}": member for name, member in members.items()}
    return flat


def _filled(
    rows: Iterable[Row], first_row: int, width: int, ends_in_figure: bool, source: str, faults: Faults
) -> Iterator[tuple[int, Row]]:
    """The rows that hold something, each with its number and at least `width` cells."""
    usual = 0
    for number, row in enumerate(rows, start=first_row):
        if not (row and isinstance(row[0], str) and row[0].strip()) and is_blank(row):
            continue
        usual = usual or len(row)
        # A stray delimiter shifts the figures after it, even where all that falls off the end is an empty note.
        shifted = len(row) > width and not (is_blank(row[width:]) and (ends_in_figure or len(row) == usual))
        if shifted and len(faults) <= MAX_FAULTS:
            cause = f"it has {len(row)} cells, but the header has {width}"
            advice = "Put quotes around a cell that holds the delimiter"
            faults.add(number, None, f"{source}, row {number}: {cause}. {advice}")
        yield number, row if len(row) >= width else [*row, *[""] * (width - len(row))]


def _pieces(cells: Sequence[object]) -> list[Piece]:
    return [cells[start : start + CHUNK] for start in range(0, len(cells), CHUNK)]


def _unpacked(piece: Piece) -> list[Any]:
    return piece.split("\0") if isinstance(piece, str) else list(piece)


def _name(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():  # a workbook stores site 7 as 7.0
        return str(int(cell))
    return "" if cell is None else unguarded(unicodedata.normalize("NFC", str(cell)).replace("\u00a0", " ").strip())


def _could_be_names(texts: list[str]) -> bool:
    """Whether a column is neither figures, such as a running index, nor a category such as a region."""
    figures = all(text.isdigit() or any(parse_amount(text, mark) for mark in MARKS) for text in texts if text)
    return not figures and len(set(texts)) > len(texts) * 0.75
