"""The suites for defenders: finished designs, each with a hidden attacker and a seed.

Their games are stored whole, because another release of the solver may find other designs that are as good.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from agents.suites.suite import Case, Suite
from payoff_env import Bandit, Defender, Learning, Quantal, Subjective, simulate
from payoff_env.files import read_json
from payoff_env.play.kinds import KINDS
from solvers import Game, L0Budget
from solvers.support.validation import Floats, frozen_array

REFERENCES = {"repeated-logit-10": "a proved ceiling", "repeated-learners-10": "which is no ceiling"}
"""What the defender who is told amounts to, in each suite."""
REPEATED_SUITES = tuple(REFERENCES)
STORED = Path(__file__).with_name("repeated.json")
ROUNDS = 100


@cache
def load_repeated(name: str) -> Suite:
    """Its baselines are the equilibrium's values, and its optima those of a defender who is told who he is."""
    stored = read_json(STORED)
    own = stored["suites"][name]
    _, games, budgets, attackers = zip(*stored_cases(stored["games"], own["attackers"]), strict=True)
    baselines, told = frozen_array("baselines", own["equilibrium"]), frozen_array("optima", own["told"])
    bounds = np.where([isinstance(attacker, Learning | Bandit) for attacker in attackers], np.inf, told)
    return Suite(name, games, budgets, baselines, told, frozen_array("upper_bounds", bounds), attackers)


def stored_cases(games: list[dict[str, Any]], attackers: list[Any]) -> list[Case]:
    """Games as the arguments of `Game`, and each attacker as his kind and its arguments. No budget is left."""
    return [
        Case(number, Game(**game), L0Budget(0), KINDS[kind](**arguments))
        for number, (game, (kind, arguments)) in enumerate(zip(games, attackers, strict=True))
    ]


def expected_mean(case: Case, defender: Defender) -> float:
    """The mean over a run of what she could expect in each round, given her coverage and his state."""
    scored = _Scored(case.attacker)
    simulate(case.game, defender, scored, ROUNDS, seed=case.number)
    return scored.total / ROUNDS


class _Scored:
    """An attacker who adds up the defender's expected payoffs."""

    def __init__(self, attacker: Quantal | Subjective | Learning | Bandit) -> None:
        self._attacker = attacker

    def reset(self, game: Game, rng: Generator) -> None:
        self._game, self.total = game, 0.0
        self._attacker.reset(game, rng)

    def attack(self, coverage: Floats) -> int | None:
        utilities = coverage * self._game.defender_reward + (1 - coverage) * self._game.defender_penalty
        self.total += float(self._attacker.chances(coverage) @ utilities)
        return self._attacker.attack(coverage)

    def observe(self, patrol: NDArray[np.bool_]) -> None:
        self._attacker.observe(patrol)
