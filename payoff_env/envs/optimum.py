"""The exact design of an episode's game."""

import warnings
from functools import lru_cache

from solvers import Budget, Game, Solution, solve


@lru_cache(maxsize=1)  # an environment on a fixed game solves it once
def exact_solution(game: Game, budget: Budget) -> Solution:
    solution = solve(game, budget)
    if solution.status != "optimal":
        warnings.warn(f"the optimum is the best found, but not proved: status {solution.status!r}", stacklevel=2)
    return solution
