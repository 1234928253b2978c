"""One node: its bound, its design and the cuts that it rules out.

Beating the best design takes a known coverage, and that fixes the level. What is left is a knapsack: hold the others
there with the guards that remain. At any price λ, a design that does so has

    Σ regret_i ≤ slack = 1 − Σ h_i(M, λ) + λ·guards,

where a target's *regret* is what its hold costs beyond the cheapest one, h_i. Regret is concave in the cut, so it rules
out all but a sliver at one end of most ranges, and only the few cuts that nearly pay at that price are branched on.
"""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.holding import Hold, Multiplier, cost, hold, moved_towards
from solvers.best_response.l1.continuous.pricing import MOST_PRICES, UNKNOWN, Evaluation, longer, next_price
from solvers.best_response.l1.continuous.raising import raise_prices
from solvers.best_response.l1.continuous.relaxation import ACCURACY, level_allowance, unraised_level
from solvers.best_response.l1.continuous.state import (
    ANY_FINE,
    MONEY_TOLERANCE,
    NO_TARGET,
    Search,
)
from solvers.best_response.levels import coverage_for_value, coverage_needed
from solvers.changes import lowered
from solvers.support.compiled import Record, Records, kernel
from solvers.support.tolerances import ROUNDING

STRIDE = 0.01
"""The first relative step from the parent's price."""


class Goal(NamedTuple):
    """What it takes to beat the best design: to hold the others at `level` with so many `guards`."""

    attacked: int
    level: float
    guards: float


class Bracket(NamedTuple):
    """The holds at two prices, one within the budget and one past it. `last` is the closer to the best price."""

    cheap: Evaluation
    dear: Evaluation
    last: Evaluation


@kernel
def coverage_and_level(search: Search, attacked: int) -> tuple[float, float]:
    status, target = search.status[0], search.targets[attacked]
    coverage = coverage_for_value(search.best, attacked, status.value + status.tolerance)
    return coverage, unraised_level(target, coverage, status) + level_allowance(target, coverage, status)


@kernel
def highest_price(search: Search, attacked: int) -> float:
    """Up to this λ a raise costs more than it can save, so a bound without raises holds for all designs.

    Each unit by which the level M rises saves a target at most a on its cut, and λ / (M − P) on its coverage.
    """
    coverage, level = coverage_and_level(search, attacked)
    by_reward, by_penalty, relief = raise_prices(search.targets[attacked], coverage)
    unit_cost = by_penalty if relief else by_reward
    if unit_cost == np.inf or coverage > 1 or not search.status[0].may_raise:
        return np.inf
    saved_money, saved_coverage = 0.0, 0.0
    for index in range(search.targets.size):
        target = search.targets[index]
        if index != attacked and target.reward > level:
            saved_money += target.reward_cost if target.largest_cut else 0.0
            saved_coverage += 1 / (level - target.penalty) if level > target.penalty else np.inf
    return (unit_cost - saved_money) / saved_coverage


@kernel
def lowest_level(targets: Records, attacked: int) -> float:
    level = -np.inf
    for index in range(targets.size):
        if index != attacked:
            level = max(level, targets[index].penalty - targets[index].largest_fine)
    return level


@kernel
def slack_of(holds: Evaluation, guards: float) -> float:
    return 1 + ROUNDING - holds.money + holds.price * (guards - holds.coverage)


@kernel
def _hold_with(target: Record, cut: float, multiplier: Multiplier) -> Hold:
    return hold(target, 0.0, cut, ANY_FINE, multiplier)


@kernel
def _cheapest_hold(target: Record, cuts: Record, multiplier: Multiplier) -> Hold:
    shallow, deep = _hold_with(target, cuts.least, multiplier), _hold_with(target, cuts.most, multiplier)
    return deep if cost(deep, multiplier.price) < cost(shallow, multiplier.price) else shallow


@kernel
def find_price(targets: Records, ranges: Records, goal: Goal, price: float, highest: float) -> Bracket:
    """Look for the price at which the holds use up the budget. Stop at one that leaves no slack."""
    attacked, level, guards = goal
    cheap, dear, last = UNKNOWN, UNKNOWN, UNKNOWN
    price = min(price, highest)
    stride = STRIDE
    for _ in range(MOST_PRICES):
        money, coverage = 0.0, 0.0
        for index in range(targets.size):
            if index != attacked:
                holding = _cheapest_hold(targets[index], ranges[index], Multiplier(level, level, price))
                money, coverage = money + holding.money, coverage + holding.coverage
        last = Evaluation(price, money, coverage)
        slack = slack_of(last, guards)
        saved = cheap.money - money + price * (cheap.coverage - coverage)
        close = cheap.price and dear.price and saved <= ACCURACY * slack
        if money <= 1 + MONEY_TOLERANCE:
            cheap = last
        else:
            dear = last
        price = min(next_price(cheap, dear, stride), highest)
        stride = longer(stride)
        if slack < 0 or close or not price or price == last.price:
            break
    return Bracket(cheap if cheap.price else dear, dear if dear.price else cheap, last)


@kernel
def round_holds(search: Search, ranges: Records, goal: Goal, bracket: Bracket) -> tuple[int, float, float]:
    """Write the holds that the budget buys to `search.trial`.

    Returns the target whose cut is bought in part, or `NO_TARGET`; that cut; and the coverage that all the holds need.
    """
    attacked, level, _ = goal
    cheap, dear = Multiplier(level, level, bracket.cheap.price), Multiplier(level, level, bracket.dear.price)
    money = 1 - bracket.cheap.money
    mixed, cut = NO_TARGET, 0.0
    coverage = 0.0 if money >= -MONEY_TOLERANCE else np.inf
    for index in range(search.targets.size):
        target, bought = search.targets[index], Hold(0.0, 0.0, 0.0, 0.0)
        if index != attacked:
            first, second = _cheapest_hold(target, ranges[index], cheap), _cheapest_hold(target, ranges[index], dear)
            bought = moved_towards(first, second, money)
            money -= bought.money - min(first.money, second.money)
            if min(first.cut, second.cut) < bought.cut < max(first.cut, second.cut):
                mixed, cut = index, bought.cut
            if first.coverage or second.coverage:
                coverage += coverage_needed(target.reward - bought.cut, target.penalty - bought.fine, level)
        search.trial.attacker_reward[index] = lowered(target.reward, bought.cut, target.least_reward)
        search.trial.attacker_penalty[index] = lowered(target.penalty, bought.fine, target.least_penalty)
    return mixed, cut, coverage


@kernel
def narrow(target: Record, cuts: Record, multiplier: Multiplier, slack: float) -> None:
    """Move the dearer end of the range in, past cuts whose regret is above `slack`."""
    shallow, deep = _hold_with(target, cuts.least, multiplier), _hold_with(target, cuts.most, multiplier)
    good, bad = (deep, shallow) if cost(deep, multiplier.price) < cost(shallow, multiplier.price) else (shallow, deep)
    least_cost = cost(good, multiplier.price)
    regret = cost(bad, multiplier.price) - least_cost
    if regret <= slack:
        return
    reach = (bad.cut - good.cut) * slack / regret  # the regret lies above its chord
    while reach and cost(_hold_with(target, good.cut + reach / 2, multiplier), multiplier.price) > least_cost + slack:
        reach /= 2
    if bad.cut > good.cut:
        cuts.most = good.cut + reach
    else:
        cuts.least = good.cut + reach
