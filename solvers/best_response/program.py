"""What the MILPs of all norms share: the choice of the attacked target."""

from collections.abc import Sequence

import pulp

from solvers.budgets import Budget
from solvers.problem import Problem
from solvers.support.milp import Linear, Program


class DesignProgram(Program):
    """A MILP over the designs of `problem`."""

    def __init__(self, problem: Problem[Budget]) -> None:
        super().__init__(problem.seconds_left)
        self.problem = problem

    def choose_attack(self, coverage: Sequence[Linear]) -> tuple[list[Linear], Linear]:
        """Binaries that pick the attacked target, and the defender's value there, as a share of her payoff range."""
        game = self.problem.game
        rewards = (game.defender_reward / game.payoff_range).tolist()
        penalties = (game.defender_penalty / game.payoff_range).tolist()
        chosen, highest = [self.binary() for _ in coverage], max(rewards)
        value = self.variable(min(penalties), highest)
        self.require(pulp.lpSum(chosen) == 1, pulp.lpSum(coverage) <= game.resources)
        for attacked, guarded, reward, penalty in zip(chosen, coverage, rewards, penalties, strict=True):
            self.require(value <= penalty + (reward - penalty) * guarded + (highest - penalty) * (1 - attacked))
        return chosen, value
