"""The designs that a budget allows, as a vector of *changes*: one for each reward, then one for each zone's penalty."""

import numpy as np

from solvers import budgets
from solvers.budgets import L0Budget, L1Budget, floors, limits, locks, zones_of
from solvers.game import Game
from solvers.plans.model import Model
from solvers.strategy import Flags
from solvers.support.tolerances import OVERSPEND, ROUNDING
from solvers.support.validation import Floats

SLIGHTEST = 1e-300
"""The least change that counts as one under L0."""


class Designs:
    """Each change lies in one of its `segments`, and on the grid of `step` if there is one.

    The budget is 1. A change takes `cost` for each unit, and `fee` if it is not 0. Under L0 the change `removal` stands
    for -inf, and half of it for every finite change from there on.
    """

    def __init__(self, model: Model, largest_fine: float) -> None:
        game, budget, self.model = model.game, model.problem.budget, model
        self.zone = zones_of(budget, game)
        self.n_zones = int(self.zone.max()) + 1
        self.size = game.n_targets + self.n_zones
        self.rewards, self.penalties = slice(game.n_targets), slice(game.n_targets, self.size)
        self._kept = np.isfinite(game.attacker_penalty)
        self._payoffs = np.where(self._kept, [game.attacker_reward, game.attacker_penalty], 0)
        self._floors = floors(budget, game)
        self.cost, self.fee, self.step, self.removal = np.zeros(self.size), 0.0, 0.0, -np.inf
        self.must_stay = np.empty((0, game.n_targets), bool)
        """Sets of targets, of each of which one must not be removed."""

        low = self._by_change(np.maximum, (self._floors - self._payoffs) / model.his_unit, -np.inf)
        high = self._by_change(np.minimum, np.where([[True], [False]], np.inf, -self._payoffs) / model.his_unit, np.inf)
        high = np.minimum(high, 0 if budget.deter_only else np.inf)
        if isinstance(budget, L0Budget):
            self.segments = self._l0_segments(budget, high, largest_fine)
        else:
            reach = self._l1_reach(budget) if isinstance(budget, L1Budget) else limits(budget, game).ravel()
            reach = np.minimum(reach / model.his_unit, 1e100) * self._by_change(np.maximum, [self._kept] * 2, False)
            low, high = np.maximum(low, -reach), np.minimum(high, reach)
            self.segments = np.stack([np.column_stack([low, 0 * low]), np.column_stack([0 * high, high])], axis=1)
            if surcharges := getattr(budget, "surcharges", None):
                self._list_surcharges(np.array([0, *surcharges]) / model.his_unit, low)
        self.low, self.high = self.at_least(np.full(self.size, -np.inf)), self.at_most(np.full(self.size, np.inf))
        self.is_continuous: Flags = np.asarray((self.segments[..., 0] < self.segments[..., 1]).any(axis=1))

    def at_most(self, changes: Floats) -> Floats:
        """The largest allowed changes that are no larger; -inf where there is none."""
        starts, ends = self.segments[..., 0], self.segments[..., 1]
        found = np.minimum(ends, changes[:, None]).max(axis=1, where=starts <= changes[:, None], initial=-np.inf)
        return self.step * np.floor(found / self.step + OVERSPEND / 10) if self.step else found

    def at_least(self, changes: Floats) -> Floats:
        """The least allowed changes that are no smaller; inf where there is none."""
        starts, ends = self.segments[..., 0], self.segments[..., 1]
        found = np.maximum(starts, changes[:, None]).min(axis=1, where=ends >= changes[:, None], initial=np.inf)
        return self.step * np.ceil(found / self.step - OVERSPEND / 10) if self.step else found

    def nearest(self, changes: Floats) -> Floats:
        """The allowed changes that are nearest."""
        below, above = self.at_most(changes), self.at_least(changes)
        return np.where(changes - below <= above - changes, below, above)

    def spends(self, changes: Floats) -> Floats:
        """What each change takes of the budget."""
        return self.cost * np.abs(changes) + self.fee * (changes != 0)

    def narrow(self, low: Floats, high: Floats) -> bool:
        """Cut from these limits, in place, what the budget cannot pay for. Returns whether any design is left."""
        least = self.spends(np.clip(0, low, high))
        spare = 1 + 10 * ROUNDING - least.sum()
        if spare < 0:
            return False
        with np.errstate(divide="ignore"):
            reach = np.where(least + spare < self.fee, 0, (least + spare) / self.cost)
        low[:], high[:] = self.at_least(np.maximum(low, -reach)), self.at_most(np.minimum(high, reach))
        return bool((low <= high).all())

    def parts(self, index: int, low: float, high: float, point: float) -> list[tuple[float, float]]:
        """Limits that share out the allowed changes from `low` to `high`, parted near `point`."""
        segments = [(max(start, low), min(end, high)) for start, end in self.segments[index].tolist()]
        segments = sorted({segment for segment in segments if segment[0] <= segment[1]})
        if self.fee and len(segments) > 1:
            return segments
        if self.is_continuous[index] and not self.step:
            point = between(low, high, point)
            return [(low, point), (point, high)]
        below = self.at_most(np.full(self.size, np.clip(point, low, high - 1e-6 * (high - low))))[index]
        above = below + self.step if self.step else min(start for start, _ in segments if start > below)
        return [(low, below), (above, high)]

    def rounded(self, changes: Floats, downwards: bool) -> Floats:
        """Allowed changes near `changes` that the budget pays for. `downwards` rounds each towards no change."""
        near = self.nearest(changes)
        if downwards:
            smaller = np.where(changes < 0, self.at_least(changes), self.at_most(changes))
            near = np.where(np.abs(near - changes) <= 1e-9 * np.abs(near), near, smaller)
        near = np.where(np.abs(near) < 1e-12, 0, near)
        divisible = self.is_continuous & (not self.step and not self.fee)
        spends = np.where(divisible, 0, self.spends(near))
        order = np.argsort(-np.abs(changes) / np.maximum(np.abs(near), 1e-12) - np.tanh(np.abs(changes)) / 100)
        unpaid = order[(spends[order].cumsum() > 1 + OVERSPEND / 10) & (spends[order] > 0)]
        near[unpaid], spends[unpaid] = 0, 0
        wanted, left = self.spends(near)[divisible].sum(), max(0.0, 1 - spends.sum())
        return np.where(divisible, near * left / wanted, near) if wanted > left else near

    def designed(self, changes: Floats) -> Game:
        """The game after these changes. Rounding never moves a payoff further than was paid for."""
        game, on_penalty = self.model.game, changes[self.penalties][self.zone]
        change = np.array([changes[self.rewards], on_penalty]) * self.model.his_unit
        moved = self._payoffs + change
        overshot = np.abs(moved - self._payoffs) > np.abs(change) * (1 + ROUNDING)
        reward, penalty = np.maximum(np.where(overshot, np.nextafter(moved, self._payoffs), moved), self._floors)
        penalty = np.where(self._kept & (on_penalty > self.removal), np.minimum(penalty, 0), -np.inf)
        return game.redesigned(np.where(self._kept, reward, game.attacker_reward), penalty)

    def changes_to(self, designed: Game) -> Floats:
        """The changes that give `designed`."""
        moved = budgets.changes(self.model.game, designed) / self.model.his_unit
        return self._by_change(np.maximum, moved, -np.inf).clip(self.low, self.high)  # -inf becomes `removal`

    def _by_change(self, gather: np.ufunc, rows: np.ndarray | list[np.ndarray], start: float) -> Floats:
        """The first row as it is, and the second gathered over the targets of each zone that are not removed."""
        zones = np.full(self.n_zones, start)
        gather.at(zones, self.zone[self._kept], rows[1][self._kept])
        return np.concatenate([rows[0], zones])

    def _l1_reach(self, budget: L1Budget) -> Floats:
        prices = self._by_change(np.add, limits(budget, self.model.game), 0.0)
        can_change = np.isfinite(prices) & (prices > 0) & (budget.total > 0)
        self.cost[can_change] = prices[can_change] * self.model.his_unit / budget.total
        self.step = (budget.step or 0) / self.model.his_unit
        return np.divide(budget.total, prices, out=np.zeros(self.size), where=can_change)

    def _list_surcharges(self, amounts: Floats, low: Floats) -> None:
        options = np.where(-amounts >= low[self.penalties, None] * (1 + ROUNDING), -amounts, 0)
        self.segments = np.pad(self.segments, ((0, 0), (0, amounts.size - 2), (0, 0)))
        self.segments[self.penalties] = options[..., None]

    def _l0_segments(self, budget: L0Budget, high: Floats, largest_fine: float) -> Floats:
        """Against one type a penalty is best kept, removed or eased to 0. Against several it may be anything.

        So may that of the last target, which cannot be removed but can still be made worse than staying home.
        """
        model, segments = self.model, np.zeros((self.size, 4, 2))
        if not budget.count:
            return segments[:, :1]
        self.fee, self.removal = 1 / budget.count, -2 * largest_fine * max(1, -model.penalty.min())
        free = np.concatenate([np.zeros(model.n_targets, bool), self._kept & ~locks(budget, model.game)])
        segments[free, 1], segments[free, 2] = self.removal, high[free, None]
        if model.n_types > 1 or (model.may_stay_home and budget.count >= self._kept.sum()):
            segments[free, 3] = self.removal / 2, -SLIGHTEST
            segments[free & (high > 0), 2, 0] = SLIGHTEST
        sets = np.unique(np.vstack([self._kept, *([] if model.may_stay_home else model.reach)]), axis=0)
        self.must_stay = sets[sets.sum(axis=1) <= budget.count]
        return segments


def between(low: float, high: float, point: float) -> float:
    """`point`, moved away from the ends of its range. Ranges of many decades are judged by their logarithms."""
    start, end = np.arcsinh([max(low, point - 1e3) if low == -np.inf else low, high])
    return float(np.clip(point, np.sinh(start + (end - start) / 6), np.sinh(end - (end - start) / 6)))
