"""Tables in JSON: a list of records, an object of columns, or one of the layouts that pandas writes."""

import logging
from collections.abc import Iterable
from typing import Any

from payoff_env.tables.headers import Row, Schema
from payoff_env.tables.table import Table, collect

_MAX_KEYS = 1000
_WRAPPERS = ("targets", "sites", "sightings", "records", "rows", "data")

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
        return _from_records(document, source)
    if _all(document, list):
        return document[0], document[1:]
    if not isinstance(document, dict) or not document:
        raise ValueError(f"{source} holds no table: it needs a list of records, or an object of columns")
    if any(schema.field(key) in schema.required for key in document):
        return list(document), _from_columns(document, schema, source)
    if stray := [key for key in document if schema.field(key) in schema.guarded]:
        raise ValueError(f"{source}: {stray[0]!r} stands outside the table. Put it in each record")
    if isinstance(document.get("columns"), list) and _all(document.get("data"), list):
        return document["columns"], document["data"]
    for key in _WRAPPERS:
        if isinstance(document.get(key), list | dict):
            return _layout(document[key], schema, source)
    if _all(list(document.values()), dict):
        titles, rows = _from_records(list(document.values()), source)
        return ["", *titles], ([name, *row] for name, row in zip(document, rows, strict=True))
    return list(document), []


def _from_records(records: list[dict[str, object]], source: str) -> tuple[Row, Iterable[Row]]:
    titles = list(dict.fromkeys(key for record in records for key in record))
    if len(titles) > _MAX_KEYS:
        raise ValueError(f"{source} is too large: the limit is {_MAX_KEYS:,} different keys in its records")
    return titles, ([record.get(title) for title in titles] for record in records)


def _from_columns(document: dict[str, Any], schema: Schema, source: str) -> Iterable[Row]:
    """One value stands for a whole column. pandas writes each column as an object, keyed by the row's label."""
    lead = next(title for title in document if schema.field(title) in schema.required)
    first = document[lead]
    if not isinstance(first, list | dict):
        raise ValueError(f"{source}: {lead} must list one value per row")
    columns = []
    for title, values in document.items():
        if not isinstance(values, type(first)):
            values = [values] * len(first)
        elif len(values) != len(first):
            raise ValueError(f"{source}: {title} has {len(values)} values, but {lead} has {len(first)}")
        columns.append(list(map(values.get, first)) if isinstance(values, dict) else values)
    return zip(*columns, strict=True)


def _all(value: object, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)
