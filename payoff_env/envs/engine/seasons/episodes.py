"""A batch of episodes of seasonal design."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.random import Generator

from payoff_env.envs.engine.observations import Rows
from payoff_env.envs.engine.seasons.model import Scores, SeasonGames, draw_recorded, surcharged
from payoff_env.envs.engine.seasons.prior import AttackerPrior, SeasonalAttacker, Traits, baseline_coverage
from payoff_env.envs.engine.source import GameSource, Pair
from payoff_env.families.packing import blank, payoff_ranges, unpack
from payoff_env.families.populations import draw_attacker
from payoff_env.play import Mixture
from solvers import Game
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_choice

FIXED_COLUMNS = (
    *("defender_reward", "defender_penalty", "attacker_reward", "attacker_penalty"),
    *("reach", "limit", "baseline", "guards", "seasons_left"),
)
SEASON_COLUMNS = ("spending", "coverage", "recorded")
SEASONS_LEFT = FIXED_COLUMNS.index("seasons_left")
HALF_SIZE = 5
"""The attacker's payoff that shows as 1/2. His prior is stated in his own units, so no game has a scale of its own."""
DRAWS_FOR_A_MEDIAN = 15

Population = AttackerPrior | Callable[[Generator, Game], object]


class Seasons:
    """`size` episodes of `seasons` seasons, each with `attacks` attacks, on the games of `source`."""

    def __init__(self, source: GameSource, size: int, seasons: int, attacks: int, population: Population) -> None:
        self.source, self.seasons, self.attacks, self._population = source, seasons, attacks, population
        self.columns = FIXED_COLUMNS + tuple(f"{name}_{at + 1}" for at in range(seasons) for name in SEASON_COLUMNS)
        self.slots, self.turns_left, n = np.arange(size), np.zeros(size, np.int64), source.n_targets
        self._packed = blank(size, n)
        self._traits = Traits(np.zeros((size, 5)), np.zeros((size, n)), np.zeros((size, n)))
        self.games = SeasonGames._make([*np.zeros((7, size, n)), np.zeros((size, 1))])
        self.scores = Scores(*np.zeros((4, size, n)))
        self.baseline, self.baseline_value, self.payoff_range = np.zeros((size, n)), np.zeros(size), np.ones(size)
        # The last season:
        self.spending, self.coverage = np.zeros((size, n)), np.zeros((size, n))
        self.recorded = np.zeros((size, n), np.int64)
        self._rows = np.zeros((size, n, len(self.columns)), np.float32)
        self._pairs, self._priors = np.full(size, None, object), np.full(size, None, object)

    def start(
        self, slots: Indices, rng: Generator, pairs: Sequence[Pair] | None, attackers: Sequence[Any] | None
    ) -> None:
        """Begin new episodes in `slots`. The games and the attackers are drawn, unless they are given."""
        packed, pairs = self.source.draw_packed(rng, slots.size, pairs)
        games = SeasonGames.of(packed)
        if attackers is None and isinstance(prior := self._population, AttackerPrior):
            traits, priors = prior._traits(*prior._draw(rng, *games.floor.shape)), [prior] * slots.size
        else:
            pairs = pairs or [unpack(packed, index, "l1") for index in range(slots.size)]
            populations = attackers or [self._population] * slots.size
            drawn = [one_of(each, rng, game) for each, (game, _) in zip(populations, pairs, strict=True)]
            traits = Traits._make(map(np.array, zip(*(each._traits for each in drawn), strict=True)))
            priors = [each.prior for each in drawn]
        scores = traits.scores(games)
        baseline = np.array([baseline_coverage(games.take(index), each.median) for index, each in enumerate(priors)])
        stored = (*self._packed, *self._traits, *self.games, *self.scores)
        for own, new in zip(stored, (*packed, *traits, *games, *scores), strict=True):
            own[slots] = new
        self._pairs[slots], self._priors[slots] = None if pairs is None else np.fromiter(pairs, object), priors
        self.baseline[slots] = self.coverage[slots] = baseline
        self.baseline_value[slots] = games.value(scores.chances(0 * baseline, baseline), baseline)
        self.spending[slots], self.recorded[slots], self.turns_left[slots] = 0, 0, self.seasons
        self.payoff_range[slots] = payoff_ranges(packed)
        self._describe(slots, games)

    def play(self, slots: Indices, spending: Floats, coverage: Floats, rng: Generator) -> Floats:
        """One season in `slots`. The plans, and the values that it returns, have an entry for every episode."""
        chances = self.scores.chances(spending, coverage)
        self.spending[slots], self.coverage[slots] = spending[slots], coverage[slots]
        self.recorded[slots] = draw_recorded(rng, self.attacks, chances[slots], coverage[slots])
        first = len(FIXED_COLUMNS) + len(SEASON_COLUMNS) * (self.seasons - self.turns_left[slots])
        for place, column in enumerate((spending, coverage, self.recorded / self.attacks)):
            self._rows[slots, :, first + place] = column[slots]
        self.turns_left[slots] -= 1
        self._rows[..., SEASONS_LEFT] = self.turns_left[:, None] / self.seasons
        return self.games.value(chances, coverage)

    def observe(self, slots: Indices | None = None) -> Rows:
        """One new flat row for each of `slots`, or for every episode."""
        rows = self._rows.copy() if slots is None else self._rows[slots]
        return rows.reshape(len(rows), -1)

    def pair(self, slot: int) -> Pair:
        """An episode's game before design, and its budget."""
        if self._priors[slot] is None and self.source.fixed:
            return cast(Pair, self.source.fixed)
        self.require_started()
        if self._pairs[slot] is None:
            self._pairs[slot] = unpack(self._packed, slot, "l1")
        return self._pairs[slot]

    def designed_game(self, slot: int) -> Game:
        """An episode's game under the last season's surcharges."""
        return surcharged(self.pair(slot)[0], self.games.take(slot), self.spending[slot])

    def attacker(self, slot: int) -> SeasonalAttacker:
        """An episode's hidden attacker."""
        self.require_started()
        return SeasonalAttacker.of(self._traits, slot, self._priors[slot])

    def picture(self, slot: int, mode: str) -> Any:
        """An episode's last season, in one of the render modes."""
        from payoff_env.envs.engine.rendering import render_season

        self.require_started()
        plan = self.designed_game(slot), self.coverage[slot].copy(), max(0.0, 1 - self.spending[slot].sum())
        played = self.seasons - int(self.turns_left[slot])
        return render_season(mode, self.pair(slot)[0], *plan, played, self.recorded[slot])

    def require_started(self) -> None:
        if self._priors[0] is None:
            raise ResetNeeded("call reset() first")

    def _describe(self, slots: Indices, games: SeasonGames) -> None:
        sizes = np.array([games.reward, games.fine, games.reach])
        reward, fine, reach = sizes / (HALF_SIZE + sizes)
        hers = np.array([games.floor + games.stake, games.floor]) / self.payoff_range[slots, None]
        guards = np.minimum(1, games.guards / self.source.n_targets)
        columns = *hers, reward, np.where(games.kept, -fine, -1), reach, games.limit, self.baseline[slots], guards, 1
        self._rows[slots] = 0
        self._rows[slots, :, : len(FIXED_COLUMNS)] = np.stack(np.broadcast_arrays(*columns), axis=2)


def checked_population(attacker: object) -> Population:
    """The argument `attacker`."""
    if isinstance(attacker, str):
        return partial(draw_attacker, require_choice("population of attackers", attacker, ["logit"]))
    return attacker if callable(attacker) and not isinstance(attacker, type) else AttackerPrior.of(attacker)


def one_of(population: Population | SeasonalAttacker, rng: Generator, game: Game) -> SeasonalAttacker:
    """A hidden attacker for `game`. The median of a function's attackers comes from further draws, and not from him."""
    if isinstance(population, SeasonalAttacker):
        return population
    if isinstance(population, AttackerPrior):
        return SeasonalAttacker.drawn(population, rng, game.n_targets)
    drawn = [population(rng, game) for _ in range(1 + DRAWS_FOR_A_MEDIAN)]
    if any(each is None for each in drawn):  # a prior would take it for the default attacker
        raise ValueError("the function that draws the attacker must return a logit attacker, not None")
    own, *others = (AttackerPrior(each, 0, 0, 0) for each in drawn)
    prior = AttackerPrior.of(Mixture(each.median for each in others))
    return replace(SeasonalAttacker.drawn(own, rng, game.n_targets), prior=prior)
