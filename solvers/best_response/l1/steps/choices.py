"""Settles one attacked target in whole steps, without a MILP.

To beat the best design, the target needs a known coverage. Each way to raise it then fixes the level, the money left
and the guards left, and holding the others is a knapsack. A packing is a better design; if there is none for any
raise, the target is settled.
"""

import numpy as np

from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.continuous.state import MONEY_TOLERANCE
from solvers.best_response.l1.steps.grid import Grid, changed
from solvers.best_response.l1.steps.knapsack import MOST_COMBINATIONS, Knapsack, Options, TooLarge, undominated
from solvers.best_response.levels import coverage_for_value, generous
from solvers.budgets import L1Budget
from solvers.game import payoffs_of
from solvers.problem import Problem
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

BUDGET = 1 + MONEY_TOLERANCE


class StepChoices:
    """Every affordable way to lower each target. Raises `TooLarge` if the grid is too fine to list them."""

    def __init__(self, problem: Problem[L1Budget], grid: Grid, best: Incumbent) -> None:
        self.problem, self.grid, self.best, self.knapsack = problem, grid, best, Knapsack(problem.seconds_left)
        self.game = payoffs_of(problem.game)
        if (grid.most_down + 1).prod(axis=0).sum() > MOST_COMBINATIONS or not problem.seconds_left():
            raise TooLarge
        ways = [self._ways(target, grid.most_down) for target in range(problem.game.n_targets)]
        self.steps, self.money = (np.concatenate(parts, axis=-1) for parts in zip(*ways, strict=True))
        self.owner = np.repeat(np.arange(len(ways)), [money.size for _, money in ways])
        self.reward = np.maximum(0, self.game.attacker_reward[self.owner] - grid.size * self.steps[0])
        self.penalty = self.game.attacker_penalty[self.owner] - grid.size * self.steps[1]

    def settle(self, attacked: int) -> bool:
        """Offer designs to `best` until none with `attacked` beats it. Returns whether that is proved."""
        steps, money = self._ways(attacked, self.grid.most_up)
        rises = self.grid.size * steps
        reward, penalty = (
            self.game.attacker_reward[attacked] + rises[0],
            self.game.attacker_penalty[attacked] + rises[1],
        )
        untried = np.ones(money.size, bool)
        while (coverage := coverage_for_value(self.game, attacked, self.best.goal)) <= 1:
            allowance = ROUNDING * (reward + coverage * np.abs(penalty - rises[1]) + self.problem.margin)
            levels = (1 - coverage) * reward + coverage * penalty - self.problem.margin + allowance
            raises = undominated(money, -levels)
            for way in raises[untried[raises]]:
                if not self.problem.seconds_left():
                    return False
                change = self._hold(
                    attacked, levels[way], BUDGET - money[way], generous(self.game.resources) - coverage
                )
                if change is not None:
                    change[:, attacked], before = rises[:, way], self.best.value
                    self.best.offer(*changed(self.problem.game, change))
                    if self.best.value <= before + self.best.tolerance / 2:
                        return False  # it fitted by rounding alone
                    break
                untried[way] = False  # it stays hopeless as the coverage grows
            else:
                break
        return True

    def _ways(self, target: int, most: Floats) -> tuple[Floats, Floats]:
        """The affordable numbers of steps for the reward and the penalty, as two rows, and their money."""
        if (most[:, target] + 1).prod() > MOST_COMBINATIONS:
            raise TooLarge
        steps = np.indices(most[:, target].astype(int) + 1, float).reshape(2, -1)
        money = np.where(most[:, target] > 0, self.grid.price[:, target], 0) @ steps
        return steps[:, money <= BUDGET], money[money <= BUDGET]

    def _hold(self, attacked: int, level: float, money: float, guards: float) -> Floats | None:
        """The changes that hold the others at `level` with the fewest guards, if `money` and `guards` suffice."""
        change, rivals = np.zeros((2, self.problem.game.n_targets)), self.game.attacker_reward > level
        rivals[attacked] = False
        if guards < 0 or not rivals.any():
            return change if guards >= 0 else None
        ways = np.flatnonzero(rivals[self.owner])
        group, penalty = (rivals.cumsum() - 1)[self.owner[ways]], self.penalty[ways]
        excess = self.reward[ways] - level - ROUNDING * self.game.attacker_reward[self.owner[ways]]
        with np.errstate(divide="ignore", invalid="ignore"):
            coverage = np.where(excess > 0, excess / (self.reward[ways] - penalty), 0)
        coverage[coverage > 1] = np.inf
        starts = group.searchsorted(np.arange(group[-1] + 1))
        chosen = self.knapsack.pack(Options(group, starts, self.money[ways], coverage), money, guards)
        if chosen is None:
            return None
        change[:, self.owner[ways[chosen]]] = -self.grid.size * self.steps[:, ways[chosen]]
        return change
