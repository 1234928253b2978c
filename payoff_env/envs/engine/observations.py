"""What each id shows of an episode: one row of scale-free columns a target."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.envs.engine import features
from payoff_env.envs.engine.moves import untouched
from payoff_env.envs.engine.state import L1, errs, removed, settle
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices

Rows = NDArray[np.float32]

PLAIN_COLUMNS = (
    "defender_reward",
    "defender_penalty",
    "reward",
    "penalty",
    "reward_change",
    "penalty_change",
    "reward_reach",
    "penalty_reach",
    "reward_room",
    "penalty_room",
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
PLAIN_ROW = np.dtype([(name, "f4") for name in PLAIN_COLUMNS], align=True)
HINTS = slice(features.COLUMNS.index("cut_saving"), features.COLUMNS.index("budget_left"))
SHARES = (
    "defender_reward",
    "defender_penalty",
    "coverage",
    "attack_probability",
    "guards",
    "budget_left",
    "turns_left",
    "deter_only",
)
"""The columns that lie from -1 to 1 as they are. The others are squashed."""
SQUASHED = np.tile(np.array([name not in SHARES for name in PLAIN_COLUMNS], np.float32), 32)
"""1 or 0 for each entry of as many rows as fill the processor's vectors evenly."""
LARGEST = np.float32(1e7)
"""Sizes that float32 can hold are cut to this, so that it tells their squashed form from that of infinity."""
ENDLESS = np.float32(1e30)  # stands in for infinity, and is squashed to exactly 1


class View(NamedTuple):
    """The names of some columns, and the function that gives them, flat, for `(episodes, targets, slots)`."""

    columns: tuple[str, ...]
    rows: Callable[[Records, Records, Indices], Rows]


def _first_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    shape = slots.size, targets.shape[1]
    flat = np.empty((shape[0], shape[1] * features.N_FEATURES), np.float32)
    features.observe(episodes, targets, slots, np.ndarray(shape, features.ROW, flat), flat)  # quicker than `view`
    return flat


def _plain_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    shape = slots.size, targets.shape[1]
    flat = np.empty((shape[0], shape[1] * len(PLAIN_COLUMNS)), np.float32)
    _describe(episodes, targets, slots, np.ndarray(shape, PLAIN_ROW, flat), flat)
    return flat


def _hinted_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    shape = slots.size, targets.shape[1], -1
    plain = _plain_rows(episodes, targets, slots).reshape(shape)
    if np.isfinite(episodes["sharpness"]).any():
        episodes, targets, slots = episodes[slots], targets[slots], np.arange(slots.size)
        _face_best_response(episodes, targets)
    hints = _first_rows(episodes, targets, slots).reshape(shape)[..., HINTS]
    return np.concatenate([plain, hints], axis=2).reshape(slots.size, -1)


FIRST = View(features.COLUMNS, _first_rows)
"""That of the `-v0` ids."""
PLAIN = View(PLAIN_COLUMNS, _plain_rows)
HINTED = View((*PLAIN_COLUMNS, *features.COLUMNS[HINTS]), _hinted_rows)
VIEWS = (FIRST, PLAIN, HINTED)


@kernel
def _face_best_response(episodes: Records, targets: Records) -> None:
    for slot, episode in enumerate(episodes):
        episode.sharpness = np.inf
        settle(episode, targets[slot])


@kernel
def _describe(episodes: Records, targets: Records, slots: Indices, rows: Records, flat: Rows) -> None:
    """`rows` and `flat` are the same memory: it is written by name, and then squashed many entries at a time."""
    for place in range(slots.size):
        slot = slots[place]
        episode, first = episodes[slot], rows[place, 0]
        per_value, per_unit = 1 / episode.payoff_range, 1 / episode.attacker_unit
        _describe_episode(episode, targets.shape[1], first)
        for index in range(1, targets.shape[1]):
            rows[place, index] = first
        for index in range(targets.shape[1]):
            _describe_target(targets[slot, index], per_value, per_unit, rows[place, index])
            _describe_reach(episode, targets[slot, index], per_unit, rows[place, index])
    _squash(flat.reshape(flat.size))


@kernel
def _squash(entries: Rows) -> None:
    """Replace each x, but for the `SHARES`, by x / (1 + |x|), which is ±1 only at infinity."""
    for start in range(0, entries.size, SQUASHED.size):
        block = entries[start : start + SQUASHED.size]
        for index in range(block.size):
            size = abs(block[index])
            size = (size if size < LARGEST else LARGEST) if size < np.float32(np.inf) else ENDLESS
            block[index] = np.copysign(size / (np.float32(1) + SQUASHED[index] * size), block[index])


@kernel
def _describe_episode(episode: Record, n_targets: int, row: Record) -> None:
    """The columns that are the same in every row."""
    unit, left = episode.attacker_unit, max(0.0, episode.left) if episode.turns_left else 0.0
    row.guards = min(1.0, episode.resources / n_targets)
    row.budget_left = left / (episode.total if episode.norm == L1 else n_targets) if left else 0.0
    row.turns_left = episode.turns_left / episode.turns
    row.step = episode.step / unit
    row.deter_only = episode.deter_only
    row.rationality = episode.sharpness * unit if episode.expectation else 0.0
    sharpness = episode.sharpness if errs(episode) and not episode.expectation else 0.0
    row.coverage_weight = sharpness * episode.coverage_weight
    row.reward_weight = sharpness * episode.reward_weight * unit
    row.penalty_weight = sharpness * episode.penalty_weight * unit


@kernel
def _describe_target(target: Record, per_value: float, per_unit: float, row: Record) -> None:
    reward, penalty, old_penalty = target.reward, target.penalty, target.old_penalty
    row.defender_reward = target.defender_reward * per_value
    row.defender_penalty = target.defender_penalty * per_value
    row.reward = reward * per_unit
    row.penalty = penalty * per_unit
    row.reward_change = (reward - target.old_reward) * per_unit
    row.penalty_change = (penalty - old_penalty) * per_unit if old_penalty > -np.inf else 0.0
    row.reward_room = (reward - target.reward_floor) * per_unit
    row.penalty_room = (penalty - target.penalty_floor) * per_unit if penalty > -np.inf else 0.0
    row.coverage = target.coverage
    row.attack_probability = target.attack_probability


@kernel
def _describe_reach(episode: Record, target: Record, per_unit: float, row: Record) -> None:
    reward_reach, penalty_reach = 0.0, 0.0
    if episode.turns_left and episode.left > 0 and not removed(target):
        if episode.norm == L1:
            reward_reach, penalty_reach = episode.left / target.reward_limit, episode.left / target.penalty_limit
        elif untouched(target):
            reward_reach, penalty_reach = target.reward_move, target.penalty_move
    row.reward_reach, row.penalty_reach = reward_reach * per_unit, penalty_reach * per_unit
