"""The master against logit attackers.

Against type k her value is N / D, where D sums the targets' weights and N sums each weight times her payoff there. A
column is one *pick* (x, r, p) at each target of a *piece*, with what it adds to each N and D. Rows are linear in those.
"""

from typing import NamedTuple

import numpy as np

from solvers.attackers import Logit, LogitChoice
from solvers.plans.designs import Designs
from solvers.plans.master import Master, Solved
from solvers.plans.patrols.supply import Supply
from solvers.plans.peaks import HEADROOM, PENALTY, REWARD, SITE, STOPPING, TERM, Market, best_picks
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

MOST_PIECES = 50
"""With free guards, targets are pooled into this many pieces, which keeps the linear program small."""

HEAVIEST = 1e7
"""A column's weights are entered as no more than this. The bound does not depend on the entries."""


class Demands(NamedTuple):
    """Rows of the form `on_weight`·D − `on_payoff`·N + ... <= 0. The arrays have a column for each type."""

    on_payoff: Floats
    on_weight: Floats
    limit: Floats


class Mixture(NamedTuple):
    """The picks that a solution uses, and the share of each at each target."""

    picks: Floats
    shares: Floats

    @property
    def mean(self) -> Floats:
        return np.einsum("jt,jta->ta", self.shares, self.picks)


