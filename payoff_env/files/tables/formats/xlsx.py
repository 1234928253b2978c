"""Tables in xlsx workbooks. The XML is surveyed first, for what calamine does not tell: size, errors, percentages."""

import io
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import IO, TYPE_CHECKING, NamedTuple

from payoff_env.files.disk import MAX_CELLS, MAX_UNPACKED, require_within
from payoff_env.files.safe_xml import parse_xml
from payoff_env.files.tables.headers import Header, Row, Schema, find_header
from payoff_env.files.tables.notation import Percentage
from payoff_env.files.tables.table import Table, collect

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

Shown = dict[int, dict[int, str]]
"""Texts such as #DIV/0!, by row and column, each counted from 1. A cell that shows a percentage has `_PERCENT`."""
_PERCENT = "%"

BOOK = "xl/workbook.xml"
_LINKS, _TEXTS, _STYLES = "xl/_rels/workbook.xml.rels", "xl/sharedstrings.xml", "xl/styles.xml"
_PLACE = rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)??r=["']([A-Z]{1,8})(\d{1,12})["']"""
_VALUE = rb"<(?:\w+:)?v>([^<]{1,20})<"
_FILLED_CELL = re.compile(_PLACE + rb"[^<>]*(?<!/)>")  # one that closes itself holds only a style
_ERROR_CELL = re.compile(_PLACE + rb"""[^<>]*\st=["']e["'][^<>]*>(?:\s*<[^<>]*>[^<]*){0,2}?\s*""" + _VALUE)
_STYLED_CELL = re.compile(rb"""(?=<[^<>]*?\ss=["'](\d{1,9})["'])""" + _PLACE + rb"[^<>]*(?<!/)>")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')  # in a number format
_TEXT_CELL = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,12})<""")
_HUGE = rb"v>-?(?:\d{9}|[\d.]{1,30}[eE]\+?0*(?:[89]|[1-9]\d))"
_HUGE_VALUE = re.compile(_HUGE)
_STYLE_OF_HUGE = re.compile(
    rb"""\ss=["']\d+["'](?=[^<>]{0,200}>(?:\s*<[^<>]*>[^<]*){0,2}?\s*<(?:\w+:)?""" + _HUGE + b")"
)
_OVERLAP = 2**14  # more than a cell with the longest formula


class _Survey(NamedTuple):
    area: int
    """The number of cells from A1 to the last filled one. A sheet is loaded as that whole rectangle."""
    texts: Counter[bytes]
    """How often each shared text is used. Each use is loaded as a copy."""
    shown: Shown
    styles_huge_numbers: bool


@contextmanager
def damage_named(source: str, sheet: str | None = None, kind: str = "xlsx workbook") -> Iterator[None]:
    """Turn whatever a damaged workbook raises, which is any of a dozen unrelated kinds, into a `ValueError`."""
    try:
        yield
    except MemoryError:
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":  # Rust's; not importable
            raise
        place = "" if sheet is None else f"sheet {sheet!r}: "
        raise ValueError(f"{source} is not a readable {kind}: {place}{error}") from None


def read_workbook(data: bytes, wanted: str | None, schema: Schema, source: str) -> Table:
    """The table on the `wanted` sheet, or on the only visible sheet that has the header."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    data, shown = _inspected(data, source)
    with damage_named(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if wanted is not None and wanted not in book.sheet_names:
        raise ValueError(f"{source} has no sheet {wanted!r}: choose from {', '.join(map(repr, book.sheet_names))}")
    visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    name, header, rows = "", Header(0, (), -2), iter(list[Row]())
    for other in visible if wanted is None else [wanted]:
        other_rows = _rows(book, other, shown.get(other, {}), source)
        other_header = find_header(other_rows, schema)
        if header.matches == other_header.matches == len(schema.required):
            raise ValueError(f"{source}: the sheets {name!r} and {other!r} both hold a table. Choose with --sheet")
        if other_header.matches > header.matches:
            name, header, rows = other, other_header, other_rows
    return collect(header.titles, rows, header.row + 1, schema, f"{source}, sheet {name!r}", "xlsx")


def _rows(book: "CalamineWorkbook", name: str, shown: Shown, source: str) -> Iterator[Row]:
    """Every row from the sheet's first, with the errors and percentages that the reader gives as empty or plain."""
    with damage_named(source, name):  # cells are converted only as their rows are read
        sheet = book.get_sheet_by_name(name)
        if sheet.start is None:
            return
        for number, row in enumerate(sheet.iter_rows(), start=1):
            marks, cells = shown.get(number), enumerate(row, sheet.start[1] + 1)
            yield [_as_shown(cell, marks.get(column)) for column, cell in cells] if marks else row


