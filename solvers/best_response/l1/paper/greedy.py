"""The greedy modifications (Shi et al. 2018, Algorithm 1), a heuristic in O(n² log n).

Spend the whole budget on making one target more attractive: on its reward, or on its penalty and, once that is 0, on
its reward. Solve each of these 2n games by ORIGAMI-BS, and keep the best.
"""

import math

import numpy as np

from solvers.best_response.fixed.substitution import values_with_each
from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.steps.grid import changed, on_grid, rooms
from solvers.budgets import L1Budget, limits
from solvers.game import payoffs_of
from solvers.problem import Batches, Problem, Proposal
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats


def design(problem: Problem[L1Budget]) -> Proposal:
    best, batches = Incumbent(problem), Batches(problem)
    try_greedy_modifications(problem, best, batches)
    return best.proposal(math.inf, batches.timed_out)


def try_greedy_modifications(problem: Problem[L1Budget], best: Incumbent, batches: Batches) -> Floats:
    """Offer the best modifications to `best`, and return the better of each target's two values."""
    game, budget = problem.game, problem.budget
    (reward_cost, penalty_cost), (most_reward, most_penalty) = limits(budget, game), rooms(problem)[1]
    left = budget.total - np.where(most_penalty > 0, penalty_cost, 0) * most_penalty
    rest = on_grid(np.where(left > ROUNDING * budget.total, left, 0) / reward_cost, budget.step)
    values = []
    for change in ([most_reward, np.zeros(game.n_targets)], [np.minimum(rest, most_reward), most_penalty]):
        values.append(values_with_each(payoffs_of(game), *changed(game, np.array(change)), batches))
        best.offer(*changed(game, np.where(np.arange(game.n_targets) == values[-1].argmax(), change, 0)))
    return np.maximum(*values)
