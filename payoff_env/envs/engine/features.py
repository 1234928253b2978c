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

# These factors spread each kind of feature's usual values over the steep part of the squashing.
PAYOFF_SCALE = 2
REACH_SCALE = 5
COVERAGE_SCALE = 10
VALUE_SCALE = 10  # for a difference from the present value
SHORTFALL_SCALE = 5  # for a difference from the best target's saving or outlook
EDGE_SCALE = 4
BUDGET_SCALE = 2

LEAST_GAIN = 0.01  # of the payoff range; added to the best gain, by which shortfalls are divided
EDGE_PER_COVERAGE = 3  # under L∞ and L0, turns a difference in coverage into an edge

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


class Tangent(NamedTuple):
    """The guards needed, linearised at `level`: each unit lower takes `slope` = Σ 1 / (R − P) over those covered."""

    level: float
    slope: float


class Deterred(NamedTuple):
    """The attacker's payoffs, and his level, once the remaining moves have all gone on deterrence."""

    reward: Floats
    penalty: Floats
    tangent: Tangent


@kernel
def observe(episodes: Records, targets: Records, slots: Indices, flat: NDArray[np.float32]) -> None:
    """Write the rows of each of `slots`."""
    rows = flat.view(ROW)
    outlooks = np.empty(targets.shape[1], OUTLOOK)
    for place, slot in enumerate(slots):
        episode, own = episodes[slot], targets[slot]
        if episode.norm == L1:
            _look_ahead_l1(episode, own, outlooks)
        else:
            _look_ahead_switching(episode, own, outlooks)
        _describe(episode, own, outlooks, rows[place])
    _squash(flat.reshape(flat.size))


@kernel
def _squash(features: NDArray[np.float32]) -> None:
    """Replace each x by x / (1 + |x|)."""
    for index in range(features.size):
        feature = features[index] if features[index] > np.float32(-FAR) else np.float32(-FAR)
        feature = feature if feature < np.float32(FAR) else np.float32(FAR)
        features[index] = feature / (np.float32(1) + abs(feature))


@kernel
def _describe(episode: Record, targets: Records, outlooks: Records, rows: Records) -> None:
    """Write each target's row, free of the units of payoffs and money."""
    best_saving = TINY
    best_value = episode.value
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        best_saving = max(best_saving, outlook.cut_saving, outlook.penalty_saving)
        best_value = max(best_value, _defender_value(target, outlook.lured), _defender_value(target, outlook.deterred))
    per_value = 1 / episode.payoff_range
    per_payoff = 1 / (episode.attacker_scale + TINY)
    per_saving = 1 / best_saving
    per_gain = 1 / (best_value - episode.value + LEAST_GAIN * episode.payoff_range)
    budget_left = max(0.0, episode.left) / (episode.total + TINY) if episode.turns_left else 0.0
    for index in range(targets.size):
        target, outlook, row = targets[index], outlooks[index], rows[index]
        coverage = (target.reward - episode.level) * outlook.rate if target.reward < episode.level else target.coverage
        row.defender_reward = PAYOFF_SCALE * target.defender_reward * per_value
        row.defender_penalty = PAYOFF_SCALE * target.defender_penalty * per_value
        row.reward = PAYOFF_SCALE * target.reward * per_payoff
        row.penalty = PAYOFF_SCALE * target.penalty * per_payoff
        row.reward_reach = REACH_SCALE * outlook.reward_reach * per_payoff
        row.penalty_reach = REACH_SCALE * outlook.penalty_reach * per_payoff
        row.coverage = COVERAGE_SCALE * coverage
        row.utility = VALUE_SCALE * (_defender_value(target, target.coverage) - episode.value) * per_value
        row.attacked = index == episode.attacked
        row.cut_saving = SHORTFALL_SCALE * (outlook.cut_saving * per_saving - 1)
        row.penalty_saving = SHORTFALL_SCALE * (outlook.penalty_saving * per_saving - 1)
        row.lured = COVERAGE_SCALE * outlook.lured
        row.lured_value = SHORTFALL_SCALE * (_defender_value(target, outlook.lured) - best_value) * per_gain
        row.deterred = COVERAGE_SCALE * outlook.deterred
        row.deterred_value = SHORTFALL_SCALE * (_defender_value(target, outlook.deterred) - best_value) * per_gain
        row.easing_edge = EDGE_SCALE * outlook.easing_edge
        row.luring_edge = EDGE_SCALE * outlook.luring_edge
        row.best_outlook = VALUE_SCALE * (best_value - episode.value) * per_value
        row.budget_left = BUDGET_SCALE * budget_left


@kernel
def _defender_value(target: Record, coverage: float) -> float:
    """The defender's utility of an attack at `coverage`; -inf if that is negative, as there is no such attack."""
    utility = target.defender_penalty + min(1.0, coverage) * (target.defender_reward - target.defender_penalty)
    return utility if coverage >= 0 else -np.inf


@kernel
def _coverage_after(reward: float, penalty: float, coverage: float, tangent: Tangent) -> float:
    """The coverage of a target that takes on these payoffs, after one Newton step from its present `coverage`.

    Its new coverage c lifts the level by (c − coverage) / slope, and must leave it at that level: R − c·(R − P).
    """
    if penalty == -np.inf:
        return -FAR
    return (coverage + tangent.slope * (reward - tangent.level)) / (1 + tangent.slope * (reward - penalty))


