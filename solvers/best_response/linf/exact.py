"""The optimal L∞ design in O(n log n): lower every target, then raise the one best had attacked."""

import numpy as np

from solvers.best_response.best_attack import best_attack
from solvers.best_response.pruning import undo_idle_changes
from solvers.budgets import LinfBudget, limits
from solvers.game import Game, Payoffs, payoffs_of
from solvers.problem import Problem, Proposal
from solvers.support.tolerances import SEARCH


def design(problem: Problem[LinfBudget]) -> Proposal:
    game = problem.game
    designed, raised = extremes(game, problem.budget)
    attacked, value = best_attack(designed, raised, problem.margin)
    if attacked >= 0:
        designed.attacker_reward[attacked] = raised.attacker_reward[attacked]
        designed.attacker_penalty[attacked] = raised.attacker_penalty[attacked]
        undo_idle_changes(payoffs_of(game), designed, attacked, problem.margin)
    return Proposal(designed.attacker_reward, designed.attacker_penalty, value + SEARCH * game.payoff_range)


def extremes(game: Game, budget: LinfBudget) -> tuple[Payoffs, Payoffs]:
    """The game with every target as unattractive as allowed, and as attractive."""
    lowered, raised = payoffs_of(game), payoffs_of(game)
    reward_range, penalty_range = limits(budget, game)
    np.maximum(game.attacker_reward - reward_range, 0, out=lowered.attacker_reward)
    np.subtract(game.attacker_penalty, penalty_range, out=lowered.attacker_penalty)
    if not budget.deter_only:
        np.add(game.attacker_reward, reward_range, out=raised.attacker_reward)
        np.minimum(game.attacker_penalty + penalty_range, 0, out=raised.attacker_penalty)
    return lowered, raised
