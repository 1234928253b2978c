"""Designers that play the moves of `SequentialDesign-v0` without learning."""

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
    GameSource,
    mask_moves,
    play_moves,
)
from solvers import Budget, Game
from solvers.game import payoffs_of
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import SEARCH
from solvers.support.validation import Floats

SLICINGS = (1, 2, 3, 4, 8, 16, 64)
LURES = 5
LURE_SLICES = 16

_NO_DRAWS = np.random.default_rng(0)  # a batch asks for a generator, but draws nothing when it is given its games


def random_moves(game: Game, budget: Budget, seed: int) -> Game:
    """Make open moves at random until the turns run out. One seed and one game always give the same design."""
    rng = np.random.default_rng([seed, zlib.crc32(np.array(payoffs_of(game)[:4], "<f8").tobytes())])
    batch = _episode(game, budget)
    while (moves := batch.masks()[0, 1:].nonzero()[0] + 1).size:
        batch.play(play_moves, moves[rng.integers(moves.size), None])
    return batch.designed_game(0)


def hill_climb(game: Game, budget: Budget) -> Game:
    """Make the best single move, again and again, and keep the best design met on the way.

    One climb is easily trapped, so there are several. Money is cut into each of `SLICINGS`, because a thin slice
    cannot draw the attack to a new target and a thick one cannot be spread. A lure may pay only after later moves,
    so further climbs open by luring to one of the `LURES` targets that are best for the defender.
    """
    starts = [_episode(game, budget, slices) for slices in (SLICINGS if budget.norm == "l1" else (0,))]
    if not budget.deter_only:
        favourites = np.lexsort((-game.defender_penalty, -game.defender_reward))[:LURES]
        starts += [_lured(game, budget, target) for target in favourites]
    best, value = np.array([game.attacker_reward, game.attacker_penalty]), starts[0].episodes["value"][0]
    for batch in starts:
        value = _climb(batch.episodes, batch.targets, batch.slots, batch.masks(), best, value)
    return game.redesigned(*best)


def _lured(game: Game, budget: Budget, target: int) -> Batch:
    """An episode that has opened by lightening the penalty of `target` as far as it can."""
    slices, move = (LURE_SLICES, EASE_PENALTY) if budget.norm == "l1" else (0, LURE)
    batch = _episode(game, budget, slices)
    action = np.array([1 + target * MOVES_PER_TARGET[budget.norm] + move])
    while batch.masks()[0, action[0]]:
        batch.play(play_moves, action)
    batch.episodes["deter_only"] = budget.norm != "l1"  # a second lure could never be taken back
    return batch


def _episode(game: Game, budget: Budget, slices: int = 0) -> Batch:
    batch = Batch(GameSource(game=game, budget=budget), 1, slices)
    batch.start(batch.slots, _NO_DRAWS, [(game, budget)])
    return batch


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
            action[0] = candidate
            play_moves(episodes, targets, action, gain)
            if gain[0] > best_gain + SEARCH or (gain[0] > best_gain - SEARCH and episodes[0].level < best_level):
                best, best_gain, best_level = candidate, gain[0], episodes[0].level
            episodes[0], targets[0, index] = before[0], row[index]
    return best


@kernel
def _may_help(episode: Record, target: Record, move: int) -> bool:
    """It is idle to lure to a target that cannot beat today's value, or to deter from one that tempts nobody."""
    if move >= (RAISE_REWARD if episode.norm == L1 else LURE):
        return target.defender_reward > episode.value
    return target.reward >= episode.level
