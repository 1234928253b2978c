"""The optimal value against the budget and the number of guards, and the budget that is worth one more guard."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import isnan, nan
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from payoff_env.files.disk import FilePath
from payoff_env.text import guards, rounded
from solvers import Budget, Game, Solution, equilibrium, solve
from solvers.results import Status
from solvers.support.display import Columns, Tabular, counted
from solvers.support.interrupts import pressed
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import MarginNotMet, number, require_type, whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_POINTS = 11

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

    def __str__(self) -> str:
        team = guards(self.resources)
        if isnan(self.value_with_one_more):
            return f"With {team}, one more guard cannot meet the margin without a design."
        if self.budget is None:
            verb = "is" if self.proved else "was found to be"
            verdict = f"no budget up to {rounded(self.searched_up_to)} {verb} worth one more guard"
        elif self.budget == 0:
            verdict = "one more guard adds nothing that a budget of 0 does not"
        else:
            verdict = f"a budget of {'at most ' * (not self.proved)}{rounded(self.budget)} is worth one more guard"
        return f"With {team}, {verdict} (value {rounded(self.value_with_one_more, 6)})."


@dataclass(frozen=True)
class Sweep:
    """One game, and budgets of any size for it."""

    game: Game
    budget_of: Callable[[float], Budget]
    margin: float = 0
    time_limit: float = 60
    attacker: object = None
    objective: str = "expected"
    gap: float | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """What `solve` and `equilibrium` are told."""
        return {name: getattr(self, name) for name in ("margin", "time_limit", "attacker", "objective", "gap")}

    def solution(self, resources: float, size: float) -> Solution:
        """The best design for this many guards and this much budget."""
        game, budget = self.game.replace(resources=resources), self.budget_of(size)
        return solve(game, budget, **self.settings)

    def point(self, resources: float, size: float) -> Point:
        """Solve for this many guards and this much budget."""
        try:
            found = self.solution(resources, size)
        except MarginNotMet:
            return Point(resources, size, nan, nan, "unmet")
        finally:
            if pressed.is_set():  # the solve was cut short, so its point is not finished
                raise KeyboardInterrupt
        return Point(resources, size, found.value, found.upper_bound, found.status)

    def guard_worth(self, curve: Sequence[Point]) -> GuardWorth:
        """Bisect between the points of one number of guards: more budget never lowers the optimum."""
        resources, largest = curve[0].resources, max(point.budget for point in curve)
        try:
            stronger = self.game.replace(resources=resources + 1)
            goal = equilibrium(stronger, **self.settings).defender_value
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


@dataclass(frozen=True, repr=False)
class Tradeoff(Tabular):
    """What `sweep_budgets` returns. `curves` and `guard_worth` have one entry for each number of guards.

    A game with teams has one curve, and no `guard_worth`: `rank_posts` says what one more team adds.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, sweep_budgets
    >>> sweep_budgets(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1)).curves[0][-1].value
    1.0
    """

    curves: list[list[Point]]
    guard_worth: list[GuardWorth]
    unit: str
    """What the budget counts."""
    has_teams: bool = False

    @property
    def points(self) -> list[Point]:
        """Every solve."""
        return [point for curve in self.curves for point in curve]

    def label(self, curve: list[Point]) -> str:
        """A curve's number of guards or teams, in words."""
        return counted(float(curve[0].resources), "team" if self.has_teams else "guard")

    def columns(self) -> Columns:
        """One row a solve, as `pandas.DataFrame` takes it: the columns of `sweep --out`."""
        return dict(zip(Point._fields, map(list, zip(*self.points, strict=True)), strict=True))

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw the curves. Returns the figure, and saves it if given a .png, .svg or .pdf `path`."""
        from payoff_env.plots.sweep import Curve, draw_sweep

        curves = []
        for points, worth in zip_longest(self.curves, self.guard_worth):
            title = self.label(points)
            size, level = (worth.budget, worth.value_with_one_more) if worth else (None, nan)
            if size:
                title += f" (one more is worth {'at most ' * (not worth.proved)}{rounded(size)})"
            sizes, values, proved = zip(*((each.budget, each.value, each.settled) for each in points), strict=True)
            curves.append(Curve(title, sizes, values, proved, size, level))
        return draw_sweep(curves, self.unit, path)

    def _heading(self) -> list[str]:
        return [f"{counted(len(self.curves[0]), 'budget')} ({self.unit})", *map(str, self.guard_worth[:3])]

    def _foremost(self, count: int) -> Iterable[int]:
        return np.linspace(0, len(self.points) - 1, count).round().astype(int)


def sweep_budgets(
    game: Game,
    budget: Budget | Callable[[float], Budget],
    sizes: Iterable[float] | None = None,
    resources: Iterable[float] | None = None,
    *,
    attacker: object = None,
    margin: float = 0,
    time_limit: float = 60,
    progress: Callable[[], object] = lambda: None,
    objective: str = "expected",
    gap: float | None = None,
) -> Tradeoff:
    """Weigh more budget against more guards: the analysis that the command `sweep` prints.

    Parameters
    ----------
    game
        The targets.
    budget
        The costs and rules. Each size replaces its total or its count, or multiplies its ranges. A function from a
        size to a budget will also do.
    sizes
        By default 11, from 0 to the budget's own.
    resources
        The numbers of guards. By default the game's, which a game with teams must keep.
    attacker, margin, time_limit, objective, gap
        As in `solve`, but for the objective `"regret"`.
    progress
        Called after each point, and after each search for a guard's worth.

    Returns
    -------
    Tradeoff
        The optimal values, and the least budget that does as well as one more guard.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, sweep_budgets
    >>> game = Game([1] * 4, [-1] * 4, [1] * 4, [-1] * 4)
    >>> print(sweep_budgets(game, L0Budget(3, deter_only=True)).guard_worth[0].budget)
    2
    """
    require_type("game", game, Game)
    if objective == "regret":
        raise ValueError("a sweep takes no objective 'regret', which each budget would measure from other optima")
    if callable(budget):
        if sizes is None:
            raise ValueError("sizes is missing: a function has no size of its own")
        budget_of, unit = budget, budget(0)._unit
    elif isinstance(budget, Budget):
        budget_of, unit = budget.resized, "times the table's ranges" if budget.norm == "linf" else budget._unit
        sizes = even_sizes(budget.size, USUAL_POINTS, budget.norm == "l0") if sizes is None else sizes
    else:
        raise ValueError(f"budget must be a Budget, or a function that makes one, not {type(budget).__name__}")
    sizes, teams = (
        _ascending("sizes", sizes),
        _ascending("resources", [game.resources] if resources is None else resources),
    )
    number("the largest size", sizes[-1], positive=True)
    if budget_of(sizes[-1]).norm == "l0":
        sizes = [whole_number("each of sizes", size) for size in sizes]

    if game.teams and teams != [game.resources]:
        raise ValueError("a game with teams has as many guards as teams, so a sweep takes no other resources")

    study = Sweep(game, budget_of, margin, time_limit, attacker, objective, gap)
    curves, worths = dict[float, list[Point]](), []
    try:
        for team in teams:
            for size in sizes:
                point = study.point(team, size)
                curves.setdefault(team, []).append(point)
                progress()
            if not game.teams:
                worths.append(study.guard_worth(curves[team]))
            progress()
    except KeyboardInterrupt:
        if not (pressed.is_set() and curves):  # a caller who has deferred Ctrl-C gets what is finished
            raise
    return Tradeoff(list(curves.values()), worths, unit, bool(game.teams))


def even_sizes(largest: float, points: int, whole: bool) -> list[float]:
    """`points` sizes from 0 to `largest`, or fewer if they must be `whole`."""
    sizes = [largest * step / (points - 1) for step in range(points - 1)] + [largest]
    return sorted({round(size) if whole else size for size in sizes})


def _ascending(field: str, values: Iterable[float]) -> list[float]:
    if not isinstance(values, Iterable) or not (given := {number(f"each of {field}", value) for value in values}):
        raise ValueError(f"{field} must list at least one number")
    return sorted(given)
