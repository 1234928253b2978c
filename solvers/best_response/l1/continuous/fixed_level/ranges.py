"""Depth-first branch and bound on the ranges of the others' cuts, at the level that would beat the best design.

A better design only lowers the level, so what has been ruled out stays so. A range may reach below the level; such a
cut counts as one to the level.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.fixed_level.holds import (
    Goal,
    coverage_and_level,
    find_price,
    highest_price,
    lowest_level,
    narrow,
    round_holds,
    slack_of,
)
from solvers.best_response.l1.continuous.frontier import HEAP_BYTES
from solvers.best_response.l1.continuous.holding import Multiplier
from solvers.best_response.l1.continuous.state import (
    IN_HAND,
    NO_TARGET,
    Search,
    are_twins,
    keep_trial,
)
from solvers.best_response.levels import value_if_attacked
from solvers.support.compiled import Records, kernel
from solvers.support.validation import Floats

CUT_RANGE = np.dtype([("least", "f8"), ("most", "f8")])

STUCK = -1
"""Stands for the number of open nodes, once one can be neither closed nor split."""


class Stack(NamedTuple):
    """The open nodes, the newest last."""

    attacked: int
    ranges: Records
    """A row for each node, with a `CUT_RANGE` for each target."""
    prices: Floats
    """Where each node starts to look for its price."""


def settle(search: Search, attacked: int, visits: int) -> Iterator[bool]:
    """Improve the best design until none with `attacked` beats it. Every `visits` nodes, yields whether that is proved.

    It ends without a proof if a raise might pay, if floats cannot split a node, or if memory runs short.
    """
    if not highest_price(search, attacked) > 0:
        return
    stack = Stack(attacked, np.zeros((1, search.targets.size), CUT_RANGE), np.full(1, search.nodes["price"][IN_HAND]))
    stack.ranges["most"] = search.targets["largest_cut"]
    open_nodes = 1
    while open_nodes > 0 and stack.ranges.nbytes <= HEAP_BYTES:
        if open_nodes == stack.prices.size:
            stack = Stack(attacked, np.tile(stack.ranges, (2, 1)), np.tile(stack.prices, 2))
        open_nodes = _explore(search, stack, open_nodes, visits)
        if open_nodes < stack.prices.size:
            yield not open_nodes


@kernel
def _explore(search: Search, stack: Stack, open_nodes: int, visits: int) -> int:
    """Go depth first until `visits` are used or the stack is full. Returns how many nodes are open, or `STUCK`."""
    for _ in range(visits):
        if not 0 < open_nodes < stack.prices.size:
            break
        children = _visit(search, stack, open_nodes - 1)
        open_nodes = STUCK if children == STUCK else open_nodes - 1 + children
    return open_nodes


@kernel
def _visit(search: Search, stack: Stack, row: int) -> int:
    """Bound the top node, try a design from it, and return how many nodes take its place."""
    targets, status, attacked, ranges = search.targets, search.status[0], stack.attacked, stack.ranges[row]
    coverage, level = coverage_and_level(search, attacked)
    goal, highest = Goal(attacked, level, status.resources - coverage), highest_price(search, attacked)
    if not highest > 0:
        return STUCK
    if coverage > 1 or level < lowest_level(targets, attacked):
        return 0
    bracket = find_price(targets, ranges, goal, stack.prices[row], highest)
    slack = slack_of(bracket.last, goal.guards)
    if slack < 0:
        return 0
    stack.prices[row] = bracket.last.price
    mixed, cut, used = round_holds(search, ranges, goal, bracket)
    if used <= goal.guards:
        value = value_if_attacked(search.trial, attacked, status.margin)
        if value > status.value + status.tolerance / 2:
            keep_trial(search, attacked, value)
            return 1
    if mixed == NO_TARGET:
        return STUCK
    multiplier = Multiplier(level, level, bracket.last.price)
    upper_first = 2 * cut > ranges[mixed].least + min(ranges[mixed].most, targets[mixed].reward - level)
    for index in range(targets.size):
        if index != attacked:
            narrow(targets[index], ranges[index], multiplier, slack)
    stack.prices[row + 1] = stack.prices[row]
    lower, upper = (ranges, stack.ranges[row + 1]) if upper_first else (stack.ranges[row + 1], ranges)
    for index in range(targets.size):
        stack.ranges[row + 1, index] = ranges[index]
    _split(targets, lower, upper, attacked, mixed, cut)
    narrow(targets[mixed], lower[mixed], multiplier, slack)
    narrow(targets[mixed], upper[mixed], multiplier, slack)
    return 2


@kernel
def _split(targets: Records, lower: Records, upper: Records, attacked: int, mixed: int, cut: float) -> None:
    """Keep the cut of `mixed` below `cut` in one node, and above it in the other.

    Twins with the same range may as well be cut in order, and at most one of them part-way.
    """
    for index in range(targets.size):
        same_range = lower[index].least == lower[mixed].least and lower[index].most == lower[mixed].most
        if same_range and index != attacked and are_twins(targets[index], targets[mixed]):
            if index < mixed:
                upper[index].least = upper[index].most
            elif index > mixed:
                lower[index].most = lower[index].least
    lower[mixed].most = cut
    upper[mixed].least = cut
