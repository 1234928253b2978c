"""How kernels are compiled: cached on disk, and with strict IEEE arithmetic, on which the bounds depend."""

import functools
import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from solvers import clock

Function = TypeVar("Function", bound=Callable[..., Any])

Record = Any  # one row of a structured array, whose fields kernels read as attributes
Records = Any

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Division by zero gives inf or NaN, as in NumPy.

    Python calls a cached version. Other kernels call one that cannot unpack Python objects, and so compiles sooner.
    """

    @functools.cache
    def cached() -> Callable[..., Any]:
        try:
            return numba.njit(function, cache=True, **_OPTIONS)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            return numba.njit(function, **_OPTIONS)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return cached()(*arguments)

    inner = numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)
    vars(call).update(inner=inner, _numba_type_=numba.types.Dispatcher(inner))  # the type does not keep it alive
    return cast(Function, call)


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
