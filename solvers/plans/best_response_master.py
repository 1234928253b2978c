"""The master against best-responding attackers.

Each type is held to a *level* of utility. A target that would give him more *needs* the stopping chance
(R − level) / (R − P), and the target that he attacks gives him just the level. Both are relaxed to convex hulls over
the node's box: of points (r, p, level) with their needs, and of the corners (x, r, p) of each target that he may
attack.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.plans.designs import Designs
from solvers.plans.master import ABSENT, Master, Solved
from solvers.plans.patrols.supply import Supply
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

SLIVER = 1e-12
"""What rounding may add to a utility or a need."""

SMALLEST_POOL, LARGEST_POOL = 4, 100
"""Fewer targets are not worth pooling, and the work on a pool grows with the square of their number."""


class Box(NamedTuple):
    """A node's limits, each as a row of the least and a row of the most. The changes are given for each target."""

    stopping: Floats
    reward: Floats
    penalty: Floats
    level: Floats


class Attacks(NamedTuple):
    """What each type may do, in a row of his own."""

    possible: NDArray[np.bool_]
    """The targets, and last his home."""
    least: Floats
    most: Floats
    """The limits of the stopping chance at a target that he attacks."""


def utility(reward: Floats, penalty: Floats, stopping: Floats) -> Floats:
    """His expected utility, given payoffs that are yet to be stopped at 0."""
    return (1 - stopping) * np.maximum(reward, 0) + stopping * np.minimum(penalty, 0)


@np.errstate(divide="ignore", invalid="ignore")
def need(reward: Floats, penalty: Floats, level: Floats) -> Floats:
    """The stopping chance that holds him to `level`."""
    excess = np.maximum(reward, 0) - level
    return np.where(excess > SLIVER / 10, excess / np.abs(np.maximum(reward, 0) - np.minimum(penalty, 0)), 0)


