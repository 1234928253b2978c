"""The global optimum of a continuous L1 design, by branch and bound on the attacker's level.

A node holds an interval of levels and the roles that each target may still take, being attacked among them.
`relaxation` bounds all its targets from one pass over the game, `rounding` turns that into a design, and `tree`
splits the levels or the cuts until no node can beat the best design.
"""

import math

import numpy as np

from solvers.best_response.best_attack import best_play
from solvers.best_response.l1.continuous.frontier import open_copy
from solvers.best_response.l1.continuous.state import (
    ATTACKED,
    FULL_CUT,
    NODE,
    PART_CUT,
    STATUS,
    TARGET,
    UNCUT,
    Scratch,
    Search,
)
from solvers.best_response.l1.continuous.tree import MOST_CHILDREN, explore
from solvers.best_response.levels import generous
from solvers.best_response.pruning import undo_idle_changes
from solvers.budgets import L1Budget, limits
from solvers.game import Payoffs, payoffs_of
from solvers.problem import Problem, Proposal
from solvers.support.compiled import kernel
from solvers.support.tolerances import SEARCH
from solvers.support.validation import Floats

TARGET_VISITS_BETWEEN_CLOCK_CHECKS = 20_000
"""About 10 ms of work, after which Python can see the deadline and Ctrl-C."""

PLAIN_VISITS = 200
"""A search that outlasts this starts again, branching on the number of full cuts too, which makes nodes dearer."""


def search_levels(problem: Problem[L1Budget], attacked: int | None = None, floor: float = -np.inf) -> Proposal:
    """The best design with changes of any size, whatever the budget's `step`.

    With `attacked`, only designs in which that target is attacked count. Designs worth no more than `floor`
    are not looked for; if there is no other, the game comes back unchanged with `floor` as its bound.
    """
    game, costs, total = payoffs_of(problem.game), limits(problem.budget, problem.game), problem.budget.total
    search, only = _allocate(problem), -1 if attacked is None else attacked
    status = search.status[0]
    if attacked is None:
        status["attacked"], status["value"] = best_play(game, problem.margin)
    status["value"] = max(status["value"], floor)
    _plant(search, game, costs, total, only, np.inf)
    search = _grow(problem, search, PLAIN_VISITS)
    if status["open"] and problem.seconds_left():
        status["counting"] = True
        _plant(search, game, costs, total, only, _bound(search))
        search = _grow(problem, search, math.inf)
    if status["attacked"] >= 0:
        undo_idle_changes(game, search.best, status["attacked"], problem.margin)
    return Proposal(search.best.attacker_reward, search.best.attacker_penalty, _bound(search), bool(status["open"]))


def _allocate(problem: Problem[L1Budget]) -> Search:
    size, rows, tolerance = problem.game.n_targets, 32, SEARCH * problem.game.payoff_range
    status = (0.0, problem.margin, not problem.budget.deter_only, tolerance, -np.inf, -1, -np.inf, 0, 0, False)
    return Search(
        np.empty(size, TARGET),
        np.array([status], STATUS),
        np.empty(rows, NODE),
        np.empty((rows, size), np.uint8),
        Scratch(np.empty(size, np.uint8), np.empty(size, np.uint8), np.empty(size), np.empty(size, np.int64)),
        payoffs_of(problem.game),
        payoffs_of(problem.game),
    )


def _grow(problem: Problem[L1Budget], search: Search, visits: float) -> Search:
    """Explore until the tree is closed, time is up or `visits` are used. Full arrays are doubled."""
    status, stretch = search.status[0], 1 + TARGET_VISITS_BETWEEN_CLOCK_CHECKS // search.targets.size
    while status["open"] and status["visited"] < visits and problem.seconds_left():
        if status["open"] + MOST_CHILDREN >= search.nodes.size:
            search = search._replace(nodes=np.tile(search.nodes, 2), roles=np.tile(search.roles, (2, 1)))
        explore(search, min(stretch, PLAIN_VISITS))
    return search


def _bound(search: Search) -> float:
    status = search.status[0]
    closed = max(status["value"] + status["tolerance"], status["unresolved"])
    return search.nodes["bound"][1 : status["open"] + 1].max(initial=closed) if status["open"] else closed


@kernel
def _plant(search: Search, game: Payoffs, costs: Floats, total: float, attacked: int, bound: float) -> None:
    """Describe the targets, and open the root nodes in place of any others. No design is worth more than `bound`."""
    status = search.status[0]
    status.resources, status.open = generous(game.resources), 0
    floor, second_floor, floor_setter, ceiling = -np.inf, -np.inf, attacked, 0.0
    for index in range(search.targets.size):
        target = search.targets[index]
        target.defender_reward, target.defender_penalty = game.defender_reward[index], game.defender_penalty[index]
        target.reward, target.penalty = game.attacker_reward[index], game.attacker_penalty[index]
        target.reward_cost, target.penalty_cost = costs[0, index] / total, costs[1, index] / total
        target.largest_cut, target.largest_fine = min(target.reward, total / costs[0, index]), total / costs[1, index]
        lowest, ceiling = target.penalty - target.largest_fine, max(ceiling, target.reward)
        if lowest > floor:
            floor, second_floor, floor_setter = lowest, floor, index
        else:
            second_floor = max(second_floor, lowest)
    # No target can be held below its own floor, but with a margin the attacked one need not be.
    below = max(second_floor, search.targets[floor_setter].penalty - status.margin)
    if below < floor and attacked in (-1, floor_setter):
        _open_root(search, below, floor, floor_setter, bound)
    _open_root(search, floor, ceiling, attacked, bound)


@kernel
def _open_root(search: Search, low: float, high: float, attacked: int, bound: float) -> None:
    status = search.status[0]
    node, roles = search.nodes[0], search.roles[0]
    node.high, node.least_part, node.most_part, node.fewest_full, node.most_full = high, 0.0, 1.0, 0, roles.size
    node.bound, node.price, node.stride, deepest = -np.inf, 1 / (1 + status.resources), 3.0, 0.0
    for index in range(roles.size):
        target = search.targets[index]
        roles[index] = UNCUT | (PART_CUT | FULL_CUT if target.largest_cut else 0)
        if attacked in (-1, index):
            roles[index] = roles[index] | ATTACKED if attacked < 0 else ATTACKED
            deepest = min(deepest, target.penalty - status.margin)
            if target.defender_reward > node.bound:
                node.bound, node.leader = target.defender_reward, index
    node.low, node.bound = max(low, deepest), min(node.bound, bound)
    open_copy(search)
