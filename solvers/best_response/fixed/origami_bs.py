"""ORIGAMI with binary search (Shi et al. 2018), in O(n log n).

1. Rank the targets by the attacker's reward. The attack set is a prefix of that ranking.
2. Find by binary search the longest prefix that the guards can bring down to its last member's reward.
3. Spend all guards on that prefix, but stop at the largest penalty, where a target is covered with certainty.
"""

from typing import NamedTuple

import numpy as np

from solvers.best_response.levels import equilibrium_coverage
from solvers.game import Payoffs
from solvers.support.compiled import kernel
from solvers.support.ordering import descending_order
from solvers.support.validation import Floats


class Ranking(NamedTuple):
    """The rewards above `floor`, in falling order. Holding the first k + 1 at M takes `base[k] - M * rate[k]`."""

    reward: Floats
    base: Floats
    rate: Floats
    floor: float
    """The largest penalty: no coverage holds the attacker lower."""


@kernel
def rank(reward: Floats, penalty: Floats) -> Ranking:
    floor = -np.inf
    for target in range(reward.size):
        floor = max(floor, penalty[target])
    ranked, base, rate = np.empty(reward.size), np.empty(reward.size), np.empty(reward.size)
    count, base_sum, rate_sum = 0, 0.0, 0.0
    for target in descending_order(reward):
        if reward[target] > floor and penalty[target] > -np.inf:
            spread = reward[target] - penalty[target]
            base_sum, rate_sum = base_sum + reward[target] / spread, rate_sum + 1 / spread
            ranked[count], base[count], rate[count] = reward[target], base_sum, rate_sum
            count += 1
    return Ranking(ranked[:count], base[:count], rate[:count], floor)


@kernel
def equilibrium_level(reward: Floats, penalty: Floats, resources: float) -> float:
    """The lowest utility to which the guards can hold the attacker."""
    return ranked_level(rank(reward, penalty), resources)


@kernel
def ranked_level(ranking: Ranking, resources: float) -> float:
    if not ranking.reward.size:
        return ranking.floor
    last, beyond = 0, ranking.reward.size
    while beyond - last > 1:
        middle = (last + beyond) // 2
        if ranking.base[middle - 1] - ranking.reward[middle] * ranking.rate[middle - 1] <= resources:
            last = middle
        else:
            beyond = middle
    level = (ranking.base[last] - resources) / ranking.rate[last] if resources else ranking.reward[0]
    return max(ranking.floor, min(level, ranking.reward[last]))


@kernel
def cover(payoffs: Payoffs) -> Floats:
    """The equilibrium coverage."""
    level = equilibrium_level(payoffs.attacker_reward, payoffs.attacker_penalty, payoffs.resources)
    return equilibrium_coverage(payoffs, level)
