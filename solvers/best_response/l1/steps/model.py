"""What the L1 MILPs share: a target whose payoffs move in whole steps.

A number of steps is a sum of binaries, weighted by powers of 2. The attacker's utility multiplies each binary by the
coverage, and four inequalities make a new variable equal to that product.
"""

from typing import NamedTuple

import numpy as np
import pulp

from solvers.best_response.l1.steps.grid import Grid, changed, widest_spread
from solvers.best_response.program import DesignProgram
from solvers.budgets import L1Budget
from solvers.problem import Problem
from solvers.support.milp import Linear, whole_value
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

COARSEST_ENVELOPE = 1e-2
"""Bounds on a coverage are widened to this before they become coefficients."""


class Change(NamedTuple):
    """The steps that one payoff moves: signed, times the coverage, and as a share of the budget."""

    steps: Linear
    covered_steps: Linear
    money: Linear


class Target(NamedTuple):
    coverage: Linear
    utility: Linear
    changes: tuple[Change, ...]


class GridProgram(DesignProgram):
    """A program over the designs on a grid. The attacker's utilities are shares of `unit`."""

    def __init__(self, problem: Problem[L1Budget], grid: Grid) -> None:
        super().__init__(problem)
        self.grid, self.unit = grid, widest_spread(problem.game)
        self.targets: dict[int, Target] = {}

    def add_target(self, index: int, down: Floats, up: Floats, least: float = 0.0, most: float = 1.0) -> Target:
        """A target covered from `least` to `most`, whose reward and penalty may move so many steps `down` and `up`."""
        game, coverage, step = self.problem.game, self.variable(least, most), self.grid.size / self.unit
        reward, penalty = float(game.attacker_reward[index]), float(game.attacker_penalty[index])
        on_reward, on_penalty = changes = tuple(
            self._add_change(coverage, int(down[row]), int(up[row]), float(self.grid.price[row, index]))
            for row in range(2)
        )
        utility = reward / self.unit - (reward - penalty) / self.unit * coverage
        utility += step * (on_reward.steps - on_reward.covered_steps + on_penalty.covered_steps)
        if abs(utility.get(coverage, 0)) <= ROUNDING * reward / self.unit:  # what is left of a spread cut to 0
            utility[coverage] = 0
        self.targets[index] = Target(coverage, utility, changes)
        return self.targets[index]

    def keep_to_budget(self) -> None:
        self.require(pulp.lpSum(change.money for target in self.targets.values() for change in target.changes) <= 1)

    def design(self) -> tuple[Floats, Floats]:
        """The attacker's rewards and penalties in the solution."""
        steps = np.zeros((2, self.problem.game.n_targets))
        for index, target in self.targets.items():
            steps[:, index] = [whole_value(change.steps) for change in target.changes]
        return changed(self.problem.game, self.grid.size * steps)

    def _add_change(self, coverage: Linear, down: int, up: int, price: float) -> Change:
        if not down + up:
            return Change(0, 0, 0)
        bits = [self.binary() for _ in range((down + up).bit_length())]
        count = pulp.lpSum(2**place * bit for place, bit in enumerate(bits))
        self.require(count <= down + up)
        covered = pulp.lpSum(2**place * self._product(bit, coverage) for place, bit in enumerate(bits))
        if not (down and up):
            sign = 1 if up else -1
            return Change(sign * count, sign * covered, price * count)
        distance = self.variable(0, max(down, up))
        self.require(distance >= count - down, distance >= down - count)
        return Change(count - down, covered - down * coverage, price * distance)

    def _product(self, bit: Linear, coverage: Linear) -> Linear:
        least = coverage.lowBound if coverage.lowBound >= COARSEST_ENVELOPE else 0.0
        most = max(coverage.upBound, COARSEST_ENVELOPE)
        product = self.variable(0, most)
        self.require(
            product >= least * bit,
            product <= most * bit,
            product >= coverage - most * (1 - bit),
            product <= coverage - least * (1 - bit),
        )
        return product
