"""How kernels are compiled: cached on disk, and with strict IEEE arithmetic, on which the bounds depend."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

from solvers import clock

Function = TypeVar("Function", bound=Callable[..., Any])

Record = Any  # one row of a structured array, whose fields kernels read as attributes
Records = Any


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Division by zero gives inf or NaN, as in NumPy."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(function, **options)


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Says once that kernels are being compiled, and keeps that time off the solvers' clock."""

    def __init__(self) -> None:
        self.depth, self.started = 0, 0.0

    def on_start(self, compiling: event.Event) -> None:
        if not self.started:
            logging.getLogger("solvers").info("Compiling kernels. This takes some seconds, on the first run only.")
        if not self.depth:
            self.started = time.perf_counter()
        self.depth += 1

    def on_end(self, compiling: event.Event) -> None:
        self.depth -= 1
        if not self.depth:
            clock.discount(time.perf_counter() - self.started)


event.register("numba:compile", _CompileWatch())
