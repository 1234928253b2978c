"""The optimal L1 design in whole steps.

1. Bound each target that could be the attacked one by its continuous optimum, and round that design to the grid.
2. Take the targets by falling bound. Settle each whose bound still beats the best design, by knapsacks.
3. Where the grid is too fine for that, solve the target's MILP. The bound confines its coverage to a narrow range.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers import clock
from solvers.budgets import L1Budget, changes
from solvers.incumbent import Incumbent
from solvers.l1.knapsack import TooLarge
from solvers.l1.level_search import search_levels
from solvers.l1.paper.grid import changed, grid_for, on_grid
from solvers.l1.paper.overuse import overuse_bounds
from solvers.l1.paper.subproblem import Subproblems
from solvers.l1.step_choices import StepChoices
from solvers.milp import IllConditioned
from solvers.problem import Problem, Proposal

SHARE_OF_TIME = 0.1
"""The most of the time left that one continuous search may take. A stopped one still gives a bound."""


def search_steps(problem: Problem[L1Budget]) -> Proposal:
    best = Incumbent(problem)
    whole_bound = _relax(problem, best, None)
    milps = Subproblems(problem, grid_for(problem), 0.0, best, np.minimum(overuse_bounds(problem), whole_bound))
    for attacked in np.argsort(-milps.bounds, kind="stable").tolist():
        if milps.may_improve(attacked) and problem.seconds_left():
            milps.bounds[attacked] = min(milps.bounds[attacked], _relax(problem, best, attacked))
    with suppress(TooLarge):
        choices = StepChoices(problem, milps.grid, best)
        for attacked in np.argsort(-milps.bounds, kind="stable").tolist():
            if milps.may_improve(attacked) and choices.settle(attacked):
                milps.bounds[attacked] = best.value + best.tolerance
    for attacked in np.argsort(-milps.bounds, kind="stable").tolist():
        try:
            milps.improve(attacked)
        except IllConditioned:  # the continuous bound stands, and the status shows any gap
            if best.value == -np.inf:
                raise
    return best.proposal(milps.bounds.max(), milps.timed_out)


def _relax(problem: Problem[L1Budget], best: Incumbent, attacked: int | None) -> float:
    """A bound from the continuous problem, whose design is rounded and offered to `best`."""
    game, deadline = problem.game, clock.now() + SHARE_OF_TIME * problem.seconds_left()
    found = search_levels(replace(problem, deadline=deadline), attacked, best.value)
    change = changes(game, game.redesigned(found.attacker_reward, found.attacker_penalty))
    best.offer(*changed(game, on_grid(change, problem.budget.step)))
    return found.upper_bound
