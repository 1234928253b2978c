"""The planner's network, which carries a hidden state for each target from season to season.

Its inputs are the game, the last season, and running sums. The sums set the recorded attacks beside those that the
median attacker would have left, and beside the coverage, each also weighted by the surcharge and by the coverage.
"""

import math
from collections.abc import Callable

import numpy as np

from agents.learning.network import NUMPY, Array, Backend, PooledNetwork, Weights, layer
from payoff_env import AttackerPrior
from payoff_env.envs.engine import Scores, SeasonGames, season

WIDTH = 64
N_FIXED, N_CHANGING = 12, 18
NETWORK = PooledNetwork(N_FIXED + N_CHANGING + WIDTH, WIDTH, 2, {"plan": (WIDTH, 2)}, projects=True)
LARGEST_INPUT = 8
LARGEST_SCORE = 1e6
TINY = 1e-9


def _single(array: Array) -> Array:
    return array.astype(np.float32)


class Episodes:
    """The network's side of a batch of episodes. `convert` turns NumPy's arrays into those of the `backend`."""

    def __init__(
        self,
        weights: Weights,
        games: SeasonGames,
        prior: AttackerPrior,
        seasons: int,
        backend: Backend = NUMPY,
        convert: Callable[[Array], Array] = _single,
    ) -> None:
        self._weights, self._backend, self._seasons, self._played = weights, backend, seasons, 0
        median = Scores(*np.clip(prior._median_scores(games), -LARGEST_SCORE, LARGEST_SCORE))
        self._fixed, self._median = convert(_fixed_inputs(games, median)), Scores(*map(convert, median))
        self._limit, self._kept, self._guards = map(convert, (games.limit, games.kept, games.guards))
        even = np.minimum(games.guards / games.kept.sum(-1, keepdims=True), 1).clip(TINY, 0.9)
        self._even_odds = convert(np.log(even / (1 - even)))
        self._hidden, self._sums, self._last = (convert(np.zeros((*games.floor.shape, size))) for size in (WIDTH, 9, 5))

    def plan(self) -> tuple[Array, Array]:
        """The coming season's spending and coverage. Call it once a season."""
        backend, library = self._backend, self._backend.library
        memory = self._hidden * ((self._hidden**2).sum(-1, keepdims=True) / WIDTH + 1) ** -0.5
        inputs = backend.join([self._fixed, *self._summary(), self._last, memory], 2)
        self._hidden = NETWORK.encode(self._weights, inputs, backend)
        outputs = layer(self._weights, "plan", self._hidden, backend).clip(-30, 30)
        wishes = library.exp(outputs[..., 0]) * (self._limit > 0)
        spending = library.minimum(wishes / (wishes.sum(-1, keepdims=True) + TINY**2), self._limit)
        room = wishes * (spending < self._limit)  # what the caps turn away goes to the other targets
        spending = spending + room / (room.sum(-1, keepdims=True) + TINY**2) * (1 - spending.sum(-1, keepdims=True))
        coverage = self._kept / (1 + library.exp(-outputs[..., 1] - self._even_odds))
        coverage = coverage * (self._guards / (coverage.sum(-1, keepdims=True) + TINY)).clip(None, 1)
        return library.minimum(spending, self._limit), coverage

    def observe(self, spending: Array, coverage: Array, shares: Array) -> None:
        """Take in a season's plan, and the share of all its attacks that were recorded at each target."""
        library, median = self._backend.library, self._median
        scores = median.at(spending, coverage)
        odds = library.exp(scores - self._backend.highest(scores)[:, None])
        recorded, expected = season.ATTACKS * shares, season.ATTACKS * coverage * odds / odds.sum(-1, keepdims=True)
        deterrence = library.log1p(2 * spending * (median.per_spending + median.per_enforced_spending * coverage))
        counts = library.stack([recorded, expected, 2 * coverage], 2)
        self._sums = self._sums + self._backend.join(
            [counts, counts * deterrence[..., None], counts * coverage[..., None]], 2
        )
        last = [recorded / 2, library.log1p(expected), deterrence, 4 * coverage, recorded * deterrence / 2]
        self._last, self._played = library.stack(last, 2).clip(0, LARGEST_INPUT), self._played + 1

    def _summary(self) -> list[Array]:
        """The sums as logarithms and means, how far the records depart from the median attacker's, and the time."""
        library, sums = self._backend.library, self._sums
        totals = sums[..., :3] + 0.3
        ratio = (sums[..., 0] + 0.7) / (sums[..., 1] + 0.7)
        fear = (sums[..., 3] - ratio * sums[..., 4]) * (sums[..., 0] + 1) ** -0.5
        played, left = (min(count, season.SEASONS) for count in (self._played, self._seasons - self._played))
        time = 0 * ratio + math.log1p(played) - 1.5, 0 * ratio + max(left, 1) / 6 - 1
        others = library.stack([library.log(ratio), fear, *time], 2)
        return [library.log(totals), sums[..., 3:6] / totals, 3 * sums[..., 6:] / totals, others]


def _fixed_inputs(games: SeasonGames, median: Scores) -> Array:
    """What never changes in an episode, free of the defender's units."""
    count, chances = games.kept.sum(-1, keepdims=True), median.chances(0 * games.kept, 0 * games.kept)
    unit = (games.floor + games.stake).max(-1, keepdims=True) - games.floor.min(-1, keepdims=True) + 1e-300
    floor, even = games.floor / unit, np.minimum(games.guards / count, 1)
    deterrence = median.per_spending + median.per_enforced_spending * even
    columns = (
        2 * floor,
        4 * (floor - (chances * floor).sum(-1, keepdims=True)),
        2 * games.stake / unit,
        np.log1p(games.reward) - 1,
        np.log1p(games.fine),
        np.log(chances * count + 1e-3) / 1.5,
        2 * np.log(deterrence / count + 0.01) + 2,
        np.log1p(deterrence * games.limit) - 2,
        np.log1p(median.slope) - 2,
        2 * games.kept - 2,
        np.log(5 * even + 0.01),
        np.log(count / 10),
    )
    return np.stack(np.broadcast_arrays(*columns), axis=2).clip(-LARGEST_INPUT, LARGEST_INPUT)
