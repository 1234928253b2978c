"""Kernels: functions that numba compiles on first use, with the strict IEEE arithmetic on which the bounds depend.

Under `NUMBA_DISABLE_JIT=1` they run as Python with the same results, where debuggers and coverage can see them.
"""

import functools
import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar, cast

import numpy as np

from solvers.support import clock
from solvers.support.kernel_cache import CacheEntry, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

Record = Any  # one row of a structured array, whose fields kernels read as attributes
Records = Any

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Make `function` a kernel. Division by zero gives inf or NaN in it, as in NumPy."""
    return cast(Function, _Kernel(function))


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function, self._signatures = function, 0
        # Taken on import, so that it describes the code in memory even if an upgrade later replaces the files.
        self._digest = source_digest(function.__module__.partition(".")[0])

    def __call__(self, *arguments: Any) -> Any:
        if _numba().config.DISABLE_JIT:
            return _interpret(self.function, arguments)
        compiled = self._cached.dispatcher
        try:
            return compiled(*arguments)
        except OSError:  # kernels touch no file, so the cache could not be written; what was compiled is in memory
            return compiled(*arguments)
        finally:
            if len(compiled.overloads) != self._signatures:
                self._signatures = len(compiled.overloads)
                self._cached.seal()

    @functools.cached_property
    def _cached(self) -> CacheEntry:
        """What Python calls."""
        return CacheEntry(self.function, self._digest, functools.partial(_numba().njit, **_OPTIONS))

    @functools.cached_property
    def inner(self) -> Any:
        """What other kernels call. It cannot unpack Python objects, and so compiles sooner."""
        return _numba().njit(self.function, no_cpython_wrapper=True, **_OPTIONS)


@functools.cache
def _numba() -> Any:
    """Numba, which is slow to import, made ready for kernels."""
    with clock.paused():
        import numba
        import numba.extending
        from numba.core import event

    class Watch(event.Listener):  # type: ignore[misc]
        """Stops the clock while one of our kernels compiles, and says so once. Numba compiles one thing at a time."""

        pause, outermost, announced = ExitStack(), None, False

        def on_start(self, compiling: Any) -> None:
            if self.outermost is None and CacheEntry.holds(compiling.data["dispatcher"]):
                self.outermost = compiling.data
                self.pause.enter_context(clock.paused())
                if not self.announced:
                    logging.getLogger("solvers").info(
                        "Compiling kernels. This takes some seconds, on the first run only."
                    )
                    self.announced = True

        def on_end(self, compiling: Any) -> None:
            if compiling.data is self.outermost:
                self.outermost = None
                self.pause.close()

    event.register("numba:compile", Watch())
    numba.extending.typeof_impl.register(_Kernel)(lambda called, _: numba.typeof(called.inner))
    return numba


_interpreting = threading.local()


def _interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Run a kernel as Python, on NumPy's floats and records, which behave as compiled ones do."""
    arguments = tuple(map(_as_compiled, arguments))
    if getattr(_interpreting, "active", False):
        return function(*arguments)
    _interpreting.active = True
    try:
        with np.errstate(all="ignore"):
            return _as_returned(function(*arguments))
    finally:
        _interpreting.active = False


def _as_compiled(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)
    if type(value) is np.ndarray and value.dtype.names:
        return value.view(np.recarray)
    if type(value) is np.void:
        return value.view((np.record, value.dtype))
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_as_compiled, value))
    return value


def _as_returned(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_as_returned, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value
