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
    THE_LURE,
    count_limits,
    fractional_count,
    lure_pace,
    lure_range,
    most_overstated,
    note_jump,
    open_legs,
    split,
)
from solvers.logit.designs import PRICE, VALUE, Incumbent, mean_design, offer, rounded_design
from solvers.logit.fixed import ScoreLines
from solvers.logit.lagrangian import GENEROUS, PICK, Node, lagrangian
from solvers.logit.legs import score_legs, with_counted_legs
from solvers.logit.prices import SLOTS, Probe, relax
from solvers.problem import Problem
from solvers.support.compiled import Record, Records, kernel, must_stop
from solvers.support.ordering import Indices
from solvers.support.tolerances import OPTIMALITY, ROUNDING
from solvers.support.validation import Floats

GAP = OPTIMALITY / 2
"""The search looks only for gains above this. The rest of the tolerance goes on dropping idle changes."""

TURN, VISITS_A_TURN = 400, 20_000
"""The most nodes that a search visits before another has its turn, and the most nodes × targets."""

DEEP = 6
"""From this many cuts on, a node is no longer typical, and dearer ways to close it pay."""

AGAIN = NO_SPLIT - 1
"""In place of a target to split: the goal has risen so far that the node is worth another try."""

SWEPT = AGAIN - 1
"""Likewise: the lure's spends up to the cut's point are closed."""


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
    each prove a quarter of the gap before.
    """
    picks = np.zeros((SLOTS + 1, first_twin.size), PICK)
    state = Search(
        legs, first_twin, problem.budget.norm == "l1", best, picks, np.zeros(SLOTS), np.full(first_twin.size, np.inf)
    )
    bound, unit = ceiling(best.lines), problem.game.payoff_range
    visits = min(TURN, max(8, VISITS_A_TURN // first_twin.size))  # most large games close within the first turn
    guard_price = float(best.state[PRICE]) if np.isfinite(best.state[PRICE]) else scale
    root = _Open(0.0, 0, bound, np.empty(0, CUT), guard_price, scale if legs["end"].max() > 0 else -np.inf)
    fine, coarse = _Tree(problem, state, root, max(GAP, problem.gap or 0)), None
    restart, counted = 1, 2
    for turn in itertools.count(1):
        fine.grow(visits)
        bound = min(bound, fine.bound())
        if (is_done := bound <= best.state[VALUE] + fine.gap or not fine.queue) or not problem.seconds_left():
            break
        known = np.isfinite(state.thresholds).sum() if state.divisible else first_twin.size
        if turn >= restart and known > counted:
            state, restart, counted = _counting(state, legs), 4 * turn, known
            fine, coarse = _Tree(problem, state, root._replace(bound=bound), fine.gap), None
        left = visits
        while left > 0 and problem.seconds_left():
            if coarse is None or not coarse.queue:
                coarse = _Tree(problem, state, root, (bound - best.state[VALUE]) / 4)
            if not 4 * fine.gap < coarse.gap < bound - best.state[VALUE]:
                coarse = None
                break
            left -= coarse.grow(left)
            bound = min(bound, coarse.bound())
        problem.report(best.state[VALUE] * unit, bound * unit)
    return bound, not is_done


def ceiling(lines: ScoreLines) -> float:
    """The value if he always went to the best target, under all the coverage that it can get."""
    return float((lines.floor + lines.stake * min(1, lines.guards)).max())


def _counting(state: Search, legs: Records) -> Search:
    """`state`, with the spends past each target's threshold counted. Twins share the least of theirs.

    Under L∞ and L0, the targets that are made more attractive are counted.
    """
    shared, best = np.full(state.first_twin.size, np.inf), state.best
    np.minimum.at(shared, state.first_twin, state.thresholds)
    if not state.divisible:
        legs = legs.copy()
        legs["counted"][:, -1] = True
        return state._replace(legs=legs)
    legs = with_counted_legs(legs, shared[state.first_twin])
    score_legs(legs, best.payoffs, best.lowest, best.lines, best.logit)
    return state._replace(legs=legs)


class _Tree:
    """A search for designs that beat the best by more than `gap`. The most hopeful node goes first."""

    def __init__(self, problem: Problem[Budget], state: Search, root: _Open, gap: float) -> None:
        self.problem, self.state, self.queue, self.gap = problem, state, [root], gap
        self._ages, self._unsettled = itertools.count(1), -np.inf

    def bound(self) -> float:
        goal = float(self.state.best.state[VALUE]) + self.gap
        return max(goal, self._unsettled, *(node.bound for node in self.queue))

    def grow(self, visits: int) -> int:
        """Visit so many nodes, or all. Returns how many it took."""
        for done in range(visits):
            if not self.queue or not self.problem.seconds_left():
                return done
            node = heapq.heappop(self.queue)
            if node.bound <= self.state.best.state[VALUE] + self.gap:
                continue
            visited = _visit(self.state, node.cuts, node.guard_price, node.money_price, self.gap)
            bound, hope, guard_price, money_price, target, leg, point = visited
            bound = min(bound, node.bound)
            if target == NO_SPLIT:  # it is closed, or rounding hides what keeps it open
                self._unsettled = max(self._unsettled, bound)
                continue
            for cuts in _children(node.cuts, target, leg, point):
                child = _Open(-min(hope, bound), -next(self._ages), bound, cuts, guard_price, money_price)
                heapq.heappush(self.queue, child)
        return visits


def _children(cuts: Records, target: int, leg: int, point: float) -> Records:
    if target == AGAIN:
        return cuts[None]
    if target == SWEPT:
        return _children(cuts, THE_LURE, leg, point)[1:]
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
    value = best.state[VALUE]
    has_designs, node = _node(search, cuts, value + gap)
    if not has_designs:
        return -np.inf, -np.inf, 0.0, 0.0, NO_SPLIT, 0, 0.0
    probe = relax(node, guard_price, money_price, gap / 10, picks, shares)
    if probe.bound < 0:
        return -np.inf, -np.inf, 0.0, 0.0, NO_SPLIT, 0, 0.0

    change = np.empty((2, legs.shape[0]))
    if search.divisible and mean_design(legs, picks, shares, change) <= GENEROUS + 10 * ROUNDING:
        offer(best, change)
    if must_stop(10 * legs.shape[0]):
        return np.inf, np.inf, probe.guard_price, probe.price, AGAIN, 0, 0.0
    target = most_overstated(node, best, picks, shares, change if search.divisible else np.empty((2, 0)), probe.unit)
    if target != NO_SPLIT or not search.divisible:
        for all_alike in (False, True):
            if not all_alike or (legs.shape[0] > DEEP and cuts.size % DEEP == 0):
                rounded_design(legs, search.first_twin, all_alike, picks, shares, change)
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
    pace = lure_pace(legs, picks, shares)
    bound = _value_bound(node, probe, picks[0])
    if target == THE_LURE and cuts.size >= DEEP and room > 0:
        (least, most), share = lure_range(cuts), np.sqrt(gap / (room + gap))
        reached = _sweep(search, cuts, probe, pace, point, share * (most - least) / 2, gap)
        if reached >= most:
            return -np.inf, -np.inf, 0.0, 0.0, NO_SPLIT, 0, 0.0
        if reached - least > (most - least) / 4:
            target, point = SWEPT, reached
    return bound, hope, probe.guard_price, probe.price, target, leg, point


@kernel
def _node(search: Search, cuts: Records, goal: float) -> tuple[bool, Node]:
    """Whether `cuts` leave any design, and their node."""
    has_designs, needs_lure = open_legs(search.legs, search.first_twin, cuts)
    fewest, most = count_limits(search.legs, cuts)
    node = Node(search.legs, search.best.lines, goal, needs_lure, fewest, most, search.picks[SLOTS])
    return has_designs and fewest <= most, node


@kernel
def _sweep(search: Search, cuts: Records, probe: Probe, pace: float, middle: float, width: float, gap: float) -> float:
    """Close thin slices of the lure's spend, from the least upwards. Returns how far that got.

    If money raises the lure's score just as fast as it would lower the others', all spends on him are equally good, and
    only thousands of slices prove it. But the prices then grow with his weight, so each slice's are known beforehand.
    """
    (reached, most), sliced = lure_range(cuts), np.empty(cuts.size + 2, CUT)
    for index in range(cuts.size):
        sliced[index] = cuts[index]
    guard_price, money_price, failures = probe.guard_price, probe.price, 0
    for _ in range(VISITS_A_TURN // search.first_twin.size):
        if reached >= most or failures == 3:
            break
        end = min(most, reached + width)
        _cut_lure(sliced[cuts.size], reached, True)
        _cut_lure(sliced[cuts.size + 1], end, False)
        has_designs, node = _node(search, sliced, search.best.state[VALUE] + gap)
        if has_designs:
            rise = pace * ((reached + end) / 2 - middle)
            probe = relax(node, guard_price + rise, money_price + rise, gap / 10, search.picks, search.shares)
            if not probe.bound < 0:
                width, failures = width / 2, failures + 1
                continue
            guard_price, money_price, middle = probe.guard_price, probe.price, (reached + end) / 2
        reached, width, failures = end, 1.01 * width, 0
    return reached


@kernel
def _cut_lure(cut: Record, point: float, above: bool) -> None:
    cut.target, cut.leg, cut.point, cut.above = THE_LURE, 0, point, above


@kernel
def _value_bound(node: Node, probe: Probe, picks: Records) -> float:
    """A goal at which the Lagrangian bound is negative. That is convex in the goal, so a chord's zero will do."""
    step = 2 * probe.bound / probe.weight
    for _ in range(3):
        if not 0 < step < 1 or must_stop(10 * picks.size):
            break
        sums = lagrangian(
            Node(node.legs, node.lines, node.goal + step, node.needs_lure, node.fewest, node.most, node.spare),
            probe.guard_price,
            probe.price,
            picks,
        )
        if sums.bound < 0:
            return node.goal + step / (1 - sums.bound / probe.bound * np.exp(sums.unit - probe.unit))
        step *= 8
    return np.inf
