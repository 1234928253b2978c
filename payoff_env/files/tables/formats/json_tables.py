"""Tables in JSON: a list of records, an object of columns, or one of the layouts that pandas writes."""

import logging
from typing import Any

from payoff_env.files.tables.formats.feature_collections import is_geojson, read_features
from payoff_env.files.tables.headers import NoHeaderError, Schema
from payoff_env.files.tables.table import Table, collect, collect_records

_log = logging.getLogger(__name__)


def read_document(document: Any, schema: Schema, source: str) -> Table:
    """The table in a parsed JSON document."""
    if is_geojson(document):
        return read_features(document, schema, source)
    if isinstance(document, dict):
        if "format_version" in document:
            raise ValueError(f"{source} is a file of results, such as a saved design, and not a table")
        if isinstance(document.get("resources"), int | float):
            _log.warning("%s: its 'resources' is not read. Give the number of guards with --resources", source)
    return _table_in(document, schema, source)


def _table_in(document: Any, schema: Schema, source: str) -> Table:
    if _all(document, dict):
        return collect_records(document, schema, source, "json")
    if _all(document, list):
        return collect(document[0], document[1:], 1, schema, source, "json")
    if not isinstance(document, dict) or not document:
        raise NoHeaderError(f"{source} holds no table: it needs a list of records, or an object of columns")
    if _has_columns(document, schema):
        return _from_columns(document, schema, source)
    if stray := [key for key in document if schema.field(key) in schema.guarded]:
        raise ValueError(f"{source}: {stray[0]!r} stands outside the table. Put it in each record")
    if isinstance(document.get("columns"), list) and _all(document.get("data"), list):
        return _from_split(document, schema, source)
    inner = [key for key, value in document.items() if _all(value, dict) or _has_columns(value, schema)]
    if len(inner) > 1:
        raise ValueError(f"{source}: both {inner[0]!r} and {inner[1]!r} could be the table. Keep one")
    if inner:
        return _table_in(document[inner[0]], schema, source)
    if _all(list(document.values()), dict):
        return collect_records([{"": name} | record for name, record in document.items()], schema, source, "json")
    return collect(list(document), [], 1, schema, source, "json")


def _from_split(document: dict[str, Any], schema: Schema, source: str) -> Table:
    """pandas' layouts "split" and "tight", which keep the index apart. Only "tight" has its titles."""
    titles, rows, index = document["columns"], document["data"], document.get("index")
    if isinstance(index, list) and len(index) == len(rows) and not _all(index, int):
        labels = [label if isinstance(label, list) else [label] for label in index]
        are_names = schema.names and _all(index, str) and len(set(index)) == len(index)
        levels = document.get("index_names") or ([schema.names[-1]] if are_names else [""] * len(labels[0]))
        if _all(levels, object) and {len(label) for label in labels} == {len(levels)}:
            titles = [*(level if level and level not in titles else "" for level in levels), *titles]
            rows = [[*label, *row] for label, row in zip(labels, rows, strict=True)]
    return collect(titles, rows, 1, schema, source, "json")


def _has_columns(value: object, schema: Schema) -> bool:
    return isinstance(value, dict) and any(_leads(title, cells, schema) for title, cells in value.items())


def _leads(title: str, cells: object, schema: Schema) -> bool:
    return isinstance(cells, list | dict) and schema.field(title) in schema.leading


def _from_columns(document: dict[str, Any], schema: Schema, source: str) -> Table:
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
    return collect(list(columns), zip(*columns.values(), strict=True), 1, schema, source, "json")


def _all(value: object, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)
