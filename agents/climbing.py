"""Designers that play the moves of `SequentialDesign` without learning."""

import zlib

import numpy as np

from payoff_env.envs.engine import (
    EASE_PENALTY,
    L1,
    LURE,
    MOVES_PER_TARGET,
    RAISE_REWARD,
    STOP,
    Batch,
    errs,
    logit_in,
    mask_moves,
    play_moves,
    take_move,
)
from payoff_env.families import pack
from solvers import Budget, Game
from solvers.attackers import appeal
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import SEARCH
from solvers.support.validation import Floats

SLICINGS = (1, 2, 3, 4, 8, 16, 64)
LURES = 5
LURE_SLICES = 16
SHORTLIST = 4
"""The moves that are tried each turn against a logit attacker."""

LARGEST_EXPONENT = 500.0


def random_moves(game: Game, budget: Budget, seed: int) -> Game:
    """Make open moves at random until the turns run out. One seed and one game always give the same design."""
    batch = episode_of(game, budget)
    rng = np.random.default_rng([seed, zlib.crc32(pack([(game, budget)]).payoffs.astype("<f8").tobytes())])
    while (moves := batch.masks()[0, 1:].nonzero()[0] + 1).size:
        batch.play(play_moves, moves[rng.integers(moves.size), None])
    return batch.designed_game(0)


def hill_climb(game: Game, budget: Budget, attacker: object = None) -> Game:
    """Make the best single move, again and again, and keep the best design met on the way.

    One climb is easily trapped, so there are several. Money is cut into each of `SLICINGS`, because a thin slice
    cannot draw the attack to a new target and a thick one cannot be spread. A lure may pay only after later moves,
    so further climbs open by luring to one of the `LURES` targets that are best for the defender.
    Against a logit attacker, a trial costs far more, so only the moves that promise most are tried.
    """
    starts = [episode_of(game, budget, slices, attacker) for slices in (SLICINGS if budget.norm == "l1" else (0,))]
    if not budget.deter_only:
        favourites = np.lexsort((-game.defender_penalty, -game.defender_reward))[:LURES]
        starts += [_lured(game, budget, target, attacker) for target in favourites]
    best, value = np.array([game.attacker_reward, game.attacker_penalty]), starts[0].episodes["value"][0]
    for batch in starts:
        value = _climb(batch.episodes, batch.targets, batch.slots, batch.masks(), best, value)
    return game.redesigned(*best)


def _lured(game: Game, budget: Budget, target: int, attacker: object) -> Batch:
    """An episode that has opened by lightening the penalty of `target` as far as it can."""
    slices, move = (LURE_SLICES, EASE_PENALTY) if budget.norm == "l1" else (0, LURE)
    batch = episode_of(game, budget, slices, attacker)
    action = np.array([1 + target * MOVES_PER_TARGET[budget.norm] + move])
    while batch.masks()[0, action[0]]:
        batch.play(play_moves, action)
    batch.episodes["deter_only"] = budget.norm != "l1"  # a second lure could never be taken back
    return batch


def episode_of(game: Game, budget: Budget, slices: int = 0, attacker: object = None) -> Batch:
    """A batch of one episode on this game."""
    return Batch.of([(game, budget)], [attacker], slices)


@kernel
def _climb(episodes: Records, targets: Records, slots: Indices, masks: np.ndarray, best: Floats, value: float) -> float:
    """Play out a batch of one episode. Write any design that beats `value` to `best`, and return the best value."""
    episode, action, gain = episodes[0], np.empty(1, np.int64), np.empty(1)
    while True:
        if episode.value > value + SEARCH * episode.payoff_range:
            value = episode.value
            for index, target in enumerate(targets[0]):
                best[0, index], best[1, index] = target.reward, target.penalty
        if not episode.turns_left:
            return value
        mask_moves(episodes, targets, slots, masks)
        if errs(episode):
            _keep_shortlist(episodes, targets[0], masks[0])
        action[0] = _best_move(episodes, targets, masks[0])
        play_moves(episodes, targets, action, gain)


