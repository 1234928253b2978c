"""Upper bounds for a node, from a Lagrangian relaxation.

Give coverage any price. The attacked target's raise, plus the cheapest holds of the others, less the worth of
the guards that are left for them, is at most the money that a design needs. If that passes the budget at every
level of the node, the target cannot be attacked there at that coverage, nor at any higher one.
"""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.holding import Market, cheapest_hold
from solvers.best_response.l1.continuous.pricing import MOST_PRICES, Bill, bill, longer, next_price
from solvers.best_response.l1.continuous.raising import best_rise, raise_cost
from solvers.best_response.l1.continuous.state import ATTACKED, Roles, Scratch
from solvers.support.compiled import Record, Records, kernel
from solvers.support.tolerances import ROUNDING

ACCURACY = 0.02
"""A bound is refined until it is within this share of its distance from the incumbent."""


class Chord(NamedTuple):
    """The bills at both ends of a node. The line between them is below the cost of holding at any level inside."""

    low: Bill
    high: Bill


class Attack(NamedTuple):
    """The relaxed design with one target attacked at a given coverage."""

    overrun: float
    """By how much it provably passes the budget."""
    level: float
    bill: Bill
    """Its money, and the coverage that it uses beyond the resources."""


class Relaxation(NamedTuple):
    bound: float
    """On the value with the node's leader attacked; -inf if that cannot beat the incumbent."""
    coverage: float
    level: float
    room: float
    """How much more coverage the bound allows than would just beat the incumbent."""
    chord: Chord


@kernel
def relax(targets: Records, roles: Roles, node: Record, status: Record, scratch: Scratch) -> Relaxation:
    """Search the price that gives the leader its lowest bound.

    Each price may lower the ceiling on its coverage. The search ends when a mix of the relaxed designs at two prices
    is feasible just below the ceiling, for then no price can lower it much further.
    """
    target, price, stride = targets[node.leader], node.price, node.stride
    needed = coverage_to_beat(target, status.value + status.tolerance)
    ceiling = min(1.0, coverage_to_beat(target, node.bound)) if needed else 1.0
    unknown = Chord(Bill(0.0, 0.0, 0.0), Bill(0.0, 0.0, 0.0))
    cheap, dear, tightest, level, coverage = unknown, unknown, unknown, node.low, ceiling
    for _ in range(MOST_PRICES):
        chord = Chord(
            bill(targets, roles, node, Market(node.low, node.high, price), scratch, scratch.cheap_roles),
            bill(targets, roles, node, Market(node.high, node.high, price), scratch, scratch.cheap_roles),
        )
        others = without(chord, target, roles[node.leader], node)
        if needed > 1 or attack(target, needed, others, node, status).overrun > 0:
            return Relaxation(-np.inf, 0.0, level, 0.0, chord)
        if attack(target, ceiling, others, node, status).overrun > 0:
            ceiling, tightest = coverage_ceiling(target, needed, ceiling, others, node, status), chord
        elif not tightest.low.price:
            tightest = chord
        coverage = max(needed, ceiling - max(ACCURACY * (ceiling - needed), 100 * ROUNDING))
        if attack(target, coverage, others, node, status).bill.coverage > 0:
            cheap = others
        else:
            dear = others
        short, ample = attack(target, coverage, cheap, node, status), attack(target, coverage, dear, node, status)
        if cheap.low.price and short.bill.coverage <= 0:  # the coverage has fallen since that price was tried
            cheap, dear, short, ample = unknown, cheap, attack(target, coverage, unknown, node, status), short
        weight = ample.bill.coverage / (ample.bill.coverage - short.bill.coverage) if cheap.low.price else 0.0
        weight = min(1.0, max(0.0, weight)) if dear.low.price else 1.0
        level = ample.level + weight * (short.level - ample.level)
        if dear.low.price and ample.bill.money + weight * (short.bill.money - ample.bill.money) <= 1 + ROUNDING:
            break
        price, stride = next_price(short.bill, ample.bill, stride), longer(stride)
        if not price:
            break
    return Relaxation(min(node.bound, value_at(target, ceiling)), coverage, level, ceiling - needed, tightest)


