"""Upper bounds from spending the budget many times over.

Give every payoff the whole budget: the attacked target's two go up, and all others' go down. No design within the
budget makes that target more attractive, or any other less, so none gives the defender more.
"""

from solvers.best_response.best_attack import value_when_raised
from solvers.best_response.l1.steps.grid import changed, rooms
from solvers.budgets import L1Budget
from solvers.game import Payoffs, payoffs_of
from solvers.problem import Batches, Problem
from solvers.support.compiled import kernel
from solvers.support.validation import Floats


def overuse_bounds(problem: Problem[L1Budget]) -> Floats:
    """For each target, a bound on the designs in which it is attacked; -inf if there are none."""
    game, (down, up), bounds = problem.game, rooms(problem), problem.game.defender_reward.copy()
    lowered, raised = (payoffs_of(game.redesigned(*changed(game, change))) for change in (-down, up))
    for start, stop in Batches(problem).of(game.n_targets):
        _bound_each(lowered, raised, problem.margin, bounds, start, stop)
    return bounds


def budget_bound(problem: Problem[L1Budget], grid_bound: float, overuse: Floats) -> float:
    """The bound to report. One proved on a grid counts only if that grid is the budget's own step."""
    return float(min(overuse.max(), grid_bound) if problem.budget.step else overuse.max())


@kernel
def _bound_each(lowered: Payoffs, raised: Payoffs, margin: float, bounds: Floats, start: int, stop: int) -> None:
    for target in range(start, stop):
        bounds[target] = value_when_raised(lowered, raised, target, margin)
