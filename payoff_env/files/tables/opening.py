"""Telling a table's format from its contents, since names mislead: Excel's "Unicode text" is often called .xls."""

import importlib
import io
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import IO, Any, Protocol

from payoff_env.files.disk import MAX_BYTES, FilePath, read_bytes, require_within
from payoff_env.files.strict_json import parse_json
from payoff_env.files.tables.formats.decoding import encoding_of
from payoff_env.files.tables.formats.delimited import read_delimited
from payoff_env.files.tables.formats.frames import read_object
from payoff_env.files.tables.formats.json_tables import read_document
from payoff_env.files.tables.geography import AS_POINTS
from payoff_env.files.tables.headers import MAX_TITLE_ROWS, NoHeaderError, Schema
from payoff_env.files.tables.table import Table


class Frame(Protocol):
    """A DataFrame, or anything else that has columns."""

    @property
    def columns(self) -> Any: ...


class Shapes(Protocol):
    """Anything that can show itself as GeoJSON."""

    @property
    def __geo_interface__(self) -> Any: ...


Source = FilePath | IO[str] | IO[bytes] | Frame | Shapes | Mapping[str, Any] | list[Any]
"""Where a table comes from: a path, an open file, a DataFrame, shapes, a dict of columns or a list of records."""

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or has a password: save it as plain xlsx or CSV",
    b"\x00\x00\x27\x0a": f"a shapefile, which is not read. {AS_POINTS}",
    b"SQLite format 3\x00": f"a GeoPackage or another SQLite database, which is not read. {AS_POINTS}",
    b"fgb\x03": f"FlatGeobuf, which is not read. {AS_POINTS}",
    b"PAR1\x15": "Parquet, which is not read: save it as CSV, or pass its DataFrame in Python",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard: unpack it first",
    b"7z\xbc\xaf": "packed with 7-Zip: unpack it first",
    b"Rar!\x1a": "packed with RAR: unpack it first",
}
_PACKED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh\d1AY&SY)|(?P<lzma>\xfd7zXZ\0)")
_FENCE = re.compile(r"^ {0,3}(```|~~~)[^\n]*\n(.*?)(?:^ {0,3}\1|\Z)", re.MULTILINE | re.DOTALL)
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')
_JSON_LINES = re.compile(rb'\{"[^\n]*\}\r?\n\{"')  # one record on each line
_XML_START = re.compile(rb"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(gpx|kml|html|patrol)\b)", re.IGNORECASE)


def read_table(source: Source, schema: Schema, encoding: str | None = None, sheet: str | None = None) -> Table:
    """The columns of `schema` in a table of any format. Readers that few files need are loaded on first use."""
    if isinstance(source, str | os.PathLike):
        return _read_contents(read_bytes(source), str(source), schema, encoding, sheet)
    if not callable(getattr(source, "read", None)):
        table = _by_any_schema(partial(read_object, source), schema)
        if encoding is not None or sheet is not None:
            raise ValueError("encoding and sheet apply to a file, not to a DataFrame")
        return table
    name = given if isinstance(given := getattr(source, "name", None), str) and given else "the open file"
    content = _rest_of(source, name)
    if isinstance(content, bytes):
        return _read_contents(content, name, schema, encoding, sheet)
    if encoding is not None:
        raise ValueError(f"{name} is open as text, so give the encoding to open(), or open it with 'rb'")
    return _read_contents(content.encode("utf-8", "backslashreplace"), name, schema, "utf-8", sheet)


def _read_contents(data: bytes, source: str, schema: Schema, encoding: str | None, sheet: str | None) -> Table:
    return _by_any_schema(lambda each: _read_file(data, source, each, encoding, sheet), schema)


def _by_any_schema(read: Callable[[Schema], Table], schema: Schema) -> Table:
    """The table by the strictest schema that finds a header. If none does, the first says what is missing."""
    try:
        return read(schema)
    except NoHeaderError:
        if schema.fallback is not None:
            with suppress(NoHeaderError):
                return _by_any_schema(read, schema.fallback)
        raise


def _read_file(data: bytes, source: str, schema: Schema, encoding: str | None, sheet: str | None) -> Table:
    """The table in the contents of a file."""
    data = _unpacked(data, source)
    for signature, what in _NOT_READ.items():
        if data.startswith(signature):
            raise ValueError(f"{source} is {what}")
    if data.startswith(_ZIP):
        from payoff_env.files.tables.formats.zipped import read_zip

        return read_zip(data, source, schema, encoding, sheet, _read_file)
    if _XML_START.match(data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
        from payoff_env.files.tables.formats.gpx import read_xml

        return read_xml(data, source, schema, encoding, sheet)
    if sheet is not None:
        raise ValueError(f"{source} is not a workbook, so it has no sheet {sheet!r}")
    encoding = encoding_of(data, encoding, source)
    if (fenced := _fenced(data, encoding)) is not None:
        data, encoding = fenced.encode(), "utf-8"
    if _JSON_LINES.match(data):
        data = b"[%s]" % b",".join(line for line in data.splitlines() if line.strip())
    if source.lower().endswith((".json", ".geojson")) or _JSON_START.match(data[:4096].decode(encoding, "ignore")):
        return read_document(parse_json(data, source, encoding), schema, source)
    return read_delimited(data, encoding, schema, source)


def _unpacked(data: bytes, source: str) -> bytes:
    """What a file that is packed with gzip, bzip2 or xz holds. Any other file is as it is."""
    if not (packed := _PACKED.match(data)):
        return data
    from payoff_env.files.tables.formats.xlsx import damage_named

    method = str(packed.lastgroup)
    with damage_named(source, kind=f"{method} file"), importlib.import_module(method).open(io.BytesIO(data)) as file:
        data = file.read(MAX_BYTES + 1)
    require_within(len(data), MAX_BYTES, "bytes unpacked", source)
    if _PACKED.match(data) or data.startswith(_ZIP) or data[257:262] == b"ustar":
        raise ValueError(f"{source} holds an archive: unpack it first")
    return data


def _fenced(data: bytes, encoding: str) -> str | None:
    """What stands in a Markdown fence near the top, on its own lines. Within a quoted cell, a fence is text."""
    top = data[: 2**16].decode(encoding, "ignore").lstrip("\ufeff")
    above = top[: found.start()] if (found := _FENCE.search(top)) else None
    if above is None or above.count("\n") > MAX_TITLE_ROWS or above.count('"') % 2:
        return None
    whole = _FENCE.search(data.decode(encoding).lstrip("\ufeff"))
    return whole and "\n" * (above.count("\n") + 1) + whole[2]


def _rest_of(file: Any, name: str) -> str | bytes:
    """What is left of an open file. It is wound back if it can be, so that a game and a budget can both be read."""
    start = None
    with suppress(AttributeError, OSError, ValueError):
        start = file.tell()
    try:
        content = file.read(MAX_BYTES + 1)
        # An unbuffered stream may give less than it has.
        while isinstance(file, io.RawIOBase) and len(content) <= MAX_BYTES and (more := file.read(MAX_BYTES)):
            content += more
    except UnicodeError as error:
        raise ValueError(f"cannot read {name} as text ({error}): open it with 'rb'") from None
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot read {name}: {error}") from None
    finally:
        if start is not None:
            with suppress(AttributeError, OSError, ValueError):
                file.seek(start)
    require_within(len(content), MAX_BYTES, "bytes", name)
    return content
