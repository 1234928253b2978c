"""Greedy2 (Shi et al. 2018), a heuristic in O(count · n log n).

Go through the targets from the defender's worst penalty to her mildest. Remove each that is in the attack set of the
game as it then stands, until the budget is spent or one target is left. Like the paper's example, this never asks
whether a removal helps, so it can end below the unchanged game.
"""

import numpy as np

from solvers.best_response.fixed.origami_bs import cover
from solvers.budgets import L0Budget
from solvers.game import payoffs_of
from solvers.problem import Problem, Proposal
from solvers.ties import respond


def design(problem: Problem[L0Budget]) -> Proposal:
    designed = payoffs_of(problem.game)
    waiting = np.argsort(designed.defender_penalty, kind="stable")
    for _ in range(min(problem.budget.count, waiting.size - 1)):
        if not problem.seconds_left():
            return Proposal(designed.attacker_reward, designed.attacker_penalty, timed_out=True)
        in_attack_set = respond(designed, cover(designed))[1][waiting]
        if not in_attack_set.any():
            break
        place = in_attack_set.argmax()
        designed.attacker_penalty[waiting[place]] = -np.inf
        waiting = waiting[place + 1 :]
    return Proposal(designed.attacker_reward, designed.attacker_penalty)
