"""Observations: one row of scale-free features a target.

A design does two things. It *lures* the attacker to one target, and it *deters* him from the others, which lowers
his level. The features hold a rough, first-order outlook for each, and never the result of a search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.envs.engine.moves import CUT_REWARD, DEEPEN_PENALTY, DETER, LURE, slice_size, switched, untouched
from payoff_env.envs.engine.state import L0, L1, count_kept, removed
from solvers.best_response.levels import coverage_needed, level_if_attacked
from solvers.game import Payoffs
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices, descending_order
from solvers.support.validation import Floats

COLUMNS = (
    "defender_reward",
    "defender_penalty",
    "reward",
    "penalty",
    "reward_reach",
    "penalty_reach",
    "coverage",
    "utility",
    "attacked",
    "cut_saving",
    "penalty_saving",
    "lured",
    "lured_value",
    "deterred",
    "deterred_value",
    "easing_edge",
    "luring_edge",
    "best_outlook",
    "budget_left",
)
N_FEATURES = len(COLUMNS)
ROW = np.dtype([(name, "f4") for name in COLUMNS], align=True)
TINY = 1e-300  # keeps 0 / 0 out of ratios
FAR = 1e6  # stands in for an infinite feature

OUTLOOK = np.dtype(
    [
        ("rate", "f8"),  # the coverage that one unit of level takes
        ("cut_saving", "f8"),  # the coverage that one move on its reward frees
        ("penalty_saving", "f8"),
        ("reward_reach", "f8"),  # how far the remaining budget can move its reward
        ("penalty_reach", "f8"),
        ("lured", "f8"),  # its coverage if it is made as attractive as can be; negative if it is still not attacked
        ("deterred", "f8"),  # its coverage if only the others are deterred; likewise
        ("easing_edge", "f8"),  # from -1 to 1: how much better a lure its penalty is than its reward
        ("luring_edge", "f8"),  # and how much more coverage luring brings it than deterring does
    ],
    align=True,
)


class Water(NamedTuple):
    """A level, and the coverage that lowering it by one unit takes."""

    level: float
    slope: float


class Deterred(NamedTuple):
    """The attacker's payoffs, and his level, once the remaining moves have all gone on deterrence."""

    reward: Floats
    penalty: Floats
    water: Water


@kernel
def observe(episodes: Records, targets: Records, slots: Indices, rows: Records) -> None:
    """Write the rows of each of `slots`. They are still to be squashed."""
    outlooks = np.empty(targets.shape[1], OUTLOOK)
    for place, slot in enumerate(slots):
        episode, own = episodes[slot], targets[slot]
        if episode.norm == L1:
            _look_ahead_l1(episode, own, outlooks)
        else:
            _look_ahead_switching(episode, own, outlooks)
        _describe(episode, own, outlooks, rows[place])


@kernel
def squash(features: NDArray[np.float32]) -> None:
    """Replace each x by x / (1 + |x|)."""
    for index in range(features.size):
        feature = features[index] if features[index] > np.float32(-FAR) else np.float32(-FAR)
        feature = feature if feature < np.float32(FAR) else np.float32(FAR)
        features[index] = feature / (np.float32(1) + abs(feature))


@kernel
def _describe(episode: Record, targets: Records, outlooks: Records, rows: Records) -> None:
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
        target, outlook, row = targets[index], outlooks[index], rows[index]
        coverage = (target.reward - episode.level) * outlook.rate if target.reward < episode.level else target.coverage
        row.defender_reward = 2 * target.defender_reward * per_value
        row.defender_penalty = 2 * target.defender_penalty * per_value
        row.reward = 2 * target.reward * per_payoff
        row.penalty = 2 * target.penalty * per_payoff
        row.reward_reach = 5 * outlook.reward_reach * per_payoff
        row.penalty_reach = 5 * outlook.penalty_reach * per_payoff
        row.coverage = 10 * coverage
        row.utility = 10 * (_worth(target, target.coverage) - episode.value) * per_value
        row.attacked = index == episode.attacked
        row.cut_saving = 5 * (outlook.cut_saving * per_saving - 1)
        row.penalty_saving = 5 * (outlook.penalty_saving * per_saving - 1)
        row.lured = 10 * outlook.lured
        row.lured_value = 5 * (_worth(target, outlook.lured) - best_value) * per_gain
        row.deterred = 10 * outlook.deterred
        row.deterred_value = 5 * (_worth(target, outlook.deterred) - best_value) * per_gain
        row.easing_edge = 4 * outlook.easing_edge
        row.luring_edge = 4 * outlook.luring_edge
        row.best_outlook = 10 * (best_value - episode.value) * per_value
        row.budget_left = 2 * budget_left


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
def _edge(first: float, second: float) -> float:
    return (first - second) / (abs(first) + abs(second) + TINY)


