"""Scoring one designer on one suite, and a whole benchmark that can be resumed."""

import logging
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, redirect_stdout
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from agents.benchmarking.attempts import DEFENDING, DESIGNING, PLANNING, Contest, try_games
from agents.benchmarking.measures import Score, measure
from agents.benchmarking.results import Attempts, append_results, begin_results
from agents.benchmarking.workers import Chunk, Contestant, run_chunks
from agents.designers import Designer, Entry, find, with_attacker
from agents.planning.planners import BAYESIAN, Planner
from agents.suites import Suite, load_suite
from agents.suites.drawing import digest_of_cases
from agents.suites.repeated import REPEATED_SUITES
from agents.suites.suite import cases_of
from payoff_env import Defender
from payoff_env.files import FilePath
from solvers.support.validation import whole_number

GAMES_PER_CHUNK = 10


def score(
    designer: Designer | Defender | Planner | FilePath, suite: Suite | str, *, games: int | None = None, seed: int = 0
) -> Score:
    """Score a designer on a suite. A design that raises or breaks its budget counts as failed.

    Parameters
    ----------
    designer
        A name that `designer` knows, or a callable `(game, budget) -> designed game`. If it also takes `attacker`, it
        is told who he is. For the `repeated` suites: a name that `defender` knows, or a `Defender`. For a
        suite of seasons: a name that `planner` knows, or a `Planner`.
    suite
        A `Suite`, or one of `SUITES`.
    games
        Use only the first so many.
    seed
        For designers that draw at random.

    Returns
    -------
    Score

    Raises
    ------
    ValueError
        If a named designer does not apply to the suite.

    Examples
    --------
    >>> import agents
    >>> agents.score(lambda game, budget: game, "paper-l1-10", games=20).share
    0.0
    """
    suite, seed = suite if isinstance(suite, Suite) else load_suite(suite), whole_number("seed", seed)
    cases = cases_of(suite, _first(suite, games))
    if cases[0].is_seasonal or suite.name in REPEATED_SUITES:
        contest, protocol = (PLANNING, Planner) if cases[0].is_seasonal else (DEFENDING, Defender)
        player = _maker(designer) if isinstance(designer, protocol) else contest.find(designer, seed, Path.cwd()).player  # type: ignore[arg-type]
    else:
        contest, player = DESIGNING, _designer(designer, suite, seed)
    _warm_up, *attempts = try_games(contest, player, suite.name, [cases[0], *cases], seed)
    return measure(suite, attempts)


def _designer(given: Any, suite: Suite, seed: int) -> object:
    if isinstance(given, str) and given in BAYESIAN:
        raise ValueError(f"{given} is a planner, so it needs a seasonal suite: give make_suite an AttackerPrior")
    entry = Entry(with_attacker(given)) if callable(given) else find(given, seed)
    if not _applies(entry, suite):
        raise ValueError(f"the designer {given} does not apply to the suite {suite.name}")
    return entry.player


def _maker(given: Any) -> object:
    """What gives each game its defender or planner: a new one of a class, or else the one object."""
    return lambda *_: given() if isinstance(given, type) else given


class Row(NamedTuple):
    """One line of the leaderboard."""

    suite: str
    designer: str
    score: Score | None
    """None if the designer does not apply to the suite."""


class Benchmark:
    """Every contestant on every suite that is added. Making one checks the names, and runs nothing."""

    def __init__(self, names: Sequence[str], games: int | None, seed: int, contest: Contest = DESIGNING) -> None:
        with redirect_stdout(sys.stderr):  # a user's module may print as it loads
            self.entries = {name: contest.find(name, seed, Path.cwd()) for name in names}
        checksums = {name: entry.checksum() for name, entry in self.entries.items()}
        self.suites: list[Suite] = []
        self.settings: dict[str, Any] = {
            "release": version("payoff-env"),
            "seed": seed,
            "games": games,
            "suites": [],
            "designers": checksums,
        }
        self._contestants = {name: Contestant(contest, name, seed, Path.cwd(), checksums[name]) for name in checksums}
        self._wanted: dict[tuple[str, Suite], range] = {}
        self._attempts: Attempts = defaultdict(dict)

    def add(self, suite: Suite | str) -> None:
        """Add a frozen suite by its name, or one of the user's own."""
        if isinstance(suite, str):
            suite = load_suite(suite)
        else:
            checksum = digest_of_cases(cases_of(suite, _first(suite, None)))
            self.settings.setdefault("own_games", {})[suite.name] = checksum
        self.suites.append(suite)
        self.settings["suites"] = sorted(each.name for each in self.suites)
        for name, entry in self.entries.items():
            if _applies(entry, suite):
                self._wanted[name, suite] = _first(suite, self.settings["games"])

    @property
    def size(self) -> int:
        """The number of designs in all."""
        return sum(map(len, self._wanted.values()))

    def run(self, results: Path | None = None, jobs: int = 1, scheduler: str | None = None) -> Iterator[int]:
        """Do what the file `results` does not hold yet, and add it there. Yields the count of each chunk's designs."""
        if results is not None:
            designs = Counter(name for (name, _), indices in self._wanted.items() for _ in indices)
            self._attempts = begin_results(results, self.settings, designs)
        chunks = list(self._chunks())
        if done := self.size - sum(len(chunk.games) for chunk in chunks):
            logging.getLogger("agents").info(f"Resuming: {results} holds {done:,} of the {self.size:,} designs.")
            yield done
        if not chunks:
            return
        with closing(run_chunks(chunks, jobs, scheduler)) as finished:
            for chunk, attempts in finished:
                if results is not None:
                    append_results(results, chunk.contestant.name, chunk.suite, attempts)
                self._attempts[chunk.contestant.name, chunk.suite] |= {attempt.game: attempt for attempt in attempts}
                yield len(attempts)

    def rows(self) -> list[Row]:
        """The scores of a finished run, suite by suite."""
        return [Row(suite.name, name, self._score(name, suite)) for suite in self.suites for name in self.entries]

    def _chunks(self) -> Iterator[Chunk]:
        for (name, suite), indices in self._wanted.items():
            left = tuple(index for index in indices if index not in self._attempts[name, suite.name])
            is_own = suite.name in self.settings.get("own_games", ())
            for start in range(0, len(left), GAMES_PER_CHUNK):
                games = left[start : start + GAMES_PER_CHUNK]
                yield Chunk(self._contestants[name], suite.name, games, tuple(cases_of(suite, games)) if is_own else ())

    def _score(self, name: str, suite: Suite) -> Score | None:
        indices = self._wanted.get((name, suite))
        return measure(suite, (self._attempts[name, suite.name][index] for index in indices)) if indices else None


def _applies(entry: Entry, suite: Suite) -> bool:
    """Whether it takes every game, so that all the scores of a suite can be compared."""
    return all(map(entry.applies, suite.games, suite.budgets, suite.attackers))


def _first(suite: Suite, games: int | None) -> range:
    return range(len(suite.games))[: None if games is None else whole_number("games", games, least=1)]
