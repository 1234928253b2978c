"""What else the defender could do: simpler or finer fines, or one more team."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from payoff_env.analysis.comparison import baseline
from payoff_env.files.designs import Design, as_design
from payoff_env.play.routes import team_names
from solvers import Budget, Game, L0Budget, L1Budget, Post, Solution, Team, solve
from solvers.results import Status
from solvers.support.display import Columns, Tabular
from solvers.teams import checked_teams

Progress = Callable[[], object]


class Alternative(NamedTuple):
    """One choice, and the best that can be made of it."""

    name: str
    value: float
    gain: float
    """Over the game as it is, with its best patrols and no design."""
    upper_bound: float
    status: Status


@dataclass(frozen=True, repr=False)
class Alternatives(Tabular):
    """What `compare_fines` and `rank_posts` return."""

    title: str
    rows: list[Alternative]
    remark: str = ""
    """How to read the values, if they are not plain payoffs."""

    def columns(self) -> Columns:
        """One row a choice, as `pandas.DataFrame` takes it."""
        return dict(zip(Alternative._fields, map(list, zip(*self.rows, strict=True)), strict=True))

    def _heading(self) -> list[str]:
        return [self.title, *filter(None, [self.remark])]


def compare_fines(
    design: Design | Solution, *, time_limit: float = 60, gap: float | None = None, progress: Progress = lambda: None
) -> Alternatives:
    """What simplicity costs: the design, beside one fine for all targets and a fine for each.

    Parameters
    ----------
    design
        What `solve` or `load_design` returned, under an `L1Budget`.
    time_limit, gap
        As in `solve`, for each choice.
    progress
        Called after each choice.

    Returns
    -------
    Alternatives
        Its `rows` run from the simplest fines to the freest. Each has a `name`, a `value` and a `gain`.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, compare_fines, solve
    >>> design = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L1Budget(4, zones=["all", "all"]))
    >>> [row.name for row in compare_fines(design).rows]
    ['One fine for all (this design)', 'A fine for each site']
    """
    design = as_design(design)
    if not isinstance(budget := design.budget, L1Budget):
        raise ValueError(f"zones and surcharges apply to an l1 budget, so fines cannot be compared under {budget.norm}")
    count = design.game.n_targets if budget.zones is None else len(set(budget.zones))
    budgets = {"One fine for all": budget if count == 1 else budget._with(zones=[0] * design.game.n_targets)}
    if 1 < count < design.game.n_targets:
        budgets[f"A fine for each of {count:,} zones"] = budget
    budgets["A fine for each site"] = budget if count == design.game.n_targets else budget._with(zones=None)
    if budget.surcharges:
        budgets["A fine of any size for each site"] = budget._with(zones=None, surcharges=None)
    tried = _Trials(design, progress, time_limit=time_limit, gap=gap)
    rows = [tried.row(name + " (this design)" * (each is budget), design.game, each) for name, each in budgets.items()]
    return Alternatives("what simplicity costs", rows, tried.remark)


def rank_posts(
    design: Design | Solution,
    candidates: Iterable[Post | Team],
    *,
    time_limit: float = 60,
    gap: float | None = None,
    progress: Progress = lambda: None,
) -> Alternatives:
    """Where the next team should go: what each candidate adds to today's teams, beside what the budget adds.

    Parameters
    ----------
    design
        What `solve` or `load_design` returned, for a game with teams.
    candidates
        Posts, or teams with schedules. Each is tried alone.
    time_limit, gap, progress
        As in `compare_fines`.

    Returns
    -------
    Alternatives
        Its `rows` run from the largest `gain` down: the budget, each candidate, and each together with the budget.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, Post, rank_posts, solve
    >>> game = Game([0, 0], [-4, -3], [4, 3], [-1, -1], coordinates=[(1, 0), (9, 0)], teams=[Post((0, 0), 5)])
    >>> candidates = [Post((2, 0), 5, name="West"), Post((8, 0), 5, name="East")]
    >>> best = rank_posts(solve(game, L1Budget(0)), candidates).rows[0]
    >>> best.name, round(best.gain, 3)
    ('East', 3.0)
    """
    design, candidates = as_design(design), checked_teams(candidates) or ()
    if not (teams := design.game.teams):
        raise ValueError("a post can only join other teams, and this game has guards who can stand anywhere")
    games = [design.game.replace(teams=[*teams, candidate]) for candidate in candidates]
    tried = _Trials(design, progress, time_limit=time_limit, gap=gap)
    rows = [tried.row("The budget", design.game, design.budget)]
    for name, game in zip(team_names(candidates), games, strict=True):
        rows.append(tried.row(name, game, L0Budget(0)))
        if design.budget.size:
            rows.append(tried.row(f"{name}, and the budget", game, design.budget))
    return Alternatives("what the next team adds", sorted(rows, key=lambda row: -row.gain), tried.remark)


class _Trials:
    """Solves other games and budgets against the attacker of one design."""

    def __init__(self, design: Design, progress: Progress, **limits: Any) -> None:
        self.design, self.progress, self.limits = design, progress, limits
        self.before = design._opposition.value(baseline(design, **limits).values)
        self.remark = (
            "Each value is minus the largest regret. Regrets are measured from the best designs under the present "
            "teams and rules, so a freer choice can pass 0."
        ) * (design.objective == "regret")

    def row(self, name: str, game: Game, budget: Budget) -> Alternative:
        design = self.design
        is_own = game is design.game and budget is design.budget
        found = (
            design if is_own else solve(game, budget, margin=design.margin, attacker=design._opposition, **self.limits)
        )
        self.progress()
        return Alternative(name, found.value, found.value - self.before, found.upper_bound, found.status)