@kernel
def _note_savings(episode: Record, target: Record, outlook: Record, cut: float, deepening: float) -> None:
    """What one move of deterrence saves at the present level."""
    outlook.rate = 1 / (target.reward - target.penalty + TINY)
    needed = max(0.0, target.reward - episode.level) * outlook.rate
    outlook.cut_saving = needed - coverage_needed(target.reward - cut, target.penalty, episode.level)
    outlook.penalty_saving = needed - coverage_needed(target.reward, target.penalty - deepening, episode.level)


@kernel
def _edge(first: float, second: float) -> float:
    """From -1 to 1: how far `first` is ahead of `second`."""
    return (first - second) / (abs(first) + abs(second) + TINY)


@kernel
def _look_ahead_l1(episode: Record, targets: Records, outlooks: Records) -> None:
    """The remaining money goes either all on luring, or all on deterring at the best present rate of saving."""
    slope = TINY
    best, second_best = 0.0, 0.0  # of the savings
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        cut, deepening = slice_size(episode, target, CUT_REWARD), slice_size(episode, target, DEEPEN_PENALTY)
        _note_savings(episode, target, outlook, cut, deepening)
        slope += outlook.rate if target.reward > episode.level else 0.0
        saving = max(outlook.cut_saving, outlook.penalty_saving)
        best, second_best = max(best, saving), max(second_best, min(best, saving))
    tangent = Tangent(episode.level, slope)
    lowest, second_lowest = _level_after(episode, tangent, best), _level_after(episode, tangent, second_best)
    for index in range(targets.size):
        target, outlook = targets[index], outlooks[index]
        saves_most = max(outlook.cut_saving, outlook.penalty_saving) == best  # and cannot be deterred for its own sake
        saving, level = (second_best, second_lowest) if saves_most else (best, lowest)
        outlook.deterred = -FAR if removed(target) else (target.reward - level) * outlook.rate
        _look_at_luring(episode, target, outlook, tangent, saving)


@kernel
def _level_after(episode: Record, tangent: Tangent, saving: float) -> float:
    """The level if every turn left frees `saving` of coverage, with diminishing returns.

    With f freed in all and r guards, it falls by f·r / (f + r) / slope.
    """
    freed = saving * episode.turns_left
    return tangent.level - freed * episode.resources / (freed + episode.resources + TINY) / tangent.slope


@kernel
def _look_at_luring(episode: Record, target: Record, outlook: Record, tangent: Tangent, saving: float) -> None:
    """Either all turns raise the reward, or the penalty is eased first. `saving` is what one could free instead."""
    turns = 0 if removed(target) else episode.turns_left
    outlook.reward_reach, outlook.penalty_reach = turns * target.reward_move, turns * target.penalty_move
    allowed = 0.0 if episode.deter_only else 1.0
    raising = allowed * outlook.reward_reach
    easing = allowed * min(outlook.penalty_reach, -target.penalty)
    raising_after = raising * (1 - easing / (outlook.penalty_reach + TINY))  # with the turns that easing leaves
    outlook.lured = max(
        _coverage_after(target.reward + raising, target.penalty, target.coverage, tangent),
        _coverage_after(target.reward + raising_after, target.penalty + easing, target.coverage, tangent),
    )
    coverage = max(0.0, min(1.0, max(outlook.lured, outlook.deterred)))
    by_reward = allowed * (1 - coverage) * target.reward_move
    by_penalty = coverage * min(target.penalty_move, easing)
    others_slope = tangent.slope - (outlook.rate if target.reward > tangent.level else 0.0)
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
        _note_savings(episode, target, outlook, min(target.reward, outlook.reward_reach), outlook.penalty_reach)
        reward, penalty = switched(episode, target, LURE)
        # Luring takes a move, unless it replaces this target's removal.
        takes_move = penalty != target.penalty and fully.penalty[index] > -np.inf
        outlook.lured = _put_back(nearly if takes_move else fully, index, reward, penalty)
        outlook.deterred = _put_back(fully, index, target.reward, target.penalty)
        outlook.easing_edge = _edge(penalty - target.penalty, reward - target.reward) if is_open else 0.0
        outlook.luring_edge = max(-1.0, min(1.0, EDGE_PER_COVERAGE * (outlook.lured - outlook.deterred)))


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
                penalty[index] = -np.inf
                removals -= 1
    game = Payoffs(reward, penalty, reward, penalty, episode.resources)  # the level ignores the defender's payoffs
    level = level_if_attacked(game, -1, 0.0)  # with no target singled out, and no margin
    slope = TINY
    for index in range(targets.size):
        slope += 1 / (reward[index] - penalty[index]) if reward[index] > level else 0.0
    return Deterred(reward, penalty, Tangent(level, slope))


@kernel
def _put_back(game: Deterred, index: int, reward: float, penalty: float) -> float:
    """The coverage of target `index` if it alone takes on these payoffs in `game`."""
    held = coverage_needed(game.reward[index], game.penalty[index], game.tangent.level)
    return _coverage_after(reward, penalty, held, game.tangent)
