"""Tables in xlsx workbooks."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING

from payoff_env.files.tables.formats.archive import PERCENT, Errors, damage_named, inspect_workbook
from payoff_env.files.tables.headers import Header, Row, Schema, find_header
from payoff_env.files.tables.notation import Percentage
from payoff_env.files.tables.table import Table, collect

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook


def read_workbook(data: bytes, wanted: str | None, schema: Schema, source: str) -> Table:
    """The table on the `wanted` sheet, or on the only visible sheet that has the header."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    data, errors = inspect_workbook(data, source)
    with damage_named(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if wanted is not None and wanted not in book.sheet_names:
        raise ValueError(f"{source} has no sheet {wanted!r}: choose from {', '.join(map(repr, book.sheet_names))}")
    visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    name, header, rows = "", Header(0, (), -2), iter(list[Row]())
    for other in visible if wanted is None else [wanted]:
        other_rows = _rows(book, other, errors.get(other, {}), source)
        other_header = find_header(other_rows, schema)
        if header.matches == other_header.matches == len(schema.required):
            raise ValueError(f"{source}: the sheets {name!r} and {other!r} both hold a table. Choose with --sheet")
        if other_header.matches > header.matches:
            name, header, rows = other, other_header, other_rows
    return collect(header.titles, rows, header.row + 1, schema, f"{source}, sheet {name!r}", "xlsx")


def _rows(book: "CalamineWorkbook", name: str, errors: Errors, source: str) -> Iterator[Row]:
    """Every row from the sheet's first, with the errors and percentages that the reader gives as empty or plain."""
    with damage_named(source, name):  # cells are converted only as their rows are read
        sheet = book.get_sheet_by_name(name)
        if sheet.start is None:
            return
        for number, row in enumerate(sheet.iter_rows(), start=1):
            marks, cells = errors.get(number), enumerate(row, sheet.start[1] + 1)
            yield [_as_shown(cell, marks.get(column)) for column, cell in cells] if marks else row


def _as_shown(cell: object, mark: str | None) -> object:
    if mark == PERCENT:
        return Percentage(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else cell
    return mark or cell
