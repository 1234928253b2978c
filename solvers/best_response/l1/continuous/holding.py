"""The cheapest way to hold one target at a level, when coverage can be bought at a price."""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.state import FULL_CUT, PART_CUT, UNCUT
from solvers.support.compiled import Record, kernel


class Hold(NamedTuple):
    cut: float
    fine: float
    coverage: float
    money: float


class Market(NamedTuple):
    """Where a hold is priced: at `level`, which is an end of an interval that reaches up to `high`."""

    level: float
    high: float
    price: float


@kernel
def hold(target: Record, least_cut: float, most_cut: float, may_fine: bool, market: Market) -> Hold:
    """Cut the reward as far as is useful within the limits, then trade a fine against coverage.

    Between kinks the cost is concave in the level, so the chord between two levels lies below it. Across a kink
    it is not, and the cost at the high end, which is the least, stands in for the whole interval.
    """
    level, price = market.level, market.price
    if level < market.high and _has_kink(target, least_cut, most_cut, market):
        level = market.high
    cut = min(max(target.reward - level, least_cut), most_cut)
    money = target.reward_cost * cut if cut else 0.0
    if cut >= target.reward - level:
        return Hold(cut, 0.0, 0.0, money)
    excess, spread = target.reward - cut - level, target.reward - cut - target.penalty
    fine = max(0.0, target.penalty - level)
    if may_fine and price * excess > target.penalty_cost * spread * spread:
        fine = max(fine, np.sqrt(price * excess / target.penalty_cost) - spread)
    fine = min(fine, target.largest_fine)
    return Hold(cut, fine, excess / (spread + fine), money + target.penalty_cost * fine if fine else money)


@kernel
def _has_kink(target: Record, least_cut: float, most_cut: float, market: Market) -> bool:
    low, high = market.level, market.high
    if low < target.reward - least_cut < high or low < target.reward - most_cut < high:
        return True
    # Below its penalty a target must be fined, which is a kink unless a fine already pays above it.
    return (
        low < target.penalty < high and target.penalty_cost * (target.reward - most_cut - target.penalty) > market.price
    )


@kernel
def cost(holding: Hold, price: float) -> float:
    return holding.money + price * holding.coverage


@kernel
def part_cuts(target: Record, node: Record) -> tuple[float, float]:
    """The ends of the node's range for the part-way cut, if `target` takes it."""
    return (
        min(node.least_part / target.reward_cost, target.largest_cut),
        min(node.most_part / target.reward_cost, target.largest_cut),
    )


@kernel
def cheapest_hold(target: Record, roles: int, node: Record, market: Market) -> Hold:
    """The cheapest hold in any of `roles`. The cost is concave in the cut, so only a range's ends matter."""
    least, most, may_fine = 0.0, target.largest_cut, roles != PART_CUT
    if roles == PART_CUT:
        least, most = part_cuts(target, node)
    elif target.reward <= market.level or not roles & (UNCUT | FULL_CUT):
        return Hold(0.0, 0.0, 0.0, 0.0)
    elif not roles & UNCUT:
        return hold(target, least, most, may_fine, market)
    elif not roles & FULL_CUT:
        most = 0.0
    shallow = hold(target, least, least, may_fine, market)
    # Most cuts cost more than the whole of the shallow hold, which spares pricing them.
    if most == least or target.reward_cost * min(most, target.reward - market.high) >= cost(shallow, market.price):
        return shallow
    deep = hold(target, least, most, may_fine, market)
    return deep if cost(deep, market.price) < cost(shallow, market.price) else shallow