@kernel
def _look_ahead_l1(episode: Record, targets: Records, outlooks: Records) -> None:
    """The remaining money goes either all on luring, or all on deterring at the best present rate of saving."""
    slope, best, second_best = TINY, 0.0, 0.0
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        cut, deepening = slice_size(episode, target, CUT_REWARD), slice_size(episode, target, DEEPEN_PENALTY)
        _survey(episode, target, outlook, cut, deepening)
        slope += outlook.rate if target.reward > episode.level else 0.0
        saving = max(outlook.cut_saving, outlook.penalty_saving)
        best, second_best = max(best, saving), max(second_best, min(best, saving))
    water = Water(episode.level, slope)
    lowest, second_lowest = _level_after(episode, water, best), _level_after(episode, water, second_best)
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        saves_most = max(outlook.cut_saving, outlook.penalty_saving) == best  # and cannot be deterred for its own sake
        saving, level = (second_best, second_lowest) if saves_most else (best, lowest)
        outlook.deterred = -FAR if removed(target) else (target.reward - level) * outlook.rate
        _look_at_luring(episode, target, outlook, water, saving)


@kernel
def _level_after(episode: Record, water: Water, saving: float) -> float:
    """The level if every turn left frees `saving` of coverage, with diminishing returns."""
    freed = saving * episode.turns_left
    return water.level - freed * episode.resources / (freed + episode.resources + TINY) / water.slope


@kernel
def _look_at_luring(episode: Record, target: Record, outlook: Record, water: Water, saving: float) -> None:
    """Either all turns raise the reward, or the penalty is eased first. `saving` is what one could free instead."""
    turns = 0 if removed(target) else episode.turns_left
    outlook.reward_reach, outlook.penalty_reach = turns * target.reward_move, turns * target.penalty_move
    allowed = 0.0 if episode.deter_only else 1.0
    raising, easing = allowed * outlook.reward_reach, allowed * min(outlook.penalty_reach, -target.penalty)
    raising_after = raising * (1 - easing / (outlook.penalty_reach + TINY))
    outlook.lured = max(
        _coverage_after(target.reward + raising, target.penalty, target.coverage, water),
        _coverage_after(target.reward + raising_after, target.penalty + easing, target.coverage, water),
    )
    coverage = max(0.0, min(1.0, max(outlook.lured, outlook.deterred)))
    by_reward = allowed * (1 - coverage) * target.reward_move
    by_penalty = coverage * min(target.penalty_move, easing)
    others_slope = water.slope - (outlook.rate if target.reward > water.level else 0.0)
    outlook.easing_edge = _edge(by_penalty, by_reward)
    outlook.luring_edge = _edge(max(by_reward, by_penalty) * others_slope, saving)


@kernel
def _look_ahead_switching(episode: Record, targets: Records, outlooks: Records) -> None:
    """Under L∞ and L0, each target is put back, lured or as it is, into a game in which all have been deterred."""
    fully = _deter_all(episode, targets, int(episode.left))
    nearly = _deter_all(episode, targets, int(episode.left) - 1) if episode.norm == L0 else fully
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        is_open = untouched(target) and episode.turns_left > 0
        outlook.reward_reach = target.reward_move if is_open else 0.0
        outlook.penalty_reach = target.penalty_move if is_open else 0.0
        _survey(episode, target, outlook, min(target.reward, outlook.reward_reach), outlook.penalty_reach)
        reward, penalty = switched(episode, target, LURE)
        # Luring takes a move, unless it replaces this target's removal.
        takes_move = penalty != target.penalty and fully.penalty[index] > -np.inf
        outlook.lured = _put_back(nearly if takes_move else fully, index, reward, penalty)
        outlook.deterred = _put_back(fully, index, target.reward, target.penalty)
        outlook.easing_edge = _edge(penalty - target.penalty, reward - target.reward) if is_open else 0.0
        outlook.luring_edge = max(-1.0, min(1.0, 3 * (outlook.lured - outlook.deterred)))


@kernel
def _deter_all(episode: Record, targets: Records, removals: int) -> Deterred:
    """The game once every open target is lowered (L∞), or the most rewarding ones are removed (L0)."""
    reward, penalty = np.empty(targets.size), np.empty(targets.size)
    for index, target in enumerate(targets):
        reward[index], penalty[index] = target.reward, target.penalty
        if episode.norm != L0:
            reward[index], penalty[index] = switched(episode, target, DETER)
    if episode.norm == L0:
        removals = min(removals, count_kept(targets) - 1)
        for index in descending_order(reward):
            if removals > 0 and untouched(targets[index]):
                penalty[index], removals = -np.inf, removals - 1
    level, slope = level_if_attacked(Payoffs(reward, penalty, reward, penalty, episode.resources), -1, 0.0), TINY
    for index in range(targets.size):
        slope += 1 / (reward[index] - penalty[index]) if reward[index] > level else 0.0
    return Deterred(reward, penalty, Water(level, slope))


@kernel
def _put_back(game: Deterred, index: int, reward: float, penalty: float) -> float:
    held = coverage_needed(game.reward[index], game.penalty[index], game.water.level)
    return _coverage_after(reward, penalty, held, game.water)
