"""The sum of all targets' Lagrangian terms at a price of coverage, and the steps of a search for the best price."""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.counting import assign_roles, is_counted
from solvers.best_response.l1.continuous.holding import Multiplier, cheapest_hold
from solvers.best_response.l1.continuous.state import Roles, Scratch
from solvers.support.compiled import Record, Records, kernel

LOWEST_PRICE, HIGHEST_PRICE = 1e-30, 1e30
MOST_PRICES = 80

# A stride is a relative step in the price.
FIRST_STRIDE = 3.0
STRIDE_GROWTH = 3.0
LONGEST_STRIDE = 1e8


class Evaluation(NamedTuple):
    """The minimiser of the Lagrangian at a `price`. Its cost, money + price·coverage, is a tangent to the dual."""

    price: float
    money: float
    coverage: float


UNKNOWN = Evaluation(0.0, 0.0, 0.0)
"""Stands for a side of a bracket that has not been found. No real evaluation has a price of 0."""


@kernel
def evaluate_dual(
    targets: Records, allowed: Roles, node: Record, multiplier: Multiplier, scratch: Scratch, chosen: Roles
) -> Evaluation:
    """Σ h(M, λ) over all targets. A counted node's roles go to `chosen`; if it has none, money is inf."""
    counted = is_counted(node, targets.size)
    if counted and not assign_roles(targets, allowed, node, multiplier, scratch, chosen):
        return Evaluation(multiplier.price, np.inf, 0.0)
    money, coverage = 0.0, 0.0
    for index in range(targets.size):
        holding = cheapest_hold(targets[index], chosen[index] if counted else allowed[index], node, multiplier)
        money, coverage = money + holding.money, coverage + holding.coverage
    return Evaluation(multiplier.price, money, coverage)


@kernel
def next_price(cheap: Evaluation, dear: Evaluation, stride: float) -> float:
    """Step outwards until the right price is bracketed, then try where the two tangents cross (Kelley's method).

    `cheap` was found at too low a price, and `dear` at too high a one. Returns 0 when no price is left to try.
    """
    if not dear.price:
        return cheap.price * (1 + stride) if cheap.price < HIGHEST_PRICE else 0.0
    if not cheap.price:
        return dear.price / (1 + stride) if dear.price > LOWEST_PRICE else 0.0
    price = (dear.money - cheap.money) / (cheap.coverage - dear.coverage)
    return price if cheap.price < price < dear.price else 0.0


@kernel
def longer(stride: float) -> float:
    return min(stride * max(STRIDE_GROWTH, stride), LONGEST_STRIDE)
