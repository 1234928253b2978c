"""The best plan so far."""

from typing import NamedTuple

import numpy as np

from solvers.game import Game
from solvers.plans.designs import Designs
from solvers.plans.master import Solved
from solvers.plans.patrols.supply import Supply
from solvers.strategy import Strategy
from solvers.support.validation import Floats


class Plan(NamedTuple):
    """A design and a strategy, with the objective and each type's value as the model's own rules give them."""

    changes: Floats
    strategy: Strategy
    value: float
    values: Floats


class Incumbent:
    """It starts as no design, with the guards at home."""

    def __init__(self, designs: Designs, supply: Supply) -> None:
        self._designs, self._supply, self._model = designs, supply, designs.model
        plan = self.scored(np.zeros(designs.size), supply.idle())
        assert plan is not None
        self.plan = plan

    @property
    def value(self) -> float:
        return self.plan.value

    def offer(self, changes: Floats, coverage: Floats, solved: Solved, tolerance: float) -> None:
        """Take this design if it is better, with as much of `coverage` as the days in `solved` give."""
        if plan := self.realised(changes, coverage, solved, self.value, tolerance):
            self.keep(plan)

    def realised(self, changes: Floats, coverage: Floats, solved: Solved, least: float, slack: float) -> Plan | None:
        """That plan, unless it cannot pass `least`.

        If overlaps cost more than `slack`, and most of its gain, the teams are planned together from now on.
        """
        designed, coverage = self._allowed(changes), self._supply.promised(solved, coverage)
        if designed is None or (promised := self._play(designed, coverage)[0]) <= least:
            return None
        strategy = self._supply.strategy(solved, coverage)
        plan = Plan(changes, strategy, *self._play(designed, strategy.coverage))
        if plan.value < promised - max(slack, (promised - least) / 2):
            self._supply.join(strategy)
        return plan

    def keep(self, plan: Plan | None) -> None:
        """Take `plan` if it is better."""
        if plan is not None and plan.value > self.value:
            self.plan = plan

    def scored(self, changes: Floats, strategy: Strategy) -> Plan | None:
        """The plan, if the budget allows it."""
        designed = self._allowed(changes)
        return None if designed is None else Plan(changes, strategy, *self._play(designed, strategy.coverage))

    def _allowed(self, changes: Floats) -> Game | None:
        designs, model = self._designs, self._model
        if not changes.any():
            return model.game
        removed = changes[designs.penalties][designs.zone] <= designs.removal
        if not (designs.must_stay & ~removed).any(axis=1).all():
            return None
        designed = designs.designed(changes)
        try:
            model.problem.budget.spent(model.game, designed)
        except ValueError:  # floats cannot hold the change beside a far larger payoff
            return None
        return designed

    def _play(self, designed: Game, coverage: Floats) -> tuple[float, Floats]:
        answers = self._model.opposition.answers(designed, coverage)
        values = np.array([answer.defender_value for answer in answers]) / self._model.unit
        return self._model.objective(values), values
