"""Ctrl-C in compiled code, which may swallow the exception or report it as a failure of its own.

A kernel that Python calls must not return a named tuple: numba crashes if Ctrl-C is pending while it builds one.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

pressed = threading.Event()
"""Set while a deferred Ctrl-C waits. Solvers then stop as they do at their time limit."""


@contextmanager
def deferred_interrupt() -> Iterator[None]:
    """Within the block, a first Ctrl-C only sets `pressed`. `KeyboardInterrupt` ends the outermost block."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or handler is not signal.default_int_handler:
        yield
        return

    def defer(*_: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()

    signal.signal(signal.SIGINT, defer)
    try:
        yield
        if pressed.is_set():
            raise KeyboardInterrupt
    finally:
        signal.signal(signal.SIGINT, handler)
        pressed.clear()


def is_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C is behind `error`. A kernel that returns an array reports it as the cause of a `SystemError`."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or is_interrupt(error.__cause__ or error.__context__)
    )


@contextmanager
def plain_interrupt() -> Iterator[None]:
    """Within the block, Ctrl-C is a `KeyboardInterrupt` wherever it strikes."""
    try:
        yield
    except SystemError as error:
        if is_interrupt(error):
            raise KeyboardInterrupt from None
        raise
