"""Games and attackers for training: the built-in ones, and kinds that no suite holds.

Checkpoints name them, so a change to any draw needs a new name. The shipped policies learn from these.
"""

import numpy as np
from numpy.random import Generator

from payoff_env import Deterrable
from payoff_env.families import PLAIN_FAMILIES, Games, draw_games, unpack
from payoff_env.families.packing import blank, payoff_rows
from payoff_env.families.populations import draw_logits, largest_rewards
from payoff_env.play.kinds import attacker_of
from solvers import Budget, Game
from solvers.attackers import Logit
from solvers.support.validation import Floats, require_choice

LOCKED_SHARES = np.array([[0, 0], [0, 0], [0, 0], [1, 0], [0.9, 0], [0.3, 0.3], [0, 1]])
"""Of the rewards and of the penalties. A `wide` game takes one row."""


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


def wide_game(norm: str, rng: Generator, n: int) -> tuple[Game, Budget]:
    """Half of the games are `varied`. In the others, each payoff, price and cap follows a pattern of its own."""
    if rng.random() < 0.5:
        return varied_game(norm, rng, n)
    games, worth = blank(1, n), rng.random(n) ** _log_uniform(rng, 0.7, 3)
    games.attacker_reward[:] = reward = _pattern(worth, rng, chances=(0.65, 0, 0.3, 0.05))
    is_crowded = rng.random() < 0.35  # with many guards and heavy fines, the lightest fine decides the attack
    fines = _pattern(worth, rng, chances=(0.15, 0.1, 0.65, 0.1) if is_crowded else (0.15, 0.1, 0.35, 0.4))
    games.attacker_penalty[:] = -_log_uniform(rng, 0.3 if is_crowded else 0.03, 8) * fines
    games.defender_penalty[:] = -10 * (loss := _pattern(worth, rng, chances=(0.35, 0.25, 0.35, 0.05), least_spread=0.3))
    games.defender_reward[:] = (rng.random() < 0.75) * _log_uniform(rng, 0.3, 15) * _pattern(loss, rng)
    guards = n * (rng.uniform(0.3, 0.95) if is_crowded else _log_uniform(rng, 0.03, 0.4))
    games.resources[:] = np.maximum(1, np.round(guards)) if rng.random() < 0.6 else guards
    games.deter_only[:] = rng.random() < 0.6
    if norm == "l0":
        games.total[:] = np.ceil(n * _log_uniform(rng, 0.03, 0.8))
        return unpack(games, 0, norm)
    games.limits[:] = _pattern(loss, rng), _log_uniform(rng, 0.05, 3) * _pattern(loss, rng)
    if norm == "linf":
        games.limits[:] *= _log_uniform(rng, 0.02, 1.5)
    else:
        games.total[:] = games.reward_limit.mean() * reward.sum() * _log_uniform(rng, 0.005, 1.5)
        games.reward_floor[:] = (rng.random() < 0.4) * rng.uniform(0.1, 0.9)
        games.penalty_floor[:] = rng.choice([-np.inf, float(games.attacker_penalty.min() - _log_uniform(rng, 0.1, 4))])
    locked = rng.random((2, n)) < rng.choice(LOCKED_SHARES)[:, None]
    games.limits[0, locked] = np.inf if norm == "l1" else 0
    return unpack(games, 0, norm)


def wide_attacker(rng: Generator, game: Game) -> object:
    """One in eight is a `Deterrable`, and the others are `varied`."""
    if rng.random() < 7 / 8:
        return varied_attacker(rng, game)
    on_reward = float(_log_uniform(rng, 1, 15)) / largest_rewards(payoff_rows([game])).item()
    return Deterrable(on_reward, on_reward * float(_log_uniform(rng, 0.3, 8)))


def wide_fines_game(norm: str, rng: Generator, n: int) -> tuple[Game, Budget]:
    """For planners: like `fines`, but with other payoffs, guards and budgets, with caps, and with locks."""
    require_choice("norm of the family wide_fines", norm, ["l1"])
    games, worth = blank(1, n), rng.random(n) ** _log_uniform(rng, 0.7, 3)
    games.attacker_reward[:] = reward = _log_uniform(rng, 4, 25) * _pattern(worth, rng, (1, 0, 0, 0), least_spread=0.2)
    games.attacker_penalty[:] = -_log_uniform(rng, 0.5, 6) * _pattern(worth, rng)
    games.attacker_penalty[0, 1:][rng.random(n - 1) < 0.2 * (rng.random() < 0.05)] = -np.inf
    games.defender_penalty[:] = -10 * (loss := _pattern(reward, rng, (0.7, 0.03, 0.25, 0.02), least_spread=0.3))
    games.defender_reward[:] = (rng.random() < 0.5) * _log_uniform(rng, 0.3, 10) * _pattern(loss, rng)
    games.resources[:], games.total[:] = n * _log_uniform(rng, 0.03, 0.6), n * _log_uniform(rng, 0.2, 25)
    games.reward_limit[:], games.penalty_limit[:] = np.inf, _pattern(loss, rng)
    games.penalty_limit[0, rng.random(n) < 0.3 * (rng.random() < 0.15)] = np.inf
    games.penalty_floor[:] = -rng.choice([np.inf, float(_log_uniform(rng, 3, 30))], p=[0.65, 0.35])
    return unpack(games, 0, norm)


def _pattern(
    like: Floats, rng: Generator, chances: tuple[float, ...] = (0.25, 0.1, 0.4, 0.25), least_spread: float = 0.01
) -> Floats:
    """Sizes of at most 1 that rise with `like`, fall with it, ignore it or are all equal, with these `chances`."""
    rising = (like - like.min()) / (np.ptp(like) or 1)
    shape = rng.choice([rising, 1 - rising, rng.random(like.size), np.ones(like.size)], p=chances)
    shape += rng.choice([0, rng.uniform(0, 0.5)]) * (rng.random(like.size) - shape) * (np.ptp(shape) > 0)
    spread = rng.uniform(0.6, 0.98) if rng.random() < 0.6 else float(_log_uniform(rng, least_spread, 0.9))
    return 1 - spread * (1 - shape)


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


TRAINING_FAMILIES = {"varied": varied_game, "wide": wide_game, "wide_fines": wide_fines_game}
TRAINING_ATTACKERS = {"varied": varied_attacker, "wide": wide_attacker}
