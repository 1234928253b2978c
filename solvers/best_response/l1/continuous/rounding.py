"""From a node's relaxation to a real design.

At the relaxation's level, find the price at which the holds use up the money that the raise leaves. Start from the
holds just below that price, and buy those just above it one by one, so that at most one is bought in part.
"""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.counting import is_counted
from solvers.best_response.l1.continuous.holding import Multiplier, cheapest_hold, moved_towards
from solvers.best_response.l1.continuous.pricing import (
    MOST_PRICES,
    UNKNOWN,
    Evaluation,
    evaluate_dual,
    longer,
    next_price,
)
from solvers.best_response.l1.continuous.raising import raise_cost, spend_on_raise
from solvers.best_response.l1.continuous.relaxation import ACCURACY, Relaxation, level_allowance, unraised_level
from solvers.best_response.l1.continuous.state import (
    ATTACKED,
    FULL_CUT,
    IN_HAND,
    MONEY_TOLERANCE,
    NO_TARGET,
    PART_CUT,
    Search,
)
from solvers.best_response.levels import coverage_needed, value_if_attacked
from solvers.changes import lowered, shifted
from solvers.support.compiled import Record, kernel

LEAST_SHARE, MOST_SHARE = 0.1, 0.9
"""The range of the part-way cut is split within these shares of the gap between the two sides."""


class Branching(NamedTuple):
    """The cuts on which the two sides of the price disagree, which is where to branch."""

    target: int
    """The one whose cut differs by the most money, or `NO_TARGET`."""
    full_cuts: int
    """How many full cuts the money pays for."""
    part_money: float
    """Where to split the range of the part-way cut, if that is the main difference; otherwise 0."""


NO_BRANCHING = Branching(NO_TARGET, 0, 0.0)


class Rounding(NamedTuple):
    value: float
    levels_first: bool
    """Whether the width of the interval, more than the mixing of cuts, makes the relaxation too hopeful."""
    branching: Branching


@kernel
def round_to_design(search: Search, relaxation: Relaxation) -> Rounding:
    """Write a design for the attacked target of the node in hand to `search.trial`."""
    node, status, roles = search.nodes[IN_HAND], search.status[0], search.roles[IN_HAND]
    target = search.targets[node.attacked]
    coverage, level = relaxation.coverage, relaxation.level
    allowance = level_allowance(target, coverage, status)
    rise = level - unraised_level(target, coverage, status) - 2 * allowance
    for_holds = 1 - min(1.0, raise_cost(target, coverage, rise)) if status.may_raise else 1.0
    if abs(level) <= 2 * allowance and node.low <= 0:
        level = 0.0  # with a penalty of 0, any reward left over would need full coverage

    own_roles = roles[node.attacked]
    roles[node.attacked] = ATTACKED  # for now, so that it is left out of the holds
    cheap, dear = _bracket(search, level, for_holds, relaxation)
    share = min(1.0, (for_holds - cheap.money) / (dear.money - cheap.money)) if dear.money > cheap.money else 0.0
    guards = status.resources - coverage
    mixed_shortfall = cheap.coverage + max(0.0, share) * (dear.coverage - cheap.coverage) - guards
    value = -np.inf
    levels_first = True
    branching = NO_BRANCHING
    if dear.money < np.inf:
        bought, branching = _buy_holds(search, Multiplier(level, level, cheap.price), dear.price, for_holds, share)
        if bought.money <= 1 + 2 * MONEY_TOLERANCE:
            if status.may_raise:
                _raise_attacked(search, coverage, 1 - bought.money)
            value = value_if_attacked(search.trial, node.attacked, status.margin)
        levels_first = cheap.money > for_holds + MONEY_TOLERANCE or mixed_shortfall > (bought.coverage - guards) / 2
    roles[node.attacked] = own_roles
    return Rounding(value, levels_first, branching)


