"""The play stage that ends a design episode, and the figures in its last `info`."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from payoff_env.envs.engine.batch import Batch
from payoff_env.play import BestResponse, simulate
from payoff_env.play.attackers import checked_attacker
from payoff_env.play.kinds import BEST_RESPONSE_LIMIT, attacker_of, logit_of
from payoff_env.play.patrols import checked_rounds
from solvers import Budget, Game, Solution, solve
from solvers.api import equilibrium
from solvers.attackers import Logit
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, flag

DEFAULT_ROUNDS = 100


class PlayStage:
    """The exact equilibrium or, with an `attacker` or `rounds`, that many sampled attacks."""

    def __init__(self, attacker: Any = None, rounds: int | None = None, track_optimum: bool = False) -> None:
        self.track_optimum = flag("track_optimum", track_optimum)
        self.rounds = checked_rounds(DEFAULT_ROUNDS if rounds is None else rounds)
        self.attacker: Any = None
        if attacker is not None or rounds is not None:
            self.attacker = BestResponse() if attacker is None else checked_attacker(attacker)

    def finish(self, batch: Batch, slots: Indices, rewards: Floats, rng: Generator) -> dict[str, Floats]:
        """The figures of the episodes in `slots`, which have just ended. Sampled play corrects their `rewards`."""
        episodes = batch.episodes
        value, baseline = episodes["value"][slots], episodes["baseline"][slots]
        figures = {"value": value, "baseline_value": baseline}
        if self.track_optimum:
            optimum = np.array([_optimum(batch, slot) for slot in slots])
            figures |= {"optimal_value": optimum, "gap": (optimum - value) / episodes["payoff_range"][slots]}
        if self.attacker is not None:
            before, after = np.array([self._sample(batch, slot, rng) for slot in slots]).T
            figures |= {"value": after, "baseline_value": before}
            rewards[slots] += ((after - before) - (value - baseline)) / episodes["payoff_range"][slots]
        return figures

    def _sample(self, batch: Batch, slot: int, rng: Generator) -> list[float]:
        """The mean payoff before and after design. One seed serves both, so that no design gains exactly 0."""
        seed = int(rng.integers(2**63))
        games = batch.pair(slot)[0], batch.designed_game(slot)
        return [simulate(game, equilibrium(game).coverage, self.attacker, self.rounds, seed).mean for game in games]


def _optimum(batch: Batch, slot: int) -> float:
    return exact_solution(*batch.pair(slot), logit_of(batch.attacker(slot))).value


@lru_cache(maxsize=1)  # an environment on a fixed game solves it once
def exact_solution(game: Game, budget: Budget, logit: Logit = BEST_RESPONSE_LIMIT) -> Solution:
    solution = solve(game, budget, attacker=attacker_of(np.array(logit)))
    if solution.status != "optimal":
        warnings.warn(f"the optimum is the best found, but not proved: status {solution.status!r}", stacklevel=2)
    return solution
