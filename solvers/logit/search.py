"""Branch and bound over the targets' legs. A node closes when its Lagrangian bound on the surplus is negative."""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from solvers.budgets import Budget
from solvers.logit.branching import (
    CUT,
    NO_SPLIT,
    THE_COUNT,
    count_limits,
    fractional_count,
    most_overstated,
    note_jump,
    open_legs,
    split,
)
from solvers.logit.designs import PRICE, VALUE, Incumbent, mean_design, offer, rounded_design
from solvers.logit.fixed import Sites
from solvers.logit.lagrangian import PICK, Node, lagrangian
from solvers.logit.legs import score_legs, with_counted_legs
from solvers.logit.prices import SLOTS, Probe, relax
from solvers.problem import Problem
from solvers.support.compiled import Records, kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import OPTIMALITY, ROUNDING
from solvers.support.validation import Floats

GAP = OPTIMALITY / 2
"""The search looks only for gains above this. The rest of the tolerance goes on dropping idle changes."""

TURN = 400
"""The nodes that a search visits before another has its turn."""

AGAIN = NO_SPLIT - 1
"""In place of a target to split: the goal has risen so far that the node is worth another try."""


class Search(NamedTuple):
    legs: Records
    first_twin: Indices
    divisible: bool
    """Whether the budget allows the mean of two designs."""
    best: Incumbent
    picks: Records
    """A row for each of the `SLOTS`, and a spare one."""
    shares: Floats
    thresholds: Floats
    """Each target's spend, if any, at which the relaxation has been seen to hesitate."""


class _Open(NamedTuple):
    rank: float
    age: int
    bound: float
    cuts: Records
    guard_price: float
    money_price: float


