"""The optimal L1 design and, where the budget is more than enough, the cheapest of them."""

from dataclasses import replace

from solvers.best_response.best_attack import best_play
from solvers.best_response.l1.continuous.search import search_levels
from solvers.best_response.l1.steps.search import search_steps
from solvers.best_response.levels import cover_by_newton
from solvers.best_response.pruning import may_waste_money
from solvers.budgets import L1Budget
from solvers.game import Payoffs, payoffs_of
from solvers.problem import Problem, Proposal
from solvers.support.tolerances import SEARCH
from solvers.ties import respond

SPENDING_TOLERANCE = 1e-3
"""The least spending is found to within this share of itself."""

CLOSED_BRACKET = 1.01 * SPENDING_TOLERANCE
"""A little wider, so that rounding cannot keep open a bracket of exactly that share."""

SHARE_OF_TIME = 0.1
"""The most of the time left that may go on saving money."""


def design(problem: Problem[L1Budget]) -> Proposal:
    found = _search(problem)
    designed = _designed(problem, found)
    if problem.margin:  # `solve` covers these, as it must explain a margin that is not met
        attacked, value = best_play(designed, problem.margin)
    else:
        coverage = cover_by_newton(designed)
        attacked, _, value, _ = respond(designed, coverage)
        found = found._replace(coverage=coverage)
    if found.timed_out or attacked < 0 or not may_waste_money(designed, attacked, problem.margin):
        return found
    saving = replace(problem.with_time(SHARE_OF_TIME), progress=None)
    return _cheapest(saving, found, value - SEARCH * problem.game.payoff_range)


def _search(problem: Problem[L1Budget]) -> Proposal:
    return search_steps(problem) if problem.budget.step else search_levels(problem)


def _cheapest(problem: Problem[L1Budget], best: Proposal, goal: float) -> Proposal:
    """Bisect on the budget for the least that reaches `goal`. The bound stays that of the whole budget."""
    game, budget = problem.game, problem.budget
    too_little, enough = 0.0, budget.spent(game, game.redesigned(*best[:2]))
    total = enough * (1 - SPENDING_TOLERANCE)  # mostly, this first try settles it
    while enough - too_little > CLOSED_BRACKET * enough and problem.seconds_left():
        trial = _search(replace(problem, budget=replace(budget, total=total)))
        if best_play(_designed(problem, trial), problem.margin)[1] >= goal:
            best = trial._replace(upper_bound=best.upper_bound, timed_out=False)
            enough = budget.spent(game, game.redesigned(*best[:2]))
        else:
            too_little = total
        total = (too_little + enough) / 2
    return best


def _designed(problem: Problem[L1Budget], found: Proposal) -> Payoffs:
    return payoffs_of(problem.game)._replace(attacker_reward=found[0].copy(), attacker_penalty=found[1].copy())
