"""What the design environments share: their arguments, and the play stage that ends an episode."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from payoff_env.envs.engine.batch import Batch
from payoff_env.envs.engine.observations import FIRST, HINTED, PLAIN
from payoff_env.envs.engine.rules import Rules, checked_rounds_or_default
from payoff_env.families.populations import logits_of
from payoff_env.play import BestResponse, simulate
from payoff_env.play.attackers import checked_attacker
from payoff_env.play.kinds import BEST_RESPONSE_LIMIT, attacker_of
from solvers import Budget, Game, Solution, equilibrium, solve
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, flag


class DesignRules(Rules):
    """The `-v0` ids: look-ahead columns, and the exact equilibrium or sampled attacks. A subclass gives the actions."""

    _episodes: Batch
    _slices = 0
    _mask_type: type[np.generic] = np.bool_
    _sampled: Any = None
    """The attacker whose attacks are sampled, if any."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the observation's columns."""
        return self._episodes.view.columns

    def _set_up(self, size: int, arguments: dict[str, Any]) -> int:
        self._track_optimum = flag("track_optimum", arguments.pop("track_optimum", False))
        self._episodes = self._batch(size, arguments.pop("attacker", None), arguments.pop("rounds", None), arguments)
        return len(self.columns)

    def _batch(self, size: int, attacker: Any, rounds: int | None, others: dict[str, Any]) -> Batch:
        self._rounds = checked_rounds_or_default(rounds)
        if attacker is not None or rounds is not None:
            self._sampled = BestResponse() if attacker is None else checked_attacker(attacker)
        return Batch(self._source, size, self._slices, FIRST)

    def _finish(self, slots: Indices, rewards: Floats) -> dict[str, Floats]:
        batch, episodes = self._episodes, self._episodes.episodes
        value, baseline = episodes["value"][slots], episodes["baseline"][slots]
        figures = {"value": value, "baseline_value": baseline}
        if self._track_optimum:
            optimum = np.array([exact_solution(*batch.pair(at), tuple(episodes["logit"][at])).value for at in slots])
            figures |= {"optimal_value": optimum, "gap": (optimum - value) / episodes["payoff_range"][slots]}
        if self._sampled is not None:
            before, after = np.array([self._sample(slot) for slot in slots]).T
            figures |= {"value": after, "baseline_value": before}
            rewards[slots] += ((after - before) - (value - baseline)) / episodes["payoff_range"][slots]
        return figures

    def _sample(self, slot: int) -> list[float]:
        """The mean payoff before and after design. One seed serves both, so that no design gains exactly 0."""
        seed = int(self.np_random.integers(2**63))
        games = self._episodes.pair(slot)[0], self._episodes.designed_game(slot)
        return [simulate(game, equilibrium(game).coverage, self._sampled, self._rounds, seed).mean for game in games]


class ExactRules(DesignRules):
    """The `-v1` ids: plain observations, and the best coverage against each episode's attacker."""

    _mask_type = np.int8
    _checked_attackers = staticmethod(logits_of)

    def _batch(self, size: int, attacker: Any, rounds: int | None, others: dict[str, Any]) -> Batch:
        if rounds is not None:
            raise ValueError("the -v1 ids have no rounds, as their rewards are exact: the -v0 ids sample attacks")
        view = HINTED if flag("hints", others.pop("hints", False)) else PLAIN
        return Batch(self._source, size, self._slices, view, attacker)


@lru_cache(maxsize=1)  # an environment on a fixed game solves it once
def exact_solution(game: Game, budget: Budget, logit: tuple[float, ...] = BEST_RESPONSE_LIMIT) -> Solution:
    """The best design against the attacker who has `logit`. It warns if that is not proved."""
    solution = solve(game, budget, attacker=attacker_of(logit))
    if solution.status != "optimal":
        warnings.warn(f"the optimum is the best found, but not proved: status {solution.status!r}", stacklevel=2)
    return solution
