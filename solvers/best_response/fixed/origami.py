"""ORIGAMI (Kiekintveld et al. 2009), in O(n²).

1. Start with the attacker's best target as the attack set.
2. Cover the attack set until it is no better for him than the next target, which then joins it.
3. Stop when the guards run out, or when some target is covered with certainty.
"""

import numpy as np

from solvers.best_response.levels import coverage_needed, equilibrium_coverage
from solvers.game import Payoffs
from solvers.support.compiled import kernel
from solvers.support.ordering import descending_order
from solvers.support.validation import Floats


@kernel
def cover(payoffs: Payoffs) -> Floats:
    """The equilibrium coverage."""
    reward, penalty = payoffs.attacker_reward, payoffs.attacker_penalty
    order, floor = descending_order(reward), -np.inf
    for target in order:
        floor = max(floor, penalty[target])
    for size in range(1, order.size + 1):
        level = reward[order[size - 1]]
        next_level = max(floor, reward[order[size]]) if size < order.size else floor
        if level <= floor:
            break
        spent, rate = 0.0, 0.0
        for target in order[:size]:
            spent += coverage_needed(reward[target], penalty[target], level)
            rate += 1 / (reward[target] - penalty[target])
        spare = max(0.0, payoffs.resources - spent)
        if spare < (level - next_level) * rate:
            return equilibrium_coverage(payoffs, max(next_level, level - spare / rate))
    return equilibrium_coverage(payoffs, floor)
