"""Upper bounds for a node, from a Lagrangian relaxation of the limit on guards.

Let target t be attacked at coverage c, with r guards in all. For any price λ > 0, a design needs at least the money

    L(c, λ) = min over the node's levels M of  raise_t(c, M) + Σ_{i ≠ t} h_i(M, λ) + λ·(c − r),

where raise_t is the cost of lifting t to M plus the margin (`raising`), and h_i that of holding i at M (`holding`).
If L(c, λ) > 1, the whole budget, then t cannot be attacked at coverage c, nor at any higher one. The least such c is
a *ceiling*, and the bound is the defender's utility there: c·(her reward) + (1 − c)·(her penalty).
"""

from typing import NamedTuple

import numpy as np

from solvers.best_response.l1.continuous.holding import Multiplier, cheapest_hold
from solvers.best_response.l1.continuous.pricing import (
    MOST_PRICES,
    UNKNOWN,
    Evaluation,
    evaluate_dual,
    longer,
    next_price,
)
from solvers.best_response.l1.continuous.raising import best_rise, raise_cost
from solvers.best_response.l1.continuous.state import ATTACKED, NO_TARGET, Roles, Scratch
from solvers.best_response.levels import coverage_for_value
from solvers.game import Payoffs
from solvers.support.compiled import Record, Records, kernel
from solvers.support.tolerances import ROUNDING
from solvers.ties import defender_utility

ACCURACY = 0.02
"""A bound is refined until it is within this share of its distance from the incumbent."""

BISECTION_ACCURACY = ACCURACY / 8
"""The same share, for the ceiling at one price."""

LEAST_BACKOFF = 100 * ROUNDING
"""The coverage at which a price is judged lies at least this far below the ceiling."""


class Chord(NamedTuple):
    """The dual at both ends of a node's levels, at one price. The line between them is below it at any level inside."""

    low: Evaluation
    high: Evaluation


class Attack(NamedTuple):
    """The minimiser of L(c, λ)."""

    overrun: float
    """L(c, λ) − 1: by how much any design passes the budget."""
    level: float
    evaluation: Evaluation
    """Its money, and the coverage that it uses beyond the resources, which is a subgradient in λ."""


class Relaxation(NamedTuple):
    bound: float
    """On the value of an attack on `node.attacked`; -inf if that cannot beat the incumbent."""
    coverage: float
    """With `level`, where to look for a design."""
    level: float
    room: float
    """How much more coverage the bound allows than would just beat the incumbent."""
    chord: Chord
    """At the price that gave the bound."""


@kernel
def relax(game: Payoffs, targets: Records, roles: Roles, node: Record, status: Record, scratch: Scratch) -> Relaxation:
    """Solve the dual: search for the price that gives `node.attacked` its lowest ceiling.

    The sign of the subgradient, just below the ceiling, tells whether a price is too cheap or too dear. The search ends
    when a mix of the minimisers from both sides is feasible there, for then no price can lower the ceiling much more.
    """
    target = targets[node.attacked]
    needed = coverage_for_value(game, node.attacked, status.value + status.tolerance)
    ceiling = min(1.0, coverage_for_value(game, node.attacked, node.bound)) if needed else 1.0
    unknown = Chord(UNKNOWN, UNKNOWN)
    cheap, dear = unknown, unknown  # the others' holds at the two prices that bracket the best one
    tightest = unknown
    level = node.low
    coverage = ceiling
    price, stride = node.price, node.stride
    for _ in range(MOST_PRICES):
        # Lower the ceiling as far as this price proves.
        chord = Chord(
            evaluate_dual(targets, roles, node, Multiplier(node.low, node.high, price), scratch, scratch.cheap_roles),
            evaluate_dual(targets, roles, node, Multiplier(node.high, node.high, price), scratch, scratch.cheap_roles),
        )
        others = without(chord, target, roles[node.attacked], node)
        if needed > 1 or attack(target, needed, others, node, status).overrun > 0:
            return Relaxation(-np.inf, 0.0, level, 0.0, chord)
        if attack(target, ceiling, others, node, status).overrun > 0:
            ceiling = coverage_ceiling(target, needed, ceiling, others, node, status)
            tightest = chord
        elif not tightest.low.price:
            tightest = chord

        # Narrow the bracket. Too cheap a price leaves the minimiser short of guards, and too dear a one with ample.
        coverage = max(needed, ceiling - max(ACCURACY * (ceiling - needed), LEAST_BACKOFF))
        if attack(target, coverage, others, node, status).evaluation.coverage > 0:
            cheap = others
        else:
            dear = others
        short = attack(target, coverage, cheap, node, status)
        ample = attack(target, coverage, dear, node, status)
        if cheap.low.price and short.evaluation.coverage <= 0:  # the coverage has fallen, so that price is now dear
            dear, ample = cheap, short
            cheap, short = unknown, attack(target, coverage, unknown, node, status)

        # Stop if the mix that uses exactly the guards is within the budget.
        weight = _weight_of_short(short.evaluation, ample.evaluation)
        level = ample.level + weight * (short.level - ample.level)
        money = ample.evaluation.money + weight * (short.evaluation.money - ample.evaluation.money)
        if dear.low.price and money <= 1 + ROUNDING:
            break
        price = next_price(short.evaluation, ample.evaluation, stride)
        stride = longer(stride)
        if not price:
            break
    bound = min(node.bound, defender_utility(game, node.attacked, ceiling))
    return Relaxation(bound, coverage, level, ceiling - needed, tightest)


