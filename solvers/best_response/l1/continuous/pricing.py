"""What holding all targets takes at a price of coverage, and the search for the right price."""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.counting import assign_roles, is_counted
from solvers.best_response.l1.continuous.holding import Market, cheapest_hold
from solvers.best_response.l1.continuous.state import Roles, Scratch
from solvers.support.compiled import Record, Records, kernel

LOWEST_PRICE, HIGHEST_PRICE = 1e-30, 1e30
MOST_PRICES = 80


class Bill(NamedTuple):
    """The money and coverage that are used at a price. A price of 0 marks a bill that is not known yet."""

    price: float
    money: float
    coverage: float


@kernel
def bill(targets: Records, allowed: Roles, node: Record, market: Market, scratch: Scratch, chosen: Roles) -> Bill:
    """The cheapest holds of all targets. A counted node's roles go to `chosen`; if it has none, money is inf."""
    counted = is_counted(node, targets.size)
    if counted and not assign_roles(targets, allowed, node, market, scratch, chosen):
        return Bill(market.price, np.inf, 0.0)
    money, coverage = 0.0, 0.0
    for index in range(targets.size):
        holding = cheapest_hold(targets[index], chosen[index] if counted else allowed[index], node, market)
        money, coverage = money + holding.money, coverage + holding.coverage
    return Bill(market.price, money, coverage)


@kernel
def next_price(cheap: Bill, dear: Bill, stride: float) -> float:
    """Step outwards until the right price is bracketed, then try the one at which both bills cost the same.

    Returns 0 when no price is left to try.
    """
    if not dear.price:
        return cheap.price * (1 + stride) if cheap.price < HIGHEST_PRICE else 0.0
    if not cheap.price:
        return dear.price / (1 + stride) if dear.price > LOWEST_PRICE else 0.0
    price = (dear.money - cheap.money) / (cheap.coverage - dear.coverage)
    return price if cheap.price < price < dear.price else 0.0


@kernel
def longer(stride: float) -> float:
    return min(stride * max(3.0, stride), 1e8)