def search(
    problem: Problem[Budget], legs: Records, first_twin: Indices, best: Incumbent, scale: float
) -> tuple[float, bool]:
    """Improve `best`. Returns a bound on the optimum, and whether time ran out. `scale` guesses the log prices.

    Among similar targets, forbidding one spend only moves it to the next. So a long search starts again, and also
    branches on how many of the targets that it split take a large spend.

    Against a sharp attacker an open node says little about the optimum. So beside a long search run coarser ones, which
    each prove a tenth of the gap before.
    """
    picks = np.zeros((SLOTS + 1, first_twin.size), PICK)
    state = Search(
        legs, first_twin, problem.budget.norm == "l1", best, picks, np.zeros(SLOTS), np.full(first_twin.size, np.inf)
    )
    bound, unit = (
        ceiling(best.sites),
        problem.game.payoff_range,
    )
    guard_price = float(best.state[PRICE]) if np.isfinite(best.state[PRICE]) else scale
    root = _Open(0.0, 0, bound, np.empty(0, CUT), guard_price, scale if legs["end"].max() > 0 else -np.inf)
    fine, coarse = _Tree(problem, state, root, max(GAP, problem.gap)), None
    restart, counted = 1, 0
    for turn in itertools.count(1):
        fine.grow(TURN)
        bound = min(bound, fine.bound())
        if (is_done := bound <= best.state[VALUE] + fine.gap or not fine.queue) or not problem.seconds_left():
            break
        if turn >= restart and (known := np.isfinite(state.thresholds).sum()) > counted:
            state, restart, counted = _counting(state, legs), 4 * turn, known
            fine, coarse = _Tree(problem, state, root._replace(bound=bound), fine.gap), None
        if coarse is None or not coarse.queue:
            coarse = _Tree(problem, state, root, (bound - best.state[VALUE]) / 10)
        if coarse.gap > 10 * fine.gap:
            coarse.grow(TURN // 2)
            bound = min(bound, coarse.bound())
        problem.report(best.state[VALUE] * unit, bound * unit)
    return bound, not is_done


def ceiling(sites: Sites) -> float:
    """The value if he always went to the best target, under all the coverage that it can get."""
    return float((sites.floor + sites.stake * min(1, sites.guards)).max())


def _counting(state: Search, legs: Records) -> Search:
    """`state`, with the spends past each target's threshold counted. Twins share the least of theirs."""
    shared, best = np.full(state.first_twin.size, np.inf), state.best
    np.minimum.at(shared, state.first_twin, state.thresholds)
    legs = with_counted_legs(legs, shared[state.first_twin])
    score_legs(legs, best.payoffs, best.lowest, best.sites, best.logit)
    return state._replace(legs=legs)


class _Tree:
    """A search for designs that beat the best by more than `gap`. The most hopeful node goes first."""

    def __init__(self, problem: Problem[Budget], state: Search, root: _Open, gap: float) -> None:
        self.problem, self.state, self.queue, self.gap = problem, state, [root], gap
        self._ages, self._unsettled = itertools.count(1), -np.inf

    def bound(self) -> float:
        goal = float(self.state.best.state[VALUE]) + self.gap
        return max(goal, self._unsettled, *(node.bound for node in self.queue))

    def grow(self, visits: int) -> None:
        for _ in range(visits):
            if not self.queue or not self.problem.seconds_left():
                return
            node = heapq.heappop(self.queue)
            if node.bound <= self.state.best.state[VALUE] + self.gap:
                continue
            visited = _visit(self.state, node.cuts, node.guard_price, node.money_price, self.gap)
            bound, hope, guard_price, money_price, target, leg, point = visited
            bound = min(bound, node.bound)
            if target == NO_SPLIT:  # it is closed, or rounding hides what keeps it open
                self._unsettled = max(self._unsettled, bound)
                continue
            for cuts in [node.cuts] if target == AGAIN else _children(node.cuts, target, leg, point):
                child = _Open(-min(hope, bound), -next(self._ages), bound, cuts, guard_price, money_price)
                heapq.heappush(self.queue, child)


def _children(cuts: Records, target: int, leg: int, point: float) -> Records:
    both = np.empty((2, cuts.size + 1), CUT)
    both[:, :-1] = cuts
    both[:, -1] = [(target, leg, point, False), (target, leg, point, True)]
    return both


@kernel
def _visit(
    search: Search, cuts: Records, guard_price: float, money_price: float, gap: float
) -> tuple[float, float, float, float, int, int, float]:
    """Bound a node and try its designs. Returns its bound, a guess at its best value, its prices, and a cut."""
    legs, best, picks, shares = search.legs, search.best, search.picks, search.shares
    has_designs, needs_lure = open_legs(legs, search.first_twin, cuts)
    fewest, most = count_limits(legs, cuts)
    if not has_designs or fewest > most:
        return -np.inf, -np.inf, 0.0, 0.0, NO_SPLIT, 0, 0.0
    value = best.state[VALUE]
    node = Node(legs, best.sites, value + gap, needs_lure, fewest, most, picks[SLOTS])
    probe = relax(node, guard_price, money_price, gap / 10, picks, shares)
    if probe.bound < 0:
        return -np.inf, -np.inf, 0.0, 0.0, NO_SPLIT, 0, 0.0

    change = np.empty((2, legs.shape[0]))
    if search.divisible and mean_design(legs, picks, shares, change) <= 1 + 10 * ROUNDING:
        offer(best, change)
    target = most_overstated(node, best, picks, shares, change if search.divisible else np.empty((2, 0)), probe.unit)
    if target != NO_SPLIT or not search.divisible:
        rounded_design(legs, search.first_twin, picks, shares, change)
        offer(best, change)
    room, gain = probe.bound / probe.weight, best.state[VALUE] - value
    leg, point = 0, 0.0
    if gain > gap / 10 and (target == NO_SPLIT or gain > room / 2):
        target = AGAIN
    elif target != NO_SPLIT:
        note_jump(legs, picks, shares, target, search.thresholds)
        target, leg, point = split(legs, search.first_twin, picks, shares, target)
        count = fractional_count(node, picks, shares)
        target, point = (target, point) if np.isnan(count) else (THE_COUNT, count)
    hope = node.goal + room if room >= 0 else np.inf
    return _value_bound(node, probe, picks[0]), hope, probe.guard_price, probe.price, target, leg, point


@kernel
def _value_bound(node: Node, probe: Probe, picks: Records) -> float:
    """A goal at which the Lagrangian bound is negative. That is convex in the goal, so a chord's zero will do."""
    step = 2 * probe.bound / probe.weight
    for _ in range(3):
        if not 0 < step < 1:
            break
        sums = lagrangian(
            Node(node.legs, node.sites, node.goal + step, node.needs_lure, node.fewest, node.most, node.spare),
            probe.guard_price,
            probe.price,
            picks,
        )
        if sums.bound < 0:
            return node.goal + step / (1 - sums.bound / probe.bound * np.exp(sums.unit - probe.unit))
        step *= 8
    return np.inf
