"""Tables in memory: DataFrames, dicts of columns, and whatever has a `__geo_interface__`. No library is imported."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from payoff_env.files.tables.formats.json_tables import read_document
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.table import Table, collect

SOURCE = "the DataFrame"


def read_object(given: Any, schema: Schema) -> Table:
    """The table in an object that is no file."""
    if callable(getattr(given, "collect", None)):  # a lazy frame
        given = given.collect()
    if hasattr(given, "columns") or (isinstance(given, Mapping) and not _is_document(given)):
        table = _read_frame(given, schema)
    elif isinstance(document := _document(given), dict | list):
        table = read_document(document, schema, SOURCE if isinstance(given, Mapping) else f"the {type(given).__name__}")
    else:
        raise ValueError(f"path must name a file, or be an open file or a DataFrame, not {type(given).__name__}")
    system = getattr(given, "crs", None)
    return table if hasattr(system, "iloc") else replace(table, system=system)  # pandas offers a column as an attribute


def _is_document(given: Mapping[str, Any]) -> bool:
    """Whether a dict is laid out as JSON is, such as GeoJSON or what `to_dict` gives, and not as plain columns."""
    layouts = ({"columns", "data"}, {"type", "features"}, {"type", "coordinates"}, {"type", "geometries"})
    is_layout = any(keys <= given.keys() for keys in layouts) and isinstance(given.get("type", ""), str)
    return is_layout or any(isinstance(cells, dict) for cells in given.values())


def _document(value: Any) -> object:
    """`value` as JSON would give it back."""
    if not isinstance(value, Mapping):
        value = getattr(value, "__geo_interface__", value)
    if isinstance(value, Mapping):
        return {key: _document(item) for key, item in value.items()}
    return list(map(_document, value)) if isinstance(value, list | tuple | np.ndarray) else _cell(value)


def _read_frame(frame: Any, schema: Schema) -> Table:
    """Rows go by their labels if those are distinct whole numbers, and otherwise count from 0."""
    labels = None
    if hasattr(frame, "iloc"):
        levels = [(name or "", frame.index.get_level_values(level)) for level, name in enumerate(frame.index.names)]
        if frame.index.names == [None] and frame.index.dtype.kind == "i" and frame.index.is_unique:
            labels, levels = np.asarray(frame.index), []
        named = [(name, cells) for name, cells in levels if name not in list(frame.columns)] + list(frame.items())
        if (shapes := getattr(frame, "active_geometry_name", None)) and "geometry" not in frame.columns:
            named.append(("geometry", frame[shapes]))
    elif isinstance(frame, Mapping):
        named = list(frame.items())
    elif callable(frame.columns):  # one of our own results
        named = list(frame.columns().items())
    else:
        named = [(title, frame[title]) for title in getattr(frame, "column_names", frame.columns)]
    titles = [" ".join(map(str, title)) if isinstance(title, tuple) else title for title, _ in named]
    columns = [_cells(cells) for _, cells in named]
    size = max(map(len, (cells for cells in columns if isinstance(cells, list))), default=1)
    for title, cells in zip(titles, columns, strict=True):
        if isinstance(cells, list) and len(cells) != size:
            raise ValueError(f"{SOURCE}: {title} has {len(cells)} values, but another column has {size}")
    rows = zip(*(cells if isinstance(cells, list) else [cells] * size for cells in columns), strict=True)
    table = collect(titles, rows, 0, schema, SOURCE, "frame")
    return table if labels is None else replace(table, rows=labels[table.rows])


def _cells(column: Any) -> object:
    """A column as a list of Python's own values. One value stands for a whole column."""
    for method in ("tolist", "to_list", "to_pylist"):
        if hasattr(column, method):
            column = getattr(column, method)()
            break
    return list(map(_cell, column)) if isinstance(column, list | tuple | range) else _cell(column)


def _cell(value: object) -> object:
    if type(value) in (str, int):
        return value
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    elif isinstance(value, Decimal | Fraction):
        value = float(value)
    elif hasattr(value, "wkt"):  # a GeoDataFrame's shape
        value = value.wkt
    elif isinstance(value, dict) or hasattr(value, "__geo_interface__"):
        value = _document(value)
    if isinstance(value, float):
        return "" if value != value else value
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant") else value
