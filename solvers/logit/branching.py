"""Nodes of the search, and where to split them.

A target's *place* is its leg and then its spend. A node bounds some targets' places or coverages, and the lure's
spend. Identical targets, *twins*, stand side by side with their places in falling order, so that a split counts them.
"""

import numpy as np

from solvers.logit.designs import Incumbent, line_after
from solvers.logit.lagrangian import HEADROOM, Node
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

CUT = np.dtype([("target", "i8"), ("leg", "i8"), ("point", "f8"), ("above", "?")], align=True)
"""The target lies at or `above` this point of this leg, or else at or below it."""

COVERAGE = -1
"""In place of a leg: the point is a coverage."""

THE_LURE, THE_COUNT, NO_SPLIT = -1, -2, -3
"""In place of a target: the lure, whichever it is; the number of targets on counted legs; and none."""

BLUNT = 2.0
"""A coverage is split, and not a spend, where it spans this many times the score that the spend does."""

WIDE = 0.1
"""Where the mixture has several lures, their spend is split first only if it spans this share of the budget."""

OFF_CENTRE = 0.2
"""A split goes through the mixture's mean spend, but no further from the middle than this share of the span."""


@kernel
def open_legs(legs: Records, first_twin: Indices, cuts: Records) -> tuple[bool, bool]:
    """Set the spends that `cuts` leave on each leg. Returns whether any design is left, and whether it needs a lure."""
    size, (lure_least, lure_most) = legs.shape[0], lure_range(cuts)
    for target in range(size):
        for index in range(legs.shape[1]):
            leg = legs[target, index]
            leg.least, leg.most = leg.start, min(leg.end, 1 + ROUNDING - lure_least)
            leg.low, leg.high = leg.best_from, leg.best_to
            if leg.lures:
                leg.least = max(leg.start, lure_least)
                leg.most = min(leg.end, lure_most) if first_twin[target] == target else -1.0
    for cut in cuts:
        target = cut.target
        while 0 <= target < size and first_twin[target] == first_twin[cut.target]:
            for index in range(legs.shape[1]):
                _apply(cut, legs[target, index], index)
            target = size if cut.leg == COVERAGE else target - 1 if cut.above else target + 1

    spare, forced, has_lure = 1 + ROUNDING, -1, False
    for target in range(size):
        spare -= _least_spend(legs, target, True)
    if spare < 0:
        return False, False
    for target in range(size):
        affordable = spare + _least_spend(legs, target, True)
        for index in range(legs.shape[1]):
            legs[target, index].most = min(legs[target, index].most, affordable)
        if _least_spend(legs, target, False) == np.inf:  # it can only be the lure
            if forced >= 0:
                return False, False
            forced = target
    for target in range(size):
        for index in range(legs.shape[1]):
            leg = legs[target, index]
            leg.most = -1.0 if leg.lures and forced not in (-1, target) else leg.most
            has_lure = has_lure or (leg.lures and leg.least <= leg.most)
    return has_lure or lure_least == 0, lure_least > 0


@kernel
def count_limits(legs: Records, cuts: Records) -> tuple[int, int]:
    """The fewest and the most targets that may lie on counted legs, once the legs are open."""
    fewest, most = 0, 0
    for target in range(legs.shape[0]):
        may, must = False, True
        for index in range(legs.shape[1]):
            leg = legs[target, index]
            if leg.least <= leg.most:
                may, must = may or leg.counted, must and leg.counted
        fewest, most = fewest + must, most + may
    for cut in cuts:
        if cut.target == THE_COUNT:
            fewest, most = (max(fewest, int(cut.point) + 1), most) if cut.above else (fewest, min(most, int(cut.point)))
    return fewest, most


@kernel
def fractional_count(node: Node, picks: Records, shares: Floats) -> float:
    """How many targets the mixture has on counted legs, if that can be split, or else NaN."""
    count = 0.0
    for slot in range(shares.size):
        for target in range(picks.shape[1] if shares[slot] > 0 and node.fewest < node.most else 0):
            count += shares[slot] * node.legs[target, picks[slot, target].leg].counted
    return count if node.fewest < count < node.most and 0.01 < count % 1 < 0.99 else np.nan


@kernel
def note_jump(legs: Records, picks: Records, shares: Floats, target: int, thresholds: Floats) -> None:
    """If the mixture has `target` jump between two spends, keep the middle of the first such jump."""
    _, high_leg, low, high, _ = _span(picks, shares, target)
    if thresholds[target] == np.inf and not legs[target, high_leg].lures and low < high / 2:
        thresholds[target] = (low + high) / 2


@kernel
def _apply(cut: Record, leg: Record, index: int) -> None:
    if cut.leg == COVERAGE:
        leg.low, leg.high = (max(leg.low, cut.point), leg.high) if cut.above else (leg.low, min(leg.high, cut.point))
        leg.most = leg.most if leg.low <= leg.high else -1.0
    elif index == cut.leg and cut.above:
        leg.least = max(leg.least, cut.point)
    elif index == cut.leg:
        leg.most = min(leg.most, cut.point)
    elif (index < cut.leg) == cut.above:
        leg.most = -1.0


@kernel
def _least_spend(legs: Records, target: int, or_as_lure: bool) -> float:
    least = np.inf
    for index in range(legs.shape[1]):
        leg = legs[target, index]
        if leg.least <= leg.most and (or_as_lure or not leg.lures):
            least = min(least, leg.least)
    return least


@kernel
def most_overstated(node: Node, best: Incumbent, picks: Records, shares: Floats, mean: Floats, unit: float) -> int:
    """The target whose mixture of places promises most beyond what its `mean` change gives, or `NO_SPLIT`.

    Without a `mean`, as under L∞ and L0, it is the one whose places differ most in their share of the surplus.
    """
    worst, most = NO_SPLIT, 0.0
    for target in range(picks.shape[1]):
        low_leg, high_leg, low, high, _ = _span(picks, shares, target)
        if low_leg == high_leg and high - low <= ROUNDING * high:
            continue
        promised, coverage = 0.0, 0.0
        for slot in range(shares.size):
            if shares[slot] > 0:
                pick = picks[slot, target]
                promised += shares[slot] * _surplus(node, target, pick.coverage, pick.score - unit)
                coverage += shares[slot] * pick.coverage
        if mean.size:
            score, slope = line_after(best, target, mean[0, target], mean[1, target])
            excess = promised - _surplus(node, target, coverage, score - slope * coverage - unit)
        else:
            excess = 1e-300
            for slot in range(shares.size):
                if shares[slot] > 0:
                    pick = picks[slot, target]
                    excess += shares[slot] * abs(_surplus(node, target, pick.coverage, pick.score - unit) - promised)
        if excess > most:
            worst, most = target, excess
    return worst


@kernel
def _surplus(node: Node, target: int, coverage: float, score: float) -> float:
    return (node.lines.floor[target] + node.lines.stake[target] * coverage - node.goal) * np.exp(min(score, HEADROOM))


@kernel
def lure_range(cuts: Records) -> tuple[float, float]:
    """The least and the most that `cuts` let the lure take."""
    least, most = 0.0, 1.0
    for cut in cuts:
        if cut.target == THE_LURE:
            least, most = (cut.point, most) if cut.above else (least, cut.point)
    return least, most


@kernel
def lure_pace(legs: Records, picks: Records, shares: Floats) -> float:
    """How fast spending raises the score of the mixture's lure."""
    for slot in range(shares.size):
        for target in range(picks.shape[1] if shares[slot] > 0 else 0):
            pick = picks[slot, target]
            leg = legs[target, pick.leg]
            if leg.lures:
                return leg.rate + leg.rate_slope * pick.coverage
    return 0.0


@kernel
def split(legs: Records, first_twin: Indices, picks: Records, shares: Floats, target: int) -> tuple[int, int, float]:
    """The target, leg and point of a cut that parts the places which the mixture gives `target`."""
    low_leg, high_leg, low, high, mean = _span(picks, shares, target)
    leg = legs[target, high_leg]
    pace = max(abs(leg.rate), abs(leg.rate + leg.rate_slope))
    least, most, middle = _coverage_span(picks, shares, target)
    if low_leg == high_leg and most - least > BLUNT * pace * (high - low):
        return target, COVERAGE, _between(least, most, middle)
    if leg.lures:
        least, most, mean = _lure_span(legs, picks, shares)
        is_always_the_lure = legs[target, low_leg].lures
        if most - least > ROUNDING * most and (low_leg == high_leg or most - least > max(0.5 / pace, WIDE)):
            return THE_LURE, 0, _between(least, most, mean)
        while not is_always_the_lure and legs[target, high_leg - 1].lures:
            high_leg -= 1
        return target, high_leg - 1, np.inf
    leg_index, spend = (low_leg, _between(low, high, mean)) if low_leg == high_leg else (high_leg - 1, np.inf)
    first = last = twin = first_twin[target]
    above = 0.0
    while twin < first_twin.size and first_twin[twin] == first:
        for slot in range(shares.size):
            pick = picks[slot, twin]
            if shares[slot] > 0 and (pick.leg > leg_index or (pick.leg == leg_index and pick.spend > spend)):
                above, last = above + shares[slot], twin
        twin += 1
    twin = min(first + int(above + ROUNDING * first_twin.size), last)
    return twin if _is_parted(picks, shares, twin, leg_index, spend) else target, leg_index, spend


@kernel
def _is_parted(picks: Records, shares: Floats, target: int, leg: int, spend: float) -> bool:
    """Whether the mixture puts `target` strictly on both sides of this place."""
    above = below = False
    for slot in range(shares.size):
        pick = picks[slot, target]
        above = above or (shares[slot] > 0 and (pick.leg > leg or (pick.leg == leg and pick.spend > spend)))
        below = below or (shares[slot] > 0 and (pick.leg < leg or (pick.leg == leg and pick.spend < spend)))
    return above and below


@kernel
def _between(low: float, high: float, mean: float) -> float:
    return low + (high - low) * min(0.5 + OFF_CENTRE, max(0.5 - OFF_CENTRE, (mean - low) / (high - low)))


@kernel
def _span(picks: Records, shares: Floats, target: int) -> tuple[int, int, float, float, float]:
    """The first and last leg that the mixture gives `target`, and its least, most and mean spend."""
    low_leg, high_leg, low, high, mean = 99, -1, np.inf, 0.0, 0.0
    for slot in range(shares.size):
        if shares[slot] > 0:
            pick = picks[slot, target]
            low_leg, high_leg = min(low_leg, pick.leg), max(high_leg, pick.leg)
            low, high, mean = min(low, pick.spend), max(high, pick.spend), mean + shares[slot] * pick.spend
    return low_leg, high_leg, low, high, mean


@kernel
def _coverage_span(picks: Records, shares: Floats, target: int) -> tuple[float, float, float]:
    low, high, mean = 1.0, 0.0, 0.0
    for slot in range(shares.size):
        if shares[slot] > 0:
            coverage = picks[slot, target].coverage
            low, high, mean = min(low, coverage), max(high, coverage), mean + shares[slot] * coverage
    return low, high, mean


@kernel
def _lure_span(legs: Records, picks: Records, shares: Floats) -> tuple[float, float, float]:
    """The least, most and mean spend that the mixture gives the lure."""
    low, high, mean = np.inf, 0.0, 0.0
    for slot in range(shares.size):
        if shares[slot] > 0:
            spend = 0.0
            for target in range(picks.shape[1]):
                pick = picks[slot, target]
                spend += pick.spend if legs[target, pick.leg].lures else 0.0
            low, high, mean = min(low, spend), max(high, spend), mean + shares[slot] * spend
    return low, high, mean
