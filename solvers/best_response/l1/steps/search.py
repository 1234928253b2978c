"""The optimal L1 design in whole steps.

1. Bound each target that could be the attacked one by its continuous optimum, and round that design to the grid.
2. Take the targets by falling bound. Settle each whose bound still beats the best design, by knapsacks.
3. Where the grid is too fine for that, solve the target's MILP. The bound confines its coverage to a narrow range.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.continuous.search import search_levels
from solvers.best_response.l1.steps.choices import StepChoices
from solvers.best_response.l1.steps.grid import Grid, changed, grid_for, on_grid
from solvers.best_response.l1.steps.knapsack import TooLarge
from solvers.best_response.l1.steps.overuse import overuse_bounds
from solvers.budgets import L1Budget, changes
from solvers.problem import Problem, Proposal
from solvers.support import clock
from solvers.support.validation import Floats

SHARE_OF_TIME = 0.1
"""The most of the time left that one continuous search may take. A stopped one still gives a bound."""

QUIET_SECONDS = 0.1
"""A search that ends sooner reports no progress."""


def search_steps(problem: Problem[L1Budget]) -> Proposal:
    best, bounds = Incumbent(problem), problem.game.defender_reward.copy()
    quiet_until = clock.now() + QUIET_SECONDS

    def report(*_: float) -> None:  # a continuous search's own figures do not hold for whole steps
        if clock.now() > quiet_until and best.value > -np.inf:
            problem.report(best.value, bounds.max())

    continuous = replace(problem, gap=(problem.gap or 0) / 2, progress=report)
    whole_bound = _relax(continuous, best, None)
    if not best.falls_short_of(whole_bound):
        return best.proposal(whole_bound, timed_out=False)
    bounds = np.minimum(overuse_bounds(problem), whole_bound)
    for attacked in _still_open(best, bounds):
        bounds[attacked] = min(bounds[attacked], _relax(continuous, best, attacked))
        report()
    grid = grid_for(problem)
    with suppress(TooLarge):
        choices = StepChoices(problem, grid, best)
        for attacked in _still_open(best, bounds):
            if choices.settle(attacked):
                bounds[attacked] = min(bounds[attacked], best.goal)
                report()
    if not problem.seconds_left():
        return best.proposal(bounds.max(), timed_out=True)
    if best.falls_short_of(bounds.max()):
        return _finish_by_milps(problem, grid, best, bounds)
    return best.proposal(bounds.max(), timed_out=False)


def _still_open(best: Incumbent, bounds: Floats) -> Iterator[int]:
    """The targets whose `bounds` leave room for a better design, from the highest, while there is time."""
    for attacked in np.argsort(-bounds, kind="stable"):
        if not (best.falls_short_of(bounds[attacked]) and best.problem.seconds_left()):
            return
        yield int(attacked)


def _finish_by_milps(problem: Problem[L1Budget], grid: Grid, best: Incumbent, bounds: Floats) -> Proposal:
    # PuLP and HiGHS are slow to load, and few searches come this far.
    from solvers.best_response.l1.steps.subproblem import Subproblems
    from solvers.support.milp import IllConditioned

    milps = Subproblems(problem, grid, 0.0, best, bounds)
    for attacked in _still_open(best, bounds):
        if best.value > -np.inf:
            problem.report(best.value, milps.bounds.max())
        try:
            milps.improve(attacked)
        except IllConditioned:  # the continuous bound stands, and the status shows any gap
            if best.value == -np.inf:
                raise
    return best.proposal(milps.bounds.max(), milps.timed_out or not problem.seconds_left())


def _relax(problem: Problem[L1Budget], best: Incumbent, attacked: int | None) -> float:
    """A bound from the continuous problem, whose design is rounded and offered to `best`."""
    game, found = problem.game, search_levels(problem.with_time(SHARE_OF_TIME), attacked, best.value)
    change = changes(game, game.redesigned(found.attacker_reward, found.attacker_penalty))
    best.offer(*changed(game, on_grid(change, problem.budget.step)))
    return found.upper_bound
