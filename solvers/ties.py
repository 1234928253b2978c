"""The attacker's best response to a coverage, and the one rule for ties."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.game import Payoffs
from solvers.support.compiled import kernel
from solvers.support.tolerances import TIE
from solvers.support.validation import Floats


class Prospect(NamedTuple):
    """What one target offers the attacker."""

    utility: float
    size: float
    """|R| + c·|P|, the size of the terms behind the utility, and so of its rounding error."""


@kernel
def prospect(reward: float, penalty: float, coverage: float) -> Prospect:
    if penalty == -np.inf:
        return Prospect(-np.inf, 0.0)
    return Prospect((1 - coverage) * reward + coverage * penalty, abs(reward) - coverage * penalty)


@kernel
def beats(first: Prospect, second: Prospect) -> bool:
    """Whether the attacker strictly prefers `first`."""
    return first.utility - second.utility > TIE * max(first.size, second.size)


@kernel
def attacker_utility(payoffs: Payoffs, target: int, coverage: float) -> float:
    return prospect(payoffs.attacker_reward[target], payoffs.attacker_penalty[target], coverage).utility


@kernel
def defender_utility(payoffs: Payoffs, target: int, coverage: float) -> float:
    return coverage * payoffs.defender_reward[target] + (1 - coverage) * payoffs.defender_penalty[target]


@kernel
def attack_set(reward: Floats, penalty: Floats, coverage: Floats) -> NDArray[np.bool_]:
    """Which targets tie for the attacker's best."""
    # Compare with the target that is surely best: the plain best may be so large that it ties with everything.
    surest = Prospect(-np.inf, 0.0)
    for target in range(reward.size):
        offer = prospect(reward[target], penalty[target], coverage[target])
        if offer.utility - TIE * offer.size > surest.utility - TIE * surest.size:
            surest = offer
    tied = np.empty(reward.size, np.bool_)
    for target in range(reward.size):
        tied[target] = not beats(surest, prospect(reward[target], penalty[target], coverage[target]))
    return tied


@kernel
def respond(payoffs: Payoffs, coverage: Floats) -> tuple[int, NDArray[np.bool_], float, float]:
    """The target attacked when ties go to the defender, the attack set, her value and the attacker's."""
    reward, penalty = payoffs.attacker_reward, payoffs.attacker_penalty
    tied = attack_set(reward, penalty, coverage)
    attacked, value = 0, -np.inf
    for target in range(tied.size):
        if tied[target] and defender_utility(payoffs, target, coverage[target]) > value:
            attacked, value = target, defender_utility(payoffs, target, coverage[target])
    return attacked, tied, value, attacker_utility(payoffs, attacked, coverage[attacked])


def respond_worst(payoffs: Payoffs, coverage: Floats, tied: NDArray[np.bool_]) -> tuple[int, float]:
    """The target of the attack set `tied` that is worst for the defender, and her value there."""
    values = np.where(tied, coverage * payoffs.defender_reward + (1 - coverage) * payoffs.defender_penalty, np.inf)
    return int(values.argmin()), float(values.min())