class LogitMaster:
    """Builds and prices the master of one node after another. Each type's weights are in units of exp(its `scale`)."""

    def __init__(self, designs: Designs, supply: Supply, master: Master) -> None:
        self.designs, self.supply, self.master, self.model = designs, supply, master, designs.model
        model = self.model
        rules = [each.rule for each in model.opposition.types if isinstance(each.rule, LogitChoice)]
        logit = Logit(*np.array([rule.logit for rule in rules]).T[..., None])
        sharpness = logit.sharpness * model.his_unit
        self.terms = terms = np.zeros((model.n_targets, model.n_types), TERM)
        for field, values in {
            "reward": model.reward,
            "penalty": model.penalty,
            "on_stopping": logit.sharpness * logit.coverage_weight,
            "on_reward": sharpness * logit.reward_weight,
            "forfeit": sharpness * logit.expectation,
            "on_penalty": sharpness * logit.penalty_weight,
            "enforced": sharpness * (logit.expectation + logit.enforcement),
        }.items():
            terms[field] = values.T
        terms["discount"] = 1
        self.home_scores = (
            terms["on_reward"][0] * model.home_reward if model.may_stay_home else np.full(len(rules), -np.inf)
        )

        # A zone is priced whole, unless teams give each target its own price. Its parts are then tied by rows.
        is_alone = (model.most_stopping > 0) & bool(model.game.teams)
        key = np.where(is_alone, designs.n_zones + np.arange(model.n_targets), designs.zone)
        self._group = np.unique(key, return_inverse=True)[1]
        self._members = self._group.argsort(kind="stable")
        self._starts = self._group[self._members].searchsorted(np.arange(self._group.max() + 2))
        self._leaders = self._members[self._starts[:-1]]
        self._is_tied = np.bincount(designs.zone[self._leaders])[designs.zone[self._leaders]] > 1
        is_pooled = ~is_alone[self._leaders] & ~self._is_tied
        pool = np.arange(is_pooled.size) * MOST_PIECES // is_pooled.size
        is_first = ~np.r_[False, is_pooled[1:] & is_pooled[:-1] & (pool[1:] == pool[:-1])]
        self._first_groups, self._piece = is_first.nonzero()[0], (is_first.cumsum() - 1)[self._group]
        self._piece_starts = self._starts[self._first_groups]
        self._fine_costs = (designs.cost[designs.penalties] / np.bincount(designs.zone))[designs.zone]
        """Each zone's cost, shared evenly among its targets."""

    def scores(self, picks: Floats) -> Floats:
        """Each type's score at each target, on a new last axis. It is -inf where he cannot attack."""
        x, r, p = (picks[..., axis, None] for axis in range(3))
        terms = self.terms
        reward, penalty = np.maximum(terms["reward"] + r, 0), np.minimum(terms["penalty"] + p, 0)
        scores = (terms["on_reward"] - terms["forfeit"] * x) * reward + terms["on_stopping"] * x
        scores += (terms["on_penalty"] + terms["enforced"] * x) * penalty
        return np.where(self.model.reach.T & (p > self.designs.removal), scores, -np.inf)

    def log_weights(self, picks: Floats) -> Floats:
        """The logarithm of each type's D."""
        return np.logaddexp(np.logaddexp.reduce(self.scores(picks), axis=0), self.home_scores)

    def sums(self, picks: Floats) -> tuple[Floats, Floats]:
        """What each target adds to each type's N, and to his D."""
        weights = np.exp(np.minimum(self.scores(picks) - self.scale, HEADROOM))
        return weights * (self.model.floor.T + self.model.stake.T * picks[..., STOPPING, None]), weights

    def build(self, low: Floats, high: Floats, scale: Floats, demands: Demands, picks: Floats) -> Indices:
        """Begin the master for picks from `low` to `high`, with these to start from. Returns the rows of `demands`."""
        model, designs, master = self.model, self.designs, self.master
        self.scale, self._demands = scale, demands
        self.home_weights = np.exp(np.minimum(self.home_scores - scale, HEADROOM))
        master.clear()
        self._wholes = master.add_rows(np.ones(self._piece_starts.size), equal=True)
        self._money = master.add_rows(1.0, where=designs.cost.any() or designs.fee > 0)
        self._removals = master.add_rows(designs.must_stay.sum(axis=1) - 1.0)
        self._guards = self.supply.attach(master)
        at_home = self.home_weights * (demands.on_weight - demands.on_payoff * model.home_value)
        self._rows = master.add_rows(demands.limit - at_home)
        self._least, self._width = low[self._leaders, PENALTY], (high - low)[self._leaders, PENALTY]
        self._ties = master.add_rows(np.zeros(self._leaders.size), self._is_tied & (self._width > 0), equal=True)
        if self._is_tied.any():
            shared = master.add_columns(np.zeros(designs.n_zones), 0, 1)
            master.enter(self._ties, shared[designs.zone[self._leaders]], -1.0)

        sites = np.zeros(model.n_targets, SITE)
        sites["least_stopping"], sites["least_reward"] = low[:, :PENALTY].T
        sites["most_stopping"], sites["most_reward"] = high[:, :PENALTY].T
        self.terms["base"] = -scale
        changes = model.n_targets + designs.zone[self._leaders]
        segments = designs.segments[changes].copy()
        np.maximum(segments[..., 0], self._least[:, None], out=segments[..., 0])
        np.minimum(segments[..., 1], high[self._leaders, PENALTY, None], out=segments[..., 1])
        self._market = Market(self.terms, sites, self._members, self._starts, segments, designs.removal)
        self._picks: list[Floats] = []
        self._columns: list[Indices] = []
        own = [self._wholes, self._ties[self._first_groups], self._guards[self._leaders[self._first_groups]]]
        common = np.concatenate([[self._money], self._removals, self._rows.ravel()])
        self._table = np.column_stack([*own, np.tile(common, (self._wholes.size, 1))])
        self._add(picks, self._entries(picks), np.ones((len(picks), self._wholes.size), bool))
        self._guess = picks[0].copy()
        return self._rows

    def price(self, prices: Floats, accuracy: float) -> float:
        """Add each piece's best column if it gains. Returns a bound on what all could gain."""
        most = self.most_worth(prices, accuracy)
        entries = self._entries(picks := self._guess[None].copy())
        gains = -(entries[0] * prices[self._table]).sum(axis=1)
        self._add(picks, entries, gains[None] > 1e-10)
        return float(most - prices[self._wholes].sum())

    def doubts(self) -> Floats:
        """How far the last bound on each zone is above its best pick, beyond what was allowed."""
        return np.bincount(self.designs.zone[self._leaders], self._doubts).astype(float)

    def most_worth(self, prices: Floats, accuracy: float, rise: float = 0.0) -> float:
        """A bound on what the targets are worth at `prices`, if every type's value has to `rise` further."""
        model, designs, sites, leaders = self.model, self.designs, self._market.sites, self._leaders
        on_payoff, on_weight = self.multipliers(prices)
        self.terms["edge"] = (on_payoff * (model.floor.T - rise) - on_weight) * model.reach.T
        self.terms["stake"] = on_payoff * model.stake.T * model.reach.T
        money = prices[self._money]
        tilts = np.divide(prices[self._ties], self._width, out=np.zeros(leaders.size), where=self._width > 0)
        sites["stopping_price"] = prices[self._guards] / model.catch_rate
        sites["reward_price"], sites["penalty_price"] = money * designs.cost[designs.rewards], money * self._fine_costs
        sites["fee"], sites["removal_fee"] = money * designs.fee, prices[self._removals] @ designs.must_stay
        sites["penalty_tilt"][leaders] = tilts
        bounds, reached = best_picks(self._market, accuracy / (2 * model.n_targets), self._guess)
        self._doubts = np.fmin(bounds - reached, 1e9) - accuracy
        return float(bounds.sum() + tilts @ self._least - rise * on_payoff @ self.home_weights)

    def multipliers(self, prices: Floats) -> tuple[Floats, Floats]:
        """What each type's N is worth at the prices of the demands, and what his D costs."""
        on_payoff, on_weight, _ = self._demands
        return (prices[self._rows] * on_payoff).sum(axis=0), (prices[self._rows] * on_weight).sum(axis=0)

    def worths(self, picks: Floats, on_payoff: Floats, on_weight: Floats) -> Floats:
        """What each pick is worth at these multipliers."""
        payoffs, weights = self.sums(picks)
        return payoffs @ on_payoff - weights @ on_weight

    def mixture(self, solved: Solved) -> Mixture:
        """The picks of a solution, with each target's heaviest first."""
        columns = np.concatenate(self._columns)
        shares = np.where(columns < solved.values.size - 1, solved.values.take(columns, mode="wrap"), 0)
        order = np.argsort(-shares, axis=0, kind="stable")[: (shares > 0).sum(axis=0).max()]
        shares = np.maximum(np.take_along_axis(shares, order, axis=0), 0)
        order = np.where(shares > 0, order, order[0])[:, self._piece]
        picks = np.concatenate(self._picks)[order, np.arange(self.model.n_targets)]
        return Mixture(picks, (shares / shares.sum(axis=0))[:, self._piece])

    def totals(self, mixture: Mixture) -> tuple[Floats, Floats]:
        """Each type's N / D, and his log D."""
        model = self.model
        with np.errstate(divide="ignore"):
            scores = self.scores(mixture.picks) + np.log(mixture.shares)[..., None]
        hers = model.floor.T + model.stake.T * mixture.picks[..., STOPPING, None]
        top = np.maximum(scores.max(axis=(0, 1)), np.maximum(self.home_scores, self.scale - 1e12))
        weights, at_home = np.exp(scores - top), np.exp(self.home_scores - top)
        total = np.maximum(weights.sum(axis=(0, 1)) + at_home, 1e-300)
        return ((weights * hers).sum(axis=(0, 1)) + at_home * model.home_value) / total, top + np.log(total)

    def latest(self, count: int) -> Floats:
        """The last picks that were priced."""
        return np.concatenate(self._picks[-count:])[-count:]

    def _entries(self, picks: Floats) -> Floats:
        """The column of each of `picks` at each piece, in the rows of its line of the table."""
        model, designs, (payoffs, weights) = self.model, self.designs, self.sums(picks)
        x, r, p = picks[..., STOPPING], picks[..., REWARD], picks[..., PENALTY]
        spends = designs.cost[designs.rewards] * np.abs(r) + self._fine_costs * np.abs(p) + designs.fee * (p != 0)
        removals = designs.must_stay.T & (p <= designs.removal)[..., None]
        parts = np.concatenate(
            [payoffs, weights, (x / model.catch_rate)[..., None], spends[..., None], removals], axis=2
        )
        parts, count = np.add.reduceat(parts[:, self._members], self._piece_starts, axis=1), model.n_types
        payoffs, weights = parts[:, :, None, :count], parts[:, :, None, count : 2 * count]
        demands = self._demands.on_weight * weights - self._demands.on_payoff * payoffs
        demands /= np.maximum(1, weights / HEAVIEST)
        firsts = self._first_groups
        places = ((p[:, self._leaders] - self._least) / np.where(self._width > 0, self._width, 1))[:, firsts, None]
        return np.concatenate(
            [0 * places + 1, places, parts[..., 2 * count :], demands.reshape(*parts.shape[:2], -1)], axis=2
        )

    def _add(self, picks: Floats, entries: Floats, wanted: np.ndarray) -> None:
        if wanted.any():
            columns = self.master.add_columns(0.0, where=wanted)
            self.master.enter(self._table, columns[..., None], entries)
            self._picks.append(picks)
            self._columns.append(columns)
