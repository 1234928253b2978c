"""Tables in xlsx workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING

from payoff_env.files import MAX_CELLS, require_within
from payoff_env.tables.headers import Header, Row, Schema, find_header
from payoff_env.tables.table import Table, collect

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_UNPACKED = 2**30

# A cell that closes itself holds only a style, and takes no room.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)??r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")


def read_workbook(data: bytes, wanted: str | None, schema: Schema, source: str) -> Table:
    """The table on the `wanted` sheet, or on the only visible sheet that has the header."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    _check_size(data, source)
    with _damage_named(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if wanted is not None and wanted not in book.sheet_names:
        raise ValueError(f"{source} has no sheet {wanted!r}: choose from {', '.join(map(repr, book.sheet_names))}")
    visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    name, header, rows = "", Header(0, (), -2), iter(list[Row]())
    for other in visible if wanted is None else [wanted]:
        with _damage_named(source):
            other_rows = _rows(book.get_sheet_by_name(other))
        other_header = find_header(other_rows, schema)
        if header.matches == other_header.matches == len(schema.required):
            raise ValueError(f"{source}: the sheets {name!r} and {other!r} both hold a table. Choose with --sheet")
        if other_header.matches > header.matches:
            name, header, rows = other, other_header, other_rows
    return collect(header.titles, rows, header.row + 1, schema, f"{source}, sheet {name!r}", "xlsx")


@contextmanager
def _damage_named(source: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # a damaged archive raises any of a dozen unrelated kinds
        raise ValueError(f"{source} is not a readable xlsx workbook: {error}") from None


def _rows(sheet: "CalamineSheet") -> Iterator[Row]:
    """Every row from the sheet's first, so that rows keep their numbers."""
    return iter(()) if sheet.start is None else sheet.iter_rows()


def _check_size(data: bytes, source: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could take all the memory there is."""
    with _damage_named(source):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        raise ValueError(f"{source} is an archive, but not an xlsx workbook: save it as xlsx or CSV")
    require_within(sum(part.file_size for part in archive.infolist()), MAX_UNPACKED, "bytes unpacked", source)
    for part in archive.infolist():
        with _damage_named(source), archive.open(part) as file:  # reading to the end also checks the declared size
            area = _area(file)
        require_within(area, MAX_CELLS, "cells from A1 to a sheet's last", source)


def _area(file: IO[bytes]) -> int:
    """The number of cells from A1 to the last filled one, or any number past the limit once it is passed."""
    width = height = 0
    tail = b""
    while width * height <= MAX_CELLS and (block := file.read(2**20)):
        if cells := _FILLED_CELL.findall(tail + block):
            width = max(width, *map(_column_number, {letters for letters, _ in cells}))
            height = max(height, *(int(digits[:12]) for digits in {digits for _, digits in cells}))
        tail = block[-1000:]
    return width * height


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1][:8]))
