"""Mixed-integer programs: built with PuLP, solved by HiGHS in memory, and read with care."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import pulp

from solvers.support.highs import run
from solvers.support.tolerances import SEARCH, TIE

Linear = Any  # a PuLP variable or expression, or a number

WIDEST_SPAN = 1e8
"""The largest ratio between one row's coefficients at which HiGHS's bound is taken as a proof."""

_Status = highspy.HighsModelStatus


class OutOfTime(Exception):
    """The deadline passed before the solver could start."""


class IllConditioned(ValueError):
    """The program's numbers are too far apart in size to be solved reliably."""


class Verdict(NamedTuple):
    has_solution: bool
    bound: float
    """No solution has a larger objective; -inf if there is provably none."""
    timed_out: bool


class Program:
    """A maximisation that keeps to a deadline. Callers scale its rows to be of order 1."""

    def __init__(self, seconds_left: Callable[[], float]) -> None:
        self.seconds_left, self.model = seconds_left, pulp.LpProblem(sense=pulp.LpMaximize)
        self._names = (f"x{number:09}" for number in itertools.count())

    def variable(self, low: float, high: float) -> Linear:
        return self.model.add_variable(next(self._names), float(low), float(high))

    def binary(self) -> Linear:
        return self.model.add_variable(next(self._names), 0, 1, pulp.LpInteger)

    def require(self, *constraints: Any) -> None:
        """Add constraints. Raises `OutOfTime` or `IllConditioned`."""
        if not self.seconds_left():
            raise OutOfTime
        for constraint in constraints:
            self.model.addConstraint(constraint)
            sizes = [1, *(abs(coefficient) for coefficient in constraint.values() if coefficient)]
            if max(sizes) > WIDEST_SPAN * min(sizes):
                raise IllConditioned(f"a MILP needs payoffs, prices and grid within a factor of {WIDEST_SPAN:g}")

    def maximise(self, objective: Linear, gap: float) -> Verdict:
        """Solve to a relative `gap`. Raises `RuntimeError` if HiGHS fails."""
        self.model.setObjective(objective)
        self.model.solve(_Highs(self.seconds_left, gap))
        # PuLP reports a stopped run as optimal, and has no bound: ask HiGHS, which minimised minus the objective.
        highs = self.model.solverModel
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _Status.kInfeasible:
            return Verdict(False, -math.inf, False)
        stopped = status in (_Status.kTimeLimit, _Status.kInterrupt)
        if status != _Status.kOptimal and not stopped:
            raise RuntimeError(f"the MILP solver failed: {highs.modelStatusToString(status)}")
        if self.model.isMIP():
            bound = -info.mip_dual_bound if info.mip_node_count > 0 or not stopped else math.inf
        else:
            bound = math.inf if stopped else -info.objective_function_value
        return Verdict(info.primal_solution_status == highspy.kSolutionStatusFeasible, bound, stopped)


def whole_value(expression: Linear) -> int:
    """The solved value of a sum of binaries, each rounded first so that no weight magnifies its error."""
    terms = pulp.LpAffineExpression(expression)
    return round(terms.constant + sum(weight * round(bit.varValue) for bit, weight in terms.items()))


class _Highs(pulp.HiGHS):  # type: ignore[misc]
    def __init__(self, seconds_left: Callable[[], float], gap: float) -> None:
        super().__init__(msg=False, gapRel=gap, gapAbs=SEARCH, mip_feasibility_tolerance=TIE)
        self.seconds_left = seconds_left

    def callSolver(self, model: Any) -> None:
        run(model.solverModel, self.seconds_left())  # the clock is read only now, after copying the model
