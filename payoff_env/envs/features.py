"""Observations: one row of scale-free features a target.

A design does two things. It *lures* the attacker to one target, and it *deters* him from the others, which lowers
his level. The features hold a rough, first-order outlook for each, and never the result of a search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.envs.moves import CUT_REWARD, DEEPEN_PENALTY, DETER, LURE, slice_size, switched, untouched
from payoff_env.envs.state import L0, L1, removed
from solvers.compiled import Record, Records, kernel
from solvers.game import Payoffs
from solvers.levels import coverage_needed, level_if_attacked
from solvers.ordering import Indices, descending_order

N_FEATURES = 18
TINY = 1e-300  # keeps 0 / 0 out of ratios
FAR = 1e6  # stands in for an infinite feature

OUTLOOK = np.dtype(
    [
        ("rate", "f8"),  # the coverage that one unit of level takes
        ("cut_saving", "f8"),  # the coverage that one move on its reward frees
        ("penalty_saving", "f8"),
        ("reward_reach", "f8"),  # how far the remaining budget can move its reward
        ("penalty_reach", "f8"),
        ("held", "f8"),  # its coverage once the remaining budget has gone on deterrence
        ("lured", "f8"),  # its coverage if it is made as attractive as can be; negative if it is still not attacked
        ("easing_edge", "f8"),  # how much better a lure its penalty is than its reward
        ("deterred", "f8"),  # its coverage if only the others are deterred; likewise
    ],
    align=True,
)


class Water(NamedTuple):
    """A level, and the coverage that lowering it by one unit takes."""

    level: float
    slope: float


@kernel
def observe(episodes: Records, targets: Records, slots: Indices, observations: NDArray[np.float32]) -> None:
    """Write the observation of each of `slots`. Every feature x is squashed to x / (1 + |x|)."""
    outlooks, raw = np.empty(targets.shape[1], OUTLOOK), np.empty(observations.shape[1], np.float32)
    for slot in slots:
        episode, row = episodes[slot], targets[slot]
        if episode.norm == L1:
            _look_ahead_l1(episode, row, outlooks)
        else:
            _look_ahead_switching(episode, row, outlooks)
        _describe(episode, row, outlooks, raw)
        for index in range(raw.size):
            feature = raw[index] if raw[index] > -FAR else np.float32(-FAR)
            feature = feature if feature < FAR else np.float32(FAR)
            observations[slot, index] = feature / (np.float32(1) + abs(feature))


@kernel
def _describe(episode: Record, targets: Records, outlooks: Records, features: NDArray[np.float32]) -> None:
    """The factors spread each feature's usual values over the steep part of the squashing."""
    best_saving, best_value = TINY, episode.value
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        best_saving = max(best_saving, outlook.cut_saving, outlook.penalty_saving)
        best_value = max(best_value, _worth(target, outlook.lured), _worth(target, outlook.deterred))
    per_value, per_payoff = 1 / episode.payoff_range, 1 / (episode.attacker_scale + TINY)
    per_saving, per_gain = 1 / best_saving, 1 / (best_value - episode.value + 0.01 * episode.payoff_range)
    budget_left = max(0.0, episode.left) / (episode.total + TINY) if episode.turns_left else 0.0
    for index in range(targets.size):
        target, outlook, at = targets[index], outlooks[index], index * N_FEATURES
        coverage = (target.reward - episode.level) * outlook.rate if target.reward < episode.level else target.coverage
        features[at] = 2 * target.defender_reward * per_value
        features[at + 1] = 2 * target.defender_penalty * per_value
        features[at + 2] = 2 * target.reward * per_payoff
        features[at + 3] = 2 * target.penalty * per_payoff
        features[at + 4] = 5 * outlook.reward_reach * per_payoff
        features[at + 5] = 5 * outlook.penalty_reach * per_payoff
        features[at + 6] = 10 * coverage
        features[at + 7] = 10 * (_worth(target, target.coverage) - episode.value) * per_value
        features[at + 8] = index == episode.attacked
        features[at + 9] = 5 * (outlook.cut_saving * per_saving - 1)
        features[at + 10] = 5 * (outlook.penalty_saving * per_saving - 1)
        features[at + 11] = 10 * outlook.lured
        features[at + 12] = 5 * (_worth(target, outlook.lured) - best_value) * per_gain
        features[at + 13] = 3 * outlook.easing_edge
        features[at + 14] = 10 * outlook.deterred
        features[at + 15] = 5 * (_worth(target, outlook.deterred) - best_value) * per_gain
        features[at + 16] = 10 * (best_value - episode.value) * per_value
        features[at + 17] = 2 * budget_left


