"""The branch-and-bound tree: which node is next, and how it is split.

`node` and `roles` are always views of the row in hand. A child is made by `open_copy`, which copies that row as it
then stands, and is narrowed afterwards.
"""

import numpy as np

from solvers.best_response.l1.continuous.frontier import open_copy, take_next
from solvers.best_response.l1.continuous.holding import part_cuts
from solvers.best_response.l1.continuous.pricing import FIRST_STRIDE
from solvers.best_response.l1.continuous.relaxation import relax, screen_rivals
from solvers.best_response.l1.continuous.rounding import NO_BRANCHING, Branching, round_to_design
from solvers.best_response.l1.continuous.state import (
    ALL_ROLES,
    ANY_FINE,
    ATTACKED,
    FULL_CUT,
    IN_HAND,
    LARGEST_FINE,
    LEAST_FINE,
    NO_TARGET,
    PART_CUT,
    UNCUT,
    Roles,
    Search,
    are_twins,
    keep_trial,
)
from solvers.support.compiled import Record, kernel

MOST_CHILDREN = 3

SHORTEST_STRIDE = 1e-6
STRIDE_DECAY = 4
"""A child's first step in the price is at most this many times shorter than its parent's."""

GAINS_PER_TOLERANCE = 100
"""A design replaces the incumbent if it gains more than the tolerance divided by this."""

GAIN_TO_GAP = 20
"""A node whose design gained this many times the gap that is left is bounded again before it is split."""

NARROWEST_INTERVAL = 1e-30
"""Levels that differ by less than this share of the attacked target's R − P are not split."""


@kernel
def explore(search: Search, visits: int) -> None:
    """Visit open nodes until none is left, `visits` are used, or the arrays of nodes are full."""
    status = search.status[0]
    while status.open and visits and status.open + MOST_CHILDREN < search.nodes.size:
        take_next(search.nodes, search.roles, status)
        if search.nodes[IN_HAND].bound > status.value + status.tolerance:
            _visit(search)
            visits -= 1
            status.visited += 1


@kernel
def _visit(search: Search) -> None:
    """Bound the node in hand, try a design from it, and reopen what is not settled."""
    node, roles = search.nodes[IN_HAND], search.roles[IN_HAND]
    status = search.status[0]
    attacked = node.attacked  # the target that is bounded here; the node may move on to a rival below
    value_before = status.value
    bound_before = node.bound

    relaxation = relax(search.best, search.targets, roles, node, status, search.scratch)
    levels_first = True
    branching = NO_BRANCHING
    if relaxation.bound > status.value + status.tolerance:
        _warm_start(node, relaxation.chord.low.price)
        value, levels_first, branching = round_to_design(search, relaxation)
        if value > status.value + status.tolerance / GAINS_PER_TOLERANCE:
            keep_trial(search, attacked, value)

    rival, rival_bound = screen_rivals(search.best, search.targets, roles, node, status, relaxation.chord)
    settled = relaxation.bound <= status.value + status.tolerance
    node.bound = min(node.bound, max(relaxation.bound, rival_bound))
    if settled or rival_bound > relaxation.bound:
        node.attacked = rival
    if not settled:
        if relaxation.bound - status.value < (status.value - value_before) / GAIN_TO_GAP < np.inf:
            open_copy(search)
            return
        if not levels_first and _split_cuts(search, attacked, rival, branching):
            return
        if _split_levels(search, relaxation.level) or _split_cuts(search, attacked, rival, branching):
            return
        if status.value > value_before or node.bound < bound_before:  # it cannot be split, but is still tightening
            open_copy(search)
            return
        status.unresolved = max(status.unresolved, relaxation.bound)
    if rival != NO_TARGET:
        roles[attacked] ^= ATTACKED
        node.attacked = rival
        open_copy(search)


@kernel
def _warm_start(node: Record, price: float) -> None:
    """Start the next search at `price`, with a stride of twice the way that the price has just moved."""
    moved = abs(price - node.price) / min(price, node.price)
    node.stride = min(FIRST_STRIDE, max(SHORTEST_STRIDE, 2 * moved, node.stride / STRIDE_DECAY))
    node.price = price


