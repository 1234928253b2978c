"""Tables in JSON: a list of records, an object of columns, or one of the layouts that pandas writes."""

import logging
from collections.abc import Iterable
from typing import Any

from payoff_env.files.tables.headers import NoHeaderError, Row, Schema
from payoff_env.files.tables.table import Table, collect

_log = logging.getLogger(__name__)


def read_records(document: object, schema: Schema, source: str) -> Table:
    """The table in a parsed JSON document."""
    if isinstance(document, dict):
        if "format_version" in document:
            raise ValueError(f"{source} is a file of results, such as a saved design, and not a table")
        if isinstance(document.get("resources"), int | float):
            _log.warning("%s: its 'resources' is not read. Give the number of guards with --resources", source)
    titles, rows = _layout(document, schema, source)
    return collect(titles, rows, 1, schema, source, "json")


def _layout(document: Any, schema: Schema, source: str) -> tuple[Row, Iterable[Row]]:
    if _all(document, dict):
        return _from_records(document)
    if _all(document, list):
        return document[0], document[1:]
    if not isinstance(document, dict) or not document:
        raise NoHeaderError(f"{source} holds no table: it needs a list of records, or an object of columns")
    if _has_columns(document, schema):
        return _from_columns(document, schema, source)
    if stray := [key for key in document if schema.field(key) in schema.guarded]:
        raise ValueError(f"{source}: {stray[0]!r} stands outside the table. Put it in each record")
    if isinstance(document.get("columns"), list) and _all(document.get("data"), list):
        return document["columns"], document["data"]
    inner = [key for key, value in document.items() if _all(value, dict) or _has_columns(value, schema)]
    if len(inner) > 1:
        raise ValueError(f"{source}: both {inner[0]!r} and {inner[1]!r} could be the table. Keep one")
    if inner:
        return _layout(document[inner[0]], schema, source)
    if _all(list(document.values()), dict):
        titles, rows = _from_records(list(document.values()))
        return ["", *titles], ([name, *row] for name, row in zip(document, rows, strict=True))
    return list(document), []


def _from_records(records: list[dict[str, object]]) -> tuple[Row, Iterable[Row]]:
    titles = list(dict.fromkeys(key for record in records for key in record))
    return titles, ([record.get(title) for title in titles] for record in records)


def _has_columns(value: object, schema: Schema) -> bool:
    return isinstance(value, dict) and any(_leads(title, cells, schema) for title, cells in value.items())


def _leads(title: str, cells: object, schema: Schema) -> bool:
    return isinstance(cells, list | dict) and schema.field(title) in schema.leading


def _from_columns(document: dict[str, Any], schema: Schema, source: str) -> tuple[Row, Iterable[Row]]:
    """One value stands for a whole column. pandas writes each column as an object, keyed by the row's label."""
    lead, first = next((title, cells) for title, cells in document.items() if _leads(title, cells, schema))
    columns = {"": list(first)} if isinstance(first, dict) else {}
    for title, cells in document.items():
        if isinstance(cells, type(first)):
            if len(cells) != len(first):
                raise ValueError(f"{source}: {title} has {len(cells)} values, but {lead} has {len(first)}")
            columns[title] = list(map(cells.get, first)) if isinstance(cells, dict) else cells
        elif schema.field(title):
            columns[title] = [cells] * len(first)
    return list(columns), zip(*columns.values(), strict=True)


def _all(value: object, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)
