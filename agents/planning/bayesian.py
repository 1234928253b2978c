"""The planners who keep a posterior. None of them looks beyond the coming season."""

import numpy as np

from agents.planning.ascent import climb
from agents.planning.built_in import BuiltInPlanner
from agents.planning.posterior import Posterior
from payoff_env.envs.engine import Scores, season
from solvers.support.validation import Floats


class _Bayesian(BuiltInPlanner):
    draws = 512

    def _begin(self) -> None:
        self._posterior = Posterior(self._setting.prior, self._games, self._setting.attacks, self.draws, self._rng)

    def _learn(self, spending: Floats, coverage: Floats, recorded: Floats) -> None:
        self._posterior.update(spending, coverage, recorded)

    def _best_against(self, scores: Scores) -> tuple[Floats, Floats]:
        spending, found = season.solve_told(self._games, scores, gap=1e-5)
        return spending, found.coverage


class RefitPlanner(_Bayesian):
    """Solves the game against one estimate of the attacker: the posterior's mean."""

    def _choose(self) -> tuple[Floats, Floats]:
        return self._best_against(self._posterior.mean_scores())


class ThompsonPlanner(_Bayesian):
    """Solves the game against one draw from the posterior."""

    def _choose(self) -> tuple[Floats, Floats]:
        return self._best_against(self._posterior.scores().take(self._rng.integers(self.draws)))


class HedgedPlanner(_Bayesian):
    """Takes the plan with the best mean value over the posterior."""

    starts, first_steps, finalists, last_steps = 8, 15, 2, 25

    def _begin(self) -> None:
        super()._begin()
        self._best = np.zeros((0, 2, self._games.floor.size))

    def _choose(self) -> tuple[Floats, Floats]:
        games, draws, weights = self._games, self._posterior.scores(), np.full(self.draws, 1 / self.draws)
        shares = self._rng.dirichlet(np.ones(games.floor.size), (self.starts - len(self._best), 2))
        starts = np.concatenate([self._best, shares * np.append(1, games.guards)[:, None]])
        plans = climb(games, draws, weights, starts, self.first_steps)
        self._best = climb(games, draws, weights, plans[: self.finalists], self.last_steps)
        return self._best[0, 0], self._best[0, 1]


class PriorPlanner(HedgedPlanner):
    """Takes the plan with the best mean value over the prior, and keeps it whatever is recorded."""

    draws, starts, first_steps, last_steps = 4096, 16, 25, 50

    def _choose(self) -> tuple[Floats, Floats]:
        return (self._best[0, 0], self._best[0, 1]) if len(self._best) else super()._choose()

    def _learn(self, spending: Floats, coverage: Floats, recorded: Floats) -> None:
        """She learns nothing."""
