"""Running a kernel as Python, on floats and records that behave as compiled ones do."""

import functools
import threading
from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np


class _Running(threading.local):
    as_python = False
    """Whether a kernel is running as Python in this thread."""


running = _Running()

_MADE_IN_KERNELS = {float, np.ndarray, np.void}


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Call a kernel, from Python or from another kernel."""
    if running.as_python:
        return function(*[_as_compiled(each) if type(each) in _MADE_IN_KERNELS else each for each in arguments])
    running.as_python = True
    try:
        with np.errstate(all="ignore"):
            return _as_returned(function(*map(_as_compiled, arguments)))
    finally:
        running.as_python = False


def bytes_in(value: Any) -> int:
    """The size of all the arrays in some arguments."""
    return sum(map(bytes_in, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)


def _as_compiled(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)  # which may be divided by 0
    if isinstance(value, (np.ndarray, np.void)):
        if not value.dtype.names:
            return value
        dtype, array_type = _with_attributes(value.dtype)
        return value.view(dtype, array_type) if isinstance(value, np.ndarray) else np.asarray(value).view(dtype)[()]
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_as_compiled, value))
    return value


@functools.cache
def _with_attributes(dtype: np.dtype[Any]) -> tuple[np.dtype[Any], type[np.ndarray]]:
    """Types whose fields are attributes. NumPy's own `recarray` is twenty times slower."""

    def field(name: str) -> property:
        return property(itemgetter(name), lambda record, value: record.__setitem__(name, value))

    fields = {name: field(name) for name in dtype.names or ()}
    columns = {name: each for name, each in fields.items() if not hasattr(np.ndarray, name)}
    return np.dtype((type("Record", (np.void,), fields), dtype)), type("Records", (np.ndarray,), columns)


def _as_returned(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_as_returned, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value
