"""A problem as arrays, with one row for each type of attacker."""

import numpy as np

from solvers.budgets import Budget
from solvers.problem import Problem


class Model:
    """An attack on a target that is stopped with the chance x gives the defender `floor + stake·x`."""

    def __init__(self, problem: Problem[Budget]) -> None:
        game, opposition = problem.game, problem.opposition
        self.problem, self.game, self.opposition = problem, game, opposition
        self.n_types, self.n_targets, self.weights = len(opposition.types), game.n_targets, opposition.weights
        for each in opposition.types:
            each.payoffs(game)  # refuses a type who can do nothing
        gain, loss, reward, penalty = np.array([each.unclipped(game) for each in opposition.types]).swapaxes(0, 1)
        self.reach = np.isfinite(penalty)
        penalty = np.where(self.reach, penalty, 0)
        hers, his = game.outside_option or (0, 0)

        self.unit = game.payoff_range
        size = max(reward.max(where=self.reach, initial=0), abs(his)) or -penalty.min() or 1
        self.his_unit: float = 2.0 ** round(np.log2(size))  # a power of two, so that scaling rounds nothing
        self.floor, self.stake = loss / self.unit, (gain - loss) / self.unit
        self.reward, self.penalty = reward / self.his_unit, penalty / self.his_unit
        """His payoffs, which are yet to be stopped at 0."""
        self.may_stay_home = game.outside_option is not None
        self.home_value, self.home_reward = hers / self.unit, his / self.his_unit

        self.catch_rate = np.full(self.n_targets, game.catch_rate)
        can_be_guarded = np.full(self.n_targets, not game.teams)
        for routes in game._routes:
            can_be_guarded[routes.reach] = True
        self.most_stopping = self.catch_rate * min(1, game.resources) * (can_be_guarded & self.reach.any(axis=0))

        self.is_mean = opposition.objective == "expected" and self.n_types > 1
        """Whether the objective is a mean of the types' values. Otherwise it is the least, each less its offset."""
        self.offsets = np.zeros(self.n_types) if opposition.optima is None else opposition.optima / self.unit
        at_home = self.home_value if self.may_stay_home else None
        best = self.floor + self.stake * self.most_stopping
        self.ceilings = best.max(axis=1, where=self.reach, initial=-np.inf if at_home is None else at_home)
        """No plan gives more against each type."""
        self.floors = self.floor.min(axis=1, where=self.reach, initial=np.inf if at_home is None else at_home)

    def objective(self, values: np.ndarray) -> float:
        """That of these values against the types."""
        return self.opposition.value(values * self.unit) / self.unit

    def least_values(self, goal: float, most: np.ndarray) -> np.ndarray:
        """What each type's value must be for the objective to reach `goal`, if none passes its `most`."""
        if not self.is_mean:
            return goal + self.offsets
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(self.floors, most - (self.weights @ most - goal) / self.weights)
