"""Tables in text files: CSV and TSV."""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice

from payoff_env.files import progress
from payoff_env.files.disk import MAX_CELLS, MAX_ROWS, require_within
from payoff_env.files.tables.headers import MAX_TITLE_ROWS, Header, Schema, find_header
from payoff_env.files.tables.table import Table, collect

MAX_LINE = 100_000
MAX_PATH = 2**25
"""The longest line where a cell may hold a whole path."""

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\s*', re.IGNORECASE)
_RULE = re.compile(r"\|?( *:?-+:? *\|)+( *:?-+:?)?\s*")  # under the header of a Markdown table
_QUOTED = re.compile(r' *"((?:[^"]|"")*+)"')

_log = logging.getLogger(__name__)


def read_delimited(data: bytes, encoding: str, schema: Schema, source: str) -> Table:
    """The table in `data`, split at whichever delimiter reveals its header."""
    longest, usual = MAX_PATH if schema.paths else MAX_LINE, csv.field_size_limit()
    csv.field_size_limit(max(longest, usual))
    try:
        return _read(data, partial(lines_of, data, encoding, source, longest=longest), schema, source)
    finally:
        csv.field_size_limit(usual)


def _read(data: bytes, opened: Callable[..., Iterator[str]], schema: Schema, source: str) -> Table:
    declared = _DECLARED.fullmatch(next(opened(), ""))
    tries = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        lines = opened(skip=bool(declared))  # Excel does not count its `sep=` line as a row
        tries.append((find_header(_leading_rows(lines, delimiter), schema), delimiter, lines))
    header, delimiter, lines = max(tries, key=lambda found: (found[0].matches, len(found[0].titles)))
    check_size(data, delimiter, source)
    if header.matches < len(schema.required):
        _check_top(opened(skip=bool(declared)), delimiter, header, source)
    needed = [position + 1 for position, title in enumerate(header.titles) if schema.field(title) in schema.required]
    if delimiter == "|":
        lines = ("\n" if _RULE.fullmatch(line) else line for line in lines)
    rows = split_rows(lines, delimiter, header.row + 1, len(header.titles), source, needed=max(needed, default=None))
    return collect(header.titles, rows, header.row + 1, schema, source, delimiter)


def check_size(data: bytes, delimiter: str, source: str) -> None:
    """Refuse a file with too many rows or cells, before any is split."""
    require_within(max(map(data.count, b"\r\n")) - MAX_TITLE_ROWS - 2, MAX_ROWS, "rows", source)
    require_within(data.count(delimiter.encode()), MAX_CELLS, "cells", source)


def lines_of(data: bytes, encoding: str, source: str, skip: int = 0, longest: int = MAX_LINE) -> Iterator[str]:
    """The lines of `data` after the first `skip`."""
    text = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
    first = text.readline(longest + 1).lstrip("\ufeff")
    for number, line in enumerate(islice(chain([first], iter(lambda: text.readline(longest + 1), "")), skip, None)):
        if len(line) > longest:
            require_within(len(line), longest, "characters in a line", source)
        if not number % 4096:
            progress.report(f"Reading {source}", text.buffer.tell(), len(data))
        yield line
    progress.report(f"Reading {source}", 1, 1)


def split_rows(
    lines: Iterator[str],
    delimiter: str,
    number: int,
    width: int,
    source: str,
    quote: str = '"',
    needed: int | None = None,
) -> Iterator[list[str]]:
    """The cells of each row, from row `number`. A full row has `width` cells, and one that can be used has `needed`.

    Many tab files, GBIF's among them, never quote, so a quote in them is text. Such a file shows itself at the first
    quote that is ill-formed or would swallow other cells or rows. From there on, each line is a row.
    """
    taken: list[str] = []  # the lines of the present row

    def taking() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line

    try:
        # Strict, or a quote that is never closed would swallow the rows after it.
        reader = csv.reader(taking(), delimiter=delimiter, quotechar=quote or '"', skipinitialspace=True, strict=True)
        for row in reader if quote else ():
            if len(taken) > 1 and _are_rows(taken, row, delimiter, needed or width):
                if delimiter != "\t" or any(line.count("\t") + 1 != width for line in taken):
                    message = "Warning: %s, row %d: quotes enclose %d lines that look like rows. They are read as %s."
                    _log.warning(message, source, number, len(taken), "rows" if delimiter == "\t" else "one cell")
                if delimiter == "\t":
                    break
            elif delimiter == "\t" and len(row) < width == taken[0].count("\t") + 1:
                break
            yield row
            number += 1
            taken.clear()
    except csv.Error as error:
        cause = _cause(str(error), taken, lines, delimiter)
        if delimiter != "\t" or (cause.startswith("a cell") and not _are_rows(taken, [], "\t", needed or width)):
            raise ValueError(f"{source}, row {number}: {cause}") from None
    for line in chain(taken, lines):
        cells = line.removesuffix("\n").split(delimiter)
        yield list(map(_unquoted, cells)) if '"' in line else cells


def _leading_rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=True)  # not strict: a title is prose
    except csv.Error:
        return


def _check_top(lines: Iterator[str], delimiter: str, header: Header, source: str) -> None:
    """Where no header is found, a quote above it may have swallowed it."""
    if header.matches <= 0 and (first := next(lines, "")).lstrip().startswith('"') and first.count('"') == 1:
        next(split_rows(chain([first], lines), delimiter, 1, 1, source))


def _are_rows(lines: list[str], row: list[str], delimiter: str, needed: int) -> bool:
    """Whether each of the lines that were read as one `row` could be a row of its own."""
    counts, least = [line.count(delimiter) for line in lines if line.strip()], max(needed - 1, 1)
    swallowed = sum(counts) - (len(row) - 1)
    return len(counts) > 1 and min(counts) >= least and (swallowed >= least or len(row) > max(counts) + 1)


def _cause(error: str, taken: list[str], rest: Iterator[str], delimiter: str) -> str:
    """What a `csv.Error` means. Lines that are looked at join those `taken`."""
    unclosed = "a quote opens a cell, but none closes it at its end"
    if "field limit" in error:
        while '"' not in (tail := taken[-1].replace('""', "")) and (line := next(rest, None)) is not None:
            taken.append(line)
        closed = '"' in tail and tail.partition('"')[2][:1] in (delimiter, "\n", "")
        return f"a cell is too long: the limit is {csv.field_size_limit():,} characters" if closed else unclosed
    if "expected after" in error and len(taken) == 1:
        return 'text follows the quote that closes a cell. Quote the whole cell, and write "" for a quote within it'
    return unclosed if "expected after" in error or "end of data" in error else error


def _unquoted(cell: str) -> str:
    return found[1].replace('""', '"') if (found := _QUOTED.fullmatch(cell)) else cell
