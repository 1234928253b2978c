"""The equilibrium against a best response, on one episode's target records.

These give the bits of the solvers' `level_if_attacked`, `coverage_at` and `respond`, and a test holds them to that.
A batch spends most of its time here, so they allocate nothing, make no views, and leave the processor few branches
to guess wrong. With `respond` in the place of `attack`, a batch takes 15 to 30% longer.
"""

import numpy as np

from solvers.support.compiled import Record, Records, kernel
from solvers.support.tolerances import TIE
from solvers.ties import Prospect, beats, prospect

LEAST = 5e-324  # the least float above 0, which keeps 0 / 0 out of a ratio and changes no other
MOST = float(np.finfo(np.float64).max)  # outweighs any payoff range, and unlike infinity may be multiplied by 0


@kernel
def lowest_level(targets: Records, resources: float) -> float:
    """The least utility to which the guards can hold the attacker, by Newton's method."""
    level, covered_before = -np.inf, -1
    for index in range(targets.size):
        level = max(level, targets[index].penalty)
    while True:
        needed, slope, covered = 0.0, 0.0, 0
        for index in range(targets.size):
            target = targets[index]
            excess = target.reward - level
            rate = min(np.inf if excess > 0 else 0.0, 1 / abs(target.reward - target.penalty))
            needed, slope, covered = needed + excess * rate, slope + rate, covered + (target.reward > level)
        if needed <= resources or covered == covered_before:
            return level
        level, covered_before = level + (needed - resources) / slope, covered


@kernel
def hold_at(targets: Records, level: float) -> None:
    """Give each target the coverage that holds it at `level`."""
    for index in range(targets.size):
        target = targets[index]
        target.coverage = min(1.0, max(0.0, target.reward - level) / max(target.reward - target.penalty, LEAST))


@kernel
def attack(targets: Records) -> tuple[int, float]:
    """Mark the attack set and the attack. Returns the target attacked, and the defender's value."""
    highest = -np.inf
    for index in range(targets.size):
        offer = _offer(targets[index])
        targets[index].best_so_far = highest = max(highest, offer.utility - TIE * offer.size)
    surest, value = _offer(targets[_first_to_reach(targets, highest)]), -np.inf
    for index in range(targets.size):
        target = targets[index]
        beaten = beats(surest, _offer(target))
        utility = target.coverage * target.defender_reward + (1 - target.coverage) * target.defender_penalty
        target.best_so_far = value = max(value, utility - beaten * MOST)
        target.in_attack_set, target.attack_probability = not beaten, 0.0
    attacked = _first_to_reach(targets, value)
    targets[attacked].attack_probability = 1.0
    return attacked, value


@kernel
def _offer(target: Record) -> Prospect:
    return prospect(target.reward, target.penalty, target.coverage)


@kernel
def _first_to_reach(targets: Records, best: float) -> int:
    """An argmax without a branch: the number of targets at which the running maximum was still short of `best`."""
    short = 0
    for index in range(targets.size):
        short += targets[index].best_so_far < best
    return short
