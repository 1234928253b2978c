"""The most that one target, or one zone, is worth at given prices, against logit attackers.

With the stopping chance x and the changes r and p, a target is worth

    Σ over the types of (edge + stake·x) · exp(score)  −  what x, r and p are charged.

That has no closed form, so boxes of (x, r, p) are bounded and split. The score is linear in each of the three. On a
box, exp lies under its chord and over its tangent, which leaves a function that is linear in r and p and quadratic in
x. Its maximum is a bound whose error is of the second order in the box's width.
"""

from typing import NamedTuple

import numpy as np

from solvers.logit.target import best_coverage
from solvers.support.compiled import Record, Records, kernel, kernel_for, must_stop
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

TERM = np.dtype(
    [
        ("edge", "f8"),
        ("stake", "f8"),  # both are 0 for a type who does not count here
        ("reward", "f8"),  # his payoffs before the changes, and before they are stopped at 0
        ("penalty", "f8"),
        # The score is base + on_stopping·x + (on_reward − forfeit·x)·R + (on_penalty + enforced·x)·P.
        ("base", "f8"),
        ("on_stopping", "f8"),
        ("on_reward", "f8"),
        ("forfeit", "f8"),
        ("on_penalty", "f8"),
        ("enforced", "f8"),
        ("discount", "f8"),  # scratch: the share of a loss that is counted
    ]
)
"""One type at one target."""

SITE = np.dtype(
    [
        ("stopping_price", "f8"),
        ("reward_price", "f8"),  # for each unit of change, either way
        ("penalty_price", "f8"),
        ("penalty_tilt", "f8"),  # for each unit upwards
        ("fee", "f8"),  # for any change of the penalty
        ("removal_fee", "f8"),
        ("least_stopping", "f8"),
        ("most_stopping", "f8"),
        ("least_reward", "f8"),
        ("most_reward", "f8"),
    ]
)
"""What a target is charged, and its limits."""

STOPPING, REWARD, PENALTY = range(3)

DEPTH = 400
MOST_BOXES, MOST_RANGES = 5000, 200
"""After this many boxes of a target, or ranges of a zone, what is left keeps the bound that it has."""

HEADROOM = 300.0

BOUNDLESS = 1e30
"""A pick that is worth this much shows that the prices are far off, so nothing is spent on a bound."""

LEEWAY = 0.01
"""The share of a pick's gain over the guess that is added to the tolerance. It vanishes as the prices settle."""


class Market(NamedTuple):
    """The targets of a *group* share one change of the penalty."""

    terms: Records
    sites: Records
    members: Indices
    starts: Indices
    """Where each group starts among the `members`, and where the last ends."""
    segments: Floats
    """The changes that each group's penalty may take."""
    removal: float


class _Room(NamedTuple):
    boxes: Floats
    """A stack of the least and the most of x, r and p."""
    sums: Floats
    trial: Floats
    ranges: Floats
    """The least and the most of a shared p, and a bound there."""


@kernel_for(small=2500)
def best_picks(market: Market, tolerance: float, picks: Floats) -> Floats:
    """A row of bounds on each group's worth, and a row of the worths reached.

    `picks` has a row (x, r, p) a target, and goes from a guess to the best found.
    """
    room = _Room(
        np.empty((DEPTH, 2, 3)),
        np.empty((4, 4)),
        np.empty(picks.shape),
        np.empty((MOST_RANGES + market.segments.shape[1], 3)),
    )
    worths, is_stopped, work = np.empty((2, market.starts.size - 1)), False, 0
    for group in range(market.starts.size - 1):
        members = market.members[market.starts[group] : market.starts[group + 1]]
        worths[0, group], worths[1, group] = np.inf, 0.0
        if not is_stopped:
            worths[0, group], worths[1, group] = _group_maximum(
                market, members, market.segments[group], tolerance, picks, room
            )
            work = work % 100_001 + 50 * members.size * market.terms.shape[1]
            is_stopped = must_stop(work)
    return worths


