"""Branch and bound over the targets' legs. A node closes when its Lagrangian bound on the surplus is negative."""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from solvers.budgets import Budget
from solvers.logit.branching import CUT, NO_SPLIT, most_overstated, open_legs, split
from solvers.logit.designs import PRICE, VALUE, Incumbent, mean_design, offer, rounded_design
from solvers.logit.lagrangian import PICK, Node, lagrangian
from solvers.logit.prices import SLOTS, Trial, relax
from solvers.problem import Problem
from solvers.support import clock
from solvers.support.compiled import Records, kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import OPTIMALITY, ROUNDING
from solvers.support.validation import Floats

GAP = OPTIMALITY / 2
"""The search looks only for gains above this. The rest of the tolerance goes on dropping idle changes."""

SECONDS_BETWEEN_REPORTS = 0.5

AGAIN = -3
"""In place of a target to split: the goal has risen so far that the node is worth another try."""


class Search(NamedTuple):
    legs: Records
    first_twin: Indices
    divisible: bool
    """Whether the budget allows the mean of two designs."""
    best: Incumbent
    picks: Records
    shares: Floats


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
    """Improve `best`. Returns a bound on the optimum, and whether time ran out. `scale` guesses the log prices."""
    picks = np.zeros((SLOTS, first_twin.size), PICK)
    state = Search(legs, first_twin, problem.budget.norm == "l1", best, picks, np.zeros(SLOTS))
    ceiling, ages = float((best.sites.floor + best.sites.stake).max()), itertools.count(1)
    guard_price = float(best.state[PRICE]) if np.isfinite(best.state[PRICE]) else scale
    queue = [_Open(0.0, 0, ceiling, np.empty(0, CUT), guard_price, scale if legs["end"].max() > 0 else -np.inf)]
    gap, unsettled, next_report = max(GAP, problem.gap), -np.inf, clock.now() + SECONDS_BETWEEN_REPORTS

    def highest_bound() -> float:
        return min(ceiling, max(best.state[VALUE] + GAP, unsettled, *(node.bound for node in queue)))

    while queue and problem.seconds_left():
        if clock.now() > next_report:
            problem.report(best.state[VALUE] * problem.game.payoff_range, highest_bound() * problem.game.payoff_range)
            next_report = clock.now() + SECONDS_BETWEEN_REPORTS
        node = heapq.heappop(queue)
        if node.bound <= best.state[VALUE] + gap:
            unsettled = max(unsettled, node.bound)
            continue
        bound, hope, guard_price, money_price, target, leg, spend = _visit(state, node.cuts, *node[-2:])
        bound = min(bound, node.bound)
        if target == NO_SPLIT:  # it is closed, or rounding hides what keeps it open
            unsettled = max(unsettled, bound)
            continue
        for cuts in [node.cuts] if target == AGAIN else _children(node.cuts, target, leg, spend):
            heapq.heappush(queue, _Open(-min(hope, bound), -next(ages), bound, cuts, guard_price, money_price))
    return highest_bound(), any(node.bound > best.state[VALUE] + gap for node in queue)


def _children(cuts: Records, target: int, leg: int, spend: float) -> Records:
    both = np.empty((2, cuts.size + 1), CUT)
    both[:, :-1] = cuts
    both[:, -1] = [(target, leg, spend, False), (target, leg, spend, True)]
    return both


@kernel
def _visit(
    search: Search, cuts: Records, guard_price: float, money_price: float
) -> tuple[float, float, float, float, int, int, float]:
    """Bound a node and try its designs. Returns its bound, a guess at its best value, its prices, and a cut."""
    legs, best, picks, shares = search.legs, search.best, search.picks, search.shares
    has_designs, needs_lure = open_legs(legs, search.first_twin, cuts)
    if not has_designs:
        return -np.inf, -np.inf, 0.0, 0.0, NO_SPLIT, 0, 0.0
    value = best.state[VALUE]
    node = Node(legs, best.sites, value + GAP, needs_lure)
    trial = relax(node, guard_price, money_price, GAP / 10, picks, shares)
    if trial.bound < 0:
        return -np.inf, -np.inf, 0.0, 0.0, NO_SPLIT, 0, 0.0

    change = np.empty((2, legs.shape[0]))
    if search.divisible and mean_design(legs, picks, shares, change) <= 1 + 10 * ROUNDING:
        offer(best, change)
    target = most_overstated(node, best, picks, shares, change if search.divisible else np.empty((2, 0)), trial.unit)
    if target != NO_SPLIT or not search.divisible:
        rounded_design(legs, search.first_twin, picks, shares, change)
        offer(best, change)
    room, gain = trial.bound / trial.weight, best.state[VALUE] - value
    leg, spend = 0, 0.0
    if gain > GAP / 10 and (target == NO_SPLIT or gain > room / 2):
        target = AGAIN
    elif target != NO_SPLIT:
        target, leg, spend = split(legs, search.first_twin, picks, shares, target)
    hope = node.goal + room if room >= 0 else np.inf
    return _value_bound(node, trial, picks[0]), hope, trial.guard_price, trial.price, target, leg, spend


@kernel
def _value_bound(node: Node, trial: Trial, picks: Records) -> float:
    """A goal at which the Lagrangian bound is negative. That is convex in the goal, so a chord's zero will do."""
    step = 2 * trial.bound / trial.weight
    for _ in range(3):
        if not 0 < step < 1:
            break
        sums = lagrangian(
            Node(node.legs, node.sites, node.goal + step, node.needs_lure), trial.guard_price, trial.price, picks
        )
        if sums.bound < 0:
            return node.goal + step / (1 - sums.bound / trial.bound * np.exp(sums.unit - trial.unit))
        step *= 8
    return np.inf
