"""A multiple-choice knapsack: one option from each group, for the least coverage within a sum of money.

1. Price money. Each group's cheapest option at that price gives a lower bound, and every other option a *regret*.
2. A choice that is within some slack of the bound has no more regret than that, which rules out most options.
3. Combine the rest group by group, keeping only the partial choices that no other beats in both money and coverage.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

MOST_COMBINATIONS = 2_000_000
"""The most options, or partial choices, to hold at once."""

LOWEST_PRICE, HIGHEST_PRICE = 1e-12, 1e12
PRICE_STRIDE = 8
CLOSED_BRACKET = 1.001
"""The price moves by the factor `PRICE_STRIDE` until it is bracketed, and is then bisected down to this ratio."""

SLACK_DIVISORS = 4.0 ** np.arange(6, -1, -1)
"""A narrow slack is far cheaper than the whole, and often enough."""


class TooLarge(Exception):
    """The knapsack would take too much memory, or more time than is left."""


class Options(NamedTuple):
    """The options lie group by group. Money is in budgets, and coverage is `inf` for an option that is not allowed."""

    group: Indices
    starts: Indices
    money: Floats
    coverage: Floats


class Knapsack:
    """Remembers the price of money, because the next knapsack is usually much like the last."""

    def __init__(self, seconds_left: Callable[[], float]) -> None:
        self.price, self.seconds_left = 1.0, seconds_left

    def pack(self, options: Options, money: float, guards: float) -> Indices | None:
        """The options that need the least coverage, or None if no choice fits both `money` and `guards`."""
        bound, regret = self._relax(options, money, guards)
        if bound > guards:
            return None
        for slack in (guards - bound) / SLACK_DIVISORS:
            chosen = self._combine(options, regret, slack, money)
            if chosen is not None and options.coverage[chosen].sum() <= bound + slack:
                return chosen
        return chosen if chosen is not None and options.coverage[chosen].sum() <= guards else None

    def _relax(self, options: Options, money: float, guards: float) -> tuple[float, Floats]:
        """The best bound that bisection on the price μ finds, and the regrets at that price.

        The bound is Σ over groups of min(coverage + μ·money), less μ times the `money` at hand.
        """
        low, high = 0.0, np.inf
        price = self.price
        bound, regret = -np.inf, options.coverage
        while bound <= guards and high > CLOSED_BRACKET * low and LOWEST_PRICE < price < HIGHEST_PRICE:
            cost = options.coverage + price * options.money
            cheapest = np.minimum.reduceat(cost, options.starts)
            if cheapest.max() == np.inf:
                return np.inf, regret
            cost -= cheapest[options.group]
            # The sum and the product cancel, so concede their rounding.
            found = cheapest.sum() * (1 - ROUNDING) - price * money
            if found > bound:
                bound, regret, self.price = found, cost, price
            spent = np.minimum.reduceat(np.where(cost == 0, options.money, np.inf), options.starts).sum()
            low, high = (price, high) if spent > money else (low, price)
            price = PRICE_STRIDE * low if high == np.inf else np.sqrt(low * high) if low else high / PRICE_STRIDE
        return bound, regret

    def _combine(self, options: Options, regret: Floats, slack: float, money: float) -> Indices | None:
        """The choice of least coverage among those that fit `money` and have no more regret than `slack`."""
        kept = np.flatnonzero(regret <= slack)
        groups = np.split(kept, kept.searchsorted(options.starts[1:]))
        sums, trail = np.zeros((3, 1)), []  # the money, coverage and regret of each partial choice
        for group in groups:
            if sums.shape[1] * group.size > MOST_COMBINATIONS or not self.seconds_left():
                raise TooLarge
            added = np.array([options.money[group], options.coverage[group], regret[group]])
            sums = (sums[:, :, None] + added[:, None, :]).reshape(3, -1)
            fitting = np.flatnonzero((sums[0] <= money) & (sums[2] <= slack))
            if not fitting.size:
                return None
            trail.append(fitting[undominated(sums[0, fitting], sums[1, fitting])])
            sums = sums[:, trail[-1]]
        chosen, place = [], -1
        for group, survivors in zip(reversed(groups), reversed(trail), strict=True):
            place, option = divmod(survivors[place], group.size)
            chosen.append(group[option])
        return np.array(chosen)


def undominated(money: Floats, loss: Floats) -> Indices:
    """The entries whose loss is less than that of every cheaper one, by rising money."""
    order = np.lexsort((loss, money))
    least_before = np.minimum.accumulate(np.append(np.inf, loss[order][:-1]))
    return order[loss[order] < least_before]
