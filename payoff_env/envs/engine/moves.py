"""The moves of a sequential design. Action 0 stops, and action 1 + target × (moves a target) + move makes a move."""

import numpy as np
from numpy.typing import NDArray

from payoff_env.envs.engine.state import L1, LINF, count_kept, errs, removed, room, settle
from solvers.changes import PENALTY, REWARD, changed, whole_steps
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

STOP = 0
CUT_REWARD, DEEPEN_PENALTY, RAISE_REWARD, EASE_PENALTY = range(4)  # under L1
DETER, LURE = range(2)  # under L∞ and L0
SLICE_MOVES, SWITCH_MOVES = 4, 2
MOVES_PER_TARGET = {"l1": SLICE_MOVES, "linf": SWITCH_MOVES, "l0": SWITCH_MOVES}


@kernel
def play_moves(episodes: Records, targets: Records, actions: Indices, rewards: Floats) -> None:
    """Take one turn in each running episode, and write what it gains to `rewards`."""
    for slot, episode in enumerate(episodes):
        if not episode.turns_left:
            continue
        before = episode.value
        if actions[slot] != STOP:
            action = actions[slot] - 1
            index, move = divmod(action, SLICE_MOVES) if episode.norm == L1 else divmod(action, SWITCH_MOVES)
            target = targets[slot, index]
            reward, penalty = target.reward, target.penalty
            if episode.norm == L1:  # without the view of a row, whose references numba would count
                spend(episode, target, move, slice_size(episode, target, move))
            else:
                take_move(episode, targets[slot], index, move)
            # A best response is found again even after an idle move, as the observations of -v0 show its last bits.
            is_idle = errs(episode) and target.reward == reward and target.penalty == penalty
            if (target.in_attack_set & (not is_idle)) | (target.reward > reward):  # no other move can shift it
                settle(episode, targets[slot])
        finished = actions[slot] == STOP or (episode.norm != L1 and episode.left < 1)
        episode.turns_left = 0 if finished else episode.turns_left - 1
        rewards[slot] = (episode.value - before) / episode.payoff_range


@kernel
def play_alone(episodes: Records, targets: Records, action: int, mask: NDArray[np.bool_]) -> tuple[float, bool]:
    """`play_moves` and `mask_moves` for a batch of one. Returns the reward, and whether the episode goes on."""
    rewards = np.zeros(1)
    play_moves(episodes, targets, np.full(1, action), rewards)
    mask_moves(episodes, targets, np.zeros(1, np.int64), mask.reshape(1, mask.size))
    return rewards[0], episodes[0].turns_left > 0


@kernel
def play_together(episodes: Records, targets: Records, amounts: Floats) -> None:
    """Make many moves in each episode, and settle once. They take no turn.

    `amounts` has the axes (episode, target, move). Under L1 it is the money for each move, which buys at least one
    step if there are steps. Otherwise any amount above 0 makes the move.
    """
    for slot, episode in enumerate(episodes):
        row, left = targets[slot], episode.left
        for index, target in enumerate(row):
            for move in range(amounts.shape[2]):
                if not amounts[slot, index, move] > 0:
                    continue
                if episode.norm == L1:
                    cost = target.reward_limit if on_reward(move) else target.penalty_limit
                    size = whole_steps(min(amounts[slot, index, move], episode.left) / cost, episode.step)
                    spend(episode, target, move, allowed_size(episode, target, move, max(size, episode.step)))
                elif may_switch(episode, target, move, count_kept(row)):
                    switch(episode, target, move)
        if episode.left != left:
            settle(episode, row)


@kernel
def take_move(episode: Record, targets: Records, index: int, move: int) -> None:
    """Change one target's payoffs, if the move is open, and pay for it. The coverage stays as it was."""
    target = targets[index]
    if episode.norm == L1:
        spend(episode, target, move, slice_size(episode, target, move))
    elif may_switch(episode, target, move, count_kept(targets)):
        switch(episode, target, move)


@kernel
def mask_moves(episodes: Records, targets: Records, slots: Indices, masks: NDArray[np.bool_]) -> None:
    """Mark the actions that are open in each of `slots`. Stopping always is."""
    for slot in slots:
        episode = episodes[slot]
        masks[slot, STOP] = True
        if not episode.turns_left:
            for action in range(1, masks.shape[1]):
                masks[slot, action] = False
        elif episode.norm == L1:
            for index in range(targets.shape[1]):
                target = targets[slot, index]
                opened = (  # spelled out, so that each move is compiled apart
                    _may_slice(episode, target, CUT_REWARD),
                    _may_slice(episode, target, DEEPEN_PENALTY),
                    _may_slice(episode, target, RAISE_REWARD),
                    _may_slice(episode, target, EASE_PENALTY),
                )
                for move in range(SLICE_MOVES):
                    masks[slot, 1 + SLICE_MOVES * index + move] = opened[move]
        else:
            kept = count_kept(targets[slot])
            for index in range(targets.shape[1]):
                for move in range(SWITCH_MOVES):
                    masks[slot, 1 + SWITCH_MOVES * index + move] = may_switch(episode, targets[slot, index], move, kept)


