"""What each id shows of an episode: one row of scale-free columns a target."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.envs.engine import features
from payoff_env.envs.engine.moves import untouched
from payoff_env.envs.engine.state import L1, errs, logit_in, removed, settle
from payoff_env.families.populations import logit_columns
from payoff_env.play.kinds import BEST_RESPONSE_LIMIT
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices

Rows = NDArray[np.float32]

SIZES = (
    "reward",
    "penalty",
    "reward_change",
    "penalty_change",
    "reward_reach",
    "penalty_reach",
    "reward_room",
    "penalty_room",
)
"""A target's columns that are in the attacker's units, and so are squashed."""
SIZES_ROW = np.dtype([(name, "f4") for name in SIZES], align=True)
BEFORE_SIZES = ("defender_reward", "defender_penalty")
AFTER_SIZES = (
    "coverage",
    "attack_probability",
    "guards",
    "budget_left",
    "turns_left",
    "step",
    "deter_only",
    "rationality",
    "coverage_weight",
    "reward_weight",
    "penalty_weight",
)
PLAIN_COLUMNS = (*BEFORE_SIZES, *SIZES, *AFTER_SIZES)
PLAIN_ROW = np.dtype(
    [(name, SIZES_ROW if name == "sizes" else "f4") for name in (*BEFORE_SIZES, "sizes", *AFTER_SIZES)], align=True
)
HINTS = slice(features.COLUMNS.index("cut_saving"), features.COLUMNS.index("budget_left"))
LARGEST = np.float32(1e7)
"""Sizes that float32 can hold are cut to this, so that it tells their squashed form from that of infinity."""
ENDLESS = np.float32(1e30)  # stands in for infinity, and is squashed to exactly 1


class View(NamedTuple):
    """The names of some columns, and the function that gives them, flat, for `(episodes, targets, slots)`."""

    columns: tuple[str, ...]
    rows: Callable[[Records, Records, Indices], Rows]


def _first_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    flat = np.empty((slots.size, targets.shape[1] * features.N_FEATURES), np.float32)
    features.observe(episodes, targets, slots, flat)
    return flat


def _plain_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    shape = slots.size, targets.shape[1]
    flat = np.empty((shape[0], shape[1] * len(PLAIN_COLUMNS)), np.float32)
    _describe(episodes, targets, slots, np.ndarray(shape, PLAIN_ROW, flat))
    return flat


def _hinted_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    shape = slots.size, targets.shape[1], -1
    plain = _plain_rows(episodes, targets, slots).reshape(shape)
    if np.isfinite(logit_columns(episodes["logit"]).sharpness).any():
        episodes, targets, slots = episodes[slots], targets[slots], np.arange(slots.size)
        episodes["logit"] = BEST_RESPONSE_LIMIT
        _settle_all(episodes, targets)
    hints = _first_rows(episodes, targets, slots).reshape(shape)[..., HINTS]
    return np.concatenate([plain, hints], axis=2).reshape(slots.size, -1)


FIRST = View(features.COLUMNS, _first_rows)
"""That of the `-v0` ids."""
PLAIN = View(PLAIN_COLUMNS, _plain_rows)
HINTED = View((*PLAIN_COLUMNS, *features.COLUMNS[HINTS]), _hinted_rows)
VIEWS = (FIRST, PLAIN, HINTED)


@kernel
def _settle_all(episodes: Records, targets: Records) -> None:
    for slot, episode in enumerate(episodes):
        settle(episode, targets[slot])


@kernel
def _squashed(entry: float) -> np.float32:
    """x / (1 + |x|), which is ±1 only at infinity."""
    size = abs(np.float32(entry))
    size = (size if size < LARGEST else LARGEST) if size < np.float32(np.inf) else ENDLESS
    return np.copysign(size / (np.float32(1) + size), np.float32(entry))


@kernel
def _describe(episodes: Records, targets: Records, slots: Indices, rows: Records) -> None:
    sizes = np.empty(targets.shape[1], SIZES_ROW)
    entries = sizes.view(np.float32)  # side by side, they are squashed many at a time
    for place in range(slots.size):
        slot = slots[place]
        episode, first = episodes[slot], rows[place, 0]
        per_value, per_unit = 1 / episode.payoff_range, 1 / episode.attacker_unit
        _describe_episode(episode, sizes.size, first)
        for index in range(sizes.size):
            _measure(episode, targets[slot, index], per_unit, sizes[index])
        for index in range(1, sizes.size):
            rows[place, index] = first
        for index in range(entries.size):
            entries[index] = _squashed(entries[index])
        for index in range(sizes.size):
            target, row = targets[slot, index], rows[place, index]
            row.defender_reward = target.defender_reward * per_value
            row.defender_penalty = target.defender_penalty * per_value
            row.sizes, row.coverage, row.attack_probability = sizes[index], target.coverage, target.attack_probability


@kernel
def _describe_episode(episode: Record, n_targets: int, row: Record) -> None:
    """The columns that are the same in every row."""
    unit, left = episode.attacker_unit, max(0.0, episode.left) if episode.turns_left else 0.0
    logit = logit_in(episode)
    row.guards = min(1.0, episode.resources / n_targets)
    row.budget_left = left / (episode.total if episode.norm == L1 else n_targets) if left else 0.0
    row.turns_left = episode.turns_left / episode.turns
    row.step = _squashed(episode.step / unit) if episode.step else 0.0
    row.deter_only = episode.deter_only
    row.rationality = _squashed(logit.sharpness * unit) if logit.expectation else -1.0 * (logit.enforcement > 0)
    row.coverage_weight = row.reward_weight = row.penalty_weight = 0.0
    if errs(episode) and not logit.expectation:
        row.coverage_weight = _squashed(logit.sharpness * logit.coverage_weight)
        row.reward_weight = _squashed(logit.sharpness * logit.reward_weight * unit)
        row.penalty_weight = _squashed(logit.sharpness * (logit.penalty_weight + logit.enforcement) * unit)


@kernel
def _measure(episode: Record, target: Record, per_unit: float, sizes: Record) -> None:
    reward, penalty, old_penalty = target.reward, target.penalty, target.old_penalty
    reward_reach, penalty_reach = 0.0, 0.0
    if episode.turns_left and episode.left > 0 and not removed(target):
        if episode.norm == L1:
            reward_reach, penalty_reach = episode.left / target.reward_limit, episode.left / target.penalty_limit
        elif untouched(target):
            reward_reach, penalty_reach = target.reward_move, target.penalty_move
    sizes.reward, sizes.penalty = reward * per_unit, penalty * per_unit
    sizes.reward_change = (reward - target.old_reward) * per_unit
    sizes.penalty_change = (penalty - old_penalty) * per_unit if old_penalty > -np.inf else 0.0
    sizes.reward_reach, sizes.penalty_reach = reward_reach * per_unit, penalty_reach * per_unit
    sizes.reward_room = (reward - target.reward_floor) * per_unit
    sizes.penalty_room = (penalty - target.penalty_floor) * per_unit if penalty > -np.inf else 0.0
