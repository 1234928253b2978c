"""The clock behind time limits. It stands still while kernels compile, so a first run gets its full time."""

import time

_paused = 0.0


def now() -> float:
    return time.perf_counter() - _paused


def discount(seconds: float) -> None:
    global _paused
    _paused += seconds
