"""The optimal value against the budget and the number of guards, and the budget that is worth one more guard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import nan
from typing import Literal, NamedTuple

from solvers import Budget, Game, Solution, equilibrium, solve
from solvers.game import payoffs_of
from solvers.results import Status
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import MarginNotMet

PRECISION = 1e-4
"""The share of itself to which the budget that matches a guard is found."""

REACH = 1024
"""How many times the largest budget of the sweep that search goes up to."""


class Point(NamedTuple):
    """One solve. Where no design meets the margin, the figures are NaN and the status is "unmet"."""

    resources: float
    budget: float
    value: float
    upper_bound: float
    status: Status | Literal["unmet"]

    @property
    def settled(self) -> bool:
        return self.status in ("optimal", "unmet")


class GuardWorth(NamedTuple):
    """What it takes for `resources` guards with a design to do as well as one more guard without."""

    resources: float
    value_with_one_more: float
    """NaN if that many guards cannot meet the margin without a design."""
    budget: float | None
    """The least budget that does it, or None if none up to `searched_up_to` does."""
    searched_up_to: float
    proved: bool
    """False if a solve stopped too early to show that its budget falls short."""


@dataclass(frozen=True)
class Sweep:
    """One game, and budgets of any size for it."""

    game: Game
    budget_of: Callable[[float], Budget]
    margin: float = 0
    time_limit: float = 60
    attacker: object = None

    def solution(self, resources: float, size: float) -> Solution:
        """The best design for this many guards and this much budget."""
        game, budget = self._with(resources), self.budget_of(size)
        return solve(game, budget, margin=self.margin, time_limit=self.time_limit, attacker=self.attacker)

    def point(self, resources: float, size: float) -> Point:
        """Solve for this many guards and this much budget."""
        try:
            found = self.solution(resources, size)
        except MarginNotMet:
            return Point(resources, size, nan, nan, "unmet")
        return Point(resources, size, found.value, found.upper_bound, found.status)

    def guard_worth(self, curve: Sequence[Point]) -> GuardWorth:
        """Bisect between the points of one number of guards: more budget never lowers the optimum."""
        resources, largest = curve[0].resources, max(point.budget for point in curve)
        try:
            goal = equilibrium(self._with(resources + 1), margin=self.margin, attacker=self.attacker).defender_value
        except MarginNotMet:
            return GuardWorth(resources, nan, None, 0, False)
        enough = goal - OPTIMALITY * self.game.payoff_range
        whole = self.budget_of(0).norm == "l0"
        limit = self.game.n_targets if whole else REACH * largest
        tried = list(curve) if min(point.budget for point in curve) == 0 else [self.point(resources, 0), *curve]
        while True:
            high = min((point.budget for point in tried if point.value >= enough), default=None)
            short = [point for point in tried if high is None or point.budget < high]
            low = max(short, key=lambda point: point.budget, default=None)
            if low is None:
                return GuardWorth(resources, goal, high, limit, True)
            if high is None:
                size = min(max(4 * low.budget, whole), limit)
                done = low.budget >= limit
            else:
                size = (low.budget + high) // 2 if whole else (low.budget + high) / 2
                done = high - low.budget <= (1 if whole else PRECISION * max(high, PRECISION**2 * largest))
            if done:
                return GuardWorth(resources, goal, high, limit, low.settled or low.upper_bound < enough)
            tried.append(self.point(resources, size))

    def _with(self, resources: float) -> Game:
        return Game(*payoffs_of(self.game)[:4], resources, self.game.names)
