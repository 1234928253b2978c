"""The optimal L0 design in expected O(n³) (Shi et al. 2018, Algorithm 3).

Rank the targets by the attacker's reward. Before removals, the attack set is a prefix of that ranking.

1. Take each prefix, and each target in it as the attacked one, with its penalty as it is or set to 0. If all guards
   are spent, minus the level is a weighted average over the targets that stay. `best_subset` finds which should.
2. Keep that design if its level does make the prefix the attack set, with no coverage above 1.
3. Otherwise some target is covered with certainty, and the level is its penalty: 0, or one of the largest. At each
   such level, and for each attacked target, remove the targets that need the most coverage.
"""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l0.subsets import Items, Sums, best_subset
from solvers.best_response.levels import coverage_needed, generous, value_if_attacked
from solvers.best_response.pruning import undo_idle_changes
from solvers.budgets import L0Budget
from solvers.game import Payoffs, payoffs_of
from solvers.problem import Batches, Problem, Proposal
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices, select_largest
from solvers.support.tolerances import SEARCH, TIE
from solvers.support.validation import Floats
from solvers.ties import defender_utility


class Search(NamedTuple):
    game: Payoffs
    trial: Payoffs
    best_penalty: Floats
    items: Items
    changes: int
    variants: int
    """2 if the attacked target's penalty may be set to 0, otherwise 1."""
    tolerance: float


class Best(NamedTuple):
    attacked: int
    value: float


def design(problem: Problem[L0Budget]) -> Proposal:
    game, batches, size = payoffs_of(problem.game), Batches(problem), problem.game.n_targets
    reward, penalty, count = game.attacker_reward, game.attacker_penalty, min(problem.budget.count, size)
    weight = np.divide(1, reward - penalty, out=np.zeros(size), where=reward > penalty)
    items = Items(-reward * weight, weight, np.empty(size), np.empty(size, np.int64))
    variants = 2 if count and not problem.budget.deter_only else 1
    tolerance = SEARCH * problem.game.payoff_range
    search = Search(game, payoffs_of(problem.game), penalty.copy(), items, count, variants, tolerance)
    best, ranking = Best(-1, -np.inf), np.argsort(-reward, kind="stable")
    for length in range(1, size + 1):
        next_reward = reward[ranking[length]] if length < size else -np.inf
        for start, stop in batches.of(length):
            best = Best(*_try_prefix(search, ranking[:length], next_reward, start, stop, best))
    for level in np.unique(np.append(np.sort(penalty)[-count - 1 :], 0.0)):
        for start, stop in batches.of(size):
            best = Best(*_try_certain_coverage(search, level, start, stop, best))
    designed = game._replace(attacker_reward=reward.copy(), attacker_penalty=search.best_penalty)
    if best.attacked >= 0:
        undo_idle_changes(game, designed, best.attacked, 0.0)
    bound = game.defender_reward.max() if batches.timed_out else best.value + tolerance
    return Proposal(reward, designed.attacker_penalty, bound, batches.timed_out)


@kernel
def _try_prefix(
    search: Search, prefix: Indices, next_reward: float, start: int, stop: int, best: Best
) -> tuple[int, float]:
    """The paper's subproblems Q(l, i), for the attacked targets in `prefix[start:stop]`."""
    reward, penalty = search.game.attacker_reward, search.game.attacker_penalty
    others, level = np.empty(prefix.size, np.int64), reward[prefix[-1]]
    for attacked in prefix[start:stop]:
        # Below level 0, a target with R = P = 0 has to be removed. Such targets go last, and never stay.
        weighted, worthless = 0, 0
        for target in prefix:
            if target != attacked and reward[target] > penalty[target]:
                others[weighted], weighted = target, weighted + 1
            elif target != attacked:
                others[prefix.size - 2 - worthless], worthless = target, worthless + 1
        for zeroed in range(search.variants):
            own_penalty = 0.0 if zeroed else penalty[attacked]
            spread, removals = reward[attacked] - own_penalty, search.changes - zeroed - worthless
            if not spread or removals < 0:
                continue
            staying = max(0, weighted - removals)
            own = Sums(search.game.resources - reward[attacked] / spread, 1 / spread)
            level = -best_subset(search.items, others[:weighted], staying, own, -level)
            floor, slack = max(next_reward, own_penalty), TIE * (reward[prefix[0]] + abs(level))
            for target in others[:staying]:
                floor = max(floor, penalty[target])
            hope = defender_utility(search.game, attacked, (reward[attacked] - level) / spread)
            if floor - slack <= level <= reward[prefix[-1]] + slack and hope > best.value + search.tolerance / 2:
                best = _confirm(search, attacked, own_penalty, others[staying : prefix.size - 1], best)
    return best.attacked, best.value


@kernel
def _try_certain_coverage(search: Search, level: float, start: int, stop: int, best: Best) -> tuple[int, float]:
    """Hold the others at `level`, with each of the targets from `start` to `stop` as the attacked one."""
    reward, penalty, needs = search.game.attacker_reward, search.game.attacker_penalty, search.items.keys
    others = np.empty(reward.size - 1, np.int64)
    for target in range(reward.size):
        needs[target] = np.inf if penalty[target] > level else coverage_needed(reward[target], penalty[target], level)
    for attacked in range(start, stop):
        for place in range(others.size):
            others[place] = place + (place >= attacked)
        for zeroed in range(search.variants):
            own_penalty, removals = 0.0 if zeroed else penalty[attacked], min(search.changes - zeroed, others.size)
            select_largest(needs, others, removals)
            spare = generous(search.game.resources)
            for target in others[removals:]:
                spare -= needs[target]
            allowed = 1.0 if own_penalty >= level else coverage_needed(reward[attacked], own_penalty, level)
            hope = defender_utility(search.game, attacked, min(spare, allowed))
            if spare >= 0 and hope > best.value + search.tolerance / 2:
                best = _confirm(search, attacked, own_penalty, others[:removals], best)
    return best.attacked, best.value


@kernel
def _confirm(search: Search, attacked: int, own_penalty: float, removed: Indices, best: Best) -> Best:
    """Solve a promising design directly, so that rounding in the tests above decides nothing."""
    penalty = search.trial.attacker_penalty
    for target in range(penalty.size):
        penalty[target] = own_penalty if target == attacked else search.game.attacker_penalty[target]
    for target in removed:
        penalty[target] = -np.inf
    value = value_if_attacked(search.trial, attacked, 0.0)
    if value <= best.value:
        return best
    for target in range(penalty.size):
        search.best_penalty[target] = penalty[target]
    return Best(attacked, value)
