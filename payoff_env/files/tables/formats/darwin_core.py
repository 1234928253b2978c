"""Darwin Core archives, as GBIF's: `meta.xml` says which file holds the occurrences, and what its columns are."""

import posixpath
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from payoff_env.files.safe_xml import local_name, parse_xml
from payoff_env.files.tables.formats.decoding import encoding_of
from payoff_env.files.tables.formats.delimited import check_size, lines_of, split_rows
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.table import Table, collect, quoted

_POSITION = ("decimalLatitude", "decimalLongitude")


class _Part(NamedTuple):
    """One file of the archive. The first column is the key that joins an extension's row to the core's."""

    source: str
    titles: list[str]
    rows: Iterator[list[str]]
    first_row: int
    delimiter: str


def read_darwin_core(
    read: Callable[[str], bytes], descriptor: str, source: str, schema: Schema, encoding: str | None
) -> Table:
    """The occurrences. Where they extend a core of sampling events, each takes its event's position if it has none."""
    where = f"{source}, file {quoted(descriptor)}"
    root = parse_xml(read(descriptor).lstrip(), where)

    def opened(element: Element) -> _Part:
        names = [(location.text or "").strip() for location in element.iterfind("{*}files/{*}location")]
        if len(names) != 1:
            raise ValueError(f"{where}: its {local_name(element)} must be one file, not {len(names)}")
        name = posixpath.normpath(posixpath.join(posixpath.dirname(descriptor), names[0]))
        return _part(element, read(name), encoding, f"{source}, file {quoted(name)}", where)

    if (core := root.find("{*}core")) is None:
        raise ValueError(f"{where} describes no Darwin Core archive: it has no core. Choose a file with --sheet")
    parts = [core, *root.iterfind("{*}extension")]
    wanted = next((part for part in parts if part.get("rowType", "").endswith("/Occurrence")), core)
    part = opened(wanted) if wanted is core else _with_positions(opened(wanted), opened(core))
    return collect(part.titles, part.rows, part.first_row, schema, part.source, part.delimiter)


def _part(element: Element, data: bytes, encoding: str | None, source: str, descriptor: str) -> _Part:
    def whole(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,6}", text.strip()):
            raise ValueError(f"{descriptor}: {quoted(text)} stands where a whole number belongs")
        return int(text)

    key = next((child for child in element if local_name(child) in ("id", "coreid")), Element("id"))
    fields = [key, *element.iterfind("{*}field")]
    titles = [re.split("[/#:]", field.get("term", ""))[-1] for field in fields]
    indices = [whole(field.attrib["index"]) if "index" in field.attrib else None for field in fields]
    defaults = [field.get("default", "") for field in fields]
    delimiter = element.get("fieldsTerminatedBy", ",").replace("\\t", "\t")
    quote = element.get("fieldsEnclosedBy", '"')
    if len(delimiter) != 1 or len(quote) > 1 or delimiter in f"{quote}\r\n":
        raise ValueError(f"{descriptor}: cells cannot be split at {quoted(delimiter)} and enclosed by {quoted(quote)}")
    check_size(data, delimiter, source)
    skipped = whole(element.get("ignoreHeaderLines") or "0")
    lines = lines_of(data, encoding_of(data, encoding or element.get("encoding"), source), source, skipped)
    width = 1 + max((index for index in indices if index is not None), default=0)
    rows = (
        [
            (row[index] if index is not None and index < len(row) else "") or default
            for index, default in zip(indices, defaults, strict=True)
        ]
        if any(row)
        else []
        for row in split_rows(lines, delimiter, skipped + 1, width, source, quote)
    )
    return _Part(source, titles, rows, skipped + 1, delimiter)


def _with_positions(occurrences: _Part, events: _Part) -> _Part:
    if not set(_POSITION) <= set(events.titles):
        return occurrences
    columns = [events.titles.index(term) for term in _POSITION]
    positions = {row[0]: [row[column] for column in columns] for row in events.rows if row}
    own = [occurrences.titles.index(term) for term in _POSITION if term in occurrences.titles]

    def placed(row: list[str]) -> list[str]:
        position = [row[column] for column in own]
        return row + (position if len(own) == 2 and all(position) else positions.get(row[0], ["", ""]))

    titles = [f"own {title}" if title in _POSITION else title for title in occurrences.titles]
    return occurrences._replace(titles=[*titles, *_POSITION], rows=(row and placed(row) for row in occurrences.rows))
