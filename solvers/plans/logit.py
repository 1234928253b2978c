"""The search against logit attackers.

For one type, the worst case or regret, a node closes when no mixture of picks gives every type N >= goal · D. For the
mean of several types, each has a value v of his own with N >= v · D, and the search also splits the ranges of v and D.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.plans.logit_master import Demands, LogitMaster, Mixture
from solvers.plans.master import Solved
from solvers.plans.model import Model
from solvers.plans.peaks import PENALTY, REWARD, STOPPING
from solvers.plans.search import CLOSED, NARROWEST, Node, Relaxed, Search
from solvers.support.validation import Floats

DRIFT = 2.0
"""The most that the logarithm of a D may be from its scale."""

WEIGHT_PER_VALUE = 8.0
"""A range of log D is split, and not the range of v, where it is this many times as wide."""


class Start(NamedTuple):
    """What a node's master starts from."""

    picks: Floats
    scale: Floats
    tangent: tuple[Floats, Floats] | None = None
    """The values and the log D about which a local search takes N / D to be linear."""
    ambition: float = 0.0
    """How far above the goal to aim. Against a sharp attacker, aiming at the goal itself gains little in a step."""


class LogitSearch(Search):
    LARGEST_FINE = 1e11

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.columns = LogitMaster(self.designs, self.supply, self.master)
        self.values = slice(self.stopping.stop, self.stopping.stop + model.n_types)
        self.log_weights = slice(self.values.stop, self.values.stop + model.n_types)
        self._climbed = -np.inf
        """The value from which the last local search could not go on."""

    def root(self) -> Node:
        model, endless = self.model, np.full(self.model.n_types, np.inf)
        low, high = self.limits(np.r_[model.floors, -endless], np.r_[model.ceilings, endless])
        if not self.solves:
            bare = self._picks(np.zeros(self.stopping.stop))
            shares = np.exp(self.columns.scores(bare) - self.columns.log_weights(bare))
            first = self.supply.opening(model.weights @ (shares.T * model.stake) * model.catch_rate)
            self.best.keep(self.best.scored(self.best.plan.changes, first))
        best = self._best_picks()
        picks = np.array(
            [best, self._picks(np.zeros(low.size)), self._picks(np.r_[0 * self.designs.low, high[self.stopping]])]
        )
        return Node(low, high, np.inf, state=Start(picks, self.columns.log_weights(best)))

    def visit(self, node: Node) -> tuple[float, list[Node]]:
        node = replace(node, low=node.low.copy(), high=node.high.copy())
        if not self._narrow(node):
            return CLOSED, []
        before, was_joint, is_mean = self.best.value, self.supply.is_joint, self.model.is_mean
        ambition = min(node.state.ambition, (node.bound - self.goal) / 2)
        goal = self.goal + ambition
        if (relaxed := self._relax(node, goal)) is None:
            return np.inf, self.split_widest(node)
        if relaxed.bound < goal * is_mean:
            humbler = node.state._replace(ambition=ambition / 3 * (ambition > 10 * self.gap))
            return (goal, [replace(node, state=humbler)]) if ambition else (CLOSED, [])
        lead, mixture = relaxed.solved.objective - goal * is_mean, self.columns.mixture(relaxed.solved)
        values, scale = self.columns.totals(mixture)
        self._offer(mixture, relaxed)
        rise, drift = self.best.value - before, np.abs(scale - self.columns.scale).max()
        has_risen = not is_mean and rise > max(lead * (drift < 0.5), self.gap) / 3
        picks = np.concatenate([mixture.picks, self.columns.latest(3)])
        kept = ambition * (drift > DRIFT and node.retries < 5)  # it was the scale that failed
        aim = max(2 * rise * (has_risen and drift > 0.5), kept)
        start = node.state._replace(picks=picks, scale=scale, ambition=aim)
        node = replace(node, state=start, hope=goal + lead, retries=0 if has_risen else node.retries)

        is_stale = has_risen or ambition or drift > DRIFT or self.supply.is_joint != was_joint
        if is_stale and self.may_go_on and (again := self.retry(replace(node, hope=np.inf))):
            return np.inf, again
        if start.tangent:
            bound = np.inf
        elif is_mean:
            bound = self.proved(relaxed, max(self.gap / 10, lead / 10))
        else:
            bound = self._value_bound(relaxed, goal, node.bound)
        children = self._branch(node, mixture, relaxed, values, scale)
        if is_mean and not start.tangent and self.best.value > self._climbed + self.gap / 2:
            self._climb()
        return bound, children or (self.retry(node) if self.best.value > before else self.split_widest(node))

    def margins(self, solved: Solved) -> Floats:
        picks, step = self.columns.mixture(solved).mean, np.array([1e-5, 0, 0])
        below, above = self.columns.worths(
            np.array([picks - step, picks + step]), *self.columns.multipliers(solved.prices)
        )
        return (above - below) / (2 * step[STOPPING]) * self.model.catch_rate

    def _picks(self, figures: Floats) -> Floats:
        """A row (x, r, p) for each target, from figures in the order of a node's limits."""
        designs = self.designs
        return np.column_stack(
            [figures[self.stopping], figures[designs.rewards], figures[designs.penalties][designs.zone]]
        )

    def _changes(self, picks: Floats) -> Floats:
        fines = np.empty(self.designs.n_zones)
        fines[self.designs.zone] = picks[:, PENALTY]
        return np.concatenate([picks[:, REWARD], fines])

    def _best_picks(self) -> Floats:
        return self._picks(np.r_[self.best.plan.changes, self.best.plan.strategy.coverage * self.model.catch_rate])

    def _narrow(self, node: Node) -> bool:
        low, high = node.low, node.high
        if not self.designs.narrow(low[self.changes], high[self.changes]):
            return False
        if self.model.is_mean and not node.state.tangent:
            low[self.values] = np.maximum(low[self.values], self.model.least_values(self.goal, high[self.values]))
            lightest, heaviest = self._picks(low), self._picks(high)
            lightest[:, STOPPING], heaviest[:, STOPPING] = high[self.stopping], low[self.stopping]
            low[self.log_weights] = np.maximum(low[self.log_weights], self.columns.log_weights(lightest) - 1e-12)
            high[self.log_weights] = np.minimum(high[self.log_weights], self.columns.log_weights(heaviest) + 1e-12)
        return bool((low <= high).all())

    def _relax(self, node: Node, goal: float) -> Relaxed | None:
        model, master, start = self.model, self.master, node.state
        low, high = self._picks(node.low), self._picks(node.high)
        picks = start.picks.clip(low, high)
        if self.designs.fee or not self.designs.is_continuous.all():
            picks[..., PENALTY] = [
                self._picks(np.r_[self.designs.nearest(self._changes(each)), each[:, STOPPING]])[:, PENALTY]
                for each in picks
            ]
        cheapest = np.clip(0 * low, low, high)
        ends = [np.column_stack([cheapest[:, :PENALTY], end[:, PENALTY]]) for end in (low, high) if model.game.teams]
        picks = np.concatenate([picks, [cheapest, *ends]])
        ones = np.ones((1, model.n_types))
        if not model.is_mean:
            rows = self.columns.build(
                low, high, start.scale, Demands(ones, ones * (goal + model.offsets), 0 * ones), picks
            )
            master.enter(rows, master.add_columns(1.0, -np.inf), 1.0)  # the least surplus
            return self.generate(self.columns.price, 0.0, 0.3, far=10.0)

        scale = start.scale.clip(node.low[self.log_weights], node.high[self.log_weights])
        least, most = node.low[self.values], node.high[self.values]
        lightest, heaviest = (np.exp(np.minimum(end[self.log_weights] - scale, 300)) for end in (node.low, node.high))
        # McCormick's planes under v·D touch it along the sides of the box. A local search has its tangent plane.
        corners: list[tuple[Floats, Floats]] = [(least, lightest), (most, heaviest)]
        if start.tangent:
            corners = [(start.tangent[0], np.exp(start.tangent[1] - scale))]
        values, weights = np.array(corners).swapaxes(0, 1)
        sizes = np.maximum(weights, 1)
        demands = Demands(
            np.vstack([1 / sizes, 0 * ones, 0 * ones]),
            np.vstack([values / sizes, -ones, 1 / heaviest]),
            np.vstack([values * weights / sizes, -lightest, ones]),
        )
        rows = self.columns.build(low, high, scale, demands, picks)
        self._value_columns = master.add_columns(model.weights, least, most)
        master.enter(rows[:-2], self._value_columns, weights / sizes)
        return self.generate(self.columns.price, goal, share=0.1)

    def _offer(self, mixture: Mixture, relaxed: Relaxed) -> None:
        """The mean of the mixture, and each target's heaviest pick."""
        mean, heaviest = mixture.mean, mixture.picks[0]
        changes = self.designs.rounded(self._changes(mean), downwards=True)
        self.best.offer(changes, mean[:, STOPPING] / self.model.catch_rate, relaxed.solved, self.gap / 4)
        if np.abs(heaviest - mean).max() > 0.05:
            changes = self.designs.rounded(self._changes(heaviest), downwards=False)
            self.best.offer(changes, heaviest[:, STOPPING] / self.model.catch_rate, relaxed.solved, np.inf)

    def _value_bound(self, relaxed: Relaxed, goal: float, known: float) -> float:
        """A goal at which these prices close the node. The bound is convex in the goal, so a chord's zero will do."""
        prices, lead = relaxed.solved.prices, max(relaxed.solved.objective, self.gap)
        for_days = self.supply.prove(relaxed.solved, lead / 10, needs_bound=True)
        here = relaxed.without_days + for_days
        constant = self.master.bound(prices) - prices[self.columns._wholes].sum() + for_days
        rise = 1.5 * here
        for _ in range(3):
            if not 0 < rise < known - goal:
                break
            if (there := constant + self.columns.most_worth(prices, here / 10, rise)) < 0:
                return goal + rise * here / (here - there)
            rise *= 4
        return np.inf if here >= 0 else goal

    def _branch(
        self, node: Node, mixture: Mixture, relaxed: Relaxed, values: Floats, log_weights: Floats
    ) -> list[Node]:
        """Split the range in which the mixture promises most beyond what one plan gives."""
        designs, columns, prices, mean = self.designs, self.columns, relaxed.solved.prices, mixture.mean
        points = np.r_[self._changes(mean), mean[:, STOPPING], values, log_weights]
        allowed = designs.nearest(points[self.changes])
        if designs.fee:
            allowed = self._changes(mixture.picks[0])
        single = self._picks(np.r_[allowed, mean[:, STOPPING]])
        payoffs, weights = (
            np.einsum("jt,jtk->tk", mixture.shares, mixed) - alone
            for mixed, alone in zip(columns.sums(mixture.picks), columns.sums(single), strict=True)
        )
        (on_payoff, on_weight), per_weight = (
            columns.multipliers(prices),
            np.exp(np.minimum(columns.scale - log_weights, 300)),
        )
        # A type whose rows have no price can still lose when the mixture is replaced.
        unpriced = np.maximum(0, self.model.weights * per_weight - on_payoff) if self.model.is_mean else 0 * on_payoff
        surplus = payoffs - weights * values
        excess = payoffs @ on_payoff - weights @ on_weight + surplus @ unpriced
        # Rounding to an allowed change may also gain, by spending what the budget does not have.
        is_moved = np.abs(single - mean).max(axis=1) > 1e-9
        excess = np.where(is_moved, np.abs(excess) + 1e-15, np.maximum(excess, 0))
        excess = np.maximum(excess, 1e-3 * (surplus * per_weight).max(axis=1))
        if self.model.is_mean:  # a rare pick can hold most of a weight, which no linear measure shows
            alone = columns.totals(Mixture(single[None], np.ones((1, len(single)))))[0]
            parts = np.abs(weights) * per_weight
            blamed = (parts / np.maximum(1, parts.sum(axis=0))) @ (self.model.weights * (values - alone))
            excess = np.maximum(excess, blamed)

        # Each axis takes the blame for as much as it moves the scores.
        blame = np.empty(mean.shape)
        with np.errstate(invalid="ignore"):
            for axis in range(3):
                moved = np.where(np.arange(3) == axis, mixture.picks, single)
                shifts = np.nan_to_num(np.abs(columns.scores(moved) - columns.scores(single)), posinf=30).max(axis=2)
                shifts = np.minimum(shifts, 30) + 1e-3 * np.tanh(np.abs(mixture.picks[..., axis] - single[:, axis]))
                blame[:, axis] = (mixture.shares * shifts**2).sum(axis=0)
        blame[:, STOPPING] *= 0.25 if self.model.n_types > 1 else 1e-6
        blame *= (excess / np.maximum(blame.sum(axis=1), 1e-300))[:, None]
        faults = np.zeros(points.size)
        faults[: self.stopping.stop] = np.r_[
            blame[:, REWARD], np.bincount(designs.zone, blame[:, PENALTY]), blame[:, STOPPING]
        ]

        widths = node.high - node.low
        is_vague = (doubts := columns.doubts()) > faults[designs.penalties] + self.gap / 10
        faults[designs.penalties][is_vague] = doubts[is_vague]
        if self.model.is_mean and not node.state.tangent:
            overstated = self.model.weights * (relaxed.solved.values[self._value_columns] - values)
            by_weight = np.minimum(widths[self.log_weights], 1) > WEIGHT_PER_VALUE * widths[self.values]
            faults[self.values], faults[self.log_weights] = overstated * ~by_weight, overstated * by_weight
            points[self.values] = (values + relaxed.solved.values[self._value_columns]) / 2
        index = int(np.where(widths > NARROWEST, faults, 0).argmax())
        return self.split(node, index, points[index]) if faults[index] > 0 else []

    def _climb(self) -> None:
        """Improve the best plan by short searches in which each N / D is taken to be linear, near that plan."""
        radius = 0.5
        while radius > 0.004 and self.may_go_on:
            before, root = self.best.value, self.root()
            scale, gap = root.state.scale, self.gap
            root.low[self.log_weights], root.high[self.log_weights] = scale - radius, scale + radius
            root.low[self.values], root.high[self.values] = root.low[self.values] - 1, root.high[self.values] + 1
            self.gap = min(gap, 1e-4) / 10
            self.explore(replace(root, state=root.state._replace(tangent=(self.best.plan.values, scale))), 5, False)
            has_risen, self.gap = self.best.value > before + self.gap, gap
            radius /= 1 if has_risen else 4
        self._climbed = self.best.value
