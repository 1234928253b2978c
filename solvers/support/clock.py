"""The clock behind time limits. It stands still while kernels compile, or put that off, so a first run gets it all."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from solvers.support import interrupts

VISITS_BETWEEN_LOOKS = 100_000
"""How many times a kernel visits a target, some tens of milliseconds of work, before it looks at the clock."""

_paused = 0.0


class _Limit(threading.local):
    deadline: float | None = None


_limit = _Limit()


def now() -> float:
    return time.perf_counter() - _paused


@contextmanager
def paused() -> Iterator[None]:
    """The time that the block takes does not count. Blocks may nest."""
    global _paused
    stopped_at = now()
    try:
        yield
    finally:
        _paused = time.perf_counter() - stopped_at


def seconds_until(deadline: float) -> float:
    """0 once `deadline` has passed, or while Ctrl-C waits to be served."""
    return 0.0 if interrupts.pressed.is_set() else max(0.0, deadline - now())


@contextmanager
def limited(deadline: float) -> Iterator[None]:
    """Within the block, `is_up` goes by this deadline."""
    before, _limit.deadline = _limit.deadline, deadline
    try:
        yield
    finally:
        _limit.deadline = before


def seconds_left() -> float:
    """Until the deadline of `limited`."""
    return float("inf") if _limit.deadline is None else seconds_until(_limit.deadline)


def is_up() -> bool:
    """Whether to stop. Kernels may call it: they then step out into Python, which also serves Ctrl-C."""
    return not seconds_left()
