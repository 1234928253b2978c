"""Where a benchmark's work is done: in this process, in joblib's workers, or on a dask cluster."""

import logging
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import redirect_stdout
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from agents.benchmarking.attempts import Attempt, Contest, try_games
from agents.parallel import on_cores
from agents.suites import load_suite
from agents.suites.suite import Case, cases_of
from solvers.support.validation import require_extra

CONNECT_SECONDS = 10

_one_at_a_time = threading.Lock()  # a dask worker's threads share the global generators and the clock


class Contestant(NamedTuple):
    """All that another process needs to load a designer, and to know that it has the right one."""

    contest: Contest
    name: str
    seed: int
    folder: Path
    checksum: str | None


class Chunk(NamedTuple):
    """A few games for one designer. Workers draw a frozen suite themselves, so little is sent."""

    contestant: Contestant
    suite: str
    games: tuple[int, ...]
    cases: tuple[Case, ...] = ()
    """The games themselves, if the suite is the user's own."""


class _Loaded:
    """A contestant in this process."""

    def __init__(self, player: object) -> None:
        self.player = player
        self.warm: set[str] = set()


Finished = tuple[Chunk, list[Attempt]]


def run_chunks(chunks: Sequence[Chunk], jobs: int, scheduler: str | None) -> Generator[Finished, None, None]:
    """Each chunk with its attempts, as it ends."""
    if scheduler is not None:
        return _on_cluster(chunks, scheduler)
    return (perform(chunk) for chunk in chunks) if jobs == 1 else on_cores(perform, chunks, jobs)


def perform(chunk: Chunk) -> Finished:
    """Do one chunk. What a designer prints goes to stderr, and so stays out of the results."""
    with _one_at_a_time, redirect_stdout(sys.stderr):
        contestant, loaded = chunk.contestant, _load(chunk.contestant)
        cases = chunk.cases or cases_of(load_suite(chunk.suite), chunk.games)
        play = partial(try_games, contestant.contest, loaded.player, chunk.suite, seed=contestant.seed)
        if chunk.suite not in loaded.warm:  # a call that is not timed, in which it imports and compiles what it needs
            play(cases[:1])
            loaded.warm.add(chunk.suite)
        return chunk, play(cases)


@lru_cache(maxsize=256)
def _load(contestant: Contestant) -> _Loaded:
    entry = contestant.contest.find(contestant.name, contestant.seed, contestant.folder)
    if entry.checksum() != contestant.checksum:
        raise ValueError(f"the designer {contestant.name} has changed since the run began, or differs on a worker")
    return _Loaded(entry.player)


def _on_cluster(chunks: Sequence[Chunk], address: str) -> Generator[Finished, None, None]:
    """The scheduler gives a lost worker's chunks to the others."""
    require_extra("cluster", "distributed")
    from distributed import Client, KilledWorker, as_completed

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach a dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            logging.getLogger("agents").info("The scheduler has no workers yet. Waiting for one.")
        try:
            for future in as_completed(client.map(perform, chunks, pure=False), loop=client.loop):
                yield future.result()
        except KilledWorker:
            raise ChildProcessError("one task killed several workers: a designer crashes, or memory runs out") from None
        except CancelledError:
            raise ConnectionError(f"lost the dask scheduler at {address}") from None
