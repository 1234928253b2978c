"""Greedy1 (Shi et al. 2018), a heuristic in O(count · n² log n).

Each step solves the game once for every single move, and takes the best. A move removes a target or, once only, sets
a penalty to 0. Removal wins a tie. The steps end with the budget, or when every move would lose value.
"""

import numpy as np

from solvers.best_response.fixed.origami_bs import cover
from solvers.best_response.fixed.substitution import values_with_each
from solvers.budgets import L0Budget
from solvers.game import payoffs_of
from solvers.problem import Batches, Problem, Proposal
from solvers.support.tolerances import SEARCH
from solvers.ties import respond


def design(problem: Problem[L0Budget]) -> Proposal:
    designed, batches, size = payoffs_of(problem.game), Batches(problem), problem.game.n_targets
    reward, penalty, tolerance = designed.attacker_reward, designed.attacker_penalty, SEARCH * problem.game.payoff_range
    value, may_zero = respond(designed, cover(designed))[2], not problem.budget.deter_only
    for _ in range(min(problem.budget.count, size)):
        untouched = penalty == problem.game.attacker_penalty
        removals = np.where(untouched & (np.isfinite(penalty).sum() > 1), -np.inf, np.nan)
        zeroings = np.where(untouched & (penalty < 0) & may_zero, 0.0, np.nan)
        removed, zeroed = (values_with_each(designed, reward, moves, batches) for moves in (removals, zeroings))
        values, moves = (removed, removals) if removed.max() >= zeroed.max() - tolerance else (zeroed, zeroings)
        target = values.argmax()
        if values[target] < value - tolerance:
            break
        penalty[target], value, may_zero = moves[target], values[target], may_zero and moves is removals
    return Proposal(reward, penalty, timed_out=batches.timed_out)