@kernel
def _group_maximum(
    market: Market, members: Indices, segments: Floats, tolerance: float, picks: Floats, room: _Room
) -> tuple[float, float]:
    """Branch and bound on the shared change p.

    A gain is convex in p. A loss is concave, but a discount puts it under its chord too. So over a range of p, the sum
    of the targets' maxima with that discount is highest at one of the two ends.
    """
    ranges, trial, count, best, bound = room.ranges, room.trial, 0, 0.0, -np.inf
    for segment in range(len(segments)):
        if segments[segment, 0] <= segments[segment, 1]:
            ranges[count, 0], ranges[count, 1], ranges[count, 2] = segments[segment, 0], segments[segment, 1], np.inf
            count += 1
    for target in members:
        best += _worth(market, target, picks[target, STOPPING], picks[target, REWARD], picks[target, PENALTY])
    while True:
        place = 0
        for other in range(count):
            place = other if ranges[other, 2] > ranges[place, 2] else place
        low, high, known = ranges[place, 0], ranges[place, 1], ranges[place, 2]
        is_settled = known <= best + 2 * members.size * tolerance or best > BOUNDLESS
        if is_settled or count == len(ranges) or must_stop(300 * members.size):
            return max(bound, best, known), best
        is_shared = low < high and members.size > 1
        middle, highest = (low + high) / 2, -np.inf
        for side in range(1 + is_shared):
            first = high if side else low
            total, reached = 0.0, 0.0
            for target in members:
                lost = _discount(market, target, high - low if is_shared else 0.0, picks[target])
                for axis in range(3):
                    trial[target, axis] = picks[target, axis]
                to_beat = best if members.size == 1 else -np.inf
                last = first if is_shared else high
                total += _target_maximum(market, target, first, last, to_beat, tolerance + lost / 4, room)
                _discount(market, target, 0.0, picks[target])
                reached += _worth(market, target, trial[target, 0], trial[target, 1], trial[target, 2])
                for term in market.terms[target]:
                    if is_shared and low < -term.penalty < high:  # his own penalty stops at 0 here
                        total, middle = np.inf, -term.penalty
            highest = max(highest, total)
            if reached > best:
                best = reached
                for target in members:
                    for axis in range(3):
                        picks[target, axis] = trial[target, axis]
        if is_shared and low < middle < high and highest > best + 2 * members.size * tolerance:
            ranges[place, 1], ranges[count, 0], ranges[count, 1] = middle, middle, high
            ranges[place, 2] = ranges[count, 2] = min(known, highest)
            count += 1
        else:
            ranges[place, 2], bound = -np.inf, max(bound, min(known, highest))


@kernel
def _discount(market: Market, target: int, width: float, pick: Floats) -> float:
    """Set the discounts for a range of p of this `width`. Returns about how much they add to the worth of `pick`."""
    added = 0.0
    for term in market.terms[target]:
        term.discount = 1.0
        span = min(700.0, width * (term.on_penalty + term.enforced * market.sites[target].most_stopping))
        if span > 0:
            ratio = span / np.expm1(span)
            term.discount = ratio * np.exp(1 - ratio)  # the least that exp is of its chord
            weight = _weight(_score(term, pick[STOPPING], pick[REWARD], pick[PENALTY]))
            added += (1 - term.discount) * max(0.0, -term.edge - term.stake * pick[STOPPING]) * weight
    return added


@kernel
def _target_maximum(
    market: Market, target: int, low: float, high: float, to_beat: float, tolerance: float, room: _Room
) -> float:
    """A bound for p from `low` to `high`. The target's row of `room.trial` goes from a guess to the best found."""
    site, terms, pick, boxes = market.sites[target], market.terms[target], room.trial[target], room.boxes
    pick[PENALTY] = min(high, max(low, pick[PENALTY]))
    if high <= market.removal:
        pick[STOPPING] = site.least_stopping
        return _worth(market, target, pick[STOPPING], pick[REWARD], high)
    best, bound, depth = _worth(market, target, pick[STOPPING], pick[REWARD], pick[PENALTY]), -np.inf, 0
    usual = max(best, 0.0)
    for least, most in (
        (site.least_reward, min(0.0, site.most_reward)),
        (max(0.0, site.least_reward), site.most_reward),
    ):
        if least < most or (least == site.least_reward and most == site.most_reward and not depth):
            boxes[depth, 0, STOPPING], boxes[depth, 1, STOPPING] = site.least_stopping, site.most_stopping
            boxes[depth, 0, REWARD], boxes[depth, 1, REWARD] = least, most
            boxes[depth, 0, PENALTY], boxes[depth, 1, PENALTY] = low, high
            depth += 1
    for visit in range(MOST_BOXES + DEPTH):
        if not depth:
            break
        depth -= 1
        box = boxes[depth]
        highest, x, r, p, axis, cut = _box_bound(terms, site, box, room.sums)
        if highest > best:
            reached = _worth(market, target, x, r, p)
            if reached > best:
                best, pick[STOPPING], pick[REWARD], pick[PENALTY] = reached, x, r, p
        if best > BOUNDLESS:
            return np.inf
        may_split = visit < MOST_BOXES and depth < DEPTH - 2 and box[0, axis] < cut < box[1, axis]
        if may_split and highest > max(best, to_beat) + tolerance + LEEWAY * max(0.0, best - usual):
            for index in range(3):
                boxes[depth + 1, 0, index], boxes[depth + 1, 1, index] = box[0, index], box[1, index]
            upper = int((x, r, p)[axis] > cut)  # the half with the likeliest point is taken next
            boxes[depth, upper, axis] = boxes[depth + 1, 1 - upper, axis] = cut
            depth += 2
        else:
            bound = max(bound, highest)
    return max(bound, best)


