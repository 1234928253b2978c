"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

from payoff_env.files.disk import FilePath, atomic_write

_FORMULA = re.compile(r"['\s]*[=+\-@]|'*[\t\r]")


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe; None stays empty."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_guarded, header))
    writer.writerows(map(_guarded, row) for row in rows)
    return buffer.getvalue()


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table as `csv_text` gives it."""
    text = csv_text(header, rows)
    with atomic_write(path) as file:
        # Excel takes a file without a byte-order mark for the local code page.
        file.write(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def write_columns(path: FilePath, columns: Mapping[str, Iterable[object]]) -> None:
    """The same, for a table that is held by column."""
    write_csv(path, list(columns), zip(*columns.values(), strict=True))


def unguarded(text: str) -> str:
    """`text` without the apostrophe that `write_csv` gave it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _guarded(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell
