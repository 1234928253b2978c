"""Branch and bound, and the generation of columns at a node. A subclass says how the attackers answer."""

import heapq
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from solvers.plans.designs import Designs, between
from solvers.plans.incumbent import Incumbent, Plan
from solvers.plans.master import Master, Solved
from solvers.plans.model import Model
from solvers.plans.patrols.supply import supply_of
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

CLOSED = -np.inf
"""The bound of a node that holds no better plan."""

MOST_RETRIES = 30

SLOW_ROUNDS = 12
"""A master that has passed its goal is left once so many rounds of guessed days have gained almost nothing."""

MOST_REPEATS = 10
"""The same prices give the same columns, so a master whose prices do not move for so many rounds is left."""

NARROWEST = 1e-11
"""A range that is narrower is not split."""


@dataclass(frozen=True)
class Node:
    """The plans within some limits: on the changes, then on the stopping chances, then on a subclass's own figures."""

    low: Floats
    high: Floats
    bound: float
    """None of them is worth more."""
    hope: float = np.inf
    """A guess at the best of them."""
    state: Any = None
    """A subclass's own."""
    retries: int = 0
    """How often it has been solved again, rather than split."""


class Relaxed(NamedTuple):
    """A master, solved as far as was useful."""

    solved: Solved
    bound: float
    """It is inf if the best day was only guessed."""
    without_days: float
    """The bound at the last prices, less what further days could add."""


