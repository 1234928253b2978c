"""Whole designs as actions in [-1, 1], and back. Every action gives a design within budget."""

import numpy as np

from payoff_env.envs.state import L1, LINF, PENALTY, REWARD, changed, count_kept, removed, room, settle, whole_steps
from solvers.budgets import Budget, L0Budget, L1Budget, changes, limits
from solvers.compiled import Record, Records, kernel
from solvers.game import Game
from solvers.ordering import descending_order
from solvers.tolerances import OVERSPEND
from solvers.validation import Floats, require_each

STRONG = 0.5
"""Under L0, entries no larger than this change nothing."""


def encode(game: Game, budget: Budget, designed: Game) -> Floats:
    """The action that turns `game` into `designed`."""
    budget.spent(game, designed)
    change = changes(game, designed)
    if isinstance(budget, L0Budget):
        penalty = designed.attacker_penalty
        at_an_end = (change[1] == 0) | (penalty == 0) | np.isinf(penalty)
        require_each(at_an_end, "attacker_penalty", penalty, "unchanged, 0 or -inf in an L0 action", game.names)
        return np.sign(change[1])
    reach = limits(budget, game)
    if isinstance(budget, L1Budget):
        reach = budget.total / reach
        if budget.step:
            change = budget.step * np.round(change / budget.step)
    return np.divide(change, reach, out=np.zeros_like(change), where=reach > 0).clip(-1, 1).ravel()


@kernel
def play_designs(episodes: Records, targets: Records, actions: Floats, rewards: Floats) -> None:
    """Finish each running episode with its action, and write what that gains to `rewards`."""
    for slot, episode in enumerate(episodes):
        if episode.turns_left:
            if episode.norm == L1:
                _spend(episode, targets[slot], actions[slot])
            elif episode.norm == LINF:
                _shift(episode, targets[slot], actions[slot])
            else:
                _pick(episode, targets[slot], actions[slot])
            settle(episode, targets[slot])
            episode.turns_left = 0
            rewards[slot] = (episode.value - episode.baseline) / episode.payoff_range


@kernel
def _spend(episode: Record, targets: Records, action: Floats) -> None:
    """Entries are signed shares of the money. Those that can be spent are scaled down if they sum to over 1."""
    asked = 0.0
    for index, target in enumerate(targets):
        if not removed(target):
            asked += abs(_share(episode, action[index], target.reward, target.reward_limit, REWARD))
            asked += abs(_share(episode, action[targets.size + index], target.penalty, target.penalty_limit, PENALTY))
    money = episode.total / asked if asked > 1 + OVERSPEND / 2 else episode.total
    for index, target in enumerate(targets):
        if not removed(target):
            on_reward, on_penalty = action[index], action[targets.size + index]
            target.reward = _buy(episode, money, on_reward, target.reward, target.reward_limit, REWARD)
            target.penalty = _buy(episode, money, on_penalty, target.penalty, target.penalty_limit, PENALTY)


@kernel
def _share(episode: Record, entry: float, payoff: float, cost: float, side: float) -> float:
    """The part of `entry` that locks, deter_only and the payoff's sign allow."""
    if cost == np.inf or not episode.total or (entry > 0 and episode.deter_only):
        return 0.0
    if entry * side < 0:
        return -side * min(abs(entry), room(payoff, episode.step) * cost / episode.total)
    return entry


@kernel
def _buy(episode: Record, money: float, entry: float, payoff: float, cost: float, side: float) -> float:
    share = _share(episode, entry, payoff, cost, side)
    if not share:
        return payoff
    size = whole_steps(abs(share) * money / cost, episode.step)
    episode.left = max(0.0, episode.left - size * cost)
    return changed(payoff, size if share > 0 else -size, side)


@kernel
def _shift(episode: Record, targets: Records, action: Floats) -> None:
    """Entries are signed shares of the ranges."""
    highest = 0.0 if episode.deter_only else 1.0
    for index, target in enumerate(targets):
        if not removed(target):
            on_reward, on_penalty = min(action[index], highest), min(action[targets.size + index], highest)
            target.reward = changed(target.reward, on_reward * target.reward_limit, REWARD)
            target.penalty = changed(target.penalty, on_penalty * target.penalty_limit, PENALTY)
            episode.left -= max(abs(on_reward), abs(on_penalty))


@kernel
def _pick(episode: Record, targets: Records, action: Floats) -> None:
    """The strongest entries go first: a negative one removes its target, and a positive one zeroes its penalty."""
    strength = np.empty(action.size)
    for index in range(action.size):
        strength[index] = abs(action[index])
    kept = count_kept(targets)
    for index in descending_order(strength):
        target = targets[index]
        if episode.left < 1 or strength[index] <= STRONG or removed(target):
            continue
        if action[index] < 0 and kept > 1:
            target.penalty, kept, episode.left = -np.inf, kept - 1, episode.left - 1
        elif action[index] > 0 and target.penalty < 0 and not episode.deter_only:
            target.penalty, episode.left = 0.0, episode.left - 1
