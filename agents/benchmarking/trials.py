"""One designer on some games of one suite. The benchmark checks and values each design itself."""

import random
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from agents.designers import Designer
from agents.suites import Suite
from solvers import Game, equilibrium
from solvers.support import clock
from solvers.support.interrupts import is_interrupt

LONGEST_ERROR = 300


class Outcome(NamedTuple):
    """How a designer did on one game."""

    game: int
    value: float | None
    """The defender's equilibrium value in the designed game; None if the designer failed."""
    seconds: float
    error: str | None = None


def try_games(design: Designer, suite: Suite, indices: Iterable[int], seed: int) -> list[Outcome]:
    """The outcome on each of these games. It does not depend on which games came before."""
    with _global_generators_kept():
        return [_try_game(design, suite, index, seed) for index in indices]


def warm_up(design: Designer, suite: Suite, seed: int) -> None:
    """Make one call that is not timed, in which the designer imports and compiles what it needs."""
    try_games(design, suite, [0], seed)


def _try_game(design: Designer, suite: Suite, index: int, seed: int) -> Outcome:
    game, budget = suite.games[index], suite.budgets[index]
    own_seed = zlib.crc32(f"{seed}/{suite.name}/{index}".encode())
    random.seed(own_seed)
    np.random.seed(own_seed)  # noqa: NPY002 (users' designers may draw from it)
    start = clock.now()  # this clock stands still while kernels compile
    try:
        designed = design(game, budget)
        seconds = clock.now() - start
        if not isinstance(designed, Game):
            raise ValueError(f"a designer must return a Game, not {type(designed).__name__}")
        budget.spent(game, designed)
        return Outcome(index, equilibrium(designed).defender_value, seconds)
    except (Exception, SystemExit) as error:
        if is_interrupt(error):
            raise KeyboardInterrupt from error
        return Outcome(index, None, clock.now() - start, f"{type(error).__name__}: {error}"[:LONGEST_ERROR])


@contextmanager
def _global_generators_kept() -> Iterator[None]:
    pythons, numpys = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)  # noqa: NPY002
