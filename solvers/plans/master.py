"""The linear program of one node, and the bound that any prices of its rows give."""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solvers.support.highs import new_highs, run
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

ABSENT = -1
"""In place of a row or a column: its entries are passed over."""

OVERDRAFTS = (1e3, 1e6, 1e9)
"""Every inequality may be broken at a price, so that there is always a solution. It rises while that still pays."""

LARGEST_ENTRY = 1e12

DUAL, PRIMAL = 1, 4
"""HiGHS's numbers for its simplex methods. The primal one suits a program that has gained columns."""


class Solved(NamedTuple):
    """An optimum of the columns that there were."""

    objective: float
    values: Floats
    prices: Floats
    """One for each row, and a last 0 for `ABSENT`."""


class Master:
    """A maximisation. All rows come first, and columns may be added between solves.

    A column without an upper limit is a *generated* one. `bound` leaves those out, and whoever generates them adds the
    most that any such column could gain at the prices.
    """

    def __init__(self, seconds_left: Callable[[], float]) -> None:
        self.seconds_left = seconds_left
        self._highs = new_highs(presolve="off", primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-9)
        self.clear()

    def clear(self) -> None:
        """Begin another program."""
        self._limits, self._is_equality = np.empty(0), np.empty(0, bool)
        self._columns: list[Floats] = []
        self._entries: list[Floats] = []
        self._count = self._passed = 0

    @property
    def has_news(self) -> bool:
        """Whether columns were added since the last solve."""
        return self._count > self._passed

    def add_rows(self, limits: ArrayLike, where: ArrayLike = True, equal: bool = False) -> Indices:
        """Rows whose sums are at most, or `equal` to, their limits. They are `ABSENT` except `where` it is true."""
        limits, where = _stacked(limits, where)
        rows, wanted = _numbered(where != 0, self._limits.size), limits[where != 0]
        self._limits = np.concatenate([self._limits, wanted])
        self._is_equality = np.concatenate([self._is_equality, np.full(wanted.size, equal)])
        return rows

    def add_columns(
        self, gains: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = np.inf, where: ArrayLike = True
    ) -> Indices:
        """Columns with these gains in the objective, and these limits."""
        table = _stacked(gains, low, high, where)
        columns = _numbered(is_wanted := table[3] != 0, self._count)
        self._columns.append(table[:3, is_wanted])
        self._count += self._columns[-1].shape[1]
        return columns

    def enter(self, rows: ArrayLike, columns: ArrayLike, entries: ArrayLike) -> None:
        """Set entries of the columns that were added since the last solve. The arguments broadcast."""
        self._entries.append(_stacked(rows, columns, entries).reshape(3, -1))

    def solve(self) -> Solved | None:
        """None if time runs out, or HiGHS fails."""
        highs, (simplex, other) = self._highs, (PRIMAL, DUAL) if self._passed else (DUAL, PRIMAL)
        highs.setOptionValue("simplex_strategy", simplex)
        self._pass_news()
        if not self.seconds_left():  # HiGHS takes seconds to set up a large program, before it looks at its clock
            return None
        if not (self._run() or self._run_afresh("simplex_strategy", other)):
            self._run_afresh("simplex_scale_strategy", 0)  # its scaling can fail on entries of many decades
        solution = highs.getSolution()
        if not (solution.value_valid and solution.dual_valid and self.seconds_left()):
            return None
        prices = -np.array(solution.row_dual)
        prices = np.append(np.where(self._is_equality, prices, np.maximum(prices, 0)), 0)
        return Solved(-highs.getObjectiveValue(), np.append(solution.col_value, 0), prices)

    def forbid_overdraft(self, solved: Solved) -> bool:
        """If `solved` breaks the inequalities, make that dearer. Returns whether anything changed."""
        if solved.values[self._overdraft] < 1e-10 or self._dearness + 1 == len(OVERDRAFTS):
            return False
        self._dearness += 1
        self._highs.changeColCost(self._overdraft, OVERDRAFTS[self._dearness])
        return True

    def solve_whole(self, columns: Indices, gap: float) -> tuple[Floats | None, float]:
        """The best values with whole numbers in `columns`, if any were found, and a bound. No column is generated."""
        highs = new_highs(mip_rel_gap=0, mip_abs_gap=gap, mip_feasibility_tolerance=1e-9)
        self._highs, linear = highs, self._highs
        self._pass_news(overdraft=False)
        self._highs = linear
        highs.changeColsIntegrality(columns.size, columns.astype(np.int32), np.ones(columns.size, np.uint8))
        run(highs, self.seconds_left())
        info, status = highs.getInfo(), highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None, -np.inf
        is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        has_bound = status == highspy.HighsModelStatus.kOptimal or info.mip_node_count > 0
        values = np.append(highs.getSolution().col_value, 0) if is_found else None
        return values, -info.mip_dual_bound if has_bound else np.inf

    def bound(self, prices: Floats) -> float:
        """What the rows are worth at these prices, and the most that the limited columns gain at them."""
        (gains, low, high), (rows, columns, entries) = self._limited
        paid = entries * prices[rows]
        net = gains - np.bincount(columns, paid, gains.size)
        terms = np.concatenate([prices[:-1] * self._limits, np.maximum(net * low, net * high)])
        size = np.abs(terms).sum() + np.abs(paid) @ np.maximum(-low, high)[columns]
        return float(terms.sum() + ROUNDING / 10 * size)

    def net_gains(self, prices: Floats, columns: Indices) -> Floats:
        """What a unit of each of these limited columns gains at the prices, rounded up. It is -inf for `ABSENT`."""
        (gains, _, _), (rows, places, entries) = self._limited
        paid = entries * prices[rows]
        net = gains - np.bincount(places, paid - ROUNDING * np.abs(paid), gains.size)
        return np.where(columns == ABSENT, -np.inf, net[self._places[columns]])

    def _run(self) -> bool:
        run(self._highs, self.seconds_left(), is_long=self._limits.size > 2000)
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _run_afresh(self, option: str, value: int) -> bool:
        """After a failure, run without the basis and with one option changed."""
        if not self.seconds_left():
            return False
        highs, usual = self._highs, self._highs.getOptionValue(option)[1]
        highs.clearSolver()
        highs.setOptionValue(option, value)
        is_solved = self._run()
        highs.setOptionValue(option, usual)
        return is_solved

    def _pass_news(self, overdraft: bool = True) -> None:
        highs, is_first = self._highs, not self._passed
        if is_first and overdraft:
            self._overdraft, self._dearness = int(self.add_columns(-OVERDRAFTS[0])), 0
            self.enter(np.flatnonzero(~self._is_equality), self._overdraft, -1.0)
        if not self.has_news:
            return
        gains, low, high = np.concatenate(self._columns, axis=1)
        table = np.concatenate(self._entries, axis=1)
        table = table[:, (table[0] != ABSENT) & (table[1] != ABSENT) & (table[2] != 0)]
        (rows, columns), entries = table[:2].astype(np.int32), table[2]
        if is_first:
            highs.clearModel()
            least = np.where(self._is_equality, self._limits, -np.inf)
            highs.addRows(least.size, least, self._limits, 0, [], [], [])
            is_limited = np.isfinite(high)
            kept, self._places = is_limited[columns], is_limited.cumsum() - 1
            limited = gains[is_limited], low[is_limited], high[is_limited]
            self._limited = limited, (rows[kept], self._places[columns[kept]], entries[kept])
        order = columns.argsort(kind="stable")
        starts = columns[order].searchsorted(np.arange(self._passed, self._count))
        entries = entries[order].clip(-LARGEST_ENTRY, LARGEST_ENTRY)
        highs.addCols(gains.size, -gains, low, high, order.size, starts, rows[order], entries)
        self._columns, self._entries, self._passed = [], [], self._count


def _stacked(*arrays: Any) -> Floats:
    """Broadcast along a new first axis. NumPy's own function would take most of the time on a small program."""
    stack = np.empty((len(arrays), *np.broadcast(*arrays).shape))
    for place, array in enumerate(arrays):
        stack[place] = array
    return stack


def _numbered(is_wanted: Any, first: int) -> Indices:
    return np.where(is_wanted, is_wanted.cumsum().reshape(is_wanted.shape) + (first - 1), ABSENT)