@kernel
def _box_bound(
    terms: Records, site: Record, box: Floats, sums: Floats
) -> tuple[float, float, float, float, int, float]:
    """A bound on the worth in `box`, the point (x, r, p) at which it is reached, and an axis and a place to split."""
    counting, only = 0, 0
    for index in range(terms.size):
        term = terms[index]
        if term.edge or term.stake:
            counting, only = counting + 1, index
            for axis, kink in ((REWARD, -term.reward), (PENALTY, -term.penalty)):
                if box[0, axis] < kink < box[1, axis]:  # one of his own payoffs stops at 0 here
                    return np.inf, box[0, STOPPING], box[0, REWARD], box[0, PENALTY], axis, kink
    crude, axis = _flatten(terms, site, box, sums)
    x0, x1, r0, r1, p0, p1 = box[0, 0], box[1, 0], box[0, 1], box[1, 1], box[0, 2], box[1, 2]
    if counting <= 1 and r0 == r1 and p0 == p1:
        highest, x = _closed_form(terms[only], site, x0, x1, r0, p0)
        return highest, x, r0, p0, STOPPING, x0

    for corner in range(4):  # each corner's quadratic in the share t of the way from x0 to x1
        r, p = r1 if corner & 1 else r0, p1 if corner & 2 else p0
        sums[corner, 0], sums[corner, 1] = -_charge(site, x0, r, p), -site.stopping_price * (x1 - x0)
        sums[corner, 2] = sums[corner, 3] = 0.0
    for term in terms:
        if term.edge or term.stake:
            _add_term(term, box, sums)
    highest, x, best_r, best_p = -np.inf, x0, r0, p0
    for corner in range(4):
        level, slope, bend = sums[corner, 0] + ROUNDING * sums[corner, 3], sums[corner, 1], sums[corner, 2]
        t = min(1.0, max(0.0, -slope / (2 * bend))) if bend < 0 else 1.0 * (slope + bend > 0)
        if level + t * (slope + t * bend) > highest:
            highest, x = level + t * (slope + t * bend), min(x1, x0 + t * (x1 - x0))
            best_r, best_p = r1 if corner & 1 else r0, p1 if corner & 2 else p0
    low, high = box[0, axis], box[1, axis]
    cut = -np.sqrt(low * (high - 1)) if low < 100 * (high - 1) < 0 else (low + high) / 2
    return crude if crude == np.inf or not highest < crude else highest, x, best_r, best_p, axis, cut


@kernel
def _flatten(terms: Records, site: Record, box: Floats, sums: Floats) -> tuple[float, int]:
    """Shrink `box` to a face along each axis on which the worth only rises or only falls.

    Returns a bound of the first order, and the axis along which the worth is least linear.
    """
    x0, x1, r0, r1, p0, p1 = box[0, 0], box[1, 0], box[0, 1], box[1, 1], box[0, 2], box[1, 2]
    charges = (
        site.stopping_price,
        site.reward_price * (1 if r1 > 0 else -1),
        site.penalty_price * (1 if p1 > 0 else -1) + site.penalty_tilt,
    )
    for axis in range(3):  # the least slope, the most, and how far the terms bend
        sums[axis, 0], sums[axis, 1], sums[axis, 2] = -charges[axis], -charges[axis], 0.0
    crude = -_charge(site, x0, r0 if charges[REWARD] > 0 else r1, p0 if charges[PENALTY] > 0 else p1)
    for term in terms:
        if not (term.edge or term.stake):
            continue
        top = _score(term, x0, r1, p1)
        light, heavy = _weight(_score(term, x1, r0, p0)), _weight(top)
        first, last = _discounted(term, x0), _discounted(term, x1)
        least, most = first * (light if first > 0 else heavy), last * (heavy if last > 0 else light)
        crude += np.inf if top > HEADROOM and last > 0 else most + ROUNDING * abs(most) * (1 + abs(top))
        follows_r, follows_p = term.reward + r1 > 0, term.penalty + p0 < 0
        rates = (  # the least and the most that the score rises along each axis
            (-_fall(term, r1, p0), -_fall(term, r0, p1)),
            ((term.on_reward - term.forfeit * x1) * follows_r, (term.on_reward - term.forfeit * x0) * follows_r),
            ((term.on_penalty + term.enforced * x0) * follows_p, (term.on_penalty + term.enforced * x1) * follows_p),
        )
        sums[STOPPING, 0] += term.stake * light * (term.discount if first < 0 else 1.0)
        sums[STOPPING, 1] += term.stake * heavy
        sums[STOPPING, 2] += term.stake * (x1 - x0) * heavy
        for axis in range(3):
            slow, fast = rates[axis]
            sums[axis, 0] += min(min(least * slow, least * fast), min(most * slow, most * fast))
            sums[axis, 1] += max(max(least * slow, least * fast), max(most * slow, most * fast))
            sums[axis, 2] += max(-least, most) * max(-slow, fast) * (box[1, axis] - box[0, axis])
        if top > HEADROOM:
            for axis in range(3):
                sums[axis, 0], sums[axis, 1] = -np.inf, np.inf
    widest, bend = 0, -1.0
    for axis in range(3):
        if sums[axis, 1] <= 0:
            box[1, axis] = box[0, axis]
        elif sums[axis, 0] >= 0:
            box[0, axis] = box[1, axis]
        elif box[0, axis] < box[1, axis] and sums[axis, 2] > bend:
            widest, bend = axis, sums[axis, 2]
    return crude, widest


