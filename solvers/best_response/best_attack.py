"""The best target to have attacked, when it takes its *raised* payoffs and all others their *lowered* ones.

One ranking of the lowered game serves every target: its own term is swapped for its raised one, and its level
is found by binary search, unless the lowered game's own level already rules it out. The winner is then solved
directly, free of the swap's rounding.
"""

import numpy as np

from solvers.best_response.fixed.origami_bs import Ranking, rank, ranked_level
from solvers.best_response.levels import (
    cover_by_newton,
    coverage_at,
    coverage_if_attacked,
    coverage_needed,
    generous,
    level_if_attacked,
    value_if_attacked,
)
from solvers.game import Payoffs
from solvers.support.compiled import kernel
from solvers.support.tolerances import TIE
from solvers.support.validation import Floats, MarginNotMet
from solvers.ties import defender_utility, respond


def best_play(payoffs: Payoffs, margin: float) -> tuple[int, float]:
    """`best_attack` for a game in which nothing moves."""
    if margin:
        return best_attack(payoffs, payoffs, margin)
    attacked, _, value, _ = respond(payoffs, cover_by_newton(payoffs))
    return attacked, value


@kernel
def best_attack(lowered: Payoffs, raised: Payoffs, margin: float) -> tuple[int, float]:
    """The target and the defender's value, or -1 and -inf if no target can lead by `margin`."""
    ranking = rank(lowered.attacker_reward, lowered.attacker_penalty)
    # Raising a target cannot lower the level. Under a margin it can, by freeing that target's one guard at most.
    lowest = ranked_level(ranking, generous(lowered.resources) + (margin > 0))
    untried, floor_setter = np.empty(lowered.attacker_reward.size, np.bool_), -1
    for target in range(untried.size):
        untried[target] = True
        floor_setter = target if lowered.attacker_penalty[target] == ranking.floor else floor_setter
    # The floor does not bind the target that sets it, so solve that one directly.
    best_value, untried[floor_setter] = value_when_raised(lowered, raised, floor_setter, margin), False
    best = floor_setter if best_value > -np.inf else -1
    while True:
        hope, target = best_value, -1
        for rival in range(untried.size):
            if untried[rival] and _value_at_level(raised, rival, lowest + margin) > hope:
                hoped = _hoped_value(ranking, lowered, raised, rival, margin)
                hope, target = (hoped, rival) if hoped > hope else (hope, target)
        if target < 0:
            return best, best_value
        value, untried[target] = value_when_raised(lowered, raised, target, margin), False
        if value > best_value:
            best, best_value = target, value
        if hope - value <= TIE * (lowered.defender_reward[target] - lowered.defender_penalty[target]):
            return best, best_value


@kernel
def _value_at_level(payoffs: Payoffs, target: int, level: float) -> float:
    """A bound on the value of an attack on `target` that gives the attacker `level` or more."""
    reward, penalty = payoffs.attacker_reward[target], payoffs.attacker_penalty[target]
    coverage = coverage_needed(reward, penalty, level) + TIE if reward > penalty else 1.0
    return defender_utility(payoffs, target, min(1.0, coverage))


@kernel
def _hoped_value(ranking: Ranking, lowered: Payoffs, raised: Payoffs, target: int, margin: float) -> float:
    """The value of an attack on `target`, with any doubt from rounding settled in its favour."""
    low_reward, low_penalty = lowered.attacker_reward[target], lowered.attacker_penalty[target]
    reward, penalty = raised.attacker_reward[target] - margin, raised.attacker_penalty[target] - margin
    allowance = TIE * (abs(reward) + margin)
    if low_penalty == -np.inf or reward + allowance < ranking.floor:
        return -np.inf
    # Find how many ranked targets lie above the level at which the guards run out.
    count, beyond = 0, ranking.reward.size + 1
    while beyond - count > 1:
        middle = (count + beyond) // 2
        level = ranking.reward[middle - 1]
        others = ranking.base[middle - 1] - level * ranking.rate[middle - 1]
        others -= coverage_needed(low_reward, low_penalty, level)
        if level >= reward or others + coverage_needed(reward, penalty, level) <= lowered.resources:
            count = middle
        else:
            beyond = middle
    base, rate = (ranking.base[count - 1], ranking.rate[count - 1]) if count else (0.0, 0.0)
    if count and low_reward >= ranking.reward[count - 1]:
        base, rate = base - low_reward / (low_reward - low_penalty), rate - 1 / (low_reward - low_penalty)
    # The others need `base - level * rate`, and each unit of the target's own coverage lowers the level.
    spare = generous(lowered.resources) - base + reward * rate
    if spare + allowance * rate < 0:
        return -np.inf
    coverage = spare / (1 + (reward - penalty) * rate)
    if reward > penalty:
        coverage = min(coverage, coverage_needed(reward, penalty, ranking.floor))
    return defender_utility(lowered, target, min(1.0, max(0.0, coverage)))


@kernel
def value_when_raised(lowered: Payoffs, raised: Payoffs, target: int, margin: float) -> float:
    reward, penalty = lowered.attacker_reward, lowered.attacker_penalty
    before = reward[target], penalty[target]
    reward[target], penalty[target] = raised.attacker_reward[target], raised.attacker_penalty[target]
    value = value_if_attacked(lowered, target, margin)
    reward[target], penalty[target] = before
    return value


def cover_with_margin(payoffs: Payoffs, margin: float) -> Floats:
    """The best coverage that meets `margin`. This is an L∞ design in which nothing may move."""
    attacked, _ = best_play(payoffs, margin)
    if attacked < 0:
        raise MarginNotMet(f"a margin of {margin:g} cannot be met: the guards cannot put any target that far ahead")
    coverage = coverage_at(payoffs, level_if_attacked(payoffs, attacked, margin))
    coverage[attacked] = coverage_if_attacked(payoffs, attacked, margin)
    return coverage
