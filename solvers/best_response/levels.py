"""Kernels shared by every solver. The *level* is the utility that the attacker is held to."""

import numpy as np

from solvers.game import Payoffs
from solvers.support.compiled import kernel
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats
from solvers.ties import Prospect, beats, defender_utility, prospect


@kernel
def coverage_needed(reward: float, penalty: float, level: float) -> float:
    """The coverage that holds a target at `level`. Above 1, none can."""
    return (reward - level) / (reward - penalty) if reward > level else 0.0


@kernel
def coverage_for_value(payoffs: Payoffs, target: int, value: float) -> float:
    """The least coverage at which an attack on `target` gives the defender `value`. Above 1, none does."""
    penalty = payoffs.defender_penalty[target]
    return (value - penalty) / (payoffs.defender_reward[target] - penalty) if value > penalty else 0.0


@kernel
def generous(resources: float) -> float:
    """`resources` with the allowance for rounding that a bound must make."""
    return resources + ROUNDING * (1 + resources)


@kernel
def with_attacker(payoffs: Payoffs, reward: Floats, penalty: Floats) -> Payoffs:
    return Payoffs(payoffs.defender_reward, payoffs.defender_penalty, reward, penalty, payoffs.resources)


@kernel
def level_if_attacked(payoffs: Payoffs, attacked: int, margin: float) -> float:
    """The lowest level at which the guards can hold the others, with `attacked` at that level plus `margin`.

    The coverage needed is convex and piecewise linear in the level, so Newton's method climbs to it exactly.
    """
    reward, penalty = payoffs.attacker_reward, payoffs.attacker_penalty
    level = -np.inf
    for target in range(reward.size):
        level = max(level, penalty[target] - (margin if target == attacked else 0.0))
    covered_before = reward.size + 1
    while True:
        needed, slope, covered = 0.0, 0.0, 0
        for target in range(reward.size):
            excess = reward[target] - (margin if target == attacked else 0.0) - level
            rate = 1 / (reward[target] - penalty[target])
            rate = rate if excess > 0 else 0.0
            needed, slope, covered = needed + excess * rate, slope + rate, covered + (excess > 0)
        if needed <= payoffs.resources or covered == covered_before:
            return level
        level, covered_before = level + (needed - payoffs.resources) / slope, covered


@kernel
def coverage_if_attacked(payoffs: Payoffs, attacked: int, margin: float) -> float:
    """The most coverage with which `attacked` can be the attacker's choice, or -1 if it cannot be."""
    reward, penalty = payoffs.attacker_reward, payoffs.attacker_penalty
    level = level_if_attacked(payoffs, attacked, margin)
    own_reward, own_penalty, spare = reward[attacked], penalty[attacked], payoffs.resources
    bare, above_level = prospect(own_reward, own_penalty, 0.0), own_reward - margin > level
    if above_level and not margin:
        return min(1.0, coverage_needed(own_reward, own_penalty, level))
    for target in range(reward.size):
        if target != attacked:
            coverage = coverage_needed(reward[target], penalty[target], level)
            rival = prospect(reward[target], penalty[target], coverage)
            if not above_level and beats(Prospect(rival.utility + margin, rival.size), bare):
                return -1.0
            spare -= coverage
    spare = min(1.0, max(0.0, spare))
    if own_reward == own_penalty:  # a target worth 0 to the attacker either way stays his choice under any coverage
        return spare
    # Beside a large margin the target's own payoffs are lost in rounding, and only the guards left are accurate.
    return min(spare, coverage_needed(own_reward, own_penalty, level + margin * (1 - 1e-15))) if above_level else 0.0


@kernel
def value_if_attacked(payoffs: Payoffs, attacked: int, margin: float) -> float:
    """The defender's best value with `attacked` as the attacker's choice, or -inf if it cannot be."""
    coverage = coverage_if_attacked(payoffs, attacked, margin) if payoffs.attacker_penalty[attacked] > -np.inf else -1
    return defender_utility(payoffs, attacked, coverage) if coverage >= 0 else -np.inf


@kernel
def coverage_at(payoffs: Payoffs, level: float) -> Floats:
    """The coverage that holds every target at `level`."""
    reward, penalty = payoffs.attacker_reward, payoffs.attacker_penalty
    coverage = np.empty(reward.size)
    for target in range(reward.size):
        coverage[target] = min(1.0, coverage_needed(reward[target], penalty[target], level))
    return coverage


@kernel
def equilibrium_coverage(payoffs: Payoffs, level: float) -> Floats:
    """The defender's best coverage, given the equilibrium's level."""
    coverage = coverage_at(payoffs, level)
    spare = payoffs.resources
    for target in range(coverage.size):
        spare -= coverage[target]
    # Targets with R = P = 0 stay in the attack set under any coverage, so the best of them takes the spare guards.
    spare = min(1.0, max(0.0, spare))
    best, best_value = -1, -np.inf
    for target in range(coverage.size):
        worthless = payoffs.attacker_reward[target] == payoffs.attacker_penalty[target]
        if worthless and level <= 0 and defender_utility(payoffs, target, spare) > best_value:
            best, best_value = target, defender_utility(payoffs, target, spare)
    if best >= 0:
        coverage[best] = spare
    return coverage


@kernel
def cover_by_newton(payoffs: Payoffs) -> Floats:
    """The equilibrium coverage, without a sort."""
    return equilibrium_coverage(payoffs, level_if_attacked(payoffs, np.int64(-1), 0.0))  # type: ignore[arg-type]
