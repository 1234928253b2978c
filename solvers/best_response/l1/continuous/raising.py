"""The cost of keeping the attacked target attractive while it is covered.

At coverage c its utility is (1 − c)·R + c·P. With unit costs a and b, one unit of utility costs a / (1 − c) through
the reward, and b / c through the penalty.
"""

import numpy as np

from solvers.best_response.l1.continuous.state import MONEY_TOLERANCE
from solvers.support.compiled import Record, kernel


@kernel
def raise_prices(target: Record, coverage: float) -> tuple[float, float, float]:
    """The price of a unit of utility through the reward, through the penalty, and how many units the latter gives.

    The penalty is used only where it is the cheaper way, and only until it reaches 0.
    """
    by_reward, by_penalty = target.reward_cost / (1 - coverage), target.penalty_cost / coverage
    return by_reward, by_penalty, -coverage * target.penalty if by_penalty < by_reward else 0.0


@kernel
def raise_cost(target: Record, coverage: float, rise: float) -> float:
    """The money that raises the target's utility by `rise`."""
    if rise <= 0:
        return 0.0
    by_reward, by_penalty, relief = raise_prices(target, coverage)
    if rise <= relief:
        return by_penalty * rise
    return by_reward * (rise - relief) + (by_penalty * relief if relief else 0.0)


@kernel
def best_rise(target: Record, coverage: float, least: float, most: float, benefit: float) -> float:
    """The best affordable rise from `least` to `most`, when each unit saves `benefit`. It is inf if there is none."""
    by_reward, by_penalty, relief = raise_prices(target, coverage)
    if relief and by_penalty * relief >= 1:
        affordable = 1 / by_penalty
    else:
        affordable = relief + (1 - (by_penalty * relief if relief else 0.0)) / by_reward
    wanted = most if by_reward < benefit else relief if by_penalty < benefit else 0.0
    return max(least, min(wanted, most, affordable)) if least <= affordable else np.inf


@kernel
def spend_on_raise(target: Record, coverage: float, money: float) -> tuple[float, float]:
    """What `money` best adds to the reward and to the penalty."""
    to_penalty = 0.0
    if raise_prices(target, coverage)[2]:
        # With a reward of 0, a penalty that stops just short of 0 would be worth nothing.
        reaches_zero = -target.penalty * target.penalty_cost <= money + 3 * MONEY_TOLERANCE
        to_penalty = -target.penalty if reaches_zero else money / target.penalty_cost
        money -= target.penalty_cost * to_penalty
    return money / target.reward_cost if money > MONEY_TOLERANCE else 0.0, to_penalty
