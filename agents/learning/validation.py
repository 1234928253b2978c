"""How a policy in training compares with the exact optimum, on games that it is not trained on."""

import numpy as np

from agents.learning.checkpoint import Checkpoint
from agents.learning.courses import problems
from agents.learning.rollout import roll_out
from agents.learning.settings import Settings
from solvers import Game, equilibrium, solve

ENTROPY = 0x76616C6964  # keeps these games apart from those of every training seed and test suite
SECONDS_PER_GAME = 2


class Validation:
    """`count` fixed games of one family and size, each solved once. A table has no other game than its own."""

    def __init__(self, settings: Settings, family: str, n_targets: int, count: int) -> None:
        self.name = f"{family} {n_targets}"
        drawn = list(problems(settings, family, n_targets, np.random.default_rng([ENTROPY, n_targets]), count))
        self.pairs, self.attackers = [problem[:2] for problem in drawn], [problem[2] for problem in drawn]
        self.baseline = self._value([game for game, _ in self.pairs])
        self.optimum = sum(solve(*each[:2], attacker=each[2], time_limit=SECONDS_PER_GAME).value for each in drawn)

    def share(self, checkpoint: Checkpoint) -> float:
        """The policy's share of the possible gain; 1 if no gain is possible."""
        value = self._value(roll_out(checkpoint, self.pairs, self.attackers))
        return (value - self.baseline) / (self.optimum - self.baseline) if self.optimum > self.baseline else 1.0

    def _value(self, games: list[Game]) -> float:
        played = zip(games, self.attackers, strict=True)
        return sum(equilibrium(game, attacker=attacker).defender_value for game, attacker in played)
