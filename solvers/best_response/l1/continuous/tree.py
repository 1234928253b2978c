"""The branch-and-bound tree: which node is next, and how it is split."""

import numpy as np

from solvers.best_response.l1.continuous.frontier import open_copy, take_next
from solvers.best_response.l1.continuous.holding import part_cuts
from solvers.best_response.l1.continuous.relaxation import relax, screen_rivals
from solvers.best_response.l1.continuous.rounding import Doubt, round_to_design
from solvers.best_response.l1.continuous.state import ATTACKED, FULL_CUT, PART_CUT, UNCUT, Roles, Search
from solvers.support.compiled import kernel

MOST_CHILDREN = 3


@kernel
def explore(search: Search, visits: int) -> None:
    """Visit open nodes until none is left, `visits` are used, or the arrays of nodes are full."""
    status = search.status[0]
    while status.open and visits and status.open + MOST_CHILDREN < search.nodes.size:
        take_next(search.nodes, search.roles, status)
        if search.nodes[0].bound > status.value + status.tolerance:
            _visit(search)
            visits, status.visited = visits - 1, status.visited + 1


@kernel
def _visit(search: Search) -> None:
    """Bound the node in hand, try a design from it, and reopen what is not settled."""
    targets, node, roles, status = search.targets, search.nodes[0], search.roles[0], search.status[0]
    relaxation = relax(targets, roles, node, status, search.scratch)
    price, before, inherited = relaxation.chord.low.price, status.value, node.bound
    levels_first, doubt = True, Doubt(-1, 0, 0.0)
    if relaxation.bound > status.value + status.tolerance:
        node.stride = min(3.0, max(1e-6, 2 * abs(price - node.price) / min(price, node.price), node.stride / 4))
        node.price = price
        value, levels_first, doubt = round_to_design(search, relaxation)
        if value > status.value + status.tolerance / 100:
            _keep_trial(search, value)

    rival, rival_bound = screen_rivals(targets, roles, node, status, relaxation.chord)
    leader, settled = node.leader, relaxation.bound <= status.value + status.tolerance
    node.bound = min(node.bound, max(relaxation.bound, rival_bound))
    node.leader = rival if rival_bound > relaxation.bound or settled else leader
    if not settled:
        if relaxation.bound - status.value < (status.value - before) / 20 < np.inf:
            open_copy(search)  # the node looks exact, and deserves a finer bound before it is split
            return
        if (not levels_first and _split_cuts(search, leader, rival, doubt)) or _split_levels(search, relaxation.level):
            return
        if _split_cuts(search, leader, rival, doubt):
            return
        if status.value > before or node.bound < inherited:
            open_copy(search)
            return
        status.unresolved = max(status.unresolved, relaxation.bound)
    if rival >= 0:
        roles[leader] ^= ATTACKED
        node.leader = rival
        open_copy(search)


@kernel
def _keep_trial(search: Search, value: float) -> None:
    search.status[0].value, search.status[0].attacked = value, search.nodes[0].leader
    for index in range(search.targets.size):
        search.best.attacker_reward[index] = search.trial.attacker_reward[index]
        search.best.attacker_penalty[index] = search.trial.attacker_penalty[index]


@kernel
def _split_levels(search: Search, promising: float) -> bool:
    """Split the interval at the kink nearest to its middle, or else at the middle."""
    node = search.nodes[0]
    middle, split = (node.low + node.high) / 2, np.inf
    for index in range(search.targets.size):
        target, roles = search.targets[index], search.roles[0, index]
        if roles == ATTACKED or target.reward <= node.low:
            continue
        least, most = part_cuts(target, node) if roles == PART_CUT else (0.0, target.largest_cut)
        for kink in (target.reward - least, target.reward - most, target.penalty):
            if node.low < kink < node.high and abs(kink - middle) < abs(split - middle):
                split = kink
    split, leader = middle if split == np.inf else split, search.targets[node.leader]
    if not node.low < split < node.high or node.high - node.low < 1e-30 * (leader.reward - leader.penalty):
        return False
    for upper in (promising < split, promising >= split):  # the last one opened is the first one taken
        child = search.nodes[open_copy(search)]
        child.low, child.high = (split, node.high) if upper else (node.low, split)
    return True


@kernel
def _split_cuts(search: Search, leader: int, rival: int, doubt: Doubt) -> bool:
    """Split on the cuts that the relaxation mixes. Returns whether it mixes any."""
    nodes, node = search.nodes, search.nodes[0]
    counting = search.status[0].counting and node.fewest_full < node.most_full and doubt.target >= 0
    if node.least_part < doubt.part_money < node.most_part:
        nodes[open_copy(search)].least_part = doubt.part_money
        nodes[open_copy(search)].most_part = doubt.part_money
    elif counting and search.roles[0, leader] != ATTACKED:  # a count leaves out the attacked target, so fix it first
        _split_leader(search, leader, rival)
    elif counting:
        count = min(max(doubt.full_cuts, node.fewest_full), node.most_full - 1)
        nodes[open_copy(search)].fewest_full = count + 1
        nodes[open_copy(search)].most_full = count
    elif doubt.target >= 0 and search.roles[0, doubt.target] != FULL_CUT:
        _split_role(search, doubt.target, leader)
    else:
        return False
    return True


@kernel
def _split_leader(search: Search, leader: int, rival: int) -> None:
    if rival >= 0:
        row = open_copy(search)
        search.nodes[row].leader = rival
        search.roles[row, leader] ^= ATTACKED
    row = open_copy(search)
    search.nodes[row].leader = leader
    _forbid(search.roles[row], ATTACKED)
    search.roles[row, leader] = ATTACKED


@kernel
def _split_role(search: Search, target: int, leader: int) -> None:
    allowed = search.roles[0, target]
    for role in (PART_CUT, UNCUT, FULL_CUT):
        if allowed & role:
            row = open_copy(search)
            search.nodes[row].leader = leader
            if role == PART_CUT:
                _forbid(search.roles[row], PART_CUT)
            search.roles[row, target] = allowed & (UNCUT | ATTACKED) if role == UNCUT else role


@kernel
def _forbid(roles: Roles, role: int) -> None:
    for index in range(roles.size):
        roles[index] &= ~role
