"""One episode of `RepeatedAttack-v0`: a fixed design, and the record of the rounds played on it."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from payoff_env.envs.optimum import exact_solution
from payoff_env.play.attackers import Attacker, checked_attack
from payoff_env.play.patrols import Comb, draw_offsets
from solvers import Budget, Game, L0Budget, L1Budget, equilibrium
from solvers.game import payoffs_of
from solvers.ties import respond
from solvers.validation import Floats

Observation = NDArray[np.float32]

N_FEATURES = 13
RECENCY = 0.1


class Campaign:
    """A series of `rounds` attacks on the exact design of `game`, or on `game` itself if there is no budget."""

    def __init__(self, game: Game, budget: Budget | None, rounds: int) -> None:
        self.game, self.budget, self.rounds = game, budget, rounds
        self.designed = game if budget is None else exact_solution(game, budget).game
        self.equilibrium = equilibrium(self.designed)
        self.coverage = self.equilibrium.coverage
        self.attacked: int | None = None
        self._payoffs, self._removed = payoffs_of(self.designed), np.isinf(self.designed.attacker_penalty)
        self._fixed_features = self._describe()
        # Two rows each: where the guards stood, and where the attack fell.
        self._last, self._recent = np.zeros((2, 2, game.n_targets))
        self._times_guarded = np.zeros(game.n_targets)
        self._played, self._earned, self._promised = 0, 0.0, 0.0

    @property
    def over(self) -> bool:
        """Whether every round has been played."""
        return self._played == self.rounds

    def coverage_for(self, change: NDArray[Any]) -> Floats:
        """The equilibrium coverage plus `change`, made feasible."""
        coverage = (self.equilibrium.coverage + change).clip(0, 1).astype(np.float64)
        coverage[self._removed] = 0
        guards = max(self.game.resources, self.equilibrium.coverage.sum())  # which rounding may have put higher
        return coverage * (guards / coverage.sum()) if coverage.sum() > guards else coverage

    def play(self, coverage: Floats, attacker: Attacker, rng: Generator) -> tuple[int, bool, float]:
        """One round: the target attacked, whether it was guarded, and the defender's payoff."""
        attacked = checked_attack(attacker, self.designed, coverage.copy())
        patrol = Comb(coverage).patrols(draw_offsets(1, rng))[0]
        attacker.observe(patrol.copy())
        caught = bool(patrol[attacked])
        payoff = float((self.game.defender_reward if caught else self.game.defender_penalty)[attacked])

        self.coverage, self.attacked = coverage, attacked
        self._last[0], self._last[1] = patrol, np.arange(patrol.size) == attacked
        self._recent += RECENCY * (self._last - self._recent)
        self._times_guarded += patrol
        self._played += 1
        self._earned += payoff
        return attacked, caught, payoff

    def record_promise(self) -> None:
        """Add what the last round's coverage promises. `shortfall` needs this after every round."""
        self._promised += respond(self._payoffs, self.coverage)[2]

    def observe(self) -> Observation:
        """One row of features a target, flattened."""
        features = np.empty((N_FEATURES, self.game.n_targets), np.float32)
        features[:6], features[6] = self._fixed_features, self.coverage
        features[7:9], features[9:11] = self._last, self._recent
        features[11] = self._times_guarded / max(1, self._played)
        features[12] = 1 - self._played / self.rounds
        return features.T.flatten()

    def values(self) -> dict[str, float]:
        """The mean payoff so far, and what the game promises without design."""
        return {"value": self._earned / self._played, "baseline_value": equilibrium(self.game).defender_value}

    def shortfall(self) -> dict[str, float]:
        """What the equilibrium promises, and how much less the coverages played do."""
        optimum = self.equilibrium.defender_value
        return {"optimal_value": optimum, "gap": (optimum - self._promised / self._played) / self.game.payoff_range}

    def budget_left(self) -> float | None:
        """The share of the budget that the design leaves."""
        budget = self.budget
        if budget is None:
            return None
        whole = budget.total if isinstance(budget, L1Budget) else budget.count if isinstance(budget, L0Budget) else 1
        return 1 - budget.spent(self.game, self.designed) / whole if whole else 0.0

    def _describe(self) -> Floats:
        hers = np.array([self.game.defender_reward, self.game.defender_penalty]) / self.game.payoff_range
        his = np.where(self._removed, 0, [self.designed.attacker_reward, self.designed.attacker_penalty])
        his /= np.abs(his).max() or 1
        his[1, self._removed] = -1
        return np.vstack([hers, his, self._removed, self.equilibrium.coverage])
