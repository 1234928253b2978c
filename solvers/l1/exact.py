"""The optimal L1 design."""

from solvers.budgets import L1Budget
from solvers.l1.level_search import search_levels
from solvers.problem import Problem, Proposal


def design(problem: Problem[L1Budget]) -> Proposal:
    if problem.budget.step:
        raise ValueError("method 'exact' needs a budget without a step")
    return search_levels(problem)
