"""The family `mixed`, which draws a new recipe for each game.

The suites `mixed-*` and `logit-*` are drawn from it, so a change to any draw, or to their order, needs a new family.
Throughout, `game` draws one number a game and `target` one a target.
"""

import numpy as np
from numpy.random import Generator

from payoff_env.families.packing import Games, blank, payoff_ranges
from payoff_env.families.sampling import Sampler
from solvers.support.validation import Floats

PAYOFF_RANGE = 10.0
"""The defender's, in every game, so that none dominates a share."""

ORIGINALS = 3
"""Identical targets are copies of so many others."""


def draw_mixed(norm: str, n: int, rng: Generator, count: int) -> Games:
    """`count` games of `n` targets."""
    game, target, games = Sampler(rng, count, 1), Sampler(rng, count, n), blank(count, n)
    unit = game.log_uniform(0.1, 1000)  # the most that the attacker's reward can be
    _fill_payoffs(games, unit, game, target)
    reward, fine = games.attacker_reward, -games.attacker_penalty

    guards = n * game.log_uniform(0.02, 0.5)
    games.resources[:, None] = np.where(game.chance(0.5), np.maximum(1, guards.round()), guards)
    games.deter_only[:, None] = deter_only = game.chance(0.75 if norm == "l1" else 0.4)
    if norm == "l1":
        games.limits[:] = _costs(game, target) * _locks(game, target)
        # One lure is cheap, and easy to find. Deterring takes more money, and more thought.
        ampleness = np.where(deter_only, game.log_uniform(0.05, 2), game.log_uniform(0.001, 0.5))
        games.total[:, None] = ampleness * np.maximum(reward.sum(axis=1, keepdims=True), unit)
        games.floors[:] = _floors(reward, fine, unit, game, target)
    elif norm == "linf":
        games.limits[:] = _ranges(reward, fine, unit, game, target) / _locks(game, target)
    else:
        games.total[:, None] = np.maximum(1, (n * game.log_uniform(0.03, 0.6)).round())

    _copy_some_targets(games, rng, game, target)
    scale = PAYOFF_RANGE / payoff_ranges(games)[:, None]
    games.defender_reward[:], games.defender_penalty[:] = scale * games.defender_reward, scale * games.defender_penalty
    return games


def _fill_payoffs(games: Games, unit: Floats, game: Sampler, target: Sampler) -> None:
    """Rewards run from nearly level to a few targets that are worth all the rest."""
    least, skew = game.sometimes(0.6, 0, 0.6), game.log_uniform(0.5, 6)
    reward, unrelated = (least + (1 - least) * target.uniform() ** skew for _ in range(2))
    fine = 1 - game.sometimes(0.7, 0.3, 1) * target.uniform()  # often the same everywhere

    agreement = np.minimum(1, game.uniform(-0.4, 1.25))  # at 1, she loses just what he gains
    weight = np.abs(agreement)
    loss = weight * np.where(agreement < 0, 1 + least - reward, reward) + (1 - weight) * unrelated
    catch = weight * fine + (1 - weight) * target.uniform()

    fine_size = game.log_uniform(0.03, 2)
    catch_size = np.where(agreement == 1, fine_size, game.log_uniform(0.1, 1.5)) * game.chance(0.65)
    worthless = target.chance(game.sometimes(0.25, 0.05, 0.6))
    games.defender_reward[:] = catch_size * catch
    games.defender_penalty[:] = np.where(worthless, 0, -loss)
    games.attacker_reward[:] = np.where(worthless, 0, reward) * unit
    games.attacker_penalty[:] = -fine_size * fine * unit


def _locks(game: Sampler, target: Sampler) -> Floats:
    """How much harder than usual each payoff is to move: 1, very much, or infinitely."""
    kind, share = game.uniform(), game.sometimes(0.4, 0.05, 0.6)
    all_rewards, all_penalties = kind < 0.25, kind > 0.9
    locked = np.stack([all_rewards | target.chance(share), all_penalties | target.chance(share)], axis=1)
    nearly = target.chance(game.sometimes(0.4, 0, 1))
    return np.where(locked, np.where(nearly, target.log_uniform(1e2, 1e6), np.inf)[:, None], 1)


def _costs(game: Sampler, target: Sampler) -> Floats:
    decades = game.sometimes(0.75, 0.2, 2.5)
    of_rewards, of_penalties = (10 ** (decades * target.uniform(-0.5, 0.5)) for _ in range(2))
    return np.stack([of_rewards, game.log_uniform(0.05, 2) * of_penalties], axis=1)


def _floors(reward: Floats, fine: Floats, unit: Floats, game: Sampler, target: Sampler) -> Floats:
    """Each cap is one number for the game, or one a target."""
    kept = game.sometimes(0.25, 0.2, 0.9)
    min_reward = kept * np.where(game.chance(0.5), reward, reward.mean(axis=1, keepdims=True))
    rise = unit * game.log_uniform(0.05, 3)
    max_fine = np.where(game.chance(0.5), fine + 2 * rise * target.uniform(), fine.mean(axis=1, keepdims=True) + rise)
    max_fine = np.where(game.chance(0.35), max_fine, np.inf)
    return np.stack([np.minimum(reward, min_reward), -np.maximum(fine, max_fine)], axis=1)


def _ranges(reward: Floats, fine: Floats, unit: Floats, game: Sampler, target: Sampler) -> Floats:
    """Shares of each payoff, or of the unit."""
    in_proportion, width, unevenness = game.chance(0.3), game.log_uniform(0.03, 0.8), game.chance(0.75)
    sizes = np.where(in_proportion, reward, unit), np.where(in_proportion, fine, unit) * game.log_uniform(0.5, 5)
    return np.stack([size * width * (1 - unevenness * target.uniform()) for size in sizes], axis=1)


def _copy_some_targets(games: Games, rng: Generator, game: Sampler, target: Sampler) -> None:
    count, _, n = games.payoffs.shape
    originals = Sampler(rng, count, ORIGINALS).uniform(0, n).astype(np.intp)
    which = target.uniform(0, ORIGINALS).astype(np.intp)
    rows, copies = target.chance(game.sometimes(0.3, 0.1, 0.8)).nonzero()
    sources = originals[rows, which[rows, copies]]
    for array in (games.payoffs, games.limits, games.floors):
        array[rows, :, copies] = array[rows, :, sources]
