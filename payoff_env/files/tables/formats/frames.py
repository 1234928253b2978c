"""Tables in memory: DataFrames of pandas or Polars, and dicts of columns. Neither library is imported."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from payoff_env.files.tables.formats.json_tables import read_document
from payoff_env.files.tables.geography import PROJECTED
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.table import Table, collect

SOURCE = "the DataFrame"


def read_frame(frame: Any, schema: Schema) -> Table:
    """The table in `frame`. Rows go by their labels if those are distinct whole numbers, and otherwise count from 0."""
    if "geometry" in schema.titles and getattr(getattr(frame, "crs", None), "is_projected", False):
        raise ValueError(f"{SOURCE} {PROJECTED}. Convert it with to_crs(4326)")
    if isinstance(frame, dict) and any(isinstance(cells, dict) for cells in frame.values()):  # as `to_dict` gives it
        return read_document(frame, schema, SOURCE)
    labels = None
    if hasattr(frame, "iloc"):
        levels = [(name or "", frame.index.get_level_values(level)) for level, name in enumerate(frame.index.names)]
        if frame.index.names == [None] and frame.index.dtype.kind == "i" and frame.index.is_unique:
            labels, levels = np.asarray(frame.index), []
        named = [(name, cells) for name, cells in levels if name not in list(frame.columns)] + list(frame.items())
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
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    elif isinstance(value, Decimal | Fraction):
        value = float(value)
    elif hasattr(value, "wkt"):  # a GeoDataFrame's shape
        value = value.wkt
    if isinstance(value, float):
        return "" if value != value else value
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant") else value
