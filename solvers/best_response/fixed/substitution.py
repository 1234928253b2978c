"""Tries other payoffs for one target at a time: the loop behind several of the paper's methods."""

import numpy as np

from solvers.best_response.fixed.origami_bs import cover
from solvers.game import Payoffs
from solvers.problem import Batches
from solvers.support.compiled import kernel
from solvers.support.validation import Floats
from solvers.ties import respond


def values_with_each(payoffs: Payoffs, reward: Floats, penalty: Floats, batches: Batches) -> Floats:
    """For each target, the equilibrium value if it alone took its entries of `reward` and `penalty`.

    A target whose penalty is NaN is skipped. Those, and any not reached in time, get -inf.
    """
    values = np.full(reward.size, -np.inf)
    for start, stop in batches.of(reward.size):
        _try_each(payoffs, reward, penalty, values, start, stop)
    return values


@kernel
def _try_each(payoffs: Payoffs, reward: Floats, penalty: Floats, values: Floats, start: int, stop: int) -> None:
    for target in range(start, stop):
        if not np.isnan(penalty[target]):
            values[target] = value_with(payoffs, target, reward[target], penalty[target])


@kernel
def value_with(payoffs: Payoffs, target: int, reward: float, penalty: float) -> float:
    """The defender's value by ORIGAMI-BS, if `target` had these attacker payoffs."""
    before = payoffs.attacker_reward[target], payoffs.attacker_penalty[target]
    payoffs.attacker_reward[target], payoffs.attacker_penalty[target] = reward, penalty
    value = respond(payoffs, cover(payoffs))[2]
    payoffs.attacker_reward[target], payoffs.attacker_penalty[target] = before
    return value
