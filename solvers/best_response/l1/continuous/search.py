"""The global optimum of a continuous L1 design, by branch and bound on the attacker's level.

A node holds an interval of levels and the roles that each target may still take, being attacked among them.
`relaxation` bounds all its targets from one pass over the game, `rounding` turns that into a design, and `tree`
splits the levels or the cuts until no node can beat the best design. `fixed_level` may settle a target sooner.
"""

from collections.abc import Iterator

import numpy as np

from solvers.best_response.best_attack import best_play
from solvers.best_response.incumbent import least_gain
from solvers.best_response.l1.continuous.fixed_level.ranges import settle
from solvers.best_response.l1.continuous.frontier import may_be_attacked, rule_out
from solvers.best_response.l1.continuous.roots import new_search, plant
from solvers.best_response.l1.continuous.state import NO_TARGET, Mask
from solvers.best_response.l1.continuous.tree import MOST_CHILDREN, explore
from solvers.best_response.pruning import undo_idle_changes
from solvers.budgets import L1Budget
from solvers.game import payoffs_of
from solvers.problem import Problem, Proposal

TARGET_VISITS_IN_A_BATCH = 20_000
"""About 10 ms of work, after which Python can see the deadline and Ctrl-C."""

PLAIN_VISITS = 200
"""A search that outlasts this starts again, branching on the number of full cuts too, which makes nodes dearer."""

HEAD_START = 5
"""The batches that the tree then has to itself, so that most games never compile `fixed_level`."""

RANGE_VISITS_PER_VISIT = 10
"""This many nodes of `fixed_level` take about as long as one of the tree's."""


def search_levels(problem: Problem[L1Budget], attacked: int | None = None, floor: float = -np.inf) -> Proposal:
    """The best design with changes of any size, whatever the budget's `step`.

    With `attacked`, only designs in which that target is attacked count. Designs worth no more than `floor`
    are not looked for; if there is no other, the game comes back unchanged with `floor` as its bound.
    """
    game, driver = payoffs_of(problem.game), _Driver(problem)
    status, best = driver.status, driver.search.best
    baseline = None
    if attacked is None:
        status["attacked"], baseline = best_play(game, problem.margin)
    status["value"] = floor if baseline is None else max(baseline, floor)
    driver.run(NO_TARGET if attacked is None else attacked)
    if status["attacked"] != NO_TARGET:
        undo_idle_changes(game, best, status["attacked"], problem.margin, baseline)
    return Proposal(best.attacker_reward, best.attacker_penalty, driver.bound(), bool(status["open"]))


class _Driver:
    """Runs the kernels in batches. Between them it minds the clock, the gap and whoever watches."""

    def __init__(self, problem: Problem[L1Budget]) -> None:
        self.problem, self.search = problem, new_search(problem)
        self.status = self.search.status[0]
        self.batch = min(PLAIN_VISITS, 1 + TARGET_VISITS_IN_A_BATCH // problem.game.n_targets)
        self.ceiling = np.inf  # the least bound that a batch has left

    def run(self, attacked: int) -> None:
        plant(self.search, attacked, np.inf)
        while self.status["visited"] < PLAIN_VISITS:
            if not self._grow():
                return
        candidates = self._distinct_candidates()
        self.status["counting"] = True
        plant(self.search, attacked, self.ceiling)
        rule_out(self.search, ~candidates)
        for _ in range(HEAD_START):
            if not self._grow():
                return
        settling = self._settle_by_ranges()
        while self._grow():
            next(settling, None)

    def bound(self) -> float:
        """max(incumbent + tolerance, the bounds of the open nodes and of those that could not be split)."""
        status = self.status
        bound = max(status["value"] + status["tolerance"], status["unresolved"])
        if status["open"]:
            bound = self.search.nodes["bound"][1 : status["open"] + 1].max(initial=bound)
        return min(bound, self.ceiling)

    def _grow(self) -> bool:
        """Explore one batch of the tree, if there is time. Returns whether there is more to do."""
        problem, search, status = self.problem, self.search, self.status
        if not (status["open"] and problem.seconds_left()):
            return False
        if status["open"] + MOST_CHILDREN >= search.nodes.size:
            self.search = search._replace(nodes=np.tile(search.nodes, 2), roles=np.tile(search.roles, (2, 1)))
        explore(self.search, self.batch)
        if not status["open"]:
            return False
        self.ceiling = self.bound()
        status["tolerance"] = least_gain(problem)  # only now, since a gap saves nothing worth having in one batch
        if status["value"] > -np.inf:
            problem.report(status["value"], self.ceiling)
        return True

    def _distinct_candidates(self) -> Mask:
        """The targets that may still be attacked. Of those that are alike to both players, one will do."""
        search = self.search
        left = np.flatnonzero(may_be_attacked(search))
        traits = [search.best.defender_reward, search.best.defender_penalty]
        traits += [search.targets[field] for field in search.targets.dtype.names]
        distinct = np.zeros(search.targets.size, bool)
        distinct[left[np.unique(np.array(traits)[:, left], axis=1, return_index=True)[1]]] = True
        return distinct

    def _settle_by_ranges(self) -> Iterator[None]:
        """Settle one target after another, and pause for the tree whenever one takes more than a batch.

        Neither search is always the faster.
        """
        left, settled = may_be_attacked(self.search), np.zeros(self.search.targets.size, bool)
        hopes = self.search.best.defender_reward.copy()
        hopes[self.search.nodes["attacked"][1]] = np.inf  # the tree's most promising
        for attacked in np.argsort(-hopes, kind="stable").tolist():
            if not (left[attacked] and self.problem.seconds_left()):
                continue
            for proved in settle(self.search, attacked, RANGE_VISITS_PER_VISIT * self.batch):
                settled[attacked] = proved
                if not proved:
                    if (settled & left).any():
                        rule_out(self.search, settled)
                    yield
                    left = may_be_attacked(self.search)
                    if not left[attacked]:
                        break
        rule_out(self.search, settled)
