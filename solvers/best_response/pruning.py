"""Strips a design of the changes that buy nothing."""

import numpy as np

from solvers.best_response.best_attack import best_play
from solvers.best_response.levels import coverage_if_attacked, coverage_needed, with_attacker
from solvers.game import Payoffs
from solvers.support.compiled import kernel
from solvers.support.tolerances import IDLE
from solvers.ties import attacker_utility, defender_utility


def undo_idle_changes(
    original: Payoffs, designed: Payoffs, attacked: int, margin: float, baseline: float | None = None
) -> None:
    """Move `designed` back towards `original`, in place, wherever `attacked` keeps its coverage.

    `baseline` is the value of `original`, if the caller has it.
    """
    if baseline is None:
        baseline = best_play(original, margin)[1]
    if not _restore(original, designed, attacked, margin, baseline):
        designed.attacker_reward[:], designed.attacker_penalty[:] = original.attacker_reward, original.attacker_penalty


@kernel
def _restore(original: Payoffs, designed: Payoffs, attacked: int, margin: float, baseline: float) -> bool:
    """Undo single changes. Returns whether the design beats the `baseline` value at all."""
    coverage = _useful_coverage(designed, attacked, margin)
    trial = with_attacker(designed, designed.attacker_reward.copy(), designed.attacker_penalty.copy())
    _restore_attacked(original, trial, attacked, margin, coverage)
    _restore_others(original, trial, attacked, margin, coverage)
    # Where the attack rests on a tie, rounding in the steps above could lose it.
    if coverage_if_attacked(trial, attacked, margin) >= max(0.0, coverage - 3 * IDLE):
        for target in range(trial.attacker_reward.size):
            designed.attacker_reward[target] = trial.attacker_reward[target]
            designed.attacker_penalty[target] = trial.attacker_penalty[target]
    return defender_utility(designed, attacked, coverage - IDLE) > baseline


@kernel
def may_waste_money(designed: Payoffs, attacked: int, margin: float) -> bool:
    """Whether less might do. Not so if all guards are in use, and each bit of the attacked target's coverage counts."""
    coverage = _useful_coverage(designed, attacked, margin)
    level = attacker_utility(designed, attacked, coverage) - margin
    return not IDLE < coverage < 1 - IDLE or _spare_guards(designed, attacked, coverage, level) > IDLE


@kernel
def _spare_guards(designed: Payoffs, attacked: int, coverage: float, level: float) -> float:
    spare = designed.resources - coverage
    for target in range(designed.attacker_reward.size):
        if target != attacked:
            spare -= min(
                1.0, coverage_needed(designed.attacker_reward[target], designed.attacker_penalty[target], level)
            )
    return spare


@kernel
def _useful_coverage(designed: Payoffs, attacked: int, margin: float) -> float:
    coverage = coverage_if_attacked(designed, attacked, margin)
    return coverage if designed.defender_reward[attacked] > designed.defender_penalty[attacked] else min(coverage, 0.0)


@kernel
def _restore_attacked(original: Payoffs, trial: Payoffs, attacked: int, margin: float, coverage: float) -> None:
    for before, after in (
        (original.attacker_reward, trial.attacker_reward),
        (original.attacker_penalty, trial.attacker_penalty),
    ):
        raised = after[attacked]
        if raised != before[attacked]:
            after[attacked] = before[attacked]
            if coverage_if_attacked(trial, attacked, margin) < max(0.0, coverage - IDLE):
                after[attacked] = raised


@kernel
def _restore_others(original: Payoffs, trial: Payoffs, attacked: int, margin: float, coverage: float) -> None:
    """Let spare guards replace changes, and cut no reward below the level."""
    reward, penalty = trial.attacker_reward, trial.attacker_penalty
    level = attacker_utility(trial, attacked, coverage) - margin
    spare = _spare_guards(trial, attacked, max(0.0, coverage - IDLE), level)
    for target in range(reward.size):
        if target == attacked:
            continue
        old_reward, old_penalty = original.attacker_reward[target], original.attacker_penalty[target]
        reward[target] = max(reward[target], min(old_reward, level))
        if reward[target] == old_reward and penalty[target] == old_penalty:
            continue
        now = coverage_needed(reward[target], penalty[target], level)
        for option in ((old_reward, old_penalty), (old_reward, penalty[target]), (reward[target], old_penalty)):
            needed = coverage_needed(option[0], option[1], level) if option[1] > -np.inf else 0.0
            changed = option != (reward[target], penalty[target])
            if changed and needed <= 1 and needed - now <= max(spare, 0.0):
                reward[target], penalty[target] = option
                spare -= needed - now
                break
