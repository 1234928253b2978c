"""Darwin Core archives, as GBIF's: `meta.xml` says which file holds the occurrences, and what its columns are."""

import posixpath
import re
from collections.abc import Callable, Iterator
from itertools import chain, repeat
from typing import NamedTuple
from xml.etree.ElementTree import Element

from payoff_env.files.safe_xml import local_name, parse_xml
from payoff_env.files.tables.formats.decoding import encoding_of
from payoff_env.files.tables.formats.delimited import check_size, lines_of, split_rows
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.table import Table, collect, quoted

MAX_GENERATIONS = 20

_POSITION = ("decimalLatitude", "decimalLongitude")
_INHERITED = (_POSITION, ("eventDate",))
_PUNCTUATION = {"fieldsTerminatedBy": ",", "fieldsEnclosedBy": '"', "linesTerminatedBy": "\n"}
_ESCAPE = re.compile(r"\\([tnrf]|x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4})")


class _Part(NamedTuple):
    """The core or an extension. The first column is the key that joins an extension's row to the core's."""

    source: str
    titles: list[str]
    rows: Iterator[list[str]]
    """Every line of its files in turn. A header's line is empty."""
    delimiter: str


def read_darwin_core(
    read: Callable[[str], bytes], descriptor: str, source: str, schema: Schema, encoding: str | None
) -> Table:
    """The occurrences. Where they extend a core of sampling events, they take the place and date of those."""
    where = f"{source}, file {quoted(descriptor)}"
    root = parse_xml(read(descriptor).lstrip(), where)

    def opened(element: Element) -> _Part:
        names = [(location.text or "").strip() for location in element.iterfind("{*}files/{*}location")]
        if not names:
            raise ValueError(f"{where}: its {local_name(element)} names no file")
        if remote := [name for name in names if "://" in name]:
            raise ValueError(f"{where}: the data is not in the archive, but at {quoted(remote[0])}. Download that")
        names = [posixpath.normpath(posixpath.join(posixpath.dirname(descriptor), name)) for name in names]
        return _part(element, {name: read(name) for name in names}, encoding, source, where)

    if (core := root.find("{*}core")) is None:
        raise ValueError(f"{where} describes no Darwin Core archive: it has no core. Choose a file with --sheet")
    parts = [core, *root.iterfind("{*}extension")]
    wanted = next((part for part in parts if part.get("rowType", "").endswith("/Occurrence")), core)
    part = opened(wanted)
    if wanted is not core and set(_POSITION) <= set((events := opened(core)).titles):
        if not all("index" in _key(element).attrib for element in (core, wanted)):
            raise ValueError(f"{where}: to join occurrences to their events, it needs an <id> and a <coreid>")
        part = _placed(part, events)
    elif {"parentEventID", *_POSITION} <= set(part.titles) and not wanted.get("rowType", "").endswith("/Occurrence"):
        part = _placed(part, opened(core))
    return collect(part.titles, part.rows, 1, schema, part.source, part.delimiter)


def _key(element: Element) -> Element:
    """The standard's schema spells it coreid, and its guide coreId."""
    return next((child for child in element if local_name(child).lower() in ("id", "coreid")), Element("id"))


def _part(element: Element, files: dict[str, bytes], encoding: str | None, source: str, descriptor: str) -> _Part:
    def whole(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,6}", text.strip()):
            raise ValueError(f"{descriptor}: {quoted(text)} stands where a whole number belongs")
        return int(text)

    fields = [_key(element), *element.iterfind("{*}field")]
    titles = [re.split("[/#:]", field.get("term", ""))[-1] for field in fields]
    columns = [
        (whole(field.attrib["index"]) if "index" in field.attrib else -1, field.get("default", "")) for field in fields
    ]
    delimiter, quote, line_end = (_unescaped(element.get(name, usual)) for name, usual in _PUNCTUATION.items())
    if len(delimiter) != 1 or len(quote) > 1 or delimiter in f"{quote}\r\n" or delimiter == line_end:
        raise ValueError(f"{descriptor}: cells cannot be split at {quoted(delimiter)} and enclosed by {quoted(quote)}")
    skipped, width = whole(element.get("ignoreHeaderLines") or "0"), 1 + max(0, *(index for index, _ in columns))

    def rows(name: str) -> Iterator[list[str]]:
        place = f"{source}, file {quoted(name)}"
        data, code = files[name], encoding_of(files[name], encoding or element.get("encoding"), place)
        if line_end.strip("\r\n"):
            data, code = _with_line_breaks(data.decode(code), line_end).encode(), "utf-8"
        check_size(data, delimiter, place)
        yield from repeat([], skipped)
        for row in split_rows(lines_of(data, code, place, skipped), delimiter, skipped + 1, width, place, quote):
            yield [(row[at] if 0 <= at < len(row) else "") or default for at, default in columns] if any(row) else []

    named = f"{source}, file {' and '.join(map(quoted, files))}"
    return _Part(named, titles, chain.from_iterable(map(rows, files)), delimiter)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: found[0].encode().decode("unicode_escape"), text)


def _with_line_breaks(text: str, line_end: str) -> str:
    """`text` with a row on each line. Its own line breaks are then only spaces, unless it never uses `line_end`."""
    lines = re.sub(r"\r\n?", "\n", text).split(re.sub(r"\r\n?", "\n", line_end))
    return "\n".join(line.strip("\n").replace("\n", " ") for line in lines) if len(lines) > 1 else text


def _placed(part: _Part, events: _Part) -> _Part:
    """`part`, with what a row lacks taken from its event, or from the nearest of that event's parents that has it."""
    known = {row[0]: dict(zip(events.titles, row, strict=True)) for row in events.rows if row}
    keys = {event.get("eventID", key): key for key, event in known.items()}
    groups = [terms for terms in _INHERITED if set(terms) <= set(events.titles)]

    def filled(row: list[str]) -> Iterator[str]:
        lineage, key = [dict(zip(part.titles, row, strict=True))], row[0]
        while key in known and len(lineage) <= MAX_GENERATIONS:
            lineage.append(known[key])
            if not (parent := known[key].get("parentEventID")):
                break
            key = keys.get(parent, parent)
        for terms in groups:
            giver = next((each for each in lineage if all(map(each.get, terms))), {})
            yield from (giver.get(term, "") for term in terms)

    added = [term for terms in groups for term in terms]
    titles = [f"own {title}" if title in added else title for title in part.titles]
    return part._replace(titles=titles + added, rows=(row and [*row, *filled(row)] for row in part.rows))
