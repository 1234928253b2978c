"""The two defenders between whom the others are scored."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from payoff_env import Bandit, Learning, Quantal, Subjective
from payoff_env.envs.engine import best_guards
from payoff_env.families.packing import payoff_rows
from solvers import Game, equilibrium
from solvers.support.validation import Floats


class EquilibriumDefender:
    """Plays the strong Stackelberg equilibrium in every round."""

    def reset(self, game: Game, rng: Generator) -> None:
        self._coverage = equilibrium(game).coverage

    def cover(self) -> Floats:
        return self._coverage.copy()

    def observe(self, patrol: NDArray[np.bool_], attacked: int) -> None:
        """She learns nothing."""


class ToldDefender:
    """Knows the very `attacker` whom she plays, with all that he has learned, and makes the most of each round.

    Against one without memory, no defender can expect more. A learner can also be misled, which she never tries.
    """

    def __init__(self, attacker: Quantal | Subjective | Learning | Bandit) -> None:
        self._attacker = attacker

    def reset(self, game: Game, rng: Generator) -> None:
        learns = isinstance(self._attacker, Learning | Bandit)
        self._games = payoff_rows([game])
        self._coverage = None if learns else equilibrium(game, attacker=self._attacker).coverage

    def cover(self) -> Floats:
        if self._coverage is not None:
            return self._coverage.copy()
        return best_guards(self._games, self._attacker.chances(np.zeros(self._games.attacker_reward.size)))[0]

    def observe(self, patrol: NDArray[np.bool_], attacked: int) -> None:
        """She reads his mind instead."""
