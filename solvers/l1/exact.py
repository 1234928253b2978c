"""The optimal L1 design."""

from solvers.budgets import L1Budget
from solvers.l1.level_search import search_levels
from solvers.problem import Problem, Proposal


def design(problem: Problem[L1Budget]) -> Proposal:
    if not problem.budget.step:
        return search_levels(problem)
    from solvers.l1.step_search import search_steps  # loads PuLP and HiGHS

    return search_steps(problem)
