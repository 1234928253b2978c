"""Telling a file's format from its contents, since names mislead: Excel's "Unicode text" is often called .xls."""

import re
from pathlib import Path

from payoff_env.io.files import FilePath, read_bytes
from payoff_env.io.strict_json import parse_json
from payoff_env.tables.decoding import encoding_of
from payoff_env.tables.delimited import read_delimited
from payoff_env.tables.headers import Schema
from payoff_env.tables.records import read_records
from payoff_env.tables.table import Table
from payoff_env.tables.workbook import read_workbook

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')


def read_table(path: FilePath, schema: Schema, encoding: str | None = None, sheet: str | None = None) -> Table:
    """The columns of `schema` in a CSV, TSV, xlsx or JSON file."""
    data, source = read_bytes(path), str(path)
    if data.startswith(_OLD_OFFICE):
        raise ValueError(f"{source} is an old xls workbook, or has a password: save it as plain xlsx or CSV")
    if data.startswith(_ZIP):
        return read_workbook(data, sheet, schema, source)
    if sheet is not None:
        raise ValueError(f"{source} is not a workbook, so it has no sheet {sheet!r}")
    encoding = encoding_of(data, encoding, source)
    if Path(path).suffix.lower() == ".json" or _JSON_START.match(data[:4096].decode(encoding, "ignore")):
        return read_records(parse_json(data, path, encoding), schema, source)
    return read_delimited(data, encoding, schema, source)
