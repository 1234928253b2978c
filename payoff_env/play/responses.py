"""The learning attacker's kernel. It has its own file so that importing the attackers does not load numba."""

import numpy as np

from payoff_env.play.patrols import Integers
from solvers.compiled import kernel
from solvers.ties import attack_set
from solvers.validation import Floats


@kernel
def best_responses(reward: Floats, penalty: Floats, coverages: Floats, draws: Floats) -> Integers:
    """The best target against each row of `coverages`. The row's uniform draw settles a tie."""
    attacked = np.empty(draws.size, np.int64)
    for row in range(draws.size):
        tied, count = attack_set(reward, penalty, coverages[row]), 0
        for target in range(tied.size):
            count += tied[target]
        to_pass = int(draws[row] * count)
        for target in range(tied.size):
            if tied[target] and to_pass >= 0:
                attacked[row], to_pass = target, to_pass - 1
    return attacked
