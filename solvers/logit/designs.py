"""From the relaxation's mixture to designs that the budget allows, and the best of them so far."""

from typing import NamedTuple

import numpy as np

from solvers.attackers import Logit
from solvers.game import Payoffs
from solvers.logit.fixed import ScoreLines, best_value, score_line
from solvers.logit.legs import moved
from solvers.support.compiled import LIGHT, Record, Records, kernel, kernel_for
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

VALUE, PRICE = 0, 1


class Incumbent(NamedTuple):
    """The game, and the best design of it so far."""

    payoffs: Payoffs
    lowest: Floats
    """The least that each of the attacker's payoffs may become."""
    logit: Logit
    origin: tuple[float, float]
    lines: ScoreLines
    """Of the last design tried."""
    change: Floats
    """What the design adds to the rewards and to the penalties."""
    coverage: Floats
    state: Floats
    """Its `VALUE`, and the log `PRICE` of guards in it."""


@kernel_for(small=LIGHT)
def offer(best: Incumbent, change: Floats) -> None:
    """Take this design if it is better."""
    coverage = np.empty(best.coverage.size)
    for target in range(coverage.size):
        line = line_after(best, target, change[0, target], change[1, target])
        best.lines.score[target], best.lines.slope[target] = line
    value, price = best_value(best.lines, best.state[VALUE], best.state[PRICE], coverage)
    if value > best.state[VALUE]:
        best.state[VALUE], best.state[PRICE] = value, price
        for target in range(coverage.size):
            best.change[0, target], best.change[1, target] = change[0, target], change[1, target]
            best.coverage[target] = coverage[target]


@kernel
def line_after(best: Incumbent, target: int, on_reward: float, on_penalty: float) -> tuple[float, float]:
    """The `score_line` of `target` after these changes."""
    reward, penalty = moved(best.payoffs, best.lowest, target, on_reward, on_penalty)
    return score_line(best.logit, best.origin, reward, penalty)


@kernel
def change_on(leg: Record, spend: float) -> tuple[float, float]:
    beyond = spend - leg.start
    return leg.reward_change + beyond * leg.reward_pace, leg.penalty_change + beyond * leg.penalty_pace


@kernel
def mean_design(legs: Records, picks: Records, shares: Floats, change: Floats) -> float:
    """Fill in the mixture's mean `change`. Returns the mean spend, which is at least what an L1 budget pays for it."""
    spend = 0.0
    for target in range(legs.shape[0]):
        change[0, target] = change[1, target] = 0.0
        for slot in range(shares.size):
            if shares[slot] > 0:
                pick = picks[slot, target]
                on_reward, on_penalty = change_on(legs[target, pick.leg], pick.spend)
                change[0, target] += shares[slot] * on_reward
                change[1, target] += shares[slot] * on_penalty
                spend += shares[slot] * pick.spend
    return spend


@kernel
def rounded_design(
    legs: Records, first_twin: Indices, all_alike: bool, picks: Records, shares: Floats, change: Floats
) -> None:
    """Fill in the `change` of the mixture's largest part. Twins divide themselves among its parts, by their shares.

    With `all_alike` all targets do so, which suits near twins: the parts then differ at many of them.
    Spends that lie inside a leg all buy alike at the margin, so they take up what is over or under the budget.
    """
    size = legs.shape[0]
    slots, owed, total, movable = np.empty(size, np.int64), np.empty(shares.size), 0.0, 0.0
    for target in range(size):
        slots[target] = 0
        for slot in range(shares.size):
            owed[slot] = shares[slot] + (owed[slot] if target and (all_alike or first_twin[target] < target) else 0.0)
            if shares[slot] > 0 and (shares[slots[target]] == 0 or owed[slot] > owed[slots[target]]):
                slots[target] = slot
        owed[slots[target]] -= 1
        pick = picks[slots[target], target]
        total, movable = total + pick.spend, movable + _movable(legs[target, pick.leg], pick.spend)
    stretch, left = max(-1.0, (1 - total) / movable) if movable > 0 else 0.0, 1 + ROUNDING
    for target in range(size):
        pick = picks[slots[target], target]
        leg = legs[target, pick.leg]
        spend = min(leg.end, pick.spend + stretch * _movable(leg, pick.spend), left)
        change[0, target], change[1, target] = change_on(leg, spend) if spend >= leg.start else (0.0, 0.0)
        left -= spend if spend >= leg.start else 0.0


@kernel
def _movable(leg: Record, spend: float) -> float:
    return spend - leg.start if spend < leg.end else 0.0
