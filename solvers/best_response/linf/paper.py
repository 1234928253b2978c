"""The optimal L∞ design by n fixed games (Shi et al. 2018, Theorem 5), in O(n² log n).

1. Make every target as unattractive as its ranges allow.
2. For each target in turn, make that one as attractive as allowed, and solve the game by ORIGAMI-BS.
3. Keep the best of these games.
"""

from solvers.best_response.fixed.origami_bs import cover
from solvers.best_response.fixed.substitution import values_with_each
from solvers.best_response.linf.exact import extremes
from solvers.best_response.pruning import undo_idle_changes
from solvers.budgets import LinfBudget
from solvers.game import payoffs_of
from solvers.problem import Batches, Problem, Proposal
from solvers.ties import respond


def design(problem: Problem[LinfBudget]) -> Proposal:
    game, batches, unchanged = problem.game, Batches(problem), payoffs_of(problem.game)
    designed, raised = extremes(game, problem.budget)
    values = values_with_each(designed, raised.attacker_reward, raised.attacker_penalty, batches)
    best = values.argmax()
    bound = game.defender_reward.max() if batches.timed_out else values[best]
    if batches.timed_out and values[best] <= respond(unchanged, cover(unchanged))[2]:
        return Proposal(game.attacker_reward, game.attacker_penalty, bound, timed_out=True)
    designed.attacker_reward[best] = raised.attacker_reward[best]
    designed.attacker_penalty[best] = raised.attacker_penalty[best]
    undo_idle_changes(unchanged, designed, respond(designed, cover(designed))[0], 0.0)
    return Proposal(designed.attacker_reward, designed.attacker_penalty, bound, batches.timed_out)