@kernel
def screen_rivals(targets: Records, roles: Roles, node: Record, status: Record, chord: Chord) -> tuple[int, float]:
    """Rule out the other targets that `chord` shows cannot beat the incumbent. Returns the best left, and its bound."""
    rival, bound = -1, status.value + status.tolerance
    for index in range(targets.size):
        if index == node.leader or not roles[index] & ATTACKED:
            continue
        target = targets[index]
        needed = coverage_to_beat(target, status.value + status.tolerance)
        others = without(chord, target, roles[index], node) if needed <= 1 else chord
        if needed > 1 or attack(target, needed, others, node, status).overrun > 0:
            roles[index] ^= ATTACKED
            continue
        leading = coverage_to_beat(target, bound)
        if leading <= 1 and attack(target, leading, others, node, status).overrun <= 0:
            rival, bound = index, value_at(target, coverage_ceiling(target, leading, 1.0, others, node, status))
    return rival, bound if rival >= 0 else -np.inf


@kernel
def without(chord: Chord, target: Record, roles: int, node: Record) -> Chord:
    """`chord` less the hold of the attacked `target`."""
    price = chord.low.price
    low = cheapest_hold(target, roles, node, Market(node.low, node.high, price))
    high = cheapest_hold(target, roles, node, Market(node.high, node.high, price))
    # The subtraction loses what rounding dropped while the target's own money was in the sum.
    doubt = 1 + ROUNDING
    return Chord(
        Bill(price, chord.low.money - doubt * low.money, chord.low.coverage - low.coverage),
        Bill(price, chord.high.money - doubt * high.money, chord.high.coverage - high.coverage),
    )


@kernel
def attack(target: Record, coverage: float, others: Chord, node: Record, status: Record) -> Attack:
    """Raise `target` as far as that saves more on holding the others than it costs."""
    low, high, price, width = others.low, others.high, others.low.price, node.high - node.low
    start = unraised_level(target, coverage, status) + level_allowance(target, coverage, status)
    saving = low.money - high.money + price * (low.coverage - high.coverage)
    rise = 0.0 if start >= node.low else np.inf
    if status.may_raise:
        rise = best_rise(
            target, coverage, max(0.0, node.low - start), node.high - start, saving / width if width else 0.0
        )
    if rise == np.inf or low.money == np.inf or high.money == np.inf:
        return Attack(np.inf, node.low, Bill(price, np.inf, 0.0))
    level = min(max(start + rise, node.low), node.high)
    share = (level - node.low) / width if width else 0.0
    money = raise_cost(target, coverage, rise) + (1 - share) * low.money + share * high.money
    excess = (1 - share) * low.coverage + share * high.coverage + coverage - status.resources
    return Attack(money + price * excess - (1 + ROUNDING), level, Bill(price, money, excess))


@kernel
def coverage_ceiling(target: Record, low: float, high: float, others: Chord, node: Record, status: Record) -> float:
    """A coverage just above the one at which the relaxed design starts to pass the budget, by bisection."""
    start = low
    while high - low > max(ACCURACY / 8 * (high - start), ROUNDING):
        middle = (low + high) / 2
        if attack(target, middle, others, node, status).overrun > 0:
            high = middle
        else:
            low = middle
    return high


@kernel
def unraised_level(target: Record, coverage: float, status: Record) -> float:
    """The level at which the others must be held if `target` is attacked as it is."""
    return (1 - coverage) * target.reward + coverage * target.penalty - status.margin


@kernel
def level_allowance(target: Record, coverage: float, status: Record) -> float:
    """What the bound concedes to rounding in that level."""
    return ROUNDING * (target.reward - coverage * target.penalty + status.margin)


@kernel
def coverage_to_beat(target: Record, value: float) -> float:
    """The least coverage at which an attack on `target` gives the defender `value`. Above 1, none does."""
    if value <= target.defender_penalty:
        return 0.0
    return (value - target.defender_penalty) / (target.defender_reward - target.defender_penalty)


@kernel
def value_at(target: Record, coverage: float) -> float:
    return coverage * target.defender_reward + (1 - coverage) * target.defender_penalty
