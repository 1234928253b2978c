"""How a policy in training compares with the exact optimum, on games that it is not trained on."""

import numpy as np

from agents.learning.checkpoint import Checkpoint
from agents.learning.rollout import roll_out
from payoff_env.families import draw_game
from solvers import equilibrium, solve

ENTROPY = 0x76616C6964  # keeps these games apart from those of every training seed and test suite
SECONDS_PER_GAME = 2


class Validation:
    """`count` fixed games of one family and size, each solved once."""

    def __init__(self, family: str, norm: str, n_targets: int, count: int) -> None:
        rng = np.random.default_rng([ENTROPY, n_targets])
        self.name = f"{family} {n_targets}"
        self.pairs = [draw_game(family, norm, n_targets, rng) for _ in range(count)]
        self.baseline = sum(equilibrium(game).defender_value for game, _ in self.pairs)
        self.optimum = sum(solve(*pair, time_limit=SECONDS_PER_GAME).value for pair in self.pairs)

    def share(self, checkpoint: Checkpoint) -> float:
        """The policy's share of the possible gain; 1 if no gain is possible."""
        value = sum(equilibrium(designed).defender_value for designed in roll_out(checkpoint, self.pairs))
        return (value - self.baseline) / (self.optimum - self.baseline) if self.optimum > self.baseline else 1.0
