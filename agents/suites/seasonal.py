"""Games for planners: each has a hidden attacker, and luck of its own that every planner meets."""

import zlib
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from payoff_env.envs.engine import Scores, SeasonGames, baseline_coverage, season
from solvers import Solution
from solvers.support import clock

if TYPE_CHECKING:
    from agents.planning.planners import Planner
    from agents.suites.suite import Case

SEASONAL_SUITES = ("seasonal-fines-10", "seasonal-fines-30")
OWN = "seasonal/"
"""What the command puts before the name of a user's own games, as no file's name can begin so."""
LUCK = zlib.crc32(b"seasons")


def is_seasonal(name: str) -> bool:
    """Whether the command's suite of this name scores planners."""
    return name in SEASONAL_SUITES or name.startswith(OWN)


def baseline_value(case: "Case") -> float:
    """The value of no surcharges and the best coverage against the median attacker, when the hidden one comes."""
    games, scores = _arrays(case)
    coverage = baseline_coverage(games, case.attacker.prior.median)
    return float(games.value(scores.chances(0 * coverage, coverage), coverage))


def told_solution(case: "Case", time_limit: float) -> Solution:
    """Its bound is a proved ceiling on the value of any season."""
    return season.solve_told(*_arrays(case), time_limit=time_limit)[1]


def mean_value(case: "Case", planner: "Planner", rng: Generator) -> tuple[float, float]:
    """The means over the seasons of her expected payoff, and of the seconds that she takes."""
    (games, scores), values, start = _arrays(case), [], clock.now()
    planner.reset(case.game, case.budget, rng)
    seconds = clock.now() - start
    for number in range(season.SEASONS):
        start = clock.now()
        plan = planner.plan()
        seconds += clock.now() - start
        if not isinstance(plan, tuple | list) or len(plan) != 2:
            raise ValueError(f"plan must return (the designed game, the coverage), not {type(plan).__name__}")
        spending, coverage = season.checked_plan(case.game, case.budget, games.reach, *plan)
        chances = scores.chances(spending, coverage)
        values.append(games.value(chances, coverage))
        luck = np.random.default_rng([LUCK, case.number, number])
        recorded, start = season.draw_recorded(luck, season.ATTACKS, chances, coverage), clock.now()
        planner.observe(recorded)
        seconds += clock.now() - start
    return float(np.mean(values)), seconds / season.SEASONS


def _arrays(case: "Case") -> tuple[SeasonGames, Scores]:
    games = SeasonGames.one(case.game, case.budget)
    return games, case.attacker._traits.scores(games)
