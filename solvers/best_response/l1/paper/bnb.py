"""Branch and bound over the attacked target (Shi et al. 2018, Algorithm 1).

1. The greedy modifications give each target a lower bound, and a first design.
2. Overusing the budget gives each target an upper bound.
3. Take the targets by falling lower bound. Skip one whose upper bound the best design reaches. Otherwise solve its
   MILP on the grid, for a coverage that would beat that design.
"""

import numpy as np

from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.paper.greedy import try_greedy_modifications
from solvers.best_response.l1.steps.grid import grid_for
from solvers.best_response.l1.steps.overuse import budget_bound, overuse_bounds
from solvers.best_response.l1.steps.subproblem import Subproblems
from solvers.budgets import L1Budget
from solvers.problem import Batches, Problem, Proposal
from solvers.support.validation import number


def design(problem: Problem[L1Budget], grid: float | None = None, gap: float = 0) -> Proposal:
    """The MILPs' changes are whole multiples of `grid`, and each may stop at a relative `gap`."""
    best, steps, gap = Incumbent(problem), grid_for(problem, grid), number("gap", gap)
    lower_bounds = try_greedy_modifications(problem, best, Batches(problem))
    overuse = overuse_bounds(problem)
    milps = Subproblems(problem, steps, gap, best, overuse)
    for attacked in np.argsort(-lower_bounds, kind="stable").tolist():
        milps.improve(attacked)
    return best.proposal(budget_bound(problem, milps.bounds.max(), overuse), milps.timed_out)