@kernel
def slice_size(episode: Record, target: Record, move: int) -> float:
    """How far an L1 move takes its payoff; 0 if the move is masked."""
    return allowed_size(episode, target, move, _full_slice(target, move))


@kernel
def _may_slice(episode: Record, target: Record, move: int) -> bool:
    return (_fitting(episode, target, move, _full_slice(target, move)) > 0) & (not _is_closed(episode, target, move))


@kernel
def _full_slice(target: Record, move: int) -> float:
    return target.reward_move if on_reward(move) else target.penalty_move


@kernel
def on_reward(move: int) -> bool:
    return (move == CUT_REWARD) | (move == RAISE_REWARD)


@kernel
def allowed_size(episode: Record, target: Record, move: int, size: float) -> float:
    """The part of `size`, which is in whole steps, that an L1 move may go."""
    return 0.0 if _is_closed(episode, target, move) else _fitting(episode, target, move, size)


@kernel
def _is_closed(episode: Record, target: Record, move: int) -> bool:
    """No move undoes an earlier one."""
    payoff, old = (target.reward, target.old_reward) if on_reward(move) else (target.penalty, target.old_penalty)
    return ((payoff < old) | episode.deter_only if move >= RAISE_REWARD else payoff > old) | removed(target)


@kernel
def _fitting(episode: Record, target: Record, move: int, size: float) -> float:
    """The part of `size` that the money and the payoff's bounds allow."""
    if on_reward(move):
        payoff, floor, cost = target.reward, target.reward_floor, target.reward_limit
    else:
        payoff, floor, cost = target.penalty, target.penalty_floor, target.penalty_limit
    bound = np.inf if move == RAISE_REWARD else 0.0 if move == EASE_PENALTY else floor
    if not episode.step:
        return min(size, abs(payoff - bound))
    affordable = whole_steps((episode.left + ROUNDING * episode.total) / cost, episode.step)
    return min(size, affordable, room(payoff, bound, episode.step))


@kernel
def spend(episode: Record, target: Record, move: int, size: float) -> None:
    """Make an L1 move of an allowed `size`, and pay for it."""
    if not size:
        return
    change = size if move >= RAISE_REWARD else -size
    if on_reward(move):
        target.reward = _moved_on(target.old_reward, target.reward, change, target.reward_floor, episode.step, REWARD)
        episode.left -= size * target.reward_limit
    else:
        target.penalty = _moved_on(
            target.old_penalty, target.penalty, change, target.penalty_floor, episode.step, PENALTY
        )
        episode.left -= size * target.penalty_limit


@kernel
def _moved_on(old: float, payoff: float, change: float, floor: float, step: float, side: float) -> float:
    """`payoff + change`, measured from the `old` payoff so that rounding does not pile up."""
    if change <= floor - payoff:
        return floor
    in_all = payoff - old + change
    return max(floor, changed(old, step * np.rint(in_all / step) if step else in_all, side))


@kernel
def untouched(target: Record) -> bool:
    return (target.reward == target.old_reward) & (target.penalty == target.old_penalty) & (not removed(target))


@kernel
def switched(episode: Record, target: Record, move: int) -> tuple[float, float]:
    """A target's reward and penalty after an L∞ or L0 move; as they are, if the budget does not allow it."""
    if not untouched(target) or episode.left < 1 or (move == LURE and episode.deter_only):
        return target.reward, target.penalty
    if episode.norm != LINF:
        return target.reward, 0.0 if move == LURE else -np.inf
    sign = 1.0 if move == LURE else -1.0
    return (
        changed(target.reward, sign * target.reward_move, REWARD),
        changed(target.penalty, sign * target.penalty_move, PENALTY),
    )


@kernel
def may_switch(episode: Record, target: Record, move: int, kept: int) -> bool:
    reward, penalty = switched(episode, target, move)
    return (reward != target.reward or penalty != target.penalty) and (penalty > -np.inf or kept > 1)


@kernel
def switch(episode: Record, target: Record, move: int) -> None:
    target.reward, target.penalty = switched(episode, target, move)
    episode.left -= 1
