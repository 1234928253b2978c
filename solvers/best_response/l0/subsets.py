"""The subset of a given size with the largest weighted average, in expected linear time.

At a trial average A, an item scores value - A·weight. The best subset is the top scorers at the best average, and
the top scorers at any A tell on which side of A that lies. A few of Newton's steps nearly always find it. If they
do not, the randomised prune and search of Eppstein and Hirschberg (1997) does, and that gives the bound on time.
"""

from typing import NamedTuple

import numpy as np

from solvers.support.compiled import kernel
from solvers.support.ordering import Indices, select_largest
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

NEWTON_STEPS = 5
HALVINGS = 4
"""After this many, a pivot's order against all but a sixteenth of the other items is known."""


class Items(NamedTuple):
    """Weights are above 0. `keys` and `crossers` are working space of the same length."""

    value: Floats
    weight: Floats
    keys: Floats
    crossers: Indices


class Sums(NamedTuple):
    value: float
    weight: float


@kernel
def best_subset(items: Items, order: Indices, size: int, base: Sums, guess: float) -> float:
    """Move to the front of `order` the `size` items that give the largest average with `base`, and return it."""
    for _ in range(NEWTON_STEPS):
        average = _top_average(items, order, size, base, guess)
        if abs(average - guess) <= ROUNDING * abs(guess):
            return average
        guess = average
    return prune_and_search(items, order, size, base)


@kernel
def prune_and_search(items: Items, order: Indices, size: int, base: Sums) -> float:
    """`best_subset` without a guess. Each round settles the items on one side of a random pivot."""
    low, high, seed = -np.inf, np.inf, 1
    while 0 < size < order.size:
        seed = seed * 48271 % 2147483647
        pivot = order[seed % order.size]
        for _ in range(HALVINGS):
            trial = _median_crossing(items, order, pivot, low, high)
            if np.isnan(trial):
                break
            low, high = (trial, high) if _top_average(items, order, size, base, trial) > trial else (low, trial)
        above, below = 0, 0
        for item in order:
            items.keys[item] = _side(items, item, pivot, low, high)
            above, below = above + (items.keys[item] > 0), below + (items.keys[item] < 0)
        if above >= size:  # the pivot is out, with all below it
            items.keys[pivot] = -1
            select_largest(items.keys, order, order.size - below - 1)
            order = order[: order.size - below - 1]
        elif below >= order.size - size:  # the pivot is in, with all above it
            items.keys[pivot] = 1
            select_largest(items.keys, order, above)
            base, order, size = _add(items, order[: above + 1], base), order[above + 1 :], size - above - 1
    total = _add(items, order[:size], base)
    return total.value / total.weight


@kernel
def _top_average(items: Items, order: Indices, size: int, base: Sums, trial: float) -> float:
    """The average of the top scorers at `trial`, which move to the front."""
    if 0 < size < order.size:
        for item in order:
            items.keys[item] = items.value[item] - trial * items.weight[item]
        select_largest(items.keys, order, size)
    total = _add(items, order[:size], base)
    return total.value / total.weight


@kernel
def _add(items: Items, chosen: Indices, base: Sums) -> Sums:
    value, weight = base
    for item in chosen:
        value, weight = value + items.value[item], weight + items.weight[item]
    return Sums(value, weight)


@kernel
def _crossing(items: Items, item: int, pivot: int) -> float:
    """The trial average at which the two score the same."""
    return (items.value[item] - items.value[pivot]) / (items.weight[item] - items.weight[pivot])


@kernel
def _median_crossing(items: Items, order: Indices, pivot: int, low: float, high: float) -> float:
    """The median of the pivot's crossings between `low` and `high`; NaN if there is none."""
    count = 0
    for item in order:
        items.keys[item] = _crossing(items, item, pivot)
        if low < items.keys[item] < high:
            items.crossers[count], count = item, count + 1
    select_largest(items.keys, items.crossers[:count], count // 2)
    return items.keys[items.crossers[count // 2]] if count else np.nan


@kernel
def _side(items: Items, item: int, pivot: int, low: float, high: float) -> float:
    """1 if `item` outscores `pivot` all the way from `low` to `high`, -1 if it never does, and otherwise 0."""
    heavier, crossing = items.weight[item] - items.weight[pivot], _crossing(items, item, pivot)
    if not heavier:
        richer = items.value[item] - items.value[pivot]
        return np.sign(richer if richer else float(pivot - item))
    return 0.0 if low < crossing < high else np.sign(heavier if crossing >= high else -heavier)
