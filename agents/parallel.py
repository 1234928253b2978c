"""Work in several processes of this machine."""

from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def on_cores(
    work: Callable[[Task], Result], tasks: Iterable[Task], jobs: int, batch_size: int | str = "auto"
) -> Generator[Result, None, None]:
    """The results as they come, from `jobs` processes. Raises `ChildProcessError` if one of them dies."""
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    try:
        yield from Parallel(jobs, return_as="generator_unordered", batch_size=batch_size)(map(delayed(work), tasks))
    except TerminatedWorkerError:
        raise ChildProcessError("a worker died: a designer crashed it, or memory ran out") from None
