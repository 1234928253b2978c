"""The best route from a post, proved by labels: the orienteering problem.

A *label* is a partial route. It remembers only those of its targets that lie near its last one, so it may visit a far
one again, and the best label is a bound (the ng-route relaxation of Baldacci, Mingozzi and Roberti, 2011). Where that
label has a cycle, the memories grow and the search runs again from the other end. Each run's labels bound what the next
run's can still collect.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.support import clock
from solvers.support.compiled import kernel, kernel_for, must_stop
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats
from solvers.teams import Route, Walks

BUCKETS = 512
"""The steps in which a table divides a day's time."""

NEIGHBOURS = 4
"""How many of the nearest targets each remembers at first."""

MOST_LABELS = 4_000_000
MOST_EXTENSIONS = 20_000_000
BITS = 62


class Graph(NamedTuple):
    """Times in buckets, seen from one end of the route. Half of each stop belongs to either side of its target."""

    legs: Floats
    out: Floats
    back: Floats
    prizes: Floats

    def reversed(self) -> "Graph":
        return Graph(self.legs.T.copy(), self.back, self.out, self.prizes)


class Labels(NamedTuple):
    links: NDArray[np.int32]
    """Each label's target, its parent, and the next label in its bucket or at its target."""
    figures: Floats
    """Its time and its prize."""
    memories: Indices


