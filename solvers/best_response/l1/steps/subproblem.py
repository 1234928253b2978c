"""The MILP for one attacked target: the most coverage that it can have and still be the attacker's choice.

Its payoffs only go up, and the others' only down (Theorem 1).
"""

import math

import numpy as np
import pulp

from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.steps.grid import Grid
from solvers.best_response.l1.steps.model import GridProgram
from solvers.best_response.levels import coverage_for_value, coverage_needed
from solvers.budgets import L1Budget
from solvers.game import payoffs_of
from solvers.problem import Problem
from solvers.support.milp import Linear, OutOfTime
from solvers.support.validation import Floats
from solvers.ties import attacker_utility, defender_utility

_NO_STEPS = np.zeros(2)


class Subproblems:
    """Solves the MILPs of chosen targets. `bounds` holds for the designs on the grid, and falls as they are solved."""

    def __init__(self, problem: Problem[L1Budget], grid: Grid, gap: float, best: Incumbent, bounds: Floats) -> None:
        self.problem, self.grid, self.gap, self.best, self.bounds = problem, grid, gap, best, bounds.copy()
        self.game, self.timed_out = payoffs_of(problem.game), False

    def improve(self, attacked: int) -> None:
        """Look only for a design that beats the best so far, and not at all if the bound rules one out."""
        if self.best.falls_short_of(self.bounds[attacked]):
            self.solve(attacked, self.best.goal)

    def solve(self, attacked: int, floor: float = -math.inf) -> None:
        """Offer to `best` the best design in which `attacked` is attacked, if that is worth `floor`."""
        if self.timed_out:
            return
        least = coverage_for_value(self.game, attacked, floor)
        most = max(least, min(1.0, coverage_for_value(self.game, attacked, self.bounds[attacked])))
        program = GridProgram(self.problem, self.grid)
        try:
            coverage = self._build(program, attacked, least, most)
        except OutOfTime:
            self.timed_out = True
            return
        outcome = program.maximise(coverage, self.gap)
        if outcome.has_solution:
            self.best.offer(*program.design())
        if outcome.bound > -math.inf:
            floor = max(floor, defender_utility(self.game, attacked, min(1.0, outcome.bound)))
        self.bounds[attacked], self.timed_out = min(self.bounds[attacked], floor), outcome.timed_out

    def _build(self, program: GridProgram, attacked: int, least: float, most: float) -> Linear:
        reward, penalty, margin = self.game.attacker_reward, self.game.attacker_penalty, self.problem.margin
        own = program.add_target(attacked, _NO_STEPS, self.grid.most_up[:, attacked], least, most)
        # No target needs holding below the lowest level that `most` allows.
        lowest = attacker_utility(self.game, attacked, most) - margin
        level = program.variable(lowest / program.unit, reward.max() / program.unit)
        program.require(own.utility >= level + margin / program.unit)
        for rival in np.flatnonzero(reward > lowest).tolist():
            if rival != attacked:
                needed = min(1.0, coverage_needed(reward[rival], penalty[rival], lowest))
                target = program.add_target(rival, self.grid.most_down[:, rival], _NO_STEPS, most=needed)
                program.require(target.utility <= level)
        program.require(pulp.lpSum(target.coverage for target in program.targets.values()) <= self.game.resources)
        program.keep_to_budget()
        return own.coverage