@kernel
def _best_move(episodes: Records, targets: Records, mask: np.ndarray) -> int:
    """The move that gains most or loses least. Among equals, the one that holds the attacker lowest."""
    before, row, action, gain = episodes.copy(), targets[0].copy(), np.empty(1, np.int64), np.empty(1)
    moves = (mask.size - 1) // row.size
    best, best_gain, best_level = STOP, -np.inf, np.inf
    for candidate in range(1, mask.size):
        index, move = divmod(candidate - 1, moves)
        if mask[candidate] and _may_help(before[0], row[index], move):
            action[0], targets[0, index] = candidate, row[index]  # earlier trials have changed its coverage
            play_moves(episodes, targets, action, gain)
            if gain[0] > best_gain + SEARCH or (gain[0] > best_gain - SEARCH and episodes[0].level < best_level):
                best, best_gain, best_level = candidate, gain[0], episodes[0].level
            episodes[0], targets[0, index] = before[0], row[index]
    for index in range(row.size):
        targets[0, index] = row[index]
    return best


@kernel
def _keep_shortlist(episodes: Records, targets: Records, mask: np.ndarray) -> None:
    """Mask all moves but those that would gain most if their target kept its guards, or gave them all up."""
    episode, trial, row = episodes[0], episodes.copy(), targets.copy()
    moves, gains = (mask.size - 1) // targets.size, np.full(mask.size, -np.inf)
    likeliest = targets[episode.attacked]
    log_total = _score(episode, likeliest, likeliest.coverage) - np.log(likeliest.attack_probability)
    price = _price_of_guards(episode, targets)
    for candidate in range(1, mask.size):
        index, move = divmod(candidate - 1, moves)
        target = targets[index]
        if mask[candidate] and _may_help(episode, target, move):
            take_move(trial[0], row, index, move)
            before = target.attack_probability * _edge(episode, target, target.coverage)
            for coverage in (target.coverage, 0.0):
                weight = np.exp(min(LARGEST_EXPONENT, _score(episode, row[index], coverage) - log_total))
                total = max(SEARCH, 1 - target.attack_probability + weight)
                gain = (weight * _edge(episode, target, coverage) - before) / total
                gains[candidate] = max(gains[candidate], gain + price * (target.coverage - coverage))
            trial[0], row[index] = episode, target
        mask[candidate] = False
    for _ in range(SHORTLIST):
        best = gains.argmax()
        mask[best], gains[best] = True, -np.inf  # with none left, this is STOP


@kernel
def _price_of_guards(episode: Record, targets: Records) -> float:
    """What the defender would gain from a little more coverage, per unit, where it helps most."""
    price = 0.0
    for target in targets:
        if target.coverage < 1 and target.attack_probability:
            fall = _score(episode, target, 0.0) - _score(episode, target, 1.0)
            stake = target.defender_reward - target.defender_penalty
            price = max(price, target.attack_probability * (stake - fall * _edge(episode, target, target.coverage)))
    return price


@kernel
def _edge(episode: Record, target: Record, coverage: float) -> float:
    """How much better for the defender an attack on `target` is than her expected value."""
    return target.defender_penalty + coverage * (target.defender_reward - target.defender_penalty) - episode.value


@kernel
def _score(episode: Record, target: Record, coverage: float) -> float:
    logit = logit_in(episode)
    attraction = appeal(logit, target.reward, target.penalty, coverage)
    return logit.sharpness * attraction if attraction > -np.inf else -np.inf


@kernel
def _may_help(episode: Record, target: Record, move: int) -> bool:
    """It is idle to lure to a target that cannot beat today's value, or to deter from one that tempts nobody."""
    if move >= (RAISE_REWARD if episode.norm == L1 else LURE):
        return target.defender_reward > episode.value
    return errs(episode) or target.reward >= episode.level
