"""The single MILP (Shi et al. 2018, appendix): one program on a grid, with binaries that pick the attacked target.

Any payoff may move either way. Every target is held at or below the level, and the attacked one reaches it.
"""

import math

import numpy as np

from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.steps.grid import grid_for
from solvers.best_response.l1.steps.model import GridProgram
from solvers.best_response.l1.steps.overuse import budget_bound, overuse_bounds
from solvers.budgets import L1Budget
from solvers.problem import Problem, Proposal
from solvers.support.milp import Linear, OutOfTime
from solvers.support.validation import number


def design(problem: Problem[L1Budget], grid: float | None = None, gap: float = 0) -> Proposal:
    """Changes are whole multiples of `grid`, and HiGHS may stop at a relative `gap`."""
    program, gap = GridProgram(problem, grid_for(problem, grid)), number("gap", gap)
    best, overuse = Incumbent(problem), overuse_bounds(problem)
    try:
        value = _build(program)
    except OutOfTime:
        return best.proposal(overuse.max(), timed_out=True)
    outcome = program.maximise(value, gap)
    if outcome.bound == -math.inf:
        raise RuntimeError("the MILP solver failed: it found even the unchanged game infeasible")
    if outcome.has_solution:
        best.offer(*program.design())
    return best.proposal(budget_bound(problem, outcome.bound * problem.game.payoff_range, overuse), outcome.timed_out)


def _build(program: GridProgram) -> Linear:
    game, grid = program.problem.game, program.grid
    least_utility = (game.attacker_penalty - grid.size * grid.most_down[1]) / program.unit
    highest = float(np.max(game.attacker_reward + grid.size * grid.most_up[0])) / program.unit
    level = program.variable(least_utility.max(), highest)
    targets = [
        program.add_target(index, grid.most_down[:, index], grid.most_up[:, index]) for index in range(game.n_targets)
    ]
    program.keep_to_budget()
    chosen, value = program.choose_attack([target.coverage for target in targets])
    for target, attacked, lowest in zip(targets, chosen, least_utility.tolist(), strict=True):
        program.require(target.utility <= level, target.utility >= level - (highest - lowest) * (1 - attacked))
    return value
