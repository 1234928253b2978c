"""The best route from a post, proved by a program on its legs. It suits routes that are too long for labels.

Cuts keep the legs connected to the post (Fischetti, Salazar and Toth, 1998). A leg takes the quicker of its two
directions, so each solution is timed again in its true direction.
"""

import heapq
import itertools

import highspy
import numpy as np
from scipy.sparse import csgraph, csr_array

from solvers.plans.patrols.routes import BUCKETS, Graph
from solvers.support import clock
from solvers.support.highs import new_highs, run
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

ROUNDS = 3
"""Of cuts, at each node after the first."""

SCALE = 1e6
"""Flows are found in whole numbers."""

ACCURACY = 1e-7
"""Of HiGHS's bounds, in units of the largest prize."""


class LegProgram:
    """A column for each target, and then one for each leg. The start and the end are the last two places."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._size, self._unit = graph, graph.prizes.size, graph.prizes.max()
        legs, out, back, prizes = graph
        usable = np.where(out[:, None] + legs + back <= BUCKETS, legs, np.inf)
        times = np.full((self._size + 2,) * 2, np.inf)
        times[:-2] = np.column_stack([np.minimum(usable, usable.T), out, back])
        self._legs = np.array(np.nonzero(np.triu(times < np.inf)))
        self._count = self._size + self._legs.shape[1]
        self._highs = highs = new_highs(presolve="off", dual_feasibility_tolerance=1e-10)
        gains = np.pad(prizes / self._unit, (0, self._legs.shape[1]))
        highs.addCols(self._count, -gains, 0 * gains, 0 * gains + 1, 0, [], [], [])
        for place in range(self._size + 2):
            is_target = np.arange(self._size) == place
            self._add_row(-2.0 * is_target, (self._legs == place).any(axis=0), *[1.0 - is_target.any()] * 2)
        self._add_row(0 * prizes, times[tuple(self._legs)] / BUCKETS, -np.inf, 1.0)

    def best_route(self, goal: float, most_nodes: int) -> tuple[list[int] | None, float]:
        """A route that collects more than `goal`, if one was found, and a bound on all that need not be lower."""
        goal, best, ages = goal / self._unit, None, itertools.count()
        queue = [(-np.inf, 0, np.repeat([[0.0], [1.0]], self._count, axis=1))]
        for visit in range(most_nodes):
            if not queue or -queue[0][0] <= goal or clock.is_up():
                break
            known, _, limits = heapq.heappop(queue)
            self._highs.changeColsBounds(self._count, np.arange(self._count, dtype=np.int32), *limits)
            bound, values = self._relax(goal, limits, ROUNDS if visit else 20 * ROUNDS)
            children = [limits]
            if values is not None and (doubts := np.minimum(values, 1 - values)).max() > 1e-6:
                doubts[: self._size] *= 1e3 * self._graph.prizes / self._unit  # visits are settled before legs
                children = [limits.copy(), limits.copy()]
                children[0][:, doubts.argmax()], children[1][:, doubts.argmax()] = 0, 1
            elif values is not None and not self._cut(values) and (route := self._walked(values)):
                worth = self._graph.prizes[route].sum() / self._unit
                best, goal = (route, worth) if worth > goal else (best, goal)
            for child in children if bound > goal else ():
                heapq.heappush(queue, (max(known, -bound), -next(ages), child))
        return best, max(goal, -queue[0][0] if queue else 0) * self._unit

    def _relax(self, goal: float, limits: Floats, rounds: int) -> tuple[float, Floats | None]:
        """A bound within `limits`, and the solution if it passes `goal`. Columns that lose too much get fixed."""
        highs = self._highs
        for turn in itertools.count():
            run(highs, clock.seconds_left(), is_long=False)
            if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
                return -np.inf if status == highspy.HighsModelStatus.kInfeasible else np.inf, None
            bound, solution = ACCURACY - highs.getObjectiveValue(), highs.getSolution()
            if bound <= goal:
                return bound, None
            values, losses = np.array(solution.col_value), np.array(solution.col_dual)
            if turn == rounds or not self._cut(values):
                break
        limits[:] = np.where(np.abs(losses) > bound - goal, values.round(), limits)
        return bound, values

    def _add_row(self, on_targets: np.ndarray, on_legs: np.ndarray, least: float, most: float) -> None:
        entries = np.concatenate([on_targets, on_legs], dtype=float)
        columns = np.flatnonzero(entries).astype(np.int32)
        self._highs.addRow(least, most, columns.size, columns, entries[columns])

    def _cut(self, values: Floats) -> bool:
        """A set of targets holds fewer legs than visits, by any one of its visits. Returns whether that was broken."""
        size, visits, used = self._size, values[: self._size], values[self._size :]
        sets = [(leg, leg[visits[leg].argmax()]) for leg in self._legs.T[used > 0.01] if leg[1] < size]
        capacities = np.zeros((size + 1, size + 1), np.int32)
        np.add.at(capacities, tuple(np.minimum(self._legs, size)), (used * SCALE).astype(np.int32))
        network, is_open = csr_array(capacities + capacities.T), visits > 0.01
        for target in np.argsort(-visits):
            if is_open[target] and not clock.is_up():
                flow = csgraph.maximum_flow(network, target, size)
                if flow.flow_value < (2 * visits[target] - 0.01) * SCALE:
                    members = csgraph.breadth_first_order(network - flow.flow > 0, target, return_predecessors=False)
                    is_open[members] = False
                    sets.append((members, target))
        return sum(self._cut_set(members, target, values) for members, target in sets) > 0

    def _cut_set(self, members: Indices, target: int, values: Floats) -> bool:
        is_member = np.zeros(self._size + 2, bool)
        is_member[members] = True
        is_inside, is_member[target] = is_member[self._legs[0]] & is_member[self._legs[1]], False
        if is_broken := values[self._size :] @ is_inside > values[: self._size] @ is_member[:-2] + 0.003:
            self._add_row(-1.0 * is_member[:-2], is_inside, -np.inf, 0.0)
        return bool(is_broken)

    def _walked(self, values: Floats) -> list[int] | None:
        """The route of a connected solution, unless it is too slow. Either way it is cut off."""
        used, (legs, out, back, prizes) = values[self._size :] > 0.5, self._graph
        network = csr_array((np.ones(used.sum()), tuple(self._legs[:, used])), shape=(self._size + 2,) * 2)
        route = csgraph.breadth_first_order(network, self._size, directed=False, return_predecessors=False)[1:-1]
        self._add_row(0 * prizes, used, -np.inf, used.sum() - 1.0)
        return list(route) if out[route[0]] + legs[route[:-1], route[1:]].sum() + back[route[-1]] <= BUCKETS else None