@kernel
def _split_levels(search: Search, promising: float) -> bool:
    """Split the interval at the kink nearest to its middle, or else at the middle. Returns whether it could."""
    node = search.nodes[IN_HAND]
    middle = (node.low + node.high) / 2
    split = np.inf
    for index in range(search.targets.size):
        target, roles = search.targets[index], search.roles[IN_HAND, index]
        if roles == ATTACKED or target.reward <= node.low:
            continue
        least, most = part_cuts(target, node) if roles == PART_CUT else (0.0, target.largest_cut)
        for kink in (target.reward - least, target.reward - most, target.penalty):
            if node.low < kink < node.high and abs(kink - middle) < abs(split - middle):
                split = kink
    if split == np.inf:
        split = middle
    attacked = search.targets[node.attacked]
    if not node.low < split < node.high or node.high - node.low < NARROWEST_INTERVAL * (
        attacked.reward - attacked.penalty
    ):
        return False
    for upper in (promising < split, promising >= split):  # the last one opened is the first one taken
        child = search.nodes[open_copy(search)]
        child.low, child.high = (split, node.high) if upper else (node.low, split)
    return True


@kernel
def _split_cuts(search: Search, attacked: int, rival: int, branching: Branching) -> bool:
    """Split on the cuts that the relaxation mixes. Returns whether it mixes any."""
    nodes, node = search.nodes, search.nodes[IN_HAND]
    counting = search.status[0].counting and node.fewest_full < node.most_full and branching.target != NO_TARGET
    mixes_part = node.least_part < branching.part_money < node.most_part
    if mixes_part and node.part_fine == ANY_FINE:  # or a whole line of equal designs might have to be split
        nodes[open_copy(search)].part_fine = LEAST_FINE
        nodes[open_copy(search)].part_fine = LARGEST_FINE
    elif mixes_part:
        nodes[open_copy(search)].least_part = branching.part_money
        nodes[open_copy(search)].most_part = branching.part_money
    elif counting and search.roles[IN_HAND, attacked] != ATTACKED:  # a count leaves that target out, so fix it first
        _split_attacked(search, attacked, rival)
    elif counting:
        count = min(max(branching.full_cuts, node.fewest_full), node.most_full - 1)
        nodes[open_copy(search)].fewest_full = count + 1
        nodes[open_copy(search)].most_full = count
    elif branching.target != NO_TARGET and search.roles[IN_HAND, branching.target] != FULL_CUT:
        _split_role(search, branching.target, attacked)
    else:
        return False
    return True


@kernel
def _split_attacked(search: Search, attacked: int, rival: int) -> None:
    """One child in which `attacked` is not the attacked target, and one in which it is."""
    if rival != NO_TARGET:
        row = open_copy(search)
        search.nodes[row].attacked = rival
        search.roles[row, attacked] ^= ATTACKED
    row = open_copy(search)
    search.nodes[row].attacked = attacked
    _forbid(search.roles[row], ATTACKED)
    search.roles[row, attacked] = ATTACKED


@kernel
def _split_role(search: Search, target: int, attacked: int) -> None:
    """One child for each cut that `target` may take.

    Twins with the same roles may as well be cut in order. So the middle one stands in for `target`: if it is cut, those
    before it are cut fully, and unless it is cut fully, those after it are not cut.
    """
    allowed = search.roles[IN_HAND, target]
    twins, count = search.scratch.order, 0
    for index in range(search.targets.size):
        alike = search.roles[IN_HAND, index] == allowed and are_twins(search.targets[index], search.targets[target])
        if index == target or (alike and not allowed & ATTACKED):
            twins[count] = index
            count += 1
    middle = count // 2
    for role in (PART_CUT, UNCUT, FULL_CUT):
        if allowed & role:
            row = open_copy(search)
            search.nodes[row].attacked = attacked
            if role == PART_CUT:
                _forbid(search.roles[row], PART_CUT)
            for place in range(middle if role == UNCUT else 0, middle if role == FULL_CUT else count):
                search.roles[row, twins[place]] = FULL_CUT if place < middle else UNCUT
            search.roles[row, twins[middle]] = allowed & (UNCUT | ATTACKED) if role == UNCUT else role


@kernel
def _forbid(roles: Roles, role: int) -> None:
    for index in range(roles.size):
        roles[index] &= ALL_ROLES ^ role
