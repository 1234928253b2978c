"""Tables in text files: CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from payoff_env.io.files import MAX_CELLS, MAX_ROWS, require_within
from payoff_env.tables.headers import MAX_TITLE_ROWS, Header, Row, Schema, find_header
from payoff_env.tables.table import Table, collect

MAX_LINE = 100_000

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\s*', re.IGNORECASE)


def read_delimited(data: bytes, encoding: str, schema: Schema, source: str) -> Table:
    """The table in `data`, split at whichever delimiter reveals its header."""
    declared = _DECLARED.fullmatch(next(_lines(data, encoding, source), ""))
    tries = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        lines = _lines(data, encoding, source, skip=bool(declared))
        tries.append((_header(lines, delimiter, schema), delimiter, lines))
    header, delimiter, lines = max(tries, key=lambda found: (found[0].matches, len(found[0].titles)))
    require_within(max(map(data.count, b"\r\n")) - MAX_TITLE_ROWS - 2, MAX_ROWS, "rows", source)
    require_within(data.count(delimiter.encode()), MAX_CELLS, "cells", source)
    rows = _rows(lines, delimiter, header.row + 1, source)
    return collect(header.titles, rows, header.row + 1, schema, source, delimiter)


def _lines(data: bytes, encoding: str, source: str, skip: bool = False) -> Iterator[str]:
    """The lines of `data`. `skip` drops Excel's `sep=` line, which Excel does not count as a row."""
    text = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
    first = text.readline(MAX_LINE + 1).lstrip("\ufeff")
    for line in chain([] if skip else [first], iter(lambda: text.readline(MAX_LINE + 1), "")):
        if len(line) > MAX_LINE:
            require_within(len(line), MAX_LINE, "characters in a line", source)
        yield line


def _header(lines: Iterator[str], delimiter: str, schema: Schema) -> Header:
    # Not strict: a title may use quotes as prose does.
    with suppress(csv.Error):
        return find_header(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), schema)
    return Header(0, (), -1)


def _rows(lines: Iterator[str], delimiter: str, number: int, source: str) -> Iterator[Row]:
    # Strict, or a quote that is never closed would swallow the rows after it.
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            yield row
            number += 1
    except csv.Error:
        raise ValueError(f"{source}, row {number}: a quote opens a cell, but none closes it at its end") from None
