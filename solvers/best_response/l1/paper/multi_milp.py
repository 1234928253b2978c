"""Multiple MILPs (Shi et al. 2018, section 3.1): solve every target's MILP on a grid, and keep the best design."""

from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.steps.grid import grid_for
from solvers.best_response.l1.steps.overuse import budget_bound, overuse_bounds
from solvers.best_response.l1.steps.subproblem import Subproblems
from solvers.budgets import L1Budget
from solvers.problem import Problem, Proposal
from solvers.support.validation import number


def design(problem: Problem[L1Budget], grid: float | None = None, gap: float = 0) -> Proposal:
    """Changes are whole multiples of `grid`, and each MILP may stop at a relative `gap`."""
    game, best, overuse = problem.game, Incumbent(problem), overuse_bounds(problem)
    milps = Subproblems(problem, grid_for(problem, grid), number("gap", gap), best, game.defender_reward)
    for attacked in range(game.n_targets):
        milps.solve(attacked)
    return best.proposal(budget_bound(problem, milps.bounds.max(), overuse), milps.timed_out)
