"""One contestant on some games of one suite. The benchmark checks and values what it returns."""

import random
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.defending import defenders
from agents.designers import Designer, Entry, find
from agents.planning import planners
from agents.planning.built_in import Setting
from agents.suites import seasonal
from agents.suites.repeated import expected_mean
from agents.suites.suite import Case
from payoff_env import Defender
from solvers import Game, equilibrium
from solvers.support import clock
from solvers.support.interrupts import is_interrupt

LONGEST_ERROR = 300


class Attempt(NamedTuple):
    """How a designer did on one game."""

    game: int
    value: float | None
    """The defender's value under her best coverage of the designed game; None if the designer failed."""
    seconds: float
    error: str | None = None


class Contest(NamedTuple):
    """What kind of contestant is scored. Running, resuming and measuring are the same for every kind."""

    find: Callable[[str, int, Path], Entry]
    """Looks one up by its name, a seed and a folder."""
    play: Callable[[Any, Case, int], tuple[float, float]]
    """Given an entry's player, a case and a seed: the defender's value, and the seconds that the contestant took."""


def _design_and_value(design: Designer, case: Case, seed: int) -> tuple[float, float]:
    start = clock.now()  # this clock stands still while kernels compile
    designed = design(case.game, case.budget, case.attacker)
    seconds = clock.now() - start
    if not isinstance(designed, Game):
        raise ValueError(f"a designer must return a Game, not {type(designed).__name__}")
    case.budget.spent(case.game, designed)
    return equilibrium(designed, attacker=case.attacker).defender_value, seconds


def _defend(make: Callable[[], Defender], case: Case, seed: int) -> tuple[float, float]:
    """The luck is the suite's own, whatever `seed` is, so that every score is paired with its two references."""
    start = clock.now()
    return expected_mean(case, make()), clock.now() - start


def _plan(make: Callable[[Setting], planners.Planner], case: Case, seed: int) -> tuple[float, float]:
    """The planner is told the prior, and not the attacker who was drawn from it."""
    return seasonal.mean_value(case, make(Setting(case.attacker.prior)), np.random.default_rng(seed))


DESIGNING = Contest(find, _design_and_value)
DEFENDING = Contest(defenders.find, _defend)
PLANNING = Contest(planners.find, _plan)


def try_games(contest: Contest, player: object, suite: str, cases: Iterable[Case], seed: int) -> list[Attempt]:
    """The attempt on each of these games of `suite`. It does not depend on which games came before."""
    with _global_generators_kept():
        return [
            _try_game(contest, player, case, zlib.crc32(f"{seed}/{suite}/{case.number}".encode(errors="replace")))
            for case in cases
        ]


def _try_game(contest: Contest, player: object, case: Case, own_seed: int) -> Attempt:
    random.seed(own_seed)
    np.random.seed(own_seed)  # noqa: NPY002 (users' designers may draw from it)
    start = clock.now()
    try:
        return Attempt(case.number, *contest.play(player, case, own_seed))
    except (Exception, SystemExit) as error:
        if is_interrupt(error):
            raise KeyboardInterrupt from error
        return Attempt(case.number, None, clock.now() - start, f"{type(error).__name__}: {error}"[:LONGEST_ERROR])


@contextmanager
def _global_generators_kept() -> Iterator[None]:
    pythons, numpys = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)  # noqa: NPY002
