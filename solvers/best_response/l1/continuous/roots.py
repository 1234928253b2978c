"""Where the level search starts: its arrays, its view of the targets and its first nodes."""

import numpy as np

from solvers.best_response.l1.continuous.frontier import open_copy
from solvers.best_response.l1.continuous.pricing import FIRST_STRIDE
from solvers.best_response.l1.continuous.state import (
    ANY_FINE,
    ATTACKED,
    FULL_CUT,
    IN_HAND,
    LEAST_FINE,
    NO_TARGET,
    NODE,
    PART_CUT,
    STATUS,
    TARGET,
    UNCUT,
    Scratch,
    Search,
)
from solvers.best_response.levels import generous
from solvers.budgets import L1Budget, floors, limits
from solvers.game import Payoffs, payoffs_of
from solvers.problem import Problem
from solvers.support.compiled import Records, kernel
from solvers.support.tolerances import SEARCH
from solvers.support.validation import Floats

FIRST_ROWS = 32


def new_search(problem: Problem[L1Budget]) -> Search:
    """A search with no node open yet."""
    game, budget, size = problem.game, problem.budget, problem.game.n_targets
    status = np.zeros(1, STATUS)
    status["margin"] = problem.margin
    status["may_raise"] = not budget.deter_only
    status["tolerance"] = SEARCH * game.payoff_range
    status["attacked"] = NO_TARGET
    status["unresolved"] = -np.inf
    scratch = Scratch(
        cheap_roles=np.empty(size, np.uint8),
        dear_roles=np.empty(size, np.uint8),
        savings=np.empty(size),
        order=np.empty(size, np.int64),
    )
    search = Search(
        targets=np.empty(size, TARGET),
        status=status,
        nodes=np.empty(FIRST_ROWS, NODE),
        roles=np.empty((FIRST_ROWS, size), np.uint8),
        scratch=scratch,
        trial=payoffs_of(game),
        best=payoffs_of(game),
    )
    _describe(search.targets, search.best, limits(budget, game), floors(budget, game), budget.total)
    return search


@kernel
def _describe(targets: Records, game: Payoffs, costs: Floats, least: Floats, total: float) -> None:
    for index in range(targets.size):
        target = targets[index]
        target.reward, target.penalty = game.attacker_reward[index], game.attacker_penalty[index]
        target.reward_cost, target.penalty_cost = costs[0, index] / total, costs[1, index] / total
        target.least_reward, target.least_penalty = least[0, index], least[1, index]
        target.largest_cut = min(target.reward - target.least_reward, total / costs[0, index])
        target.largest_fine = min(target.penalty - target.least_penalty, total / costs[1, index])


@kernel
def plant(search: Search, attacked: int, bound: float) -> None:
    """Open the root nodes in place of any others. No design is worth more than `bound`."""
    status = search.status[0]
    status.resources = generous(search.best.resources)
    status.open = 0
    floor, second_floor = -np.inf, -np.inf  # the two highest levels below which some target cannot be held
    floor_setter = attacked
    ceiling = 0.0
    for index in range(search.targets.size):
        target = search.targets[index]
        ceiling = max(ceiling, target.reward)
        lowest = target.penalty - target.largest_fine
        if lowest > floor:
            floor, second_floor = lowest, floor
            floor_setter = index
        else:
            second_floor = max(second_floor, lowest)
    # No target can be held below its own floor, but with a margin the attacked one need not be.
    below = max(second_floor, search.targets[floor_setter].penalty - status.margin)
    if below < floor and attacked in (NO_TARGET, floor_setter):
        _open_root(search, below, floor, floor_setter, bound)
    _open_root(search, floor, ceiling, attacked, bound)


@kernel
def _open_root(search: Search, low: float, high: float, attacked: int, bound: float) -> None:
    """Open a node for the levels from `low` to `high`, in which `attacked`, or else any target, is attacked."""
    status = search.status[0]
    node, roles = search.nodes[IN_HAND], search.roles[IN_HAND]
    node.least_part, node.most_part = 0.0, 1.0
    node.part_fine = LEAST_FINE
    node.fewest_full, node.most_full = 0, roles.size
    node.price = 1 / (1 + status.resources)
    node.stride = FIRST_STRIDE
    node.bound = -np.inf
    deepest = 0.0
    for index in range(roles.size):
        target = search.targets[index]
        roles[index] = UNCUT | (PART_CUT | FULL_CUT if target.largest_cut else 0)
        if target.largest_cut and 0 < target.largest_fine == target.penalty - target.least_penalty < np.inf:
            node.part_fine = ANY_FINE
        if attacked in (NO_TARGET, index):
            roles[index] = roles[index] | ATTACKED if attacked == NO_TARGET else ATTACKED
            deepest = min(deepest, target.penalty - status.margin)
            if search.best.defender_reward[index] > node.bound:
                node.bound, node.attacked = search.best.defender_reward[index], index
    node.low, node.high = max(low, deepest), high
    node.bound = min(node.bound, bound)
    open_copy(search)
