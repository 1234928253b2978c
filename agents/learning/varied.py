"""The games and attackers that the shipped policies learn from: the built-in ones, and kinds that no suite holds."""

import numpy as np
from numpy.random import Generator

from payoff_env.families import PLAIN_FAMILIES, Games, draw_games, unpack
from payoff_env.families.packing import payoff_rows
from payoff_env.families.populations import draw_logits
from payoff_env.play.kinds import attacker_of
from solvers import Budget, Game
from solvers.attackers import Logit
from solvers.support.validation import Floats


def varied_game(norm: str, rng: Generator, n: int) -> tuple[Game, Budget]:
    """Three games in ten are of a plain family, three are `mixed`, and the rest are one of those, altered."""
    kind = rng.random()
    is_plain = kind < 0.3 or kind > 0.8
    games = draw_games(str(rng.choice(PLAIN_FAMILIES)) if is_plain else "mixed", norm, n, rng, 1)
    if kind > 0.6:
        _alter_payoffs(games, rng)
        _alter_budget(games, norm, rng)
    return unpack(games, 0, norm)


def varied_attacker(rng: Generator, game: Game) -> object:
    """A best response in over half of the games. Otherwise one of `"logit"`, who may be blunter or sharper."""
    if rng.random() < 0.55:
        return None
    logit = Logit(*draw_logits("logit", rng, payoff_rows([game]))[0])
    if rng.random() < 0.3:
        logit = logit._replace(sharpness=logit.sharpness * float(_log_uniform(rng, 0.2, 5)))
    if rng.random() < 0.05 and not logit.expectation:  # he ignores rewards, or fines
        logit = logit._replace(penalty_weight=0) if rng.integers(2) else logit._replace(reward_weight=0)
    return attacker_of(logit)


def _log_uniform(rng: Generator, low: float, high: float, size: int | None = None) -> Floats:
    return np.asarray(np.exp(rng.uniform(np.log(low), np.log(high), size)))


def _alter_payoffs(games: Games, rng: Generator) -> None:
    reward, penalty = games.attacker_reward[0], games.attacker_penalty[0]
    unit, n = reward.max() or 1.0, reward.size
    if rng.random() < 0.35:  # a map of counts: a long tail, and many cells that are empty or alike
        counts = rng.poisson(_log_uniform(rng, 0.3, 30) * rng.lognormal(0, rng.uniform(0.3, 2), n))
        reward[:] = unit * counts / max(1, counts.max())
        games.defender_penalty[:] = -10 * reward / unit
        games.defender_reward[:] = rng.choice([0, rng.uniform(0, 5)])
        penalty[:] = -unit * _log_uniform(rng, 0.02, 1)
    elif rng.random() < 0.35:  # scores given by hand
        grades = rng.integers(3, 11)
        for pair in np.split(games.payoffs[0], 2):  # hers, then his
            grade = (np.abs(pair).max() or 1.0) / grades
            pair[:] = grade * np.round(pair / grade)
    if rng.random() < 0.25:
        penalty *= rng.choice(np.append(0, _log_uniform(rng, 0.02, 20, 4)))
    if rng.random() < 0.15:
        games.defender_reward[:] *= _log_uniform(rng, 0.05, 20)
    if rng.random() < 0.1:  # a few targets dwarf the rest
        (reward, penalty)[rng.integers(2)][rng.random(n) < 0.15] *= _log_uniform(rng, 3, 100)
    if rng.random() < 0.08:
        penalty[1:][rng.random(n - 1) < 0.2] = -np.inf
    if rng.random() < 0.5:
        games.resources[:] = rng.choice(
            np.array([1, max(1, round(n * rng.uniform(0, 0.4))), n * _log_uniform(rng, 0.005, 0.9)])
        )


def _alter_budget(games: Games, norm: str, rng: Generator) -> None:
    limits, unit, n = games.limits[0], games.attacker_reward.max() or 1.0, games.attacker_reward.size
    games.deter_only[:] = rng.random() < 0.45
    if norm == "l0":
        games.total[:] = rng.choice(np.array([1, rng.integers(1, 5), rng.integers(1, n + 1)]))
        return
    if rng.random() < 0.35:  # one price, or one range, for all
        limits[:] = 1 if norm == "l1" else unit * _log_uniform(rng, 0.02, 1.5)
    if rng.random() < 0.35:  # most or all of one side is locked, or as good as locked
        hard = rng.choice([np.inf, np.inf, 1e6]) if norm == "l1" else 0
        limits[int(rng.random() < 0.2), rng.random(n) < rng.choice([0.5, 0.9, 1])] = hard
    if norm == "linf":
        limits *= _log_uniform(rng, 0.3, 4)
        return
    usable = limits[limits < 1e5]
    games.total[:] = np.median(usable if usable.size else 1) * unit * np.sqrt(n) * _log_uniform(rng, 0.02, 4)
    if rng.random() < 0.2:
        games.penalty_floor[:] = -unit * _log_uniform(rng, 0.3, 3)
    if rng.random() < 0.15 and n <= 30:  # larger games take too long to solve in whole steps
        games.step[:] = unit * _log_uniform(rng, 0.02, 0.3)
