"""Ctrl-C in compiled code, which may swallow the exception or report it as a failure of its own.

A kernel that Python calls must not return a named tuple: numba crashes if Ctrl-C is pending while it builds one.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Within the block, Ctrl-C only sets the event. `KeyboardInterrupt` follows when the block ends."""
    pressed, handler = threading.Event(), signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or handler is not signal.default_int_handler:
        yield pressed
        return
    signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, handler)
    if pressed.is_set():
        raise KeyboardInterrupt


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
