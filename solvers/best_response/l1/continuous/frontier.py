"""The open nodes: a heap with the highest bound first. Past a limit on memory, the rest is a stack on top of it."""

import numpy as np

from solvers.best_response.l1.continuous.state import ALL_ROLES, ATTACKED, IN_HAND, NODE, Mask, Roles, Search
from solvers.support.compiled import Record, Records, kernel

HEAP_BYTES = 100_000_000
NODE_BYTES = NODE.itemsize


def may_be_attacked(search: Search) -> Mask:
    """The targets that some open node may have attacked."""
    return np.bitwise_or.reduce(search.roles[1 : search.status[0]["open"] + 1]) & ATTACKED > 0


def rule_out(search: Search, targets: Mask) -> None:
    """Let no open node have any of `targets` attacked, and close those that have no other."""
    rows = slice(1, search.status[0]["open"] + 1)
    nodes, roles = search.nodes[rows], search.roles[rows]
    roles[:, targets] &= ALL_ROLES ^ ATTACKED
    left = roles & ATTACKED
    nodes["attacked"] = np.where(targets[nodes["attacked"]], left.argmax(axis=1), nodes["attacked"])
    kept = np.flatnonzero(left.any(axis=1))
    kept = kept[np.argsort(-nodes["bound"][kept], kind="stable")]  # a sorted array is a heap
    nodes[: kept.size], roles[: kept.size] = nodes[kept], roles[kept]
    search.status[0]["open"] = kept.size


@kernel
def open_copy(search: Search) -> int:
    """Open a copy of the node in hand, and return its row. Among equal bounds, the newest comes first."""
    nodes, roles, status = search.nodes, search.roles, search.status[0]
    status.open += 1
    row = status.open
    while row > 1 and _is_heap(roles, status) and nodes[row // 2].bound <= nodes[IN_HAND].bound:
        _copy_row(nodes, roles, row // 2, row)
        row //= 2
    _copy_row(nodes, roles, IN_HAND, row)
    return row


@kernel
def take_next(nodes: Records, roles: Roles, status: Record) -> None:
    """Take the next open node in hand."""
    last = status.open
    row = 1 if _is_heap(roles, status) else last
    _copy_row(nodes, roles, row, IN_HAND)
    while 2 * row < last:
        child = 2 * row + (2 * row + 1 < last and nodes[2 * row + 1].bound > nodes[2 * row].bound)
        if nodes[child].bound <= nodes[last].bound:
            break
        _copy_row(nodes, roles, child, row)
        row = child
    _copy_row(nodes, roles, last, row)
    status.open -= 1


@kernel
def _is_heap(roles: Roles, status: Record) -> bool:
    return status.open * (roles.shape[1] + NODE_BYTES) <= HEAP_BYTES


@kernel
def _copy_row(nodes: Records, roles: Roles, source: int, destination: int) -> None:
    nodes[destination] = nodes[source]
    for index in range(roles.shape[1]):
        roles[destination, index] = roles[source, index]
