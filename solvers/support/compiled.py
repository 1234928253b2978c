"""Kernels: functions that numba compiles, with the strict IEEE arithmetic on which the bounds depend.

Compiling takes far longer than a small problem does as Python. So each call chooses once, by the size of its
arguments: a small one to a kernel that is not in the cache runs as Python, until the process has spent `PATIENCE` that
way. `PAYOFF_ENV_COMPILE=always` compiles at once, and numba's own `DISABLE_JIT` never does, so that debuggers and
coverage can see inside. The results differ only by rounding.
"""

import functools
import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress
from typing import Any, TypeVar, cast

from solvers.support import clock
from solvers.support.interpreted import bytes_in, interpret, running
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

LIGHT = 3 * SMALL
"""The same for a kernel that passes over its arguments only a few times, but takes seconds to compile."""

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_NEVER = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")  # known without importing numba

NOTICE = "Compiling kernels, on this first run only. The wait is 5 to 30 seconds for each solver or environment."


def kernel(function: Function) -> Function:
    """Make `function` a kernel. It takes numbers, arrays and tuples. Division by zero gives inf or NaN, as in NumPy."""
    return cast(Function, _Kernel(function, SMALL))


def kernel_for(small: int) -> Callable[[Function], Function]:
    """`kernel`, for one whose work is such that `small` bytes of arguments may run as Python."""
    return lambda function: cast(Any, _Kernel(function, small))


class _Kernel:
    interpreted_seconds = 0.0

    def __init__(self, function: Callable[..., Any], small: int) -> None:
        functools.update_wrapper(self, function)
        self.function, self._small, self._signatures = function, small, 0
        # Taken on import, so that it describes the code in memory even if an upgrade later replaces the files.
        self._digest = source_digest(function.__module__.partition(".")[0])

    def __call__(self, *arguments: Any) -> Any:
        if running.as_python or _NEVER:
            return interpret(self.function, arguments)
        if not self._signatures:
            if self._is_quicker_as_python(arguments) or _numba().config.DISABLE_JIT:
                return self._interpret(arguments)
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

    def _is_quicker_as_python(self, arguments: tuple[Any, ...]) -> bool:
        when, spent = os.environ.get("PAYOFF_ENV_COMPILE"), _Kernel.interpreted_seconds
        if when == "always" or spent >= PATIENCE or bytes_in(arguments) > self._small:
            return False
        if when == "late" and spent < PATIENCE_BEFORE_IMPORT and "numba" not in sys.modules:
            return True
        return _numba().config.DISABLE_JIT or not self._cached.is_stored

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        """The clock stands still, as for compiling, so that a time limit gives the same result either way."""
        start = time.perf_counter()
        try:
            with nullcontext() if _Kernel.interpreted_seconds >= PATIENCE else clock.paused():
                return interpret(self.function, arguments)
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


@kernel
def must_stop(visits: int) -> bool:
    """Whether a kernel that has made this many visits to targets should stop. A short run never looks."""
    return visits > clock.VISITS_BETWEEN_LOOKS and clock.is_up()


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
                    logging.getLogger("solvers").warning(NOTICE)  # a warning shows where logging is not set up
                    self.announced = True

        def on_end(self, compiling: Any) -> None:
            if compiling.data is self.outermost:
                self.outermost = None
                self.pause.close()

    @numba.extending.overload(clock.is_up)  # type: ignore[untyped-decorator]
    def _step_out() -> Any:
        def is_up():  # type: ignore[no-untyped-def]
            with numba.objmode(answer="boolean"):
                answer = clock.is_up()
            return answer  # noqa: RET504 (the block hands its result over by name)

        return is_up

    event.register("numba:compile", Watch())
    numba.extending.typeof_impl.register(_Kernel)(lambda called, _: numba.typeof(called.inner))
    return numba
