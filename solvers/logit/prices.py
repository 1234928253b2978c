"""The prices at which the Lagrangian bound is least. Any prices give a valid bound, so nothing here bears on the proof.

The bound is convex in each price, and falls while the picks use more than there is. So one search brackets the price of
guards, inside another for the price of money. The two ends of a bracket mix into a solution of the relaxed problem.
"""

from typing import NamedTuple

import numpy as np

from solvers.logit.lagrangian import GENEROUS, Node, lagrangian
from solvers.support.compiled import Records, kernel, must_stop
from solvers.support.validation import Floats

SLOTS = 7
"""The sets of picks to keep: two at each end of the outer bracket, one at each end of the inner, and the newest."""

ROUNDS = 60
INNER_GAP, OUTER_GAP = 0.01, 0.05
"""A search ends when its mixture is within this share of its bound: the node cannot be closed, and must be split."""

SHORTEST_STRIDE = 0.02

WIDEST_BRACKET = 8.0
"""In log prices. Beside a far higher price the surplus is lost in rounding, so a wider bracket says nothing."""


class Probe(NamedTuple):
    """What one log `price` gave. `objective`, `bound` and `weight` are in units of exp(`unit`)."""

    price: float
    excess: float
    """How much more of the priced resource the picks use than there is. NaN stands for no probe."""
    objective: float
    """The bound, less the priced resource's term."""
    bound: float
    weight: float
    unit: float
    guard_price: float
    spend: float
    first: int
    second: int
    share: float
    """The picks are `share` of those in the slot `first`, and the rest of those in `second`."""


@kernel
def relax(
    node: Node, guard_price: float, money_price: float, tolerance: float, picks: Records, shares: Floats
) -> Probe:
    """Search from these log prices, until the bound is negative or as good as least.

    Returns the probe of the least bound, and fills in each slot's share of the mixture.
    """
    over = under = last = _no_probe()
    stride, guard_stride, drift, stalled = 0.25, 0.25, 0.5, False
    for turn in range(1, ROUNDS + 1):
        busy = _slots(over) | _slots(under)
        probe = _price_guards(node, guard_price, money_price, guard_stride, tolerance, picks, busy)
        if probe.bound < 0:
            return probe
        guard_stride = max(SHORTEST_STRIDE, abs(probe.guard_price - guard_price))
        if not np.isnan(last.excess):
            stalled = (probe.excess > 0) == (last.excess > 0)
            drift = min(
                1.5, max(-0.5, np.nan_to_num((probe.guard_price - last.guard_price) / (probe.price - last.price)))
            )
        over, under, last = probe if probe.excess > 0 else over, under if probe.excess > 0 else probe, probe
        if _settled(over, under, OUTER_GAP, tolerance) or must_stop(8 * turn * picks.shape[1]):
            break
        money_price, stride = _next_price(over, under, stride, stalled)
        guard_price = probe.guard_price + drift * (money_price - probe.price)
    share = _share(over, under)
    for slot in range(SLOTS):
        shares[slot] = share * _share_of_slot(over, slot) + (1 - share) * _share_of_slot(under, slot)
    return _least(over, under)


@kernel
def _price_guards(
    node: Node, price: float, money_price: float, stride: float, tolerance: float, picks: Records, busy: int
) -> Probe:
    """The probe of `money_price`, which takes a search for the price of guards."""
    over = under = _no_probe()
    guards, was_over, stalled = node.lines.guards * GENEROUS, False, False
    for turn in range(1, ROUNDS + 1):
        slot, taken = 0, busy | _slots(over) | _slots(under)
        while taken >> slot & 1:
            slot += 1
        sums = lagrangian(node, price, money_price, picks[slot])
        objective = sums.surplus + np.exp(money_price - sums.unit) * (GENEROUS - sums.spend)
        excess = sums.guards - guards
        probe = Probe(price, excess, objective, sums.bound, sums.weight, sums.unit, price, sums.spend, slot, slot, 1.0)
        if probe.bound < 0:
            return Probe(money_price, 0.0, 0.0, sums.bound, sums.weight, sums.unit, price, 0.0, slot, slot, 1.0)
        stalled, was_over = was_over == (excess > 0), excess > 0
        over, under = probe if was_over else over, under if was_over else probe
        if _settled(over, under, INNER_GAP, tolerance / 4) or must_stop(turn * picks.shape[1]):
            break
        price, stride = _next_price(over, under, stride, stalled)
    best, share = _least(over, under), _share(over, under)
    spend = share * over.spend + (1 - share) * under.spend
    surplus = _mixed(over, under, best.unit) - np.exp(money_price - best.unit) * (GENEROUS - spend)
    excess = spend - GENEROUS
    return Probe(
        money_price,
        excess,
        surplus,
        best.bound,
        best.weight,
        best.unit,
        best.price,
        spend,
        over.first,
        under.first,
        share,
    )


@kernel
def _next_price(over: Probe, under: Probe, stride: float, stalled: bool) -> tuple[float, float]:
    """The next price to try, and the next stride for as long as there is no bracket."""
    if np.isnan(under.excess):
        return over.price + stride, 4 * stride
    if np.isnan(over.excess):
        return under.price - stride, 4 * stride
    width, middle, unit = under.price - over.price, (under.price + over.price) / 2, max(over.unit, under.unit)
    rise = over.objective * np.exp(over.unit - unit) - under.objective * np.exp(under.unit - unit)
    kink = unit + np.log(rise / (over.excess - under.excess))  # where the bound's two tangents meet
    if not np.isfinite(kink) or (stalled and width > 2):
        return middle, stride
    # If the excess fell evenly with the log price, the tangents would meet here, and the secant would find its zero.
    if_smooth = under.price + np.log(-np.expm1(-width) / width)
    if not stalled and abs(kink - if_smooth) < width / 10:
        return over.price + width * min(0.999, max(0.001, over.excess / (over.excess - under.excess))), stride
    return kink, stride


@kernel
def _settled(over: Probe, under: Probe, share_of_bound: float, tolerance: float) -> bool:
    if np.isnan(under.excess) or under.price - over.price > WIDEST_BRACKET:
        return False
    best = _least(over, under)
    return best.bound - _mixed(over, under, best.unit) < max(share_of_bound * best.bound, tolerance * best.weight)


@kernel
def _mixed(over: Probe, under: Probe, unit: float) -> float:
    """The objective of the mixture that uses no more than there is."""
    share = _share(over, under)
    from_over = share * over.objective * np.exp(min(over.unit - unit, 300.0))
    return from_over + (1 - share) * under.objective * np.exp(min(under.unit - unit, 300.0))


@kernel
def _share(over: Probe, under: Probe) -> float:
    """That mixture's share of `over`."""
    if np.isnan(under.excess) or np.isnan(over.excess):
        return 1.0 if np.isnan(under.excess) else 0.0
    return under.excess / (under.excess - over.excess)


@kernel
def _least(over: Probe, under: Probe) -> Probe:
    """The probe with the lower bound."""
    if np.isnan(under.excess) or np.isnan(over.excess):
        return over if np.isnan(under.excess) else under
    return over if np.log(over.bound) + over.unit < np.log(under.bound) + under.unit else under


@kernel
def _no_probe() -> Probe:
    return Probe(np.nan, np.nan, 0.0, np.inf, 0.0, -np.inf, 0.0, 0.0, SLOTS, SLOTS, 0.0)


@kernel
def _slots(probe: Probe) -> int:
    return 1 << probe.first | 1 << probe.second


@kernel
def _share_of_slot(probe: Probe, slot: int) -> float:
    return probe.share * (probe.first == slot) + (1 - probe.share) * (probe.second == slot)
