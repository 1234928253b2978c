"""Populations of attackers, each scaled to the game that he plays.

Attackers without memory are held as *logits*: one row an attacker, with the fields of `solvers.attackers.Logit`. A best
response is the limit of `Quantal`, and has the sharpness `inf`.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from payoff_env.families.packing import Games, PayoffRows, payoff_rows
from payoff_env.families.sampling import Sampler
from payoff_env.play.kinds import BEST_RESPONSE_LIMIT, attacker_of, logit_of
from payoff_env.play.memoryless import Memoryless, Quantal, Subjective
from solvers.attackers import Logit
from solvers.game import Game
from solvers.support.validation import Floats, require_choice


class Population(NamedTuple):
    """The shares of a population. Those who are left are logit attackers: half `Quantal`, and half `Subjective`."""

    learners: float
    """They attack only in series. The design environments draw from the others."""
    best_responders: float
    """Of those who are no learners."""


POPULATIONS = {"logit": Population(0, 0), "learners": Population(1, 0), "any": Population(0.4, 1 / 3)}
DESIGN_POPULATIONS = tuple(name for name, shares in POPULATIONS.items() if shares.learners < 1)

_QUANTAL: Any = logit_of(Quantal(0))
_SUBJECTIVE: Any = logit_of(Subjective(0, 0, 0))


def logits_of(attackers: Iterable[object]) -> Floats:
    """One row an attacker, where None stands for a best response. A rule that no row can hold is refused."""
    return np.array(list(map(logit_of, attackers)))


def logit_columns(logits: Floats) -> Any:
    """A `Logit` whose fields are views of the columns of `logits`."""
    return Logit(*logits.T)


def draw_logits(population: str, rng: Generator, games: Games | PayoffRows) -> Floats:
    """One attacker without memory for each game.

    With R the game's largest reward and L log-uniform, a `Quantal` has the rationality L(2, 30) / R. A `Subjective`
    weighs coverage by −L(2, 12), rewards by L(1.5, 10) / R, and penalties by L(0.2, 1.5) times as much as rewards.
    """
    shares = POPULATIONS[require_choice("population", population, list(POPULATIONS))]
    largest = largest_rewards(games)
    sampler = Sampler(rng, largest.size)

    quantal = _QUANTAL._replace(sharpness=sampler.log_uniform(2, 30) / largest)
    on_reward = sampler.log_uniform(1.5, 10) / largest
    weights = {
        "coverage_weight": -sampler.log_uniform(2, 12),
        "reward_weight": on_reward,
        "penalty_weight": on_reward * sampler.log_uniform(0.2, 1.5),
    }
    sharpness = np.abs(list(weights.values())).max(axis=0)
    subjective = _SUBJECTIVE._replace(sharpness=sharpness, **{name: each / sharpness for name, each in weights.items()})
    is_subjective = sampler.chance(0.5)
    logits = np.column_stack([np.where(is_subjective, *pair) for pair in zip(subjective, quantal, strict=True)])
    logits[sampler.chance(shares.best_responders)] = BEST_RESPONSE_LIMIT
    return logits


def largest_rewards(games: Games | PayoffRows) -> Floats:
    """The unit of each game's attacker: his largest reward, or 1 if that is 0."""
    largest = np.where(games.attacker_penalty > -np.inf, games.attacker_reward, 0).max(axis=1)
    return np.where(largest > 0, largest, 1)


def draw_attacker(population: str, rng: Generator, game: Game) -> Memoryless:
    """One attacker without memory for `game`."""
    return attacker_of(draw_logits(population, rng, payoff_rows([game]))[0])
