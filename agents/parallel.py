"""Work in several processes of this machine."""

from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def on_cores(
    work: Callable[[Item], Result], items: Iterable[Item], jobs: int, batch_size: int | str = "auto"
) -> Generator[Result, None, None]:
    """The results as they come, from `jobs` processes. Raises `ChildProcessError` if one of them dies."""
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    try:
        yield from Parallel(jobs, return_as="generator_unordered", batch_size=batch_size)(map(delayed(work), items))
    except TerminatedWorkerError:
        raise ChildProcessError("a worker died: a designer crashed it, or memory ran out") from None
