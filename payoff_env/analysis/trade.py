"""The trade between attackers: the design for each of them alone, and the design for all, against each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from payoff_env.files.designs import Design, as_design
from payoff_env.files.disk import FilePath
from payoff_env.play.mixtures import Mixture
from payoff_env.text import type_names
from solvers import Solution, solve
from solvers.opposition import Opposition, TypeRule
from solvers.results import Status
from solvers.support.display import Columns, Tabular, counted
from solvers.support.validation import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Trade(Tabular):
    """What `compare_attackers` returns. It has one design for each attacker alone, and last the one for all."""

    attackers: list[str]
    weights: Floats
    values: Floats
    """One row a design, and one column an attacker. NaN where a design removes all that he can reach."""
    statuses: list[Status]
    objective: str

    @property
    def designs(self) -> list[str]:
        """Who each design is made for."""
        return [*self.attackers, f"all ({self.objective})"]

    @property
    def regrets(self) -> Floats:
        """How far each of `values` falls short of the best design here against that attacker."""
        return np.nanmax(self.values, axis=0) - self.values

    def summary(self) -> dict[str, Floats]:
        """Each design's expected value, worst value and largest regret."""
        values = self.values
        return {"expected": values @ self.weights, "worst": values.min(axis=1), "regret": self.regrets.max(axis=1)}

    def columns(self) -> Columns:
        """One row a design, as `pandas.DataFrame` takes it: its `summary`, its status and its value against each."""
        against = {f"against {name}": values for name, values in zip(self.attackers, self.values.T, strict=True)}
        return self._shown() | against

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw the table, shaded by regret. Returns the figure, and saves it if given a .png, .svg or .pdf `path`."""
        from payoff_env.plots.trade import draw_trade

        return draw_trade(self.designs, self.attackers, self.values, self.regrets, path)

    def _heading(self) -> list[str]:
        return [f"{counted(len(self.designs), 'design')} against {counted(len(self.attackers), 'attacker')}"]

    def _shown(self) -> Columns:
        return {"design for": self.designs, **self.summary(), "status": self.statuses}

    def _foremost(self, count: int) -> list[int]:
        return [*range(count - 1), len(self.attackers)]


def compare_attackers(
    design: Design | Solution,
    *,
    time_limit: float = 60,
    gap: float | None = None,
    progress: Callable[[], object] = lambda: None,
) -> Trade:
    """Design for each attacker of a mixture alone, and play those designs and this one against every attacker.

    Parameters
    ----------
    design
        What `solve` or `load_design` returned, against a `Mixture`.
    time_limit, gap
        As in `solve`, for each attacker.
    progress
        Called after each attacker.

    Returns
    -------
    Trade
        `values` and `regrets` have one row for each of its `designs`, and one column for each of its `attackers`.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, Mixture, Quantal, compare_attackers, solve
    >>> game, either = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), Mixture([Quantal(0.3), Quantal(3)])
    >>> trade = compare_attackers(solve(game, L1Budget(2), attacker=either, objective="regret"))
    >>> trade.designs[trade.summary()["regret"].argmin()]
    'all (regret)'
    """
    design = as_design(design)
    if not isinstance(either := design.attacker, Mixture):
        raise ValueError("there is no trade to show: the design is made for one attacker, and not for a Mixture")
    plans: list[Design | Solution] = []
    for attacker in either.attackers:
        plans.append(solve(design.game, design.budget, attacker=attacker, time_limit=time_limit, gap=gap))
        progress()
    plans.append(design)
    values = np.array([[_value(plan, each) for each in design._opposition.types] for plan in plans])
    return Trade(type_names(either), either.weights, values, [plan.status for plan in plans], design.objective)


def _value(plan: Design | Solution, attacker: TypeRule) -> float:
    game = plan.designed_game
    if not game.outside_option and attacker.unclipped(game)[3].max() == -np.inf:
        return np.nan
    return Opposition((attacker,)).play(game, plan.coverage.copy()).defender_value