def _as_shown(cell: object, mark: str | None) -> object:
    if mark == _PERCENT:
        return Percentage(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else cell
    return mark or cell


def _inspected(data: bytes, source: str) -> tuple[bytes, dict[str, Shown]]:
    """Refuse a workbook that is past the limits. Return it as its reader can take it, and what each sheet shows."""
    with damage_named(source):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if BOOK not in archive.namelist():
        raise ValueError(f"{source} is an archive, but not an xlsx workbook: save it as xlsx or CSV")
    unpacked = sum(part.file_size for part in archive.infolist())
    require_within(unpacked, MAX_UNPACKED, "bytes unpacked", source)
    with damage_named(source):
        sheets, lengths, percent_styles = _sheet_parts(archive), _text_lengths(archive), _percent_styles(archive)
    shown, to_mend = {}, set()
    for part in archive.infolist():
        with damage_named(source), archive.open(part) as file:  # reading to the end also checks the declared size
            survey = _survey(file, percent_styles)
            unpacked += sum(uses * lengths[int(text)] for text, uses in survey.texts.items())
        require_within(survey.area, MAX_CELLS, "cells from A1 to a sheet's last", source)
        require_within(unpacked, MAX_UNPACKED, "bytes unpacked", source)
        shown[part.filename] = survey.shown
        if survey.styles_huge_numbers:
            to_mend.add(part.filename)
    if to_mend:
        data = _with_huge_numbers_plain(archive, to_mend)
    return data, {name: shown.get(part, {}) for name, part in sheets.items()}


def _with_huge_numbers_plain(archive: zipfile.ZipFile, parts: set[str]) -> bytes:
    """A copy in which numbers from 1e8 in size have no style. They are no dates, and the reader panics if told so."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            copy.writestr(name, _STYLE_OF_HUGE.sub(b"", content) if name in parts else content)
    return buffer.getvalue()


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The name in the archive of each sheet."""
    targets = {link.get("Id"): link.get("Target", "") for link in parse_xml(archive.read(_LINKS), _LINKS)}
    return {
        sheet.get("name", ""): "xl/" + targets.get(value, "").removeprefix("/").removeprefix("xl/")
        for sheet in parse_xml(archive.read(BOOK), BOOK).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _text_lengths(archive: zipfile.ZipFile) -> list[int]:
    texts = b"".join(archive.read(name) for name in archive.namelist() if name.lower() == _TEXTS)
    starts = [found.start() for found in re.finditer(rb"<(?:\w+:)?si[\s/>]", texts)]
    return [end - start for start, end in pairwise([*starts, len(texts)])]


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    """The styles that show a number as a hundred times itself."""
    if _STYLES not in archive.namelist():
        return set()
    styles = parse_xml(archive.read(_STYLES), _STYLES)
    codes: dict[str | None, str] = {"9": "0%", "10": "0.00%"}  # built in
    codes |= {form.get("numFmtId"): form.get("formatCode", "") for form in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {number for number, code in enumerate(used) if "%" in _LITERAL.sub("", code)}


def _survey(file: IO[bytes], percent_styles: set[int]) -> _Survey:
    width = height = 0
    texts: Counter[bytes] = Counter()
    shown: Shown = defaultdict(dict)
    tail, huge = b"", False
    while width * height <= MAX_CELLS and (block := file.read(2**20)):
        texts.update(_TEXT_CELL.findall(block))
        block = tail + block
        if cells := _FILLED_CELL.findall(block):
            width = max(width, *map(_column_number, {letters for letters, _ in cells}))
            height = max(height, *map(int, {digits for _, digits in cells}))
        for style, letters, digits in _STYLED_CELL.findall(block) if percent_styles else ():
            if int(style) in percent_styles:
                shown[int(digits)].setdefault(_column_number(letters), _PERCENT)
        for letters, digits, text in _ERROR_CELL.findall(block) if b">#" in block else ():
            shown[int(digits)][_column_number(letters)] = text.decode(errors="replace")
        huge = huge or bool(_HUGE_VALUE.search(block) and _STYLE_OF_HUGE.search(block))
        tail = block[-_OVERLAP:]
    return _Survey(width * height, texts, shown, huge)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
