"""The optimal L∞ design in O(n log n): lower every target, then raise the one best had attacked."""

from solvers.best_attack import best_attack
from solvers.budgets import LinfBudget
from solvers.game import payoffs_of
from solvers.linf.extremes import extremes
from solvers.problem import Problem, Proposal
from solvers.tidy import undo_idle_changes
from solvers.tolerances import SEARCH


def design(problem: Problem[LinfBudget]) -> Proposal:
    game = problem.game
    designed, raised = extremes(game, problem.budget)
    attacked, value = best_attack(designed, raised, problem.margin)
    if attacked >= 0:
        designed.attacker_reward[attacked] = raised.attacker_reward[attacked]
        designed.attacker_penalty[attacked] = raised.attacker_penalty[attacked]
        undo_idle_changes(payoffs_of(game), designed, attacked, problem.margin)
    return Proposal(designed.attacker_reward, designed.attacker_penalty, value + SEARCH * game.payoff_range)
