"""The clock behind time limits. It stands still while kernels compile, or put that off, so a first run gets it all."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_paused = 0.0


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