@kernel
def _bracket(search: Search, level: float, money: float, relaxation: Relaxation) -> tuple[Evaluation, Evaluation]:
    """The holds at two close prices, one within `money` and one past it. If a side is missing, both are alike."""
    node, scratch = search.nodes[IN_HAND], search.scratch
    cheap, dear = UNKNOWN, UNKNOWN
    price, stride = relaxation.chord.low.price, node.stride
    for _ in range(MOST_PRICES):
        found = evaluate_dual(
            search.targets, search.roles[IN_HAND], node, Multiplier(level, level, price), scratch, scratch.cheap_roles
        )
        if found.money == np.inf:
            return found, found
        # What a price between the two sides saves over mixing them limits what any further price could.
        saved = cheap.money - found.money + price * (cheap.coverage - found.coverage)
        close = cheap.price and dear.price and saved <= ACCURACY * relaxation.room * price
        if found.money <= money + MONEY_TOLERANCE:
            cheap = found
        else:
            dear = found
        price = next_price(cheap, dear, stride)
        stride = longer(stride)
        if close or not price or (cheap.price and (not cheap.coverage or cheap.money >= money - MONEY_TOLERANCE)):
            break
    return cheap if cheap.price else dear, dear if dear.price else cheap


@kernel
def _buy_holds(
    search: Search, cheap: Multiplier, dear_price: float, money: float, share: float
) -> tuple[Evaluation, Branching]:
    """Write the holds that `money` buys to `search.trial`. Returns what they cost, and where to branch."""
    targets, node, scratch = search.targets, search.nodes[IN_HAND], search.scratch
    dear = Multiplier(cheap.level, cheap.high, dear_price)
    cheap_roles = dear_roles = search.roles[IN_HAND]
    if is_counted(node, targets.size):
        cheap_roles, dear_roles = scratch.cheap_roles, scratch.dear_roles
        evaluate_dual(targets, search.roles[IN_HAND], node, cheap, scratch, cheap_roles)
        evaluate_dual(targets, search.roles[IN_HAND], node, dear, scratch, dear_roles)
    spent, coverage = 0.0, 0.0
    for index in range(targets.size):
        first = cheapest_hold(targets[index], cheap_roles[index], node, cheap)
        spent += min(first.money, cheapest_hold(targets[index], dear_roles[index], node, dear).money)

    most_mixed, largest = NO_TARGET, 0.0  # the largest difference between the two sides, in money for one cut
    total = 0.0  # and that for all cuts
    full_cuts = 0
    cheap_part, dear_part = 0.0, 0.0  # each side's money for the part-way cut
    for index in range(targets.size):
        target = targets[index]
        first = cheapest_hold(target, cheap_roles[index], node, cheap)
        second = cheapest_hold(target, dear_roles[index], node, dear)
        bought = moved_towards(first, second, money - spent)
        spent += bought.money - min(first.money, second.money)
        search.trial.attacker_reward[index] = lowered(target.reward, bought.cut, target.least_reward)
        search.trial.attacker_penalty[index] = lowered(target.penalty, bought.fine, target.least_penalty)
        coverage += (
            coverage_needed(target.reward - bought.cut, target.penalty - bought.fine, cheap.level)
            if first.coverage or second.coverage
            else 0.0
        )
        if first.cut or second.cut:
            difference = target.reward_cost * (second.cut - first.cut)
            total += difference
            if abs(difference) > largest and search.roles[IN_HAND, index] & FULL_CUT:
                most_mixed, largest = index, abs(difference)
            full_cuts += bought.cut == max(first.cut, second.cut) and dear_roles[index] != PART_CUT
            cheap_part += target.reward_cost * first.cut if cheap_roles[index] == PART_CUT else 0.0
            dear_part += target.reward_cost * second.cut if dear_roles[index] == PART_CUT else 0.0
    part_differs = dear_part - cheap_part > max(abs(total) / 2, MONEY_TOLERANCE)
    part_money = (
        cheap_part + min(MOST_SHARE, max(LEAST_SHARE, share)) * (dear_part - cheap_part) if part_differs else 0.0
    )
    return Evaluation(cheap.price, spent, coverage), Branching(most_mixed, full_cuts, part_money)


@kernel
def _raise_attacked(search: Search, coverage: float, money: float) -> None:
    index = search.nodes[IN_HAND].attacked
    target: Record = search.targets[index]
    to_reward, to_penalty = spend_on_raise(target, coverage, money)
    search.trial.attacker_reward[index] = shifted(target.reward, to_reward)
    search.trial.attacker_penalty[index] = shifted(target.penalty, to_penalty)
