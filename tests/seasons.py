"""A season's value written out by hand, and a game that has every rule which seasons honour."""

import numpy as np

from payoff_env import Deterrable, Game, L1Budget, Quantal, Subjective

AWKWARD = Game([0, 2, 1, 0, 3], [-4, -1, -3, 0, -2], [5, 3, 3, 0, 1], [-1, -2, -2, 0, -np.inf], 1.5)
AWKWARD_BUDGET = L1Budget(6, 1, [1, np.inf, 2, 0.5, 1], max_fine=[3, 9, np.inf, np.inf, 9])
KINDS = [Subjective(-5, 0.4, 0.25), Deterrable(0.45, 1.3), Quantal(0.76)]


def chances_by_hand(designed, coverage, hidden):
    one, kept = hidden.attacker, np.isfinite(designed.attacker_penalty)
    reward, penalty = designed.attacker_reward, hidden.fear * np.where(kept, designed.attacker_penalty, 0)
    if isinstance(one, Subjective):
        scores = one.coverage_weight * coverage + one.reward_weight * reward + one.penalty_weight * penalty
    elif isinstance(one, Deterrable):
        scores = one.reward_weight * reward + one.penalty_weight * coverage * penalty
    else:
        scores = one.rationality * ((1 - coverage) * reward + coverage * penalty)
    odds = kept * np.exp(scores + hidden.appeal)
    return odds / odds.sum()


def value_by_hand(designed, coverage, hidden):
    utilities = coverage * designed.defender_reward + (1 - coverage) * designed.defender_penalty
    return chances_by_hand(designed, coverage, hidden) @ utilities
