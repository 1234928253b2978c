"""Good routes for posts, by ruin and recreate: take some targets out, and put in those that pay best for their time.

It runs hundreds of times in one solve, for a millisecond each and from the last routes, which suits no routing library.
"""

from typing import NamedTuple

import numpy as np

from solvers.support.compiled import kernel, kernel_for, must_stop
from solvers.support.ordering import Indices, descending_order
from solvers.support.validation import Floats
from solvers.teams import Route, Walks

QUICK_ROUNDS = 20
ROUNDS_A_TARGET = 10
"""For each unit of thoroughness."""


class Tours(NamedTuple):
    """Each row of `stops` runs from a start to an end, which follow the targets in the matrices of times."""

    stops: Indices
    lengths: Indices


def improved_routes(
    walks: list[Walks], prizes: Floats, routes: list[Route], thoroughness: int, seed: int
) -> list[Route]:
    """A route for each of `walks`. Together they collect no less than `routes` do."""
    posts = list(dict.fromkeys(walks))
    targets = np.unique(np.concatenate([post.reach for post in posts]))
    targets = targets[prizes[targets] > 0]
    size = targets.size
    times = np.full((len(posts), size + 2, size + 2), np.inf)
    for matrix, post in zip(times, posts, strict=True):
        _, ours, theirs = np.intersect1d(targets, post.reach, assume_unique=True, return_indices=True)
        ours, theirs = np.append(ours, [size, size + 1]), np.append(theirs, [-2, -1])
        matrix[np.ix_(ours, ours)] = post.times[np.ix_(theirs, theirs)]
        matrix[:, :size] += post.post.stop
    tours, places = (
        Tours(np.empty((len(walks), size + 2), np.int64), np.empty(len(walks), np.int64)),
        {target: place for place, target in enumerate(targets.tolist())},
    )
    for slot, route in enumerate(routes):
        stops = [size, *(places.pop(target) for target in route if target in places), size + 1]
        tours.stops[slot, : len(stops)], tours.lengths[slot] = stops, len(stops)
    kinds, limits = np.array([posts.index(post) for post in walks]), np.array([post.limit for post in walks])
    if size:
        rounds = ROUNDS_A_TARGET * size * thoroughness or QUICK_ROUNDS
        _anneal(times, kinds, limits, prizes[targets], tours, rounds, np.array([seed]))
    return [tuple(targets[stops[1 : length - 1]].tolist()) for stops, length in zip(*tours, strict=True)]


@kernel_for(small=0)
def _anneal(
    times: Floats, kinds: Indices, limits: Floats, prizes: Floats, best: Tours, rounds: int, seed: Indices
) -> None:
    """A worse result is kept now and then, less often as the rounds go by. A shorter walk breaks ties."""
    now = Tours(np.empty(best.stops.shape, np.int64), np.empty(kinds.size, np.int64))
    trial = Tours(np.empty(best.stops.shape, np.int64), np.empty(kinds.size, np.int64))
    _copy(best, now)
    most, worth, work = -np.inf, -np.inf, 0
    for turn in range(rounds):
        _copy(now, trial)
        if turn:
            _ruin(trial, seed)
            for slot in range(kinds.size):
                _untangle(times[kinds[slot]], trial.stops[slot], trial.lengths[slot])
        collected, spent, stops = _recreate(times, kinds, limits, prizes, trial, seed)
        typical = collected / max(1, stops)
        if collected > most:
            most = collected
            _copy(trial, best)
        score = collected * (1 - 0.2 * spent / kinds.size)
        if score > worth + 0.5 * typical * (1 - turn / rounds) * np.log(_uniform(seed)):
            worth = score
            _copy(trial, now)
        work += prizes.size * (stops + 1) // 20
        if must_stop(work):
            return
        work %= 100_001


@kernel
def _ruin(tours: Tours, seed: Indices) -> None:
    """Take a run of stops out of some routes."""
    for slot in range(tours.lengths.size):
        stops, count = tours.stops[slot], tours.lengths[slot] - 2
        if count and _uniform(seed) < 1.7 / tours.lengths.size:
            run = 1 + int(_uniform(seed) ** 2 * count)
            first = 1 + int(_uniform(seed) * (count - run + 1))
            for place in range(first, count + 2 - run):
                stops[place] = stops[place + run]
            tours.lengths[slot] -= run


