"""The Lagrangian bound on the surplus. For any prices π, ν >= 0 of guards and of money,

    G(v) <= π · guards + ν + Σ max ((U_i − v) · weight_i − π c_i − ν · spend_i),

where each maximum is over one target's open legs and its coverage. Two ties between targets are kept exactly: one at
most is the lure, and the number on *counted* legs stays within the node's limits.
"""

from typing import NamedTuple

import numpy as np

from solvers.logit.fixed import ScoreLines
from solvers.logit.target import coverage_for_spend, inner_peak, score_on, spend_for_coverage
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import indices, select_largest
from solvers.support.tolerances import ROUNDING

PICK = np.dtype([("leg", "i8"), ("spend", "f8"), ("coverage", "f8"), ("score", "f8"), ("worth", "f8")], align=True)
"""Where one target's maximum lies."""

HEADROOM = 300.0
"""Weights are held in a unit that the largest does not pass by more than exp(this)."""

GENEROUS = 1 + 4 * ROUNDING
"""The bound takes the guards and the money to be larger by this factor, which covers the rounding of their sums."""

TOO_LARGE = 1e200
"""The worth of a gain whose weight does not fit the unit. It is sure to be picked, and the unit then grows."""


class Node(NamedTuple):
    """The designs that the open `legs` allow, and the value to reach."""

    legs: Records
    lines: ScoreLines
    goal: float
    needs_lure: bool
    fewest: int
    most: int
    """The limits on how many targets lie on counted legs."""
    spare: Records
    """Room for each target's best counted pick."""


class Totals(NamedTuple):
    """The sums over all picks. The last three are in units of exp(`unit`)."""

    guards: float
    spend: float
    unit: float
    surplus: float
    weight: float
    bound: float


class _Prices(NamedTuple):
    log_guards: float
    log_money: float
    unit: float
    guards: float
    """In units of exp(`unit`), as is `money`."""
    money: float


class _Option(NamedTuple):
    worth: float
    """Its share of the surplus, less the price of what it uses."""
    leg: int
    spend: float
    coverage: float
    score: float
    weight: float


@kernel
def lagrangian(node: Node, guard_price: float, money_price: float, picks: Records) -> Totals:
    """The bound at these log prices. Fills in `picks`."""
    unit = max(guard_price, money_price)
    for _ in range(20):
        prices = _Prices(guard_price, money_price, unit, np.exp(guard_price - unit), np.exp(money_price - unit))
        totals, top = _sum_maxima(node, prices, picks)
        if abs(max(top, guard_price, money_price) - unit) < HEADROOM:
            return totals
        unit = max(top, guard_price, money_price)
    return Totals(totals.guards, totals.spend, totals.unit, totals.surplus, totals.weight, np.inf)


@kernel
def _sum_maxima(node: Node, prices: _Prices, picks: Records) -> tuple[Totals, float]:
    """The totals, and the highest score picked."""
    legs, floor, stake = node.legs, node.lines.floor, node.lines.stake
    for target in range(picks.size):
        edge, plain = floor[target] - node.goal, _Option(-np.inf, -1, 0.0, 0.0, -np.inf, 0.0)
        counted = plain
        for index in range(legs.shape[1]):
            leg = legs[target, index]
            if leg.least <= leg.most and not leg.lures:
                best = _best_on_leg(leg, index, edge, prices, counted if leg.counted else plain)
                plain, counted = (plain, best) if leg.counted else (best, counted)
        _store(picks[target], plain)
        _store(node.spare[target], counted)
    stand_in, its_gain = _choose_counted(node, picks)
    if _choose_lure(node, prices, picks, its_gain) and stand_in >= 0:
        picks[stand_in] = node.spare[stand_in]

    guards, spend, surplus, weight, size, top = 0.0, 0.0, 0.0, 0.0, 0.0, -np.inf
    for target in range(picks.size):
        pick = picks[target]
        guards, spend, top = guards + pick.coverage, spend + pick.spend, max(top, pick.score)
        if pick.score > -np.inf:
            own = np.exp(min(pick.score - prices.unit, HEADROOM))
            share = (floor[target] - node.goal + stake[target] * pick.coverage) * own
            leg = legs[target, pick.leg]
            surplus, weight = surplus + share, weight + own
            size += own + abs(share) * (abs(leg.score) + abs(pick.score)) / 100  # a score's error scales the weight
    unused = prices.guards * (node.lines.guards * GENEROUS - guards) + prices.money * (GENEROUS - spend)
    bound = surplus + unused + ROUNDING * size
    return Totals(guards, spend, prices.unit, surplus, weight, bound), top


@kernel
def _choose_counted(node: Node, picks: Records) -> tuple[int, float]:
    """Give their counted picks to the targets that gain most by them.

    Returns the one that would stand in if one of them became the lure, or -1, and what that would add.
    """
    gains, gaining, forced = np.empty(picks.size), 0, 0
    for target in range(picks.size):
        gains[target] = node.spare[target].worth - picks[target].worth if node.spare[target].leg >= 0 else -np.inf
        gaining, forced = gaining + (gains[target] > 0), forced + (gains[target] == np.inf)
    if not gaining and not node.fewest:
        return -1, 0.0
    count, order = max(forced, node.fewest, min(gaining, node.most)), indices(picks.size)
    select_largest(gains, order, count)
    for target in order[:count]:
        picks[target] = node.spare[target]
    next_gain = gains[order[count]] if count < picks.size else -np.inf
    if next_gain <= 0 and count > node.fewest:
        return -1, 0.0
    return order[count] if next_gain > -np.inf else -1, next_gain