class Needs:
    """The hull of each pair of a type and a target whose payoffs may change. Arrays have a row for each pair."""

    def __init__(self, designs: Designs, box: Box, types: Indices, targets: Indices) -> None:
        model, self.types, self.targets, self._designs = designs.model, types, targets, designs
        self._reward, self._penalty = model.reward[types, targets, None], model.penalty[types, targets, None]
        self._cap = box.stopping[1, targets, None]
        self._limits = box.reward[:, targets, None], box.penalty[:, targets, None], box.level[:, types, None]
        (r0, r1), (p0, p1), (u0, u1) = self._limits
        changes = model.n_targets + designs.zone[targets]
        self._is_continuous = designs.is_continuous[changes, None]

        # The need is concave in r, convex in p and linear in the level, between its kinks. So at any prices the
        # cheapest point is a corner of the box as the kinks cut it, or else lies on an edge along p.
        listed = designs.segments[changes].reshape(targets.size, -1)
        p = _distinct(np.hstack([p0, p1, np.where(self._is_continuous, -self._penalty, p0), listed]).clip(p0, p1))
        r, u = _distinct(np.hstack([r0, r1, -self._reward]).clip(r0, r1)), np.hstack([u0, u1])
        self._edges = _crossed(r, u)
        corners = []
        with np.errstate(divide="ignore", invalid="ignore"):
            each_r, each_p = _crossed(r, p)
            full = utility(self._reward + each_r, self._penalty + each_p, self._cap)
            corners += [(each_r, each_p, level) for level in (u0, u1, np.maximum(self._reward + each_r, 0), full)]
            each_p, each_u = _crossed(p, u)
            held = (each_u - self._cap * np.minimum(self._penalty + each_p, 0)) / (1 - self._cap)
            corners += [(reward - self._reward, each_p, each_u) for reward in (each_u, held)]
            each_r, each_u = self._edges
            held = (each_u - (1 - self._cap) * np.maximum(self._reward + each_r, 0)) / self._cap
            corners.append((each_r, self._along_p(held - self._penalty), each_u))
        self.corners = self._points(
            *(np.hstack(axis) for axis in zip(*(np.broadcast_arrays(*each) for each in corners), strict=True))
        )

    def along_edges(self, on_need: Floats, on_penalty: Floats) -> Floats:
        """The cheapest point of each edge along p, at these prices."""
        r, u = self._edges
        reward = np.maximum(self._reward + r, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            spread = np.sqrt(on_need * np.maximum(reward - u, 0) / on_penalty)
        return self._points(r, self._along_p(reward - spread - self._penalty), u)

    def _along_p(self, p: Floats) -> Floats:
        p0, p1 = self._limits[1]
        return np.where(self._is_continuous, np.fmax(p, np.minimum(self._designs.removal / 2, p1)), p0)

    def _points(self, *axes: Floats) -> Floats:
        """(r, p, level, need) on a last axis, moved into the box. A point that cannot be held becomes the safest."""
        r, p, u = (np.fmin(np.fmax(axis, low), high) for axis, (low, high) in zip(axes, self._limits, strict=True))
        (r0, _), (p0, p1), (u0, u1) = self._limits
        is_held = self._need(r, p, u) <= self._cap + SLIVER
        r, p, u = np.where(is_held, r, r0), np.where(is_held, p, p0), np.where(is_held, u, u1)
        reward = np.maximum(self._reward + r, 0)  # where it needs no guard, it needs no fine or higher level either
        p, u = np.where(reward <= u, p1, p), np.minimum(u, np.maximum(reward, u0))
        return np.stack([r, p, u, np.minimum(self._need(r, p, u), self._cap)], axis=-1)

    def _need(self, r: Floats, p: Floats, u: Floats) -> Floats:
        return np.where(p > self._designs.removal / 2, need(self._reward + r, self._penalty + p, u), 0)


class BestResponseMaster:
    """The master of one node. Without `attacks`, it looks for the least level of the one type."""

    def __init__(self, designs: Designs, supply: Supply, master: Master, box: Box, attacks: Attacks | None) -> None:
        self.designs, self.master, self.model, self.box = designs, master, designs.model, box
        model = self.model
        master.clear()
        self.stopping = master.add_columns(0.0, *box.stopping)
        self.level = master.add_columns(0.0 if attacks else -1.0, *box.level)
        self._add_changes()
        self._guards = supply.attach(master)
        master.enter(self._guards, self.stopping, 1 / model.catch_rate)
        self._hold(attacks)
        if attacks:
            self._attack(attacks)

    def price(self, prices: Floats, accuracy: float) -> float:
        """Add each pair's cheapest point if it gains. Returns the most that all could gain."""
        if self.needs is None:
            return 0.0
        links = prices[self._links] * (-1, -1, 1, 1)
        points = np.hstack([self.needs.corners, self.needs.along_edges(links[:, 3:], -links[:, 1:2])])
        charges = np.einsum("qca,qa->qc", points, links)
        cheapest = points[np.arange(len(points)), charges.argmin(axis=1), None]
        gains = -charges.min(axis=1) - prices[self._wholes]
        self._add_points(cheapest, gains[:, None] > 1e-11)
        return float(gains.sum() + SLIVER / 100 * np.abs(cheapest[:, 0] * links).sum())

    def spreads(self, solved: Solved) -> tuple[Floats, Floats]:
        """The variances of (r, p, level, need) in each pair's mixture, and the price of its need."""
        pairs, points, columns = map(np.concatenate, zip(*self._points, strict=True))
        known = columns < solved.values.size - 1
        pairs, points, shares = pairs[known], points[known], solved.values[columns[known], None]
        mean, variance = np.zeros((2, self._wholes.size, 4))
        np.add.at(mean, pairs, shares * points)
        np.add.at(variance, pairs, shares * (points - mean[pairs]) ** 2)
        return np.maximum(variance, 0).T, solved.prices[self._links[:, 3]]

    def choices(self, solved: Solved) -> Floats:
        """The share of each type's attack that goes to each target, and last to his home."""
        return np.column_stack([solved.values[self._corners].sum(axis=2), solved.values[self._home]])

    def sacrifices(self, solved: Solved) -> Floats:
        """The least that the bound at these prices falls if a type makes each choice."""
        corners, home = (self.master.net_gains(solved.prices, columns) for columns in (self._corners, self._home))
        return -np.minimum(np.column_stack([corners.max(axis=2), home]), 0)

    def _add_changes(self) -> None:
        designs, master, box = self.designs, self.master, self.box
        low, high = np.empty((2, designs.size))
        low[designs.rewards], high[designs.rewards] = box.reward
        low[designs.penalties][designs.zone], high[designs.penalties][designs.zone] = box.penalty
        is_free, self.least_changes = low < high, low
        self.changes = master.add_columns(0.0, low, high, is_free)
        self._reward, self._penalty = self.changes[designs.rewards], self.changes[designs.penalties][designs.zone]
        if not (is_free.any() and (designs.cost.any() or designs.fee)):
            return
        # Each spend lies over the chords from the cheapest change to the two ends.
        cheapest = np.clip(0, low, high)
        least = designs.spends(cheapest)
        ends = np.array([low, high])
        slopes = (designs.spends(ends) - least) / np.where(ends != cheapest, ends - cheapest, 1)
        spends = master.add_columns(0.0, 0, 2.0, is_bent := slopes.all(axis=0))
        budget = master.add_rows(1 - least.sum() + slopes.sum(axis=0) @ (cheapest * ~is_bent))
        master.enter(budget, self.changes, slopes.sum(axis=0) * ~is_bent)
        master.enter(budget, spends, 1.0)
        for slope in slopes:
            rows = master.add_rows(slope * cheapest, is_bent)
            master.enter(rows, self.changes, slope)
            master.enter(rows, spends, -1.0)
        for targets in () if designs.is_continuous.any() else designs.must_stay:
            may_go, is_gone = targets & (box.penalty <= designs.removal)
            rows = master.add_rows(targets.sum() - 1.0 - is_gone.sum())
            master.enter(rows, self._penalty[may_go], 1 / designs.removal)  # the share of the way to a removal

    def _hold(self, attacks: Attacks | None) -> None:
        """No target gives a type more than his level."""
        model, master, box = self.model, self.master, self.box
        tempts = model.reach & (np.maximum(model.reward + box.reward[1], 0) > box.level[0, :, None])
        tempts &= box.penalty[1] > self.designs.removal
        is_fixed = (self._reward == ABSENT) & (self._penalty == ABSENT)
        reward, penalty = np.maximum(model.reward + box.reward[0], 0), np.minimum(model.penalty + box.penalty[0], 0)
        rows = master.add_rows(-reward, tempts & is_fixed)
        master.enter(rows, self.stopping, penalty - reward)
        master.enter(rows, self.level[:, None], -1.0)

        self._pools: list[tuple[int, Floats, Indices]] = []
        if model.n_types == 1 and not model.game.teams:
            is_listed = ~self.designs.is_continuous[self.designs.penalties][self.designs.zone] & (not self.designs.fee)
            is_quiet = tempts[0] & ~is_fixed & is_listed & (self._reward == ABSENT) & (box.stopping[0] == 0)
            is_quiet &= ~attacks.possible[0, :-1] if attacks else True
            for zone in np.flatnonzero(np.bincount(self.designs.zone, is_quiet) >= SMALLEST_POOL):
                members = np.flatnonzero(is_quiet & (self.designs.zone == zone))
                tempts[0, members] = False
                for start in range(0, members.size, LARGEST_POOL):
                    self._pool(members[start : start + LARGEST_POOL])

        types, targets = np.nonzero(tempts & ~is_fixed)
        self.needs = Needs(self.designs, box, types, targets) if types.size else None
        if self.needs is None:
            return
        # The real changes are no higher than the mixture's, and the real level and stopping chance no lower.
        linked = np.column_stack(
            [self._reward[targets], self._penalty[targets], self.level[types], self.stopping[targets]]
        )
        self._wholes = master.add_rows(np.ones(types.size), equal=True)
        self._links = master.add_rows(0.0, linked != ABSENT)
        master.enter(self._links, linked, (1.0, 1.0, -1.0, -1.0))
        self._points: list[tuple[Indices, Floats, Indices]] = []
        corners = self.needs.corners
        keys = corners @ (1, np.pi, np.e, 0)
        order = keys.argsort(axis=1)
        is_new = np.diff(np.take_along_axis(keys, order, axis=1), axis=1, prepend=-np.inf) > 0
        self._add_points(np.take_along_axis(corners, order[..., None], axis=1), is_new)

    def _pool(self, targets: Indices) -> None:
        """Targets that share a listed fine, and need nothing but free guards, get a few rows between them.

        A column is a fine and a level, with the guards that all of them need. Those are linear between the rewards.
        """
        model, master, box, first = self.model, self.master, self.box, targets[0]
        change = model.n_targets + self.designs.zone[first]
        fines = np.unique(self.designs.segments[change].clip(*box.penalty[:, first]))[:, None]
        reward = model.reward[0, targets] + box.reward[0, targets]
        penalty = model.penalty[0, targets] + fines
        least = utility(reward, penalty, box.stopping[1, targets]).max(axis=1, keepdims=True) - SLIVER
        kinks = np.unique(np.r_[np.maximum(reward, 0), box.level[:, 0]].clip(*box.level[:, 0]))
        levels = np.maximum(kinks, least)
        needs = np.minimum(need(reward, penalty[:, None], levels[..., None]), box.stopping[1, targets])
        is_new = (levels <= box.level[1, 0]) & (np.diff(levels, prepend=-np.inf) > 0)
        columns = master.add_columns(0.0, 0, 1, is_new)
        for sign in (1.0, -1.0):  # not an equality, which could not be overdrawn when no column is left
            master.enter(master.add_rows(sign), columns, sign)
        links = master.add_rows(np.zeros(2))
        master.enter(links, [self._penalty[first], self.level[0]], (1.0, -1.0))
        master.enter(links[0], columns, -fines)
        master.enter(links[1], columns, levels)
        master.enter(self._guards[first], columns, needs @ (1 / model.catch_rate[targets]))
        self._pools.append((change, fines[:, 0], columns))

    def wavering(self, solved: Solved) -> Floats:
        """For each change, how far apart the fines lie that a pool mixes."""
        widths = np.zeros(self.designs.size)
        for change, fines, columns in self._pools:
            used = fines[solved.values[columns].sum(axis=1) > 1e-9]
            widths[change] = max(widths[change], np.ptp(used) if used.size else 0)
        return widths

    def _add_points(self, points: Floats, wanted: NDArray[np.bool_]) -> None:
        pairs, points = wanted.nonzero()[0], points[wanted]
        if pairs.size:
            columns = self.master.add_columns(np.zeros(pairs.size))
            self.master.enter(self._wholes[pairs], columns, 1.0)
            self.master.enter(self._links[pairs], columns[:, None], points * (-1, -1, 1, 1))
            self._points.append((pairs, points, columns))

    def _attack(self, attacks: Attacks) -> None:
        """Each type attacks a mixture of corners, which gives him at least his level."""
        model, designs, master, box = self.model, self.designs, self.master, self.box
        possible, shape = attacks.possible[:, :-1], (model.n_types, model.n_targets, 2, 2, 3)
        kept = designs.at_least(np.maximum(self.least_changes, designs.removal / 2))[designs.penalties][designs.zone]
        kept = np.minimum(np.where(box.penalty[0] > designs.removal / 2, box.penalty[0], kept), box.penalty[1])
        fines = np.stack(
            np.broadcast_arrays(kept, np.clip(-model.penalty, kept, box.penalty[1]), box.penalty[1]), axis=2
        )
        axes = (
            np.stack([attacks.least, attacks.most], axis=2)[..., None, None],
            box.reward.T[:, None, :, None],
            fines[:, :, None, None],
        )
        is_new = possible[..., None, None, None]
        for place, axis in enumerate(axes, -3):
            is_new = is_new & (np.diff(axis, axis=place, prepend=-np.inf) > 0)
        x, r, p, is_new = (np.broadcast_to(each, shape).reshape(*shape[:2], -1) for each in (*axes, is_new))
        hers = model.floor[..., None] + model.stake[..., None] * x
        his = utility(model.reward[..., None] + r, model.penalty[..., None] + p, x)

        weights = model.weights if model.is_mean else np.zeros(model.n_types)
        self._corners = corners = master.add_columns(weights[:, None, None] * hers, 0, 1, is_new)
        self._home = master.add_columns(weights * model.home_value, 0, 1, attacks.possible[:, -1])

        def each_type(rows: Indices, at_corners: Floats | float, at_home: float) -> Indices:
            master.enter(rows[:, None, None], corners, at_corners)
            master.enter(rows, self._home, at_home)
            return rows

        each_type(master.add_rows(np.ones(model.n_types), equal=True), 1.0, 1.0)
        self.indifference = each_type(master.add_rows(np.zeros(model.n_types)), -his, -model.home_reward)
        master.enter(self.indifference, self.level, 1.0)
        if not model.is_mean:
            least = master.add_columns(1.0, model.objective(model.floors) - 1, model.objective(model.ceilings) + 1)
            master.enter(each_type(master.add_rows(-model.offsets), -hers, -model.home_value), least, 1.0)

        # As far as a target is attacked, its real figures are the corner's. Otherwise they may be anything in the box.
        zones = np.zeros((model.n_types, designs.n_zones), bool)
        np.logical_or.at(zones.T, designs.zone, possible.T)
        changes = self.changes[designs.penalties]
        fine_rows = master.add_rows(-self.least_changes[designs.penalties], zones & (changes != ABSENT))
        master.enter(fine_rows, changes, -1.0)
        master.enter(fine_rows[:, designs.zone, None], corners, p - box.penalty[0, :, None])
        for real, figure, end, sign in (
            (self._reward, r, box.reward[0], 1),
            (self.stopping, x, box.stopping[0], 1),
            (self.stopping, x, box.stopping[1], -1),
        ):
            rows = master.add_rows(-sign * end, possible & (real != ABSENT))
            master.enter(rows, real, -sign)
            master.enter(rows[..., None], corners, sign * (figure - end[:, None]))


def _crossed(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """For each row, every pair of an entry of `first` and one of `second`."""
    return first.repeat(second.shape[1], axis=1), np.tile(second, first.shape[1])


def _distinct(columns: Floats) -> Floats:
    """Without the columns that repeat an earlier one."""
    return np.column_stack(list({column.tobytes(): column for column in columns.T + 0.0}.values()))
