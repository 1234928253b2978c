"""Roles for all targets at once, in a node that limits the number of full cuts.

Among similar targets, forbidding one cut only moves it to a twin. Limits on how many are cut, and on the money
for the part-way cut whichever target takes it, reach all the twins at once.
"""

import numpy as np

from solvers.best_response.l1.continuous.holding import Multiplier, cheapest_hold, cost
from solvers.best_response.l1.continuous.state import FULL_CUT, PART_CUT, UNCUT, Roles, Scratch
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import select_largest


@kernel
def is_counted(node: Record, size: int) -> bool:
    return node.fewest_full > 0 or node.most_full < size


@kernel
def assign_roles(
    targets: Records, allowed: Roles, node: Record, multiplier: Multiplier, scratch: Scratch, chosen: Roles
) -> bool:
    """Write the cheapest roles that keep to the node's limits into `chosen`. Returns whether there are any."""
    savings = scratch.savings  # of a full cut over none
    free = 0  # targets that may be cut fully or not at all
    worthwhile = 0  # those of them whose cut saves something
    forced = 0  # targets that must be cut fully
    has_part = False
    for index in range(targets.size):
        target, roles = targets[index], allowed[index]
        chosen[index] = UNCUT if roles & UNCUT else roles
        forced += roles == FULL_CUT
        has_part = has_part or roles == PART_CUT
        if roles & UNCUT and roles & FULL_CUT and target.reward > node.low:
            savings[index] = _cost(target, UNCUT, node, multiplier) - _cost(target, FULL_CUT, node, multiplier)
            scratch.order[free] = index
            free += 1
            worthwhile += savings[index] > 0
    fewest, most = max(0, node.fewest_full - forced), min(free, node.most_full - forced)
    if fewest > most:
        return False
    count = min(max(worthwhile, fewest), most)
    order = scratch.order[:free]
    select_largest(savings, order, count)
    for place in range(count):
        chosen[order[place]] = FULL_CUT
    if has_part:
        return True

    # One target may be cut part-way. If that frees a full cut, the next in line may or must take it.
    refill = savings[order[count]] if count < free else -np.inf
    refills = refill > 0 or count == fewest
    part = -1  # its place in `order`
    least_extra = np.inf if node.least_part else 0.0
    for place in range(free):
        target = targets[order[place]]
        deepest = target.reward_cost * min(target.largest_cut, target.reward - node.low)
        if allowed[order[place]] & PART_CUT and deepest >= node.least_part:
            extra = _cost(target, PART_CUT, node, multiplier) - _cost(target, chosen[order[place]], node, multiplier)
            extra -= refill if place < count and refills else 0.0
            if extra < least_extra:
                part, least_extra = place, extra
    if part >= 0:
        chosen[order[part]] = PART_CUT
        if part < count and refills:
            chosen[order[count]] = FULL_CUT
    return least_extra < np.inf


@kernel
def _cost(target: Record, role: int, node: Record, multiplier: Multiplier) -> float:
    return cost(cheapest_hold(target, np.uint8(role), node, multiplier), multiplier.price)  # type: ignore[arg-type]