@kernel
def _choose_lure(node: Node, prices: _Prices, picks: Records, stand_in_gain: float) -> bool:
    """Make the lure of the target that gains most by it, if any does or one must. Returns whether it was counted."""
    legs, lure = node.legs, _Option(-np.inf, -1, 0.0, 0.0, -np.inf, 0.0)
    chosen, gain, was_counted = -1, -np.inf if node.needs_lure else 0.0, False
    for target in range(picks.size):
        pick, edge = picks[target], node.lines.floor[target] - node.goal
        is_counted = pick.leg >= 0 and legs[target, pick.leg].counted
        given_up = pick.worth - (stand_in_gain if is_counted else 0.0)
        for index in range(legs.shape[1] - 1, -1, -1):
            leg = legs[target, index]
            if not leg.lures:
                break
            # For each coverage the worth is convex in the spend, or falls with it. So it is highest at an end.
            for spend in (leg.least, leg.most):
                to_beat = lure.worth if chosen == target else given_up + gain if pick.leg >= 0 else -np.inf
                if leg.least <= leg.most and _ceiling(leg, spend, edge, prices) > to_beat:
                    option = _at_spend(leg, index, spend, edge, prices)
                    if option.worth > to_beat:
                        lure, chosen, gain, was_counted = option, target, option.worth - given_up, is_counted
    if chosen >= 0:
        _store(picks[chosen], lure)
    return was_counted


@kernel
def _best_on_leg(leg: Record, index: int, edge: float, prices: _Prices, best: _Option) -> _Option:
    """The better of `best` and the maximum over a leg that repels, or is one point: on its edge, or at its one peak."""
    if best.leg < 0 or _ceiling(leg, leg.least, edge, prices) > best.worth:
        best = _better(best, _at_spend(leg, index, leg.least, edge, prices))
    # More money helps only where the target's share is negative, and only if it saves more than its price.
    loss = -(edge + leg.stake * leg.low)
    if leg.least == leg.most or loss <= 0 or best.worth >= -prices.money * leg.least - prices.guards * leg.low:
        return best
    fastest = -min(leg.rate + leg.rate_slope * leg.low, leg.rate + leg.rate_slope * leg.high)
    if loss * fastest * np.exp(score_on(leg, leg.least, leg.low) - prices.log_money) <= 1:
        return best
    if best.worth < -prices.money * leg.most - prices.guards * leg.low:
        best = _better(best, _at_spend(leg, index, leg.most, edge, prices))
    peak = inner_peak(leg, edge, prices.log_guards, prices.log_money) if leg.rate_slope < 0 else -1.0
    for coverage in (leg.low, leg.high, peak):
        if coverage >= 0 and best.worth < -prices.money * leg.least - prices.guards * coverage:
            spend = spend_for_coverage(leg, coverage, edge, prices.log_money)
            if leg.least < spend < leg.most:
                best = _better(best, _option(leg, index, spend, coverage, edge, prices))
    return best


@kernel
def _ceiling(leg: Record, spend: float, edge: float, prices: _Prices) -> float:
    """A quick bound on the worth of this spend: a share is positive only past the coverage at which U = v."""
    cost, gain = prices.money * spend, edge + leg.stake * leg.high
    if gain <= 0:
        return -cost - prices.guards * leg.low
    even = max(leg.low, -edge / leg.stake) if edge < 0 else leg.low
    slope = leg.slope - (spend - leg.start) * leg.rate_slope
    if slope > 0:  # t · exp(−slope · t) is at most 1 / (e · slope)
        gain = min(gain, edge + leg.stake * even + leg.stake / (np.e * slope))
    weight = np.exp(score_on(leg, spend, even) - prices.unit)
    return max(gain * weight - prices.guards * even, -prices.guards * leg.low) - cost


@kernel
def _at_spend(leg: Record, index: int, spend: float, edge: float, prices: _Prices) -> _Option:
    return _option(leg, index, spend, coverage_for_spend(leg, spend, edge, prices.log_guards), edge, prices)


@kernel
def _option(leg: Record, index: int, spend: float, coverage: float, edge: float, prices: _Prices) -> _Option:
    score = score_on(leg, spend, coverage)
    weight = np.exp(min(score - prices.unit, HEADROOM))
    worth = (edge + leg.stake * coverage) * weight - prices.guards * coverage - prices.money * spend
    if score - prices.unit > HEADROOM and edge + leg.stake * coverage > 0:
        worth = TOO_LARGE
    return _Option(worth, index, spend, coverage, score, weight)


@kernel
def _better(first: _Option, second: _Option) -> _Option:
    return second if second.worth > first.worth else first


@kernel
def _store(pick: Record, option: _Option) -> None:
    pick.leg, pick.spend, pick.coverage, pick.score = option.leg, option.spend, option.coverage, option.score
    pick.worth = option.worth
