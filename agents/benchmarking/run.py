"""Scoring one designer on one suite, and a whole benchmark that can be resumed."""

import logging
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, redirect_stdout
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from agents.benchmarking.measures import Score, measure
from agents.benchmarking.results import Outcomes, append_results, begin_results
from agents.benchmarking.trials import try_games, warm_up
from agents.benchmarking.workers import Contestant, Task, run_tasks
from agents.designers import Designer, Entry, find
from agents.suites import Suite, load_suite
from payoff_env.io import FilePath
from solvers.support.validation import whole_number

GAMES_PER_TASK = 10


def score(designer: Designer | FilePath, suite: Suite | str, *, games: int | None = None, seed: int = 0) -> Score:
    """Score a designer, given as a callable or by name, on a suite or on its first `games` games.

    A design that raises or breaks its budget counts as failed. Raises `ValueError` if a named designer does not
    apply to the suite.
    """
    suite, seed = suite if isinstance(suite, Suite) else load_suite(suite), whole_number("seed", seed)
    entry, indices = Entry(designer) if callable(designer) else find(designer, seed), _first(suite, games)
    if not entry.applies(suite.games[0], suite.budgets[0]):
        raise ValueError(f"the designer {designer} does not apply to the suite {suite.name}")
    warm_up(entry.design, suite, seed)
    return measure(suite, try_games(entry.design, suite, indices, seed))


class Row(NamedTuple):
    """One line of the leaderboard."""

    suite: str
    designer: str
    score: Score | None
    """None if the designer does not apply to the suite."""


class Benchmark:
    """Every designer on every suite. Making one checks the names, and runs nothing."""

    def __init__(self, designers: Sequence[str], suites: Sequence[str], games: int | None, seed: int) -> None:
        with redirect_stdout(sys.stderr):  # a user's module may print as it loads
            self.entries = {name: find(name, seed) for name in designers}
        self.suites = [load_suite(name) for name in suites]
        checksums = {name: entry.checksum() for name, entry in self.entries.items()}
        self.settings = {
            "release": version("payoff-env"),
            "seed": seed,
            "games": games,
            "suites": sorted(suites),
            "designers": checksums,
        }
        self._contestants = {name: Contestant(name, seed, Path.cwd(), checksums[name]) for name in checksums}
        self._wanted = {
            (name, suite.name): _first(suite, games)
            for suite in self.suites
            for name, entry in self.entries.items()
            if entry.applies(suite.games[0], suite.budgets[0])
        }
        self._outcomes: Outcomes = defaultdict(dict)

    @property
    def size(self) -> int:
        """The number of designs in all."""
        return sum(map(len, self._wanted.values()))

    def run(self, results: Path | None = None, jobs: int = 1, scheduler: str | None = None) -> Iterator[int]:
        """Do what the file `results` does not hold yet, and add it there. Yields the count of each lot of designs."""
        if results is not None:
            designs = Counter(name for (name, _), indices in self._wanted.items() for _ in indices)
            self._outcomes = begin_results(results, self.settings, designs)
        tasks = list(self._tasks())
        if done := self.size - sum(len(task.games) for task in tasks):
            logging.getLogger("agents").info(f"Resuming: {results} holds {done:,} of the {self.size:,} designs.")
            yield done
        if not tasks:
            return
        with closing(run_tasks(tasks, jobs, scheduler)) as finished:
            for task, outcomes in finished:
                if results is not None:
                    append_results(results, task.contestant.name, task.suite, outcomes)
                self._outcomes[task.contestant.name, task.suite] |= {outcome.game: outcome for outcome in outcomes}
                yield len(outcomes)

    def rows(self) -> list[Row]:
        """The scores of a finished run, suite by suite."""
        return [Row(suite.name, name, self._score(name, suite)) for suite in self.suites for name in self.entries]

    def _tasks(self) -> Iterator[Task]:
        for (name, suite), indices in self._wanted.items():
            left = tuple(index for index in indices if index not in self._outcomes[name, suite])
            for start in range(0, len(left), GAMES_PER_TASK):
                yield Task(self._contestants[name], suite, left[start : start + GAMES_PER_TASK])

    def _score(self, name: str, suite: Suite) -> Score | None:
        indices = self._wanted.get((name, suite.name))
        return measure(suite, (self._outcomes[name, suite.name][index] for index in indices)) if indices else None


def _first(suite: Suite, games: int | None) -> range:
    return range(len(suite.games))[: None if games is None else whole_number("games", games, least=1)]
