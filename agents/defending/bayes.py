"""The Bayes filter: a defender who weighs many built-in attackers by how well each foretold the attacks."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from agents.defending.adaptive import in_his_units
from agents.planning.ascent import climb
from payoff_env.envs.engine import Attackers, Scores, SeasonGames, best_guards, draw_attackers
from payoff_env.families.packing import PayoffRows, payoff_rows
from solvers import Game, L1Budget
from solvers.strategy import MAX_ROUNDS
from solvers.support.validation import Floats

CANDIDATES = 2048
UNIT_DEVIATION = 0.5
"""Of the log of the largest reward to which each candidate is scaled. A design may have changed that reward."""
SURPRISE = 1e-4
"""The chance that each candidate gives to any attack, so that one whom none of them fits rules none of them out."""
NEGLIGIBLE = 1e-4
"""Of the greatest weight. Lighter candidates are left out of a round's choice."""
STEPS = 8


class BayesDefender:
    """Her candidates come from the population `any`, and all learn from the patrols as the true attacker might.

    She plays the coverage with the best mean payoff in the coming round, and is not trained.
    """

    def reset(self, game: Game, rng: Generator) -> None:
        self._kept, game = np.isfinite(game.attacker_penalty), in_his_units(game)
        self._games, self._rows = SeasonGames.one(game, L1Budget(0)), payoff_rows([game])
        rows, own = PayoffRows._make(part.repeat(CANDIDATES, axis=0) for part in self._rows), np.random.default_rng(0)
        units = own.lognormal(0, UNIT_DEVIATION, (CANDIDATES, 1))
        self._all, self._played = np.arange(CANDIDATES), np.zeros(CANDIDATES, np.int64)
        self._candidates = Attackers(rows, MAX_ROUNDS)
        self._candidates.start(
            self._all, draw_attackers("any", own, rows._replace(attacker_reward=units * rows.attacker_reward))
        )
        self._weights, self._coverage = np.ones(CANDIDATES), np.full(game.n_targets, game.resources / game.n_targets)
        self._answer()

    def cover(self) -> Floats:
        coverage = np.zeros(self._kept.size)
        coverage[self._kept] = self._coverage
        return coverage

    def observe(self, patrol: NDArray[np.bool_], attacked: int) -> None:
        target = np.count_nonzero(self._kept[:attacked])
        self._weights *= self._scores.chances(0 * self._coverage, self._coverage)[:, target] + SURPRISE
        self._weights /= self._weights.max()
        self._played += 1
        patrols = np.tile(np.asarray(patrol, bool)[self._kept], (CANDIDATES, 1))
        self._candidates.learn(self._all, self._played, self._chances, patrols, np.full(CANDIDATES, target))
        self._answer()

    def _answer(self) -> None:
        self._chances = self._candidates.chances(self._all, self._played, np.tile(self._coverage, (CANDIDATES, 1)))
        height, slope = self._candidates.score_lines(self._chances)
        self._scores, likely = Scores(height, slope, 0 * slope, 0 * slope), self._weights > NEGLIGIBLE
        weights = self._weights[likely] / self._weights[likely].sum()
        starts = np.zeros((2, 2, self._coverage.size))
        starts[:, 1] = self._coverage, best_guards(self._rows, weights[None] @ self._chances[likely])[0]
        self._coverage = climb(self._games, self._scores.take(likely), weights, starts, STEPS)[0, 1]
