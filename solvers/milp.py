"""Mixed-integer programs: built with PuLP, solved by HiGHS in memory, and read with care."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import pulp

from solvers.budgets import Budget
from solvers.interrupts import deferred_interrupt
from solvers.problem import Problem
from solvers.tolerances import SEARCH, TIE

Linear = Any  # a PuLP variable or expression, or a number

WIDEST_SPAN = 1e8
"""The largest ratio between one row's coefficients at which HiGHS's bound is taken as a proof."""

_Status = highspy.HighsModelStatus


class OutOfTime(Exception):
    """The deadline passed before the solver could start."""


class IllConditioned(ValueError):
    """The program's numbers are too far apart in size to be solved reliably."""


class Outcome(NamedTuple):
    has_solution: bool
    bound: float
    """No solution has a larger objective; -inf if there is provably none."""
    timed_out: bool


class Program:
    """A maximisation that keeps to a problem's deadline. Callers scale its rows to be of order 1."""

    def __init__(self, problem: Problem[Budget]) -> None:
        self.problem, self.model = problem, pulp.LpProblem(sense=pulp.LpMaximize)
        self._names = (f"x{number:09}" for number in itertools.count())

    def variable(self, low: float, high: float) -> Linear:
        return self.model.add_variable(next(self._names), float(low), float(high))

    def binary(self) -> Linear:
        return self.model.add_variable(next(self._names), 0, 1, pulp.LpInteger)

    def require(self, *constraints: Any) -> None:
        """Add constraints. Raises `OutOfTime` or `IllConditioned`."""
        if not self.problem.seconds_left():
            raise OutOfTime
        for constraint in constraints:
            self.model.addConstraint(constraint)
            sizes = [1, *(abs(coefficient) for coefficient in constraint.values() if coefficient)]
            if max(sizes) > WIDEST_SPAN * min(sizes):
                raise IllConditioned(f"a MILP needs payoffs, prices and grid within a factor of {WIDEST_SPAN:g}")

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

    def maximise(self, objective: Linear, gap: float) -> Outcome:
        """Solve to a relative `gap`. Raises `RuntimeError` if HiGHS fails."""
        self.model.setObjective(objective)
        self.model.solve(_Highs(self.problem, gap))
        # PuLP reports a stopped run as optimal, and has no bound: ask HiGHS, which minimised minus the objective.
        highs = self.model.solverModel
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _Status.kInfeasible:
            return Outcome(False, -math.inf, False)
        if status not in (_Status.kOptimal, _Status.kTimeLimit):
            raise RuntimeError(f"the MILP solver failed: {highs.modelStatusToString(status)}")
        stopped = status == _Status.kTimeLimit
        if self.model.isMIP():
            bound = -info.mip_dual_bound if info.mip_node_count > 0 or not stopped else math.inf
        else:
            bound = math.inf if stopped else -info.objective_function_value
        return Outcome(info.primal_solution_status == highspy.kSolutionStatusFeasible, bound, stopped)


def whole_value(expression: Linear) -> int:
    """The solved value of a sum of binaries, each rounded first so that no weight magnifies its error."""
    terms = pulp.LpAffineExpression(expression)
    return round(terms.constant + sum(weight * round(bit.varValue) for bit, weight in terms.items()))


class _Highs(pulp.HiGHS):  # type: ignore[misc]
    def __init__(self, problem: Problem[Budget], gap: float) -> None:
        super().__init__(msg=False, gapRel=gap, gapAbs=SEARCH, mip_feasibility_tolerance=TIE)
        self.problem = problem

    def callSolver(self, model: Any) -> None:
        highs = model.solverModel
        highs.setOptionValue("time_limit", self.problem.seconds_left())  # only now, after copying the model
        with deferred_interrupt() as pressed:
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(pressed.is_set()))
            highs.run()
