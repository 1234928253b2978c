"""Populations of attackers without memory, each scaled to the game that he plays.

Many are drawn at once as *logits*: one row a game, with the fields of `solvers.attackers.Logit`. A best response is
the limit of `Quantal`, and has the sharpness `inf`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from payoff_env.families.dice import Dice
from payoff_env.play.kinds import BEST_RESPONSE_LIMIT, attacker_of
from payoff_env.play.memoryless import Memoryless
from solvers.game import Game, payoffs_of
from solvers.support.validation import Floats, require_choice

SHARE_WHO_NEVER_ERR = {"logit": 0.0, "any": 1 / 3}
"""Of the rest, half are `Quantal` and half `Subjective`."""


def draw_logits(population: str, rng: Generator, payoffs: Floats) -> Floats:
    """One attacker for each game of `Games.payoffs`.

    With R the game's largest reward and L log-uniform, a `Quantal` has the rationality L(2, 30) / R. A `Subjective`
    weighs coverage by −L(2, 12), rewards by L(1.5, 10) / R, and penalties by L(0.2, 1.5) times as much as rewards.
    """
    never_errs = SHARE_WHO_NEVER_ERR[require_choice("population", population, list(SHARE_WHO_NEVER_ERR))]
    dice = Dice(rng, len(payoffs))
    largest = largest_rewards(payoffs)

    logits = np.tile(BEST_RESPONSE_LIMIT, (len(payoffs), 1))
    logits[:, 0] = dice.log_uniform(2, 30) / largest
    on_reward = dice.log_uniform(1.5, 10) / largest
    weights = np.stack([-dice.log_uniform(2, 12), on_reward, on_reward * dice.log_uniform(0.2, 1.5)], axis=1)
    sharpness = np.abs(weights).max(axis=1, keepdims=True)
    subjective = dice.chance(0.5)
    logits[subjective] = np.hstack([sharpness, weights / sharpness, np.zeros_like(sharpness)])[subjective]
    logits[dice.chance(never_errs)] = BEST_RESPONSE_LIMIT
    return logits


def largest_rewards(payoffs: Floats) -> Floats:
    """The unit of each game's attacker: his largest reward, or 1 if that is 0."""
    largest = np.where(payoffs[:, 3] > -np.inf, payoffs[:, 2], 0).max(axis=1)
    return np.where(largest > 0, largest, 1)


def draw_attacker(population: str, rng: Generator, game: Game) -> Memoryless:
    """One attacker for `game`."""
    return attacker_of(draw_logits(population, rng, np.array([payoffs_of(game)[:4]]))[0])


POPULATIONS: dict[str, Callable[[Generator, Game], Memoryless]] = {
    name: partial(draw_attacker, name) for name in SHARE_WHO_NEVER_ERR
}