@kernel
def _worth(target: Record, coverage: float) -> float:
    """The defender's utility of an attack at `coverage`; -inf if that is negative, as there is no such attack."""
    utility = target.defender_penalty + min(1.0, coverage) * (target.defender_reward - target.defender_penalty)
    return utility if coverage >= 0 else -np.inf


@kernel
def _coverage_after(reward: float, penalty: float, coverage: float, water: Water) -> float:
    """The coverage of a target that takes on these payoffs, after one Newton step from its present `coverage`."""
    if penalty == -np.inf:
        return -FAR
    return (coverage + water.slope * (reward - water.level)) / (1 + water.slope * (reward - penalty))


@kernel
def _survey(episode: Record, target: Record, outlook: Record, cut: float, deepening: float) -> None:
    """What one move of deterrence saves at the present level."""
    outlook.rate = 1 / (target.reward - target.penalty + TINY)
    needed = max(0.0, target.reward - episode.level) * outlook.rate
    outlook.cut_saving = needed - coverage_needed(target.reward - cut, target.penalty, episode.level)
    outlook.penalty_saving = needed - coverage_needed(target.reward, target.penalty - deepening, episode.level)


@kernel
def _look_ahead_l1(episode: Record, targets: Records, outlooks: Records) -> None:
    """The remaining money goes either all on luring, or all on deterring at the best present rate of saving."""
    slope, saving = TINY, 0.0
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        cut, deepening = slice_size(episode, target, CUT_REWARD), slice_size(episode, target, DEEPEN_PENALTY)
        _survey(episode, target, outlook, cut, deepening)
        slope += outlook.rate if target.reward > episode.level else 0.0
        saving = max(saving, outlook.cut_saving, outlook.penalty_saving)
    saving *= episode.turns_left
    freed = saving * episode.resources / (saving + episode.resources + TINY)  # returns diminish
    now, lowered = Water(episode.level, slope), Water(episode.level - freed / slope, slope)
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        turns = 0 if removed(target) else episode.turns_left
        outlook.reward_reach, outlook.penalty_reach = turns * target.reward_move, turns * target.penalty_move
        luring = 0.0 if episode.deter_only else 1.0
        raised = target.reward + luring * outlook.reward_reach
        eased = min(0.0, target.penalty + luring * outlook.penalty_reach)
        by_reward = _coverage_after(raised, target.penalty, target.coverage, now)
        by_penalty = _coverage_after(target.reward, eased, target.coverage, now)
        outlook.lured = max(by_reward, by_penalty)
        outlook.easing_edge = (by_penalty - by_reward) / (abs(outlook.lured - target.coverage) + 1e-6)
        outlook.deterred = -FAR if removed(target) else (target.reward - lowered.level) * outlook.rate


@kernel
def _look_ahead_switching(episode: Record, targets: Records, outlooks: Records) -> None:
    """Under L∞ and L0, each target is put back, lured or as it is, into a game in which all have been deterred."""
    lowered = _deter_all(episode, targets, outlooks)
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        reward, penalty = switched(episode, target, DETER)
        is_open = untouched(target) and episode.turns_left > 0
        outlook.reward_reach = target.reward_move if is_open else 0.0
        outlook.penalty_reach = target.penalty_move if is_open else 0.0
        _survey(episode, target, outlook, target.reward - reward, outlook.penalty_reach)
        reward, penalty = switched(episode, target, LURE)
        outlook.lured = _coverage_after(reward, penalty, outlook.held, lowered)
        outlook.deterred = _coverage_after(target.reward, target.penalty, outlook.held, lowered)
        outlook.easing_edge = 3 * (outlook.lured - outlook.deterred)


@kernel
def _deter_all(episode: Record, targets: Records, outlooks: Records) -> Water:
    """The level once every open target is lowered (L∞), or the most rewarding ones are removed (L0)."""
    reward, penalty = np.empty(targets.size), np.empty(targets.size)
    kept = 0
    for index, target in enumerate(targets):
        reward[index], penalty[index] = target.reward, target.penalty
        if episode.norm != L0:
            reward[index], penalty[index] = switched(episode, target, DETER)
        kept += not removed(target)
    if episode.norm == L0:
        removals = min(int(episode.left), kept - 1)
        for index in descending_order(reward):
            if removals and untouched(targets[index]):
                penalty[index], removals = -np.inf, removals - 1
    level, slope = level_if_attacked(Payoffs(reward, penalty, reward, penalty, episode.resources), -1, 0.0), TINY
    for index in range(targets.size):
        outlooks[index].held = coverage_needed(reward[index], penalty[index], level)
        slope += 1 / (reward[index] - penalty[index]) if reward[index] > level else 0.0
    return Water(level, slope)
