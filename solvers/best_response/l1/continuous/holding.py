"""One target's term of the Lagrangian: the cheapest way to hold it at a level M when coverage has the price λ.

A cut x lowers its reward R, and a fine y its penalty P, at the unit costs a and b. The term is

    h(M, λ) = min over x, y of  a·x + b·y + λ·c,   where c = max(0, R − x − M) / (R − x − P + y) ≤ 1.
"""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.state import ANY_FINE, FULL_CUT, LARGEST_FINE, MONEY_TOLERANCE, PART_CUT, UNCUT
from solvers.support.compiled import Record, kernel


class Hold(NamedTuple):
    cut: float
    fine: float
    coverage: float
    money: float


class Multiplier(NamedTuple):
    """The `price` λ of coverage, applied at `level`, which is an end of an interval that reaches up to `high`."""

    level: float
    high: float
    price: float


@kernel
def hold(target: Record, least_cut: float, most_cut: float, fining: int, multiplier: Multiplier) -> Hold:
    """Cut the reward as far as is useful within the limits, then trade a fine against coverage.

    The best fine is y = √(λ·(R − x − M) / b) − (R − x − P), or the P − M that keeps c ≤ 1 if that is more, up to
    the largest allowed.

    Between kinks the cost is concave in the level, so the chord between two levels lies below it. Across a kink
    it is not, and the cost at the high end, which is the least, stands in for the whole interval.
    """
    level, price = multiplier.level, multiplier.price
    if level < multiplier.high and _has_kink(target, least_cut, most_cut, multiplier):
        level = multiplier.high
    cut = min(max(target.reward - level, least_cut), most_cut)
    money = target.reward_cost * cut if cut else 0.0
    fine = target.largest_fine if fining == LARGEST_FINE else 0.0
    if cut >= target.reward - level:
        return Hold(cut, fine, 0.0, money + target.penalty_cost * fine if fine else money)
    excess = target.reward - cut - level
    spread = target.reward - cut - target.penalty
    fine = max(fine, target.penalty - level)
    if fining == ANY_FINE and price * excess > target.penalty_cost * spread * spread:
        fine = max(fine, np.sqrt(price * excess / target.penalty_cost) - spread)
    fine = min(fine, target.largest_fine)
    return Hold(cut, fine, excess / (spread + fine), money + target.penalty_cost * fine if fine else money)


@kernel
def _has_kink(target: Record, least_cut: float, most_cut: float, multiplier: Multiplier) -> bool:
    low, high = multiplier.level, multiplier.high
    if low < target.reward - least_cut < high or low < target.reward - most_cut < high:
        return True
    # Below its penalty a target must be fined, which is a kink unless a fine already pays above it.
    return (
        low < target.penalty < high
        and target.penalty_cost * (target.reward - most_cut - target.penalty) > multiplier.price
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
def cheapest_hold(target: Record, roles: int, node: Record, multiplier: Multiplier) -> Hold:
    """The cheapest hold in any of `roles`. The cost is concave in the cut, so only a range's ends matter."""
    least, most = 0.0, target.largest_cut
    fining = node.part_fine if roles == PART_CUT else ANY_FINE
    if roles == PART_CUT:
        least, most = part_cuts(target, node)
    elif target.reward <= multiplier.level or not roles & (UNCUT | FULL_CUT):
        return Hold(0.0, 0.0, 0.0, 0.0)
    elif not roles & UNCUT:
        return hold(target, least, most, fining, multiplier)
    elif not roles & FULL_CUT:
        most = 0.0
    shallow = hold(target, least, least, fining, multiplier)
    # Most cuts cost more than the whole of the shallow hold, which spares pricing them.
    if most == least or target.reward_cost * min(most, target.reward - multiplier.high) >= cost(
        shallow, multiplier.price
    ):
        return shallow
    deep = hold(target, least, most, fining, multiplier)
    return deep if cost(deep, multiplier.price) < cost(shallow, multiplier.price) else shallow


@kernel
def moved_towards(first: Hold, second: Hold, money: float) -> Hold:
    """The cheaper of two holds, moved towards the other as far as `money` goes."""
    low, high = (first, second) if first.money <= second.money else (second, first)
    if high.money - low.money <= money + MONEY_TOLERANCE:
        return high
    if money <= MONEY_TOLERANCE:
        return low
    share = money / (high.money - low.money)
    return Hold(
        low.cut + share * (high.cut - low.cut), low.fine + share * (high.fine - low.fine), 0.0, low.money + money
    )
