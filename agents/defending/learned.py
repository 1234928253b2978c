"""A saved policy as a defender. It needs no PyTorch."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from agents.learning.defender.network import play
from agents.learning.network import Weights
from payoff_env.envs.engine import history
from payoff_env.families.packing import payoff_rows
from solvers import Game
from solvers.support.validation import Floats

SHIPPED = Path(__file__).with_name("policy.safetensors")

_ONLY = np.zeros(1, np.intp)  # the slots of a batch of one


class LearnedDefender:
    """Keeps the history that `RepeatedAttack-v1` would show, and plays the network's answer to it."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights

    def reset(self, game: Game, rng: Generator) -> None:
        games = payoff_rows([game])
        self._history, self._guards = history.History(1, game.n_targets), games.resources
        self._history.start(_ONLY, games)
        self._coverage = play(self._weights, self._history.rows, self._guards)

    def cover(self) -> Floats:
        return self._coverage[0].copy()

    def observe(self, patrol: NDArray[np.bool_], attacked: int) -> None:
        patrols = np.array(patrol, bool).reshape(self._coverage.shape)  # kernels check no bounds
        self._history.record(_ONLY, self._coverage, patrols, np.array([range(patrols.size)[attacked]]))
        self._coverage = play(self._weights, self._history.rows, self._guards)
