"""Security games whose payoffs the defender designs. Only the names in `__all__` are public.

Importing the package registers its Gymnasium environments.
"""

import solvers

if not hasattr(solvers, "L1Budget"):
    raise ImportError(
        f"payoff_env needs its own package `solvers`, which {solvers.__file__} hides: rename or move that file"
    )

from solvers import Budget, Equilibrium, Game, L0Budget, L1Budget, LinfBudget, Solution, equilibrium, solve

__all__ = ["Budget", "Equilibrium", "Game", "L0Budget", "L1Budget", "LinfBudget", "Solution", "equilibrium", "solve"]
