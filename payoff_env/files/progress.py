"""How far the reading of a large file has come, for whoever listens. Readers lie too deep to be handed a function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], object]
"""Takes the name of a task, and the share of it that is done."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Within the block, `listener` hears every report."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(task: str, done: int, total: int) -> None:
    """Say how far a task has come."""
    if listener := _listener.get():
        listener(task, min(done / total, 1) if total else 1)
