"""Security games, design budgets and their solvers. Only the names in `__all__` are public."""

from solvers.api import equilibrium, expected_value, solve
from solvers.budgets import Budget, L0Budget, L1Budget, LinfBudget
from solvers.game import Game
from solvers.results import Equilibrium, Solution
from solvers.strategy import Strategy
from solvers.teams import Post, Team

__version__ = "0.3.0"
__all__ = [
    "Budget",
    "Equilibrium",
    "Game",
    "L0Budget",
    "L1Budget",
    "LinfBudget",
    "Post",
    "Solution",
    "Strategy",
    "Team",
    "equilibrium",
    "expected_value",
    "solve",
]