class Orienteering:
    """One post, and the targets within its reach that have a prize, or else that are `wanted`."""

    def __init__(self, walks: Walks, prizes: Floats, wanted: NDArray[np.bool_] | None = None) -> None:
        places = np.flatnonzero((prizes > 0 if wanted is None else wanted)[walks.reach])
        self.targets, times, stop = walks.reach[places], walks.times, walks.post.stop
        pace = BUCKETS / walks.limit if walks.limit else 1e300
        legs = times[np.ix_(places, places)] + stop
        np.fill_diagonal(legs, np.inf)
        ends = times[-2, places] + stop / 2, times[places, -1] + stop / 2
        with np.errstate(over="ignore"):
            self.graph = Graph(legs * pace, ends[0] * pace, ends[1] * pace, prizes[self.targets])

    def best_route(self, goal: float, most_labels: int) -> tuple[Route | None, float]:
        """The best route found that collects more than `goal`, if any, and a bound on all that need not be lower."""
        route, bound, _ = self._refine(goal, min(most_labels, MOST_LABELS), keeps_goal=False)
        return route, bound

    def all_routes(self, most: int, least: float = -np.inf) -> list[Route] | None:
        """A route for each largest set of targets that collects `least`; None if that takes `most` partial ones."""
        legs, out, back, prizes = self.graph
        size = prizes.size
        rest = np.full((size, BUCKETS + 1), np.inf)
        if least > 0:
            least *= 1 - 100 * ROUNDING
            rest = self._refine(least, min(5 * most, MOST_LABELS), keeps_goal=True)[2]
        codes = np.random.default_rng(0).integers(2**62, size=(2, size))  # a set is known by the sum of its codes
        paths, time, prize, code = np.arange(size)[:, None], out, prizes, codes[0]
        routes: list[Route] = []
        while len(paths):
            most -= len(paths)
            if most < 0 or len(paths) * size > MOST_EXTENSIONS or clock.is_up():
                return None
            later = time[:, None] + legs[paths[:, -1]]
            later[np.arange(len(paths))[:, None], paths] = np.inf
            parent, target = np.nonzero(later + back <= BUCKETS)
            later, more = later[parent, target], prize[parent] + prizes[target]
            hopeful = np.flatnonzero(more + rest[target, (BUCKETS - later).astype(np.int64)] >= least)
            parent, target, later, more = parent[hopeful], target[hopeful], later[hopeful], more[hopeful]
            if parent.size > most * paths.shape[1]:  # too many, even if every order of the same stops is among them
                return None
            grown = code[parent] + codes[0, target]
            is_largest = (prize >= least) & ~np.isin(code, code[parent])
            firsts = np.unique(code[is_largest], return_index=True)[1]
            routes += map(tuple, self.targets[paths[is_largest][firsts]].tolist())
            order = later.argsort(kind="stable")
            kept = order[np.unique((grown + codes[1, target])[order], return_index=True)[1]]
            paths, time, prize, code = (
                np.column_stack([paths[parent[kept]], target[kept]]),
                later[kept],
                more[kept],
                grown[kept],
            )
        return routes

    def _refine(self, goal: float, most_labels: int, keeps_goal: bool) -> tuple[Route | None, float, Floats]:
        """The best route, the bound, and the table of what a route can still collect on its way to the end."""
        forward, size = self.graph, self.graph.prizes.size
        if not size:
            return None, max(goal, 0.0), np.empty((0, BUCKETS + 1))
        rest = to_the_end = _most_prizes(forward)
        bound = min(
            forward.prizes.sum(),
            (forward.prizes + rest[np.arange(size), np.maximum(BUCKETS - forward.out, 0).astype(int)]).max(),
        )
        distances = np.minimum(forward.legs, forward.legs.T)
        remembers = (distances <= np.sort(distances, axis=1)[:, min(NEIGHBOURS, size) - 1, None]) | (distances < 1)
        words = -(-size // BITS)
        labels = Labels(
            np.empty((most_labels, 3), np.int32), np.empty((most_labels, 2)), np.empty((most_labels, words), np.int64)
        )
        route, graph = None, forward
        while bound > goal and not clock.is_up():
            bits = np.pad(remembers, ((0, 0), (0, words * BITS - size))).reshape(size, words, BITS) @ (
                1 << np.arange(BITS)
            )
            behind = np.full((size, BUCKETS + 1), -np.inf)
            if (count := _extend(graph, bits, rest, goal, labels, behind)) < 0:
                break
            prizes, rest = labels.figures[:count, 1], np.maximum.accumulate(behind, axis=1)
            bound, to_the_end = min(bound, prizes.max(initial=goal)), to_the_end if graph is forward else rest
            best, has_grown = np.flatnonzero(prizes > goal), False
            for rank, label in enumerate(best[np.argsort(-prizes[best])[:200]]):
                path = _path(labels, label)
                if len(set(path)) == len(path):
                    if not keeps_goal:
                        route, goal = (
                            tuple(self.targets[path[:: -1 if graph is forward else 1]].tolist()),
                            prizes[label],
                        )
                    break
                if rank < 10:
                    has_grown |= _remember_cycles(path, remembers)
            if not has_grown and (graph is not forward or not keeps_goal):
                break
            graph = forward.reversed() if graph is forward else forward
        return route, max(goal, bound) * (1 + ROUNDING), to_the_end


def _path(labels: Labels, label: int) -> list[int]:
    """A label's targets, from the last to the first."""
    path = []
    while label >= 0:
        target, label, _ = labels.links[label].tolist()
        path.append(target)
    return path


def _remember_cycles(path: list[int], remembers: NDArray[np.bool_]) -> bool:
    """Make the targets on each cycle remember the one that it returns to. Returns whether there was a cycle."""
    last: dict[int, int] = {}
    for place, target in enumerate(path):
        if target in last:
            remembers[path[last[target] : place], target] = True
        last[target] = place
    return len(last) < len(path)


@kernel_for(small=0)
def _most_prizes(graph: Graph) -> Floats:
    """What can still be collected after each target with each time left, by a route that remembers nothing."""
    size, total = graph.prizes.size, 0.0
    table = np.empty((size, BUCKETS + 1))
    for target in range(size):
        total += graph.prizes[target]
    for left in range(BUCKETS + 1):
        for target in range(size):
            most = 0.0 if graph.back[target] < left + 1 else -np.inf
            for following in range(size if most == 0 else 0):
                leg = graph.legs[target, following]
                if leg < left + 1:
                    most = max(most, graph.prizes[following] + table[following, left - int(leg)] if leg >= 1 else total)
            table[target, left] = min(most, total)
        if must_stop(size * size):
            for later in range(left, BUCKETS + 1):
                for target in range(size):
                    table[target, later] = total
            break
    return table


@kernel_for(small=0)
def _extend(graph: Graph, remembers: Indices, rest: Floats, goal: float, labels: Labels, behind: Floats) -> int:
    """Make every label that may pass `goal`, in the order of their times. Returns how many, or -1 if it gave up.

    `behind` gets the most that a label has collected before each target, by each time.
    """
    (links, figures, memories), size, words = labels, graph.prizes.size, remembers.shape[1]
    waiting, settled = np.empty(BUCKETS + 1, np.int32), np.empty(size, np.int32)
    for bucket in range(BUCKETS + 1):
        waiting[bucket] = -1
    for target in range(size):
        settled[target] = -1
    count, work, bucket, label = 0, 0, 0, -1
    while True:
        time, prize = (0.0, 0.0) if label < 0 else (figures[label, 0], figures[label, 1])
        for target in range(size):
            later = graph.out[target] if label < 0 else time + graph.legs[links[label, 0], target]
            if later + graph.back[target] > BUCKETS or (
                label >= 0 and memories[label, target // BITS] >> target % BITS & 1
            ):
                continue
            more = prize + graph.prizes[target]
            if more + rest[target, min(BUCKETS, int(BUCKETS - later + 1e-9))] <= goal:
                continue
            if count == len(links):
                return -1
            for word in range(words):
                memories[count, word] = 0 if label < 0 else memories[label, word] & remembers[target, word]
            memories[count, target // BITS] |= 1 << target % BITS
            links[count, 0], links[count, 1], figures[count, 0], figures[count, 1] = target, label, later, more
            if not _is_dominated(labels, settled, count):
                links[count, 2], waiting[int(later)] = waiting[int(later)], count
                count += 1
        work += size
        if must_stop(work):
            return -1
        work %= 100_001
        while True:
            while waiting[bucket] < 0:
                bucket += 1
                if bucket > BUCKETS:
                    return count
            label = waiting[bucket]
            waiting[bucket] = links[label, 2]
            if not _is_dominated(labels, settled, label):
                break
        _settle(labels, settled, label)
        target = links[label, 0]
        behind[target, bucket] = max(behind[target, bucket], figures[label, 1] - graph.prizes[target])


@kernel
def _is_dominated(labels: Labels, settled: NDArray[np.int32], label: int) -> bool:
    """Whether one at the same target is no later, has collected no less and remembers no more."""
    (links, figures, memories), rival = labels, settled[labels.links[label, 0]]
    while rival >= 0:
        if figures[rival, 1] >= figures[label, 1] and figures[rival, 0] <= figures[label, 0]:
            extra = 0
            for word in range(memories.shape[1]):
                extra |= memories[rival, word] & ~memories[label, word]
            if not extra:
                return True
        rival = links[rival, 2]
    return False


@kernel
def _settle(labels: Labels, settled: NDArray[np.int32], label: int) -> None:
    """Put `label` first among the rivals at its target, in place of those that it will outdo from now on."""
    links, figures, memories = labels
    links[label, 2], settled[links[label, 0]] = settled[links[label, 0]], label
    before, rival = label, links[label, 2]
    while rival >= 0:
        extra = 0
        for word in range(memories.shape[1]):
            extra |= memories[label, word] & ~memories[rival, word]
        if not extra and figures[label, 1] >= figures[rival, 1]:
            links[before, 2] = links[rival, 2]
        else:
            before = rival
        rival = links[before, 2]
