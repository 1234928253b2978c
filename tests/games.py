"""Games for tests: the stored ones with known values, and seeded ones full of ties, zeros and locks."""

import json
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from payoff_env import Quantal, Subjective
from solvers import Budget, Game, L0Budget, L1Budget, LinfBudget

BUDGETS = {"l1": L1Budget, "linf": LinfBudget, "l0": L0Budget}


class Case(NamedTuple):
    name: str
    game: Game
    budget: Budget | None
    margin: float
    value: float


def stored_cases(file="reference", prefix=""):
    """The cases of tests/data/`file`.jsonl whose names start with `prefix`."""
    cases = []
    for line in (Path(__file__).parent / "data" / f"{file}.jsonl").read_text().splitlines():
        case = json.loads(line.replace('"inf"', "Infinity"))
        if case["name"].startswith(prefix):
            budget = case["budget"] and BUDGETS[case["budget"].pop("norm")](**case["budget"])
            cases.append(Case(case["name"], Game(**case["game"]), budget, case["margin"], case["value"]))
    return cases


def awkward_game(rng, most_targets=5):
    """Half of these have small whole payoffs, so that zeros and exact ties are common."""
    size = rng.integers(1, most_targets + 1)
    payoffs = rng.integers(0, 5, (4, size)) if rng.random() < 0.5 else rng.uniform(0, 10, (4, size)).round(3)
    if rng.random() < 0.25:
        payoffs[2:, rng.integers(size)] = payoffs[2:, 0]
    resources = rng.choice([0, 0.5, 1, 1, 2, size / 3, size])
    return Game(payoffs[0], -payoffs[1], payoffs[2], -payoffs[3], resources)


def awkward_budget(rng, game, norm, wide_prices=False):
    """With `wide_prices`, L1 costs run from 1e-6 to 1e9."""
    shape, deter_only = (2, game.n_targets), bool(rng.random() < 0.25)
    if norm == "l0":
        return L0Budget(rng.integers(0, game.n_targets + 2), deter_only)
    if norm == "linf":
        return LinfBudget(*rng.integers(0, 5, shape) / 2, deter_only)
    costs = rng.integers(1, 4, shape).astype(float) if rng.random() < 0.5 else rng.uniform(0.2, 3, shape).round(3)
    if wide_prices:
        costs = np.where(rng.random(shape) < 0.4, 10.0 ** rng.integers(-6, 10, shape), costs)
    costs[rng.random(shape) < rng.choice([0, 0.2, 0.6])] = np.inf
    return L1Budget(rng.choice([0, 0.5, 1, 2, 3, 5, 8, 20]), *costs, deter_only=deter_only)


def with_awkward_caps(rng, game, budget):
    """An L1 `budget` with caps that bind, are 0, equal the payoff or lie on its far side."""
    shape = (2, game.n_targets)
    rooms = rng.integers(-1, 5, shape) / 2 if rng.random() < 0.5 else rng.uniform(-0.5, 3, shape).round(2)
    min_reward, max_fine = np.maximum(0, [game.attacker_reward - rooms[0], rooms[1] - game.attacker_penalty])
    return replace(
        budget,
        max_fine=[max_fine, max_fine, max_fine, max_fine.mean(), 0, np.inf][rng.integers(6)],
        min_reward=[min_reward, min_reward, min_reward.mean(), 0][rng.integers(4)],
    )


def awkward_attacker(rng):
    """One who errs, from blind to sharp, and at times indifferent to one thing or more."""
    if rng.random() < 0.6:
        return Quantal(rng.choice([0, 0.05, 0.3, 0.76, 2, 6]))
    weights = rng.uniform(0, [12, 1.5, 1.5]).round(2) * (rng.random(3) < 0.85)
    return Subjective(-weights[0], weights[1], weights[2])
