"""The two ends of an L∞ budget. An optimal design raises the attacked target and lowers all others."""

import numpy as np

from solvers.budgets import LinfBudget, limits
from solvers.game import Game, Payoffs, payoffs_of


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
