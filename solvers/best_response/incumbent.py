"""The best design so far, for methods whose designs come from a solver that works to a tolerance."""

import numpy as np

from solvers.best_response.best_attack import best_play
from solvers.budgets import Budget, floors
from solvers.game import payoffs_of
from solvers.problem import Problem, Proposal
from solvers.support.tolerances import OPTIMALITY, SEARCH
from solvers.support.validation import Floats


def least_gain(problem: Problem[Budget]) -> float:
    """The gain below which a search need not look. It leaves room within the `gap` for dropping idle changes."""
    return max(SEARCH, (problem.gap or 0) - 2 * SEARCH) * problem.game.payoff_range


class Incumbent:
    """Starts as the unchanged game. Its value is -inf until some design meets the margin."""

    def __init__(self, problem: Problem[Budget]) -> None:
        self.problem, self.tolerance = problem, SEARCH * problem.game.payoff_range
        self.payoffs = payoffs_of(problem.game)
        self.floors = floors(problem.budget, problem.game)
        self.value = best_play(self.payoffs, problem.margin)[1]

    @property
    def goal(self) -> float:
        """The least value that is worth looking for."""
        return self.value + least_gain(self.problem)

    def falls_short_of(self, bound: float) -> bool:
        """Whether `bound` leaves room for a design that is better by enough to matter."""
        return bool(bound > max(self.goal, self.value + OPTIMALITY / 2 * self.problem.game.payoff_range))

    def offer(self, reward: Floats, penalty: Floats) -> None:
        """Take this design if the budget allows it and it is better. Rounding past a cap is undone."""
        game = self.problem.game
        designed = game.redesigned(*np.maximum((reward, penalty), self.floors))
        try:
            self.problem.budget.spent(game, designed)
        except ValueError:
            return
        payoffs = payoffs_of(designed)
        value = best_play(payoffs, self.problem.margin)[1]
        if value > self.value:
            self.payoffs, self.value = payoffs, value

    def proposal(self, upper_bound: float, timed_out: bool) -> Proposal:
        """The design, less each whole change that buys nothing. Undoing part of one could leave a grid."""
        game, payoffs = self.problem.game, self.payoffs
        for before, after in (
            (game.attacker_reward, payoffs.attacker_reward),
            (game.attacker_penalty, payoffs.attacker_penalty),
        ):
            for target in (before != after).nonzero()[0]:
                if not self.problem.seconds_left():
                    break
                changed, after[target] = after[target], before[target]
                if best_play(payoffs, self.problem.margin)[1] < self.value - self.tolerance:
                    after[target] = changed
        return Proposal(payoffs.attacker_reward, payoffs.attacker_penalty, upper_bound, timed_out)