@kernel
def _weight_of_short(short: Evaluation, ample: Evaluation) -> float:
    """The w at which w·short + (1 − w)·ample uses exactly the guards. An unknown side gets no weight."""
    if not ample.price:
        return 1.0
    if not short.price:
        return 0.0
    return min(1.0, max(0.0, ample.coverage / (ample.coverage - short.coverage)))


@kernel
def screen_rivals(
    game: Payoffs, targets: Records, roles: Roles, node: Record, status: Record, chord: Chord
) -> tuple[int, float]:
    """Bound an attack on each other target by L(c, λ) at the price of `chord`, and rule out the hopeless ones.

    Returns the best one that is left and its bound, or `NO_TARGET` and -inf.
    """
    to_beat = status.value + status.tolerance
    rival, bound = NO_TARGET, to_beat
    for index in range(targets.size):
        if index == node.attacked or not roles[index] & ATTACKED:
            continue
        target = targets[index]
        needed = coverage_for_value(game, index, to_beat)
        others = without(chord, target, roles[index], node) if needed <= 1 else chord
        if needed > 1 or attack(target, needed, others, node, status).overrun > 0:
            roles[index] ^= ATTACKED
            continue
        to_match = coverage_for_value(game, index, bound)
        if to_match <= 1 and attack(target, to_match, others, node, status).overrun <= 0:
            ceiling = coverage_ceiling(target, to_match, 1.0, others, node, status)
            rival, bound = index, defender_utility(game, index, ceiling)
    return rival, bound if rival != NO_TARGET else -np.inf


@kernel
def without(chord: Chord, target: Record, roles: int, node: Record) -> Chord:
    """Σ_{i ≠ t} h_i: `chord` less the hold of the attacked `target`."""
    price = chord.low.price
    low = cheapest_hold(target, roles, node, Multiplier(node.low, node.high, price))
    high = cheapest_hold(target, roles, node, Multiplier(node.high, node.high, price))
    # The subtraction loses what rounding dropped while the target's own money was in the sum.
    widened = 1 + ROUNDING
    return Chord(
        Evaluation(price, chord.low.money - widened * low.money, chord.low.coverage - low.coverage),
        Evaluation(price, chord.high.money - widened * high.money, chord.high.coverage - high.coverage),
    )


@kernel
def attack(target: Record, coverage: float, others: Chord, node: Record, status: Record) -> Attack:
    """L(c, λ), with the chord in place of Σ h: raise `target` as far as that saves more on the others than it costs."""
    low, high = others.low, others.high
    price = low.price
    width = node.high - node.low
    start = unraised_level(target, coverage, status) + level_allowance(target, coverage, status)
    saving = low.money - high.money + price * (low.coverage - high.coverage)
    rise = 0.0 if start >= node.low else np.inf
    if status.may_raise:
        rise = best_rise(
            target, coverage, max(0.0, node.low - start), node.high - start, saving / width if width else 0.0
        )
    if rise == np.inf or low.money == np.inf or high.money == np.inf:
        return Attack(np.inf, node.low, Evaluation(price, np.inf, 0.0))
    level = min(max(start + rise, node.low), node.high)
    share = (level - node.low) / width if width else 0.0
    money = raise_cost(target, coverage, rise) + (1 - share) * low.money + share * high.money
    excess = (1 - share) * low.coverage + share * high.coverage + coverage - status.resources
    return Attack(money + price * excess - (1 + ROUNDING), level, Evaluation(price, money, excess))


@kernel
def coverage_ceiling(target: Record, low: float, high: float, others: Chord, node: Record, status: Record) -> float:
    """A coverage just above the least c with L(c, λ) > 1, by bisection."""
    start = low
    while high - low > max(BISECTION_ACCURACY * (high - start), ROUNDING):
        middle = (low + high) / 2
        if attack(target, middle, others, node, status).overrun > 0:
            high = middle
        else:
            low = middle
    return high


@kernel
def unraised_level(target: Record, coverage: float, status: Record) -> float:
    """(1 − c)·R + c·P − margin: where the others must be held if `target` is attacked as it is."""
    return (1 - coverage) * target.reward + coverage * target.penalty - status.margin


@kernel
def level_allowance(target: Record, coverage: float, status: Record) -> float:
    """What the bound concedes to rounding in that level."""
    return ROUNDING * (target.reward - coverage * target.penalty + status.margin)