class Search(ABC):
    """Looks for plans that beat the `best` by more than `gap`."""

    LARGEST_FINE: ClassVar[float]
    """Under L0, a fine of this many of his units is as good as any larger one."""

    def __init__(self, model: Model) -> None:
        self.model, self.designs = model, Designs(model, self.LARGEST_FINE)
        self.supply, self.master = supply_of(model), Master(model.problem.seconds_left)
        self.best = Incumbent(self.designs, self.supply)
        self.changes = slice(self.designs.size)
        self.stopping = slice(self.designs.size, self.designs.size + model.n_targets)
        self.gap, self.bound = 0.0, model.objective(model.ceilings)
        self.solves, self.most_solves = 0, np.inf
        """Linear programs measure the work, so that a limit on it gives the same result on any machine."""
        self._lacks_proof = False
        """Whether the last node would have closed, but for the bound on the best day."""

    @property
    def goal(self) -> float:
        """The least value that is worth looking for."""
        return self.best.value + self.gap

    @property
    def may_go_on(self) -> bool:
        return self.solves < self.most_solves and self.model.problem.seconds_left() > 0

    def close(self, gap: float) -> None:
        """Search until `bound` is within `gap` of the best plan, or the time or the work runs out."""
        self.gap = 0.9 * gap  # the rest allows for dropping idle changes
        if self.bound > self.goal:
            self.explore(replace(self.root(), bound=self.bound))

    def explore(self, root: Node, visits: float = np.inf, is_proof: bool = True) -> None:
        """The highest bound goes first, but the search follows a child down while that looks nearly as good."""
        queue: list[tuple[float, float, int, Node]] = []
        ages, unsettled, model = itertools.count(), CLOSED, self.model
        node: Node | None = root
        while node is not None and visits > 0 and self.may_go_on:
            self._lacks_proof = False
            bound, children = self.visit(node) if node.bound > self.goal else (CLOSED, [])
            bound, visits = min(bound, node.bound), visits - 1
            if self._lacks_proof and is_proof and bound > self.goal:  # no split would help
                children = [node] * (self.most_solves == np.inf and self.supply.try_harder())
            if not children or bound <= self.goal:
                unsettled, children = max(unsettled, bound), []
            children = [replace(child, bound=bound, hope=min(bound, child.hope)) for child in children]
            halfway = (self.goal + queue[0][3].hope) / 2 if queue else CLOSED
            node = children.pop(0) if children and children[0].hope > halfway else None
            for child in children:
                heapq.heappush(queue, (-bound, -child.hope, -next(ages), child))
            if node is None and queue:
                node = heapq.heappop(queue)[3]
            if is_proof:
                still_open = max(node.bound if node else CLOSED, -queue[0][0] if queue else CLOSED)
                self.bound = min(self.bound, max(self.goal, unsettled, still_open))
                model.problem.report(self.best.value * model.unit, self.bound * model.unit)

    @abstractmethod
    def root(self) -> Node:
        """The node of all plans."""

    @abstractmethod
    def visit(self, node: Node) -> tuple[float, list[Node]]:
        """Offer a node's plans. Returns its bound, and its children with the likeliest first, if it has any."""

    def margins(self, solved: Solved) -> Floats | None:
        """What a little more or less coverage is worth at each target, if that is known."""
        return None

    def replanned(self, changes: Floats) -> Plan | None:
        """The best plan with other changes, and whatever patrols are quickly found for them."""
        return self.best.scored(changes, self.best.plan.strategy)

    def doubtful_changes(self) -> Indices:
        """The changes of the best plan that may buy nothing, with the smallest first."""
        changes = self.best.plan.changes
        return np.abs(changes).argsort()[np.count_nonzero(changes == 0) :]

    def adopt(self, other: "Search") -> None:
        """Start from the best plan of a search on the same game and budget."""
        changes = other.best.plan.changes * (other.model.his_unit / self.model.his_unit)
        changes[other.best.plan.changes <= other.designs.removal] = self.designs.removal
        self.best.keep(self.best.scored(changes, other.best.plan.strategy))
        self.supply.learn(other.best.plan.strategy)

    def limits(self, low: Iterable[float], high: Iterable[float]) -> tuple[Floats, Floats]:
        """Those of the root, given the limits of a subclass's own figures."""
        stopping = self.model.most_stopping
        return np.r_[self.designs.low, 0 * stopping, low], np.r_[self.designs.high, stopping, high]

    def retry(self, node: Node) -> list[Node]:
        """`node` as its own child, to be solved under a new goal or scale. After too many tries there is none."""
        return [replace(node, retries=node.retries + 1)] * (node.retries < MOST_RETRIES)

    def split_widest(self, node: Node) -> list[Node]:
        """Where the master tells nothing, any smaller box is progress."""
        widths = np.arcsinh(node.high[: self.stopping.stop]) - np.arcsinh(node.low[: self.stopping.stop])
        index = int(widths.argmax())
        return self.split(node, index, (node.low[index] + node.high[index]) / 2) if widths[index] > 1e-3 else []

    def split(self, node: Node, index: int, point: float) -> list[Node]:
        """The children that part one range of `node` near `point`. The one that holds it comes first."""
        low, high = node.low[index], node.high[index]
        if not high - low > NARROWEST:
            return []
        middle = between(low, high, point) if index >= self.designs.size else point
        parts = (
            self.designs.parts(index, low, high, point)
            if index < self.designs.size
            else [(low, middle), (middle, high)]
        )
        children = []
        for part in sorted(parts, key=lambda part: max(part[0] - point, point - part[1])):
            children.append(replace(node, low=node.low.copy(), high=node.high.copy(), retries=0))
            children[-1].low[index], children[-1].high[index] = part
        return children

    def generate(
        self, price: Callable[[Floats, float], float], goal: float, share: float, far: float = np.inf
    ) -> Relaxed | None:
        """Add columns until the bound is below `goal`, or the master has passed it and is within `share` of its lead.

        `price` takes prices and an accuracy. It adds better columns, and returns the most that any could gain. A lead
        of more than `far` ends it too.
        """
        relaxed, bound, distance, objectives = None, np.inf, 1.0, [-np.inf] * SLOW_ROUNDS
        idle = repeats = 0
        while self.may_go_on and (solved := self.master.solve()):
            self.solves += 1
            lead = solved.objective - goal
            if lead > 0 and self.master.forbid_overdraft(solved):
                continue
            idle = idle + 1 if relaxed and solved.objective <= relaxed.solved.objective + 1e-13 else 0
            repeats = repeats + 1 if relaxed and np.array_equal(solved.prices, relaxed.solved.prices) else 0
            is_idle = idle > 20 + self.model.n_targets or repeats > MOST_REPEATS
            accuracy = max(self.gap / 50, min(distance, max(abs(lead), self.gap)) / 20)
            without_days = self.master.bound(solved.prices) + price(solved.prices, accuracy)
            estimate = without_days + self.supply.improve(solved)
            close_enough = solved.objective + max(self.gap / 20, share * lead)
            bound = min(bound, estimate) if self.supply.is_listed else bound
            distance = estimate - solved.objective
            is_stuck = (not self.master.has_news and accuracy <= self.gap / 50) or is_idle
            if lead <= 0 and not self.supply.is_listed and (estimate < max(goal, close_enough) or is_stuck):
                if (margins := self.margins(solved)) is not None:
                    other = self.supply.repriced(solved, margins)
                    if (
                        worth := self.master.bound(other.prices) + price(other.prices, accuracy)
                    ) < without_days + accuracy:
                        solved, without_days = other, worth
                estimate = without_days + self.supply.prove(solved, max(goal, close_enough) - without_days)
                bound, is_stuck = min(bound, estimate), not self.master.has_news or is_idle
                self._lacks_proof = is_stuck and without_days < goal <= bound
            relaxed = Relaxed(solved, bound, without_days)
            objectives.append(solved.objective)
            is_slow = not self.supply.is_listed and 0 < objectives[-1] - objectives[-SLOW_ROUNDS] < self.gap / 20
            if bound < goal or estimate <= close_enough or is_stuck or lead > (0 if is_slow else far):
                break
            if not self.master.has_news:
                distance = 0.0
        return relaxed

    def proved(self, relaxed: Relaxed, slack: float) -> float:
        """The master's bound, with the best day proved to within `slack` if it can be."""
        if relaxed.bound < np.inf:
            return relaxed.bound
        enough = relaxed.solved.objective + slack - relaxed.without_days
        return relaxed.without_days + self.supply.prove(relaxed.solved, enough, needs_bound=True)