@kernel
def _add_term(term: Record, box: Floats, sums: Floats) -> None:
    """Add to each corner's quadratic one that is nowhere below this term, and the size of what may be rounded."""
    x0, x1, r0, r1, p0, p1 = box[0, 0], box[1, 0], box[0, 1], box[1, 1], box[0, 2], box[1, 2]
    lowest, top = _score(term, x1, r0, p0), _score(term, x0, r1, p1)
    middle, first, last = (lowest + top) / 2, term.edge + term.stake * x0, term.edge + term.stake * x1
    gain0, gain1 = max(first, 0.0), max(last, 0.0)
    loss0, loss1 = term.discount * max(-first, 0.0), term.discount * max(-last, 0.0)
    heavy = _weight(top) if gain1 else 0.0
    chord = heavy * -np.expm1(lowest - top) / (top - lowest) if top > lowest else 0.0
    tangent = _weight(middle) if loss0 else 0.0
    for corner in range(4):
        r, p = r1 if corner & 1 else r0, p1 if corner & 2 else p0
        score, rise = _score(term, x0, r, p), -_fall(term, r, p) * (x1 - x0)
        over, under = heavy + chord * (score - top), tangent * (1 + score - middle)
        sums[corner, 0] += gain0 * over - loss0 * under
        sums[corner, 1] += (gain1 - gain0) * over - (loss1 - loss0) * under + (gain0 * chord - loss0 * tangent) * rise
        sums[corner, 2] += ((gain1 - gain0) * chord - (loss1 - loss0) * tangent) * rise
        sums[corner, 3] += (gain1 * heavy + loss0 * tangent) * (1 + (abs(term.base) + abs(middle)) / 100)


@kernel
def _closed_form(term: Record, site: Record, low: float, high: float, r: float, p: float) -> tuple[float, float]:
    """The most that one type's term and the charges come to, and at which x. A discount scales only the losses."""
    score, fall, highest, best = _score(term, 0.0, r, p), _fall(term, r, p), -np.inf, low
    for side in range(1 + (term.discount < 1)):
        share = term.discount if side else 1.0
        x = best_coverage(term.edge, term.stake, score + np.log(share / site.stopping_price), fall, low, high)
        x = low if np.isnan(x) else x
        gain = share * (term.edge + term.stake * x)
        worth = gain * _weight(score - fall * x) if gain <= 0 or score - fall * x < HEADROOM else np.inf
        worth += ROUNDING * abs(worth) * (1 + (abs(term.base) + abs(score)) / 100) - _charge(site, x, r, p)
        if worth > highest:
            highest, best = worth, x
    return highest, best


@kernel
def _worth(market: Market, target: int, x: float, r: float, p: float) -> float:
    site = market.sites[target]
    worth = -_charge(site, x, r, p)
    if p <= market.removal:
        return worth - site.removal_fee
    for term in market.terms[target]:
        if term.edge or term.stake:
            worth += _discounted(term, x) * _weight(_score(term, x, r, p))
    return worth


@kernel
def _charge(site: Record, x: float, r: float, p: float) -> float:
    for_penalty = site.penalty_price * abs(p) + site.penalty_tilt * p + site.fee * (p != 0)
    return site.stopping_price * x + site.reward_price * abs(r) + for_penalty


@kernel
def _discounted(term: Record, x: float) -> float:
    edge = term.edge + term.stake * x
    return edge * term.discount if edge < 0 else edge


@kernel
def _score(term: Record, x: float, r: float, p: float) -> float:
    bare = term.base + term.on_reward * max(0.0, term.reward + r) + term.on_penalty * min(0.0, term.penalty + p)
    return bare - _fall(term, r, p) * x


@kernel
def _fall(term: Record, r: float, p: float) -> float:
    """How far the score falls for each unit of x."""
    return abs(term.forfeit * max(0.0, term.reward + r) - term.enforced * min(0.0, term.penalty + p) - term.on_stopping)


@kernel
def _weight(score: float) -> float:
    return np.exp(min(score, HEADROOM))