@kernel
def _untangle(times: Floats, stops: Indices, length: int) -> None:
    """Walk runs of stops backwards where that is quicker (2-opt)."""
    for first in range(1, length - 2):
        before, saved = stops[first - 1], 0.0
        for last in range(first + 1, length - 1):
            saved += times[stops[last - 1], stops[last]] - times[stops[last], stops[last - 1]]
            ends = times[before, stops[first]] + times[stops[last], stops[last + 1]]
            if times[before, stops[last]] + times[stops[first], stops[last + 1]] < ends + saved:
                for step in range((last - first + 1) // 2):
                    stops[first + step], stops[last - step] = stops[last - step], stops[first + step]
                break


@kernel
def _recreate(
    times: Floats, kinds: Indices, limits: Floats, prizes: Floats, tours: Tours, seed: Indices
) -> tuple[float, float, int]:
    """Add targets while they fit. Returns the prizes collected, the shares of the limits spent, and the stops."""
    spare, ranks, collected, count = np.empty(kinds.size), np.empty(prizes.size), 0.0, 0
    for target in range(prizes.size):
        ranks[target] = 0.0
    for slot in range(kinds.size):
        stops, spare[slot] = tours.stops[slot], limits[slot]
        for place in range(1, tours.lengths[slot]):
            spare[slot] -= times[kinds[slot], stops[place - 1], stops[place]]
            if place < tours.lengths[slot] - 1:
                ranks[stops[place]], collected, count = -1.0, collected + prizes[stops[place]], count + 1
    thrift, noise = 1.5 * _uniform(seed), 2 * _uniform(seed)
    for target in range(prizes.size):
        if ranks[target] == 0:
            detour = _cheapest(times, kinds, spare, tours, target)[0]
            ranks[target] = (
                prizes[target] * (1 + noise * _uniform(seed)) / (detour + 1e-3 * limits[0] + 1e-300) ** thrift
            )
            ranks[target] = ranks[target] if detour < np.inf else -1.0
    favourite = int(_uniform(seed) * prizes.size)  # a far target can start a route in a new direction
    if ranks[favourite] > 0:
        ranks[favourite] = np.inf
    for target in descending_order(ranks):
        if ranks[target] < 0:
            break
        detour, slot, place = _cheapest(times, kinds, spare, tours, target)
        if detour < np.inf:
            stops = tours.stops[slot]
            for later in range(tours.lengths[slot], place, -1):
                stops[later] = stops[later - 1]
            stops[place], tours.lengths[slot], spare[slot] = target, tours.lengths[slot] + 1, spare[slot] - detour
            collected, count = collected + prizes[target], count + 1
    spent = 0.0
    for slot in range(kinds.size):
        spent += min(1.0, 1 - spare[slot] / limits[slot]) if limits[slot] else 0.0
    return collected, spent, count


@kernel
def _cheapest(times: Floats, kinds: Indices, spare: Floats, tours: Tours, target: int) -> tuple[float, int, int]:
    """The least detour that takes in `target`, or inf if none fits, with its route and its place there."""
    least, best_slot, best_place = np.inf, 0, 0
    for slot in range(kinds.size):
        kind = kinds[slot]
        for place in range(1, tours.lengths[slot]):
            before, after = tours.stops[slot, place - 1], tours.stops[slot, place]
            detour = times[kind, before, target] + times[kind, target, after] - times[kind, before, after]
            if detour < least and detour <= spare[slot]:
                least, best_slot, best_place = max(0.0, detour), slot, place
    return least, best_slot, best_place


@kernel
def _copy(source: Tours, copy: Tours) -> None:
    for slot in range(source.lengths.size):
        copy.lengths[slot] = source.lengths[slot]
        for place in range(source.lengths[slot]):
            copy.stops[slot, place] = source.stops[slot, place]


@kernel
def _uniform(seed: Indices) -> float:
    """A private generator keeps runs repeatable, and NumPy's global one untouched."""
    seed[0] = seed[0] * 48271 % 2147483647
    return seed[0] / 2147483647
