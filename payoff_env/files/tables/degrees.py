"""Latitudes and longitudes. They never reach a thousand, so a point and a comma both mark decimals."""

import math
import re
from collections.abc import Iterable

import numpy as np

from payoff_env.files.tables.notation import parse_amount, tidied
from payoff_env.files.tables.table import Table
from solvers.support.validation import Floats

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}  # some count longitude eastwards only
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_ANGLE = re.compile(
    rf"""([-+NSEW]?) *{_NUMBER}(?: *[°º](?: *{_NUMBER} *['′](?: *{_NUMBER} *(?:["″]|''))?)?)? *([NSEW]?)"""
)


def read_degrees(table: Table, field: str, axis: str | None = None) -> Floats:
    """A column of the `axis` "latitude" or "longitude", by default its own name, with NaN for what is no such angle."""
    return as_degrees((cell for _, chunk in table.chunks(field) for cell in chunk), axis or field)


def as_degrees(cells: Iterable[object], axis: str) -> Floats:
    """The same for loose cells."""
    values = np.fromiter((_degrees(cell, _HEMISPHERES[axis]) for cell in cells), float)
    least, most = _RANGES[axis]
    return np.where((least <= values) & (values <= most), values, np.nan)


def _degrees(cell: object, hemispheres: str) -> float:
    """2.5, "2,5", "2.5° N" and "2°30'N" are all the same."""
    text = str(cell) if isinstance(cell, str | int | float) else ""
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        angle = _ANGLE.fullmatch(tidied(text).upper())
    if not angle:
        amount = parse_amount(text.replace(",", "."), ".")
        return amount.value if amount and not amount.currency else math.nan
    if (side := angle[1] + angle[5]) not in ("", "+", "-", *hemispheres):
        return math.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in angle.group(2, 3, 4))
    if max(minutes, seconds) >= 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)
