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
LARGEST = 1e7
"""Finite sizes are cut to this, so that float32 tells their squashed form from that of infinity."""


class View(NamedTuple):
    """The names of some columns, and the function that gives them for `(episodes, targets, slots)`."""

    columns: tuple[str, ...]
    rows: Callable[[Records, Records, Indices], Rows]


def _first_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    rows = np.empty((slots.size, targets.shape[1], features.N_FEATURES), np.float32)
    features.observe(episodes, targets, slots, rows.view(features.ROW)[..., 0])
    features.squash(rows.ravel())
    return rows


def _plain_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    rows = np.empty((slots.size, targets.shape[1], len(PLAIN_COLUMNS)), np.float32)
    _describe(episodes, targets, slots, rows.view(PLAIN_ROW)[..., 0])
    return rows


def _hinted_rows(episodes: Records, targets: Records, slots: Indices) -> Rows:
    plain = _plain_rows(episodes, targets, slots)
    if np.isfinite(episodes["sharpness"]).any():
        episodes, targets, slots = episodes[slots], targets[slots], np.arange(slots.size)
        _face_best_response(episodes, targets)
    return np.concatenate([plain, _first_rows(episodes, targets, slots)[..., HINTS]], axis=2)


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
def _squashed(size: float) -> float:
    """x / (1 + |x|), which is ±1 only at infinity."""
    finite = max(-LARGEST, min(LARGEST, size))
    return finite / (1 + abs(finite)) if abs(size) < np.inf else np.sign(size)


@kernel
def _describe(episodes: Records, targets: Records, slots: Indices, rows: Records) -> None:
    for place, slot in enumerate(slots):
        episode, first = episodes[slot], rows[place, 0]
        _describe_episode(episode, targets.shape[1], first)
        for index in range(targets.shape[1]):
            rows[place, index] = first
            _describe_target(episode, targets[slot, index], rows[place, index])


@kernel
def _describe_episode(episode: Record, n_targets: int, row: Record) -> None:
    """The columns that are the same in every row."""
    unit, left = episode.attacker_unit, max(0.0, episode.left) if episode.turns_left else 0.0
    row.guards = min(1.0, episode.resources / n_targets)
    row.budget_left = left / (episode.total if episode.norm == L1 else n_targets) if left else 0.0
    row.turns_left = episode.turns_left / episode.turns
    row.step = _squashed(episode.step / unit)
    row.deter_only = episode.deter_only
    row.rationality = _squashed(episode.sharpness * unit) if episode.expectation else 0.0
    sharpness = episode.sharpness if errs(episode) and not episode.expectation else 0.0
    row.coverage_weight = _squashed(sharpness * episode.coverage_weight)
    row.reward_weight = _squashed(sharpness * episode.reward_weight * unit)
    row.penalty_weight = _squashed(sharpness * episode.penalty_weight * unit)


@kernel
def _describe_target(episode: Record, target: Record, row: Record) -> None:
    per_value, per_unit = 1 / episode.payoff_range, 1 / episode.attacker_unit
    reward_reach, penalty_reach = 0.0, 0.0
    if episode.turns_left and episode.left > 0 and not removed(target):
        if episode.norm == L1:
            reward_reach, penalty_reach = episode.left / target.reward_limit, episode.left / target.penalty_limit
        elif untouched(target):
            reward_reach, penalty_reach = target.reward_move, target.penalty_move
    eased = target.penalty - target.old_penalty if target.penalty != target.old_penalty else 0.0
    row.defender_reward = target.defender_reward * per_value
    row.defender_penalty = target.defender_penalty * per_value
    row.reward = _squashed(target.reward * per_unit)
    row.penalty = _squashed(target.penalty * per_unit)
    row.reward_change = _squashed((target.reward - target.old_reward) * per_unit)
    row.penalty_change = _squashed(eased * per_unit)
    row.reward_reach = _squashed(reward_reach * per_unit)
    row.penalty_reach = _squashed(penalty_reach * per_unit)
    row.reward_room = _squashed((target.reward - target.reward_floor) * per_unit)
    row.penalty_room = 0.0 if removed(target) else _squashed((target.penalty - target.penalty_floor) * per_unit)
    row.coverage = target.coverage
    row.attack_probability = target.attack_probability
