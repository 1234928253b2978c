"""Cuts a long compiled loop into pieces, between which Python can see the deadline and Ctrl-C."""

from collections.abc import Iterator

from solvers.budgets import Budget
from solvers.problem import Problem

VISITS_BETWEEN_CLOCK_CHECKS = 500_000


class Batches:
    """Hands out work until the deadline, and remembers whether any was left undone."""

    def __init__(self, problem: Problem[Budget]) -> None:
        self.problem, self.timed_out = problem, False

    def of(self, count: int) -> Iterator[tuple[int, int]]:
        """The starts and stops that cover `count` tasks, each of which visits every target."""
        length = 1 + VISITS_BETWEEN_CLOCK_CHECKS // self.problem.game.n_targets
        for start in range(0, count, length):
            if not self.problem.seconds_left():
                self.timed_out = True
                return
            yield start, min(start + length, count)
