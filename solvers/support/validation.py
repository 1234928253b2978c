"""Checks on what users pass in. Each failure is a `ValueError` that names the field and the target."""

import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from importlib.util import find_spec
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Kind = TypeVar("Kind")


class MarginNotMet(ValueError):
    """It is proved that no target can lead by the margin."""


def require_type(field: str, value: object, kind: type[Kind]) -> Kind:
    """`value`, which must be a `kind`."""
    if not isinstance(value, kind):
        raise ValueError(f"{field} must be a {kind.__name__}, not {type(value).__name__}")
    return value


def require_choice(field: str, value: object, choices: Sequence[str]) -> str:
    """`value`, which must be one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {field} {value!r}: choose from {', '.join(choices)}")
    return value


def number(field: str, value: object, *, positive: bool = False, finite: bool = True) -> float:
    """`value` as a float that is at least 0, or above 0 if `positive`."""
    result = _as_float(field, value)
    if not (result > 0 if positive else result >= 0) or (finite and math.isinf(result)):
        raise ValueError(f"{field} must be a {'finite ' * finite}number {'>' if positive else '>='} 0, not {result:g}")
    return result


def signed_number(field: str, value: object) -> float:
    """`value` as a finite float of either sign."""
    if not math.isfinite(result := _as_float(field, value)):
        raise ValueError(f"{field} must be a finite number, not {result:g}")
    return result


def _as_float(field: str, value: object) -> float:
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise ValueError(f"{field} must be a number, not {value!r}")
    try:
        return float(value) + 0.0
    except OverflowError:
        raise ValueError(f"{field} is too large") from None


def whole_number(field: str, value: object, *, least: int = 0) -> int:
    """`value` as an int that is at least `least`."""
    value = _plain(value)
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or value < least
        or not value < math.inf
        or value % 1
    ):
        raise ValueError(f"{field} must be a whole number >= {least}, not {value}")
    return int(value)  # type: ignore[call-overload]


def flag(field: str, value: object) -> bool:
    """`value` as a bool. Text is refused, because "false" would count as true."""
    value = _plain(value)
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{field} must be True or False, not {value!r}")
    return bool(value)


def flags(field: str, values: ArrayLike) -> bool | NDArray[np.bool_]:
    """One flag, or a read-only array with one for each target."""
    if not np.ndim(values):
        return flag(field, values)
    require_unmasked(field, values)
    array = np.array(values)
    if array.ndim != 1 or array.dtype != bool:
        raise ValueError(f"{field} must be True or False, or list one of those for each target")
    array.flags.writeable = False
    return array


def _plain(value: object) -> object:
    """Python's own scalar for a `Decimal` or an array of no dimensions. Anything else stays as it is."""
    if isinstance(value, np.ndarray) and not value.ndim and not np.ma.is_masked(value):
        value = value[()]
    if isinstance(value, Decimal):
        rounded = math.nan if value.is_nan() else float(value)
        return int(value) if rounded.is_integer() and value == int(value) else rounded
    return value


def require_unmasked(field: str, values: object) -> None:
    """Refuse masked entries, also in a list of rows: `np.array` would use the values that they hide."""
    if isinstance(values, list | tuple):
        if not set(map(type, values)) <= {float, int}:
            for index, row in enumerate(values):
                require_unmasked(f"{field}[{index}]", row)
    elif type(values) is not np.ndarray and isinstance(values, np.ndarray) and np.ma.is_masked(values):
        place = np.argwhere(np.ma.getmaskarray(values))[0].tolist()
        raise ValueError(f"{field}{place or ''} is masked: give it a value")


def frozen_array(field: str, values: ArrayLike) -> Floats:
    """A read-only float copy of `values`, without negative zeros: dividing by one would flip an infinity's sign."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{field} must hold numbers only: {error}") from None
    require_unmasked(field, values)
    array += 0.0
    array.flags.writeable = False
    return array


def target_label(index: int, names: Sequence[str] | None) -> str:
    """How messages refer to a target."""
    return f"target {index}" if names is None else f"target {names[index]!r}"


def require_each(
    holds: NDArray[np.bool_], field: str, values: Floats, rule: str, names: Sequence[str] | None = None
) -> None:
    """Raise for the first target at which `holds` is false."""
    index = int(holds.argmin()) if holds.size else 0
    if holds.size and not holds.flat[index]:
        place = f" of {target_label(index, names)}" if values.ndim else ""
        raise ValueError(f"{field}{place} must be {rule}, not {values.flat[index]:g}")


def require_extra(extra: str, *modules: str) -> None:
    """Raise an `ImportError` of one line, with the install command, unless these top-level modules can be found."""
    for module in modules:
        if find_spec(module) is None:
            raise ImportError(f'{module} is not installed: run pip install "payoff-env[{extra}]"', name=module)
