"""The figures in the last `info` of a series."""

import numpy as np

from payoff_env.envs.engine.repeated.minds import LOGIT
from payoff_env.envs.engine.repeated.series import Round, Series
from solvers import equilibrium
from solvers.best_response.levels import cover_by_newton
from solvers.game import Payoffs
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats
from solvers.ties import respond


class Scores:
    """Running sums over the rounds of each of `series`."""

    def __init__(self, series: Series, track_optimum: bool) -> None:
        self._series, self._track_optimum = series, track_optimum
        self._earned, self._expected, self._possible, self._ceiling = (np.zeros(series.slots.size) for _ in range(4))

    def start(self, slots: Indices) -> None:
        """Call it when the series in `slots` have begun."""
        series = self._series
        self._earned[slots] = self._expected[slots] = self._possible[slots] = 0
        for slot in slots.tolist() if self._track_optimum else ():
            # Whatever his rule for ties, a best response leaves her no more than the equilibrium's value.
            attacker = series.attacker(slot) if series.minds.records["kind"][slot] == LOGIT else None
            self._ceiling[slot] = equilibrium(series.setting(slot).designed, attacker=attacker).defender_value

    def add(self, played: Round) -> None:
        series = self._series
        self._earned += played.payoff
        self._expected += played.expected_payoff
        if self._track_optimum:
            penalty, stakes = series.payoffs[:, 1], series.payoffs[:, 0] - series.payoffs[:, 1]
            coverage = best_guards(played.chances * stakes, series.guards)
            greedy = (played.chances * (penalty + stakes * coverage)).sum(axis=1)
            self._possible += np.where(series.minds.records["kind"] <= LOGIT, self._ceiling, greedy)

    def figures(self, slots: Indices) -> dict[str, Floats]:
        """Those of the series in `slots`, which have just ended."""
        series = self._series
        value, expected, optimum = (
            sums[slots] / series.rounds for sums in (self._earned, self._expected, self._possible)
        )
        baseline = _equilibrium_values(series.undesigned[slots], series.guards[slots])
        figures = {"value": value, "expected_value": expected, "baseline_value": baseline}
        if self._track_optimum:
            figures |= {"optimal_value": optimum, "gap": (optimum - expected) / series.payoff_range[slots]}
        return figures


def best_guards(savings: Floats, guards: Floats) -> Floats:
    """For each row, the best coverage against an attacker who does not see it: guards go where they save the most."""
    ranks = np.argsort(-savings, axis=1, kind="stable").argsort(axis=1)
    return (guards[:, None] - ranks).clip(0, 1)


@kernel
def _equilibrium_values(payoffs: Floats, guards: Floats) -> Floats:
    values = np.empty(guards.size)
    for slot in range(guards.size):
        game = Payoffs(payoffs[slot, 0], payoffs[slot, 1], payoffs[slot, 2], payoffs[slot, 3], guards[slot])
        values[slot] = respond(game, cover_by_newton(game))[2]
    return values
