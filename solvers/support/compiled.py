"""Kernels: functions that numba compiles, with the strict IEEE arithmetic on which the bounds depend.

Compiling takes far longer than a small problem does as Python. So kernels that are not yet in the cache run as Python
on small inputs, until a process has spent `PATIENCE` that way. `PAYOFF_ENV_COMPILE=always` compiles at once, and
`NUMBA_DISABLE_JIT=1` never does, so that debuggers and coverage can see inside. The results differ only by rounding.
"""

import functools
import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar, cast

from solvers.support import clock
from solvers.support.interpreted import TooSlow, arrays_in, interpret, interpret_within, running
from solvers.support.kernel_cache import CacheEntry, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

Record = Any  # one row of a structured array, whose fields kernels read as attributes
Records = Any

PATIENCE = 3.0
"""In seconds: a small share of what compiling a solver takes."""

PATIENCE_BEFORE_IMPORT = 1.0
"""About what loading numba and a cached solver takes. `PAYOFF_ENV_COMPILE=late` spends it even if there is one."""

SMALL = 100_000
"""The most bytes of arguments that run as Python."""

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_REFUSALS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
_NEVER = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def kernel(function: Function) -> Function:
    """Make `function` a kernel. It takes numbers, arrays and tuples. Division by zero gives inf or NaN, as in NumPy."""
    return cast(Function, _Kernel(function))


class _Kernel:
    interpreted_seconds = 0.0

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function, self._signatures = function, 0
        # Taken on import, so that it describes the code in memory even if an upgrade later replaces the files.
        self._digest = source_digest(function.__module__.partition(".")[0])

    def __call__(self, *arguments: Any) -> Any:
        if running.deadline is not None:
            return interpret_within(self.function, arguments, running.deadline)
        if not self._signatures:
            if _NEVER:
                return interpret(self.function, arguments)
            while (seconds := self._patience(arguments)) > 0:
                try:
                    return self._interpret_or_undo(arguments, seconds)
                except TooSlow:
                    continue
                except _REFUSALS:  # numba allows more, and will raise any true error
                    break
            with clock.paused(), suppress(OSError):  # loading from the cache is no part of a time limit either
                self._cached.dispatcher.compile(tuple(map(_numba().typeof, arguments)))
        compiled = self._cached.dispatcher
        try:
            return compiled(*arguments)
        except OSError as error:
            if error.errno is None:  # a signal handler's, such as a TimeoutError
                raise
            return compiled(*arguments)  # the cache could not be written, but what was compiled is in memory
        finally:
            if len(compiled.overloads) != self._signatures:
                self._signatures = len(compiled.overloads)
                self._cached.seal()

    def _patience(self, arguments: tuple[Any, ...]) -> float:
        """How many seconds this call may take as Python."""
        when, spent = os.environ.get("PAYOFF_ENV_COMPILE"), _Kernel.interpreted_seconds
        if when == "always" or sum(array.nbytes for array in arrays_in(arguments)) > SMALL:
            return 0.0
        if when == "late" and spent < PATIENCE_BEFORE_IMPORT and "numba" not in sys.modules:
            return PATIENCE_BEFORE_IMPORT - spent
        return 0.0 if self._cached.is_stored else PATIENCE - spent

    def _interpret_or_undo(self, arguments: tuple[Any, ...], seconds: float) -> Any:
        """The clock stands still, as for compiling, so that a time limit gives the same result either way."""
        saved = [(array, array.copy()) for array in arrays_in(arguments) if array.flags.writeable]
        start = time.perf_counter()
        try:
            with clock.paused():
                return interpret(self.function, arguments, seconds)
        except (TooSlow, *_REFUSALS):
            for array, before in saved:
                array[...] = before
            raise
        finally:
            _Kernel.interpreted_seconds += time.perf_counter() - start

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
