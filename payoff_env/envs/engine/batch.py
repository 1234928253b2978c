"""A batch of design episodes. The single environments hold a batch of one, so both run the same kernels."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from payoff_env.envs.engine import moves, state
from payoff_env.envs.engine.observations import FIRST, View
from payoff_env.envs.engine.opponents import Opponents
from payoff_env.envs.engine.source import GameSource
from payoff_env.families import NORMS, Games, draw_games, pack, unpack
from payoff_env.play.kinds import attacker_of
from solvers.attackers import Logit
from solvers.budgets import Budget
from solvers.game import Game
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

Pair = tuple[Game, Budget]
Observations = NDArray[np.float32]
Play = Callable[[Any, Any, Any, Floats], None]

TARGETS_PER_DRAW = 1024  # drawing games ahead spreads NumPy's overhead over many resets


class Batch:
    """`size` episodes on games from `source`, against the `Opponents` of `attacker`. `slices` is 0 for the default."""

    def __init__(
        self, source: GameSource, size: int, slices: int = 0, view: View = FIRST, attacker: Any = None
    ) -> None:
        self.source, self.slices, self.view, self.opponents = source, slices, view, Opponents(attacker)
        self.slots = np.arange(size)
        self.episodes = np.zeros(size, state.EPISODE)
        self.episodes["norm"] = NORMS.index(source.norm)
        self.targets = np.zeros((size, source.n_targets), state.TARGET)
        self.n_features = source.n_targets * len(view.columns)
        self.n_moves = 1 + source.n_targets * moves.MOVES_PER_TARGET[source.norm]
        self._pairs = np.full(size, None, dtype=object)  # the user's own objects, or None until they are asked for
        self._ahead, self._taken = pack([]), 0
        self._rng: Generator | None = None

    def start(
        self, slots: Indices, rng: Generator, pairs: Sequence[Pair] | None = None, logits: Floats | None = None
    ) -> None:
        """Begin new episodes in `slots`. `pairs` and `logits` stand in for the batch's own games and attackers."""
        if rng is not self._rng:  # games drawn ahead belong to the seed that drew them
            self._rng, self._taken = rng, len(self._ahead.terms)
        if pairs is None and self.source.fixed is None and isinstance(self.source.family, str):
            games = self._take(self.source.family, rng, slots.size)
        else:
            pairs = pairs or [cast(Pair, self.source.draw(rng)) for _ in slots]
            games = pack(pairs)
        if logits is None:
            norm = self.source.norm
            logits = self.opponents.draw(
                rng, games.payoffs, lambda at: (pairs[at] if pairs else unpack(games, at, norm))[0]
            )
        self.load(slots, games, logits)
        for slot, pair in zip(slots, pairs or (), strict=False):
            self._pairs[slot] = pair

    def load(self, slots: Indices, games: Games, logits: Floats) -> None:
        """Begin new episodes in `slots`, on games and attackers that are arrays already."""
        self._pairs[slots] = None
        state.start(self.episodes, self.targets, slots, *games, logits, self.slices)

    def play(self, kernel: Play, actions: NDArray[Any]) -> Floats:
        """Act in every running episode, and return what each gains under equilibrium play."""
        rewards = np.zeros(self.slots.size)
        kernel(self.episodes, self.targets, actions, rewards)
        return rewards

    def observe(self, slots: Indices | None = None) -> Observations:
        """One new row for each of `slots`, or for every episode."""
        return self.view.rows(self.episodes, self.targets, self.slots if slots is None else slots)

    def masks(self, slots: Indices | None = None) -> NDArray[np.bool_]:
        """Which sequential moves are open, one new row an episode. Outside `slots`, if it is given, none is."""
        masks = np.zeros((self.slots.size, self.n_moves), np.bool_)
        moves.mask_moves(self.episodes, self.targets, self.slots if slots is None else slots, masks)
        return masks

    def pair(self, slot: int) -> Pair:
        """An episode's game before design, and its budget."""
        if self._pairs[slot] is None:
            episode, targets = self.episodes[slot], self.targets[slot]
            payoffs = [targets[name] for name in ("defender_reward", "defender_penalty", "old_reward", "old_penalty")]
            limits = [targets["reward_limit"], targets["penalty_limit"]]
            terms = [episode[name] for name in ("resources", "total", "step", "deter_only")]
            floors = [targets["reward_floor"], targets["penalty_floor"]]
            games = Games(*(np.array([part]) for part in (payoffs, limits, terms, floors)))
            self._pairs[slot] = unpack(games, 0, self.source.norm)
        return self._pairs[slot]

    def attacker(self, slot: int) -> Any:
        """Whom the defender plans against in an episode."""
        return attacker_of(np.array([self.episodes[slot][field] for field in Logit._fields]))

    def designed_game(self, slot: int) -> Game:
        """An episode's game as designed so far."""
        return self.pair(slot)[0].redesigned(self.targets[slot]["reward"], self.targets[slot]["penalty"])

    def _take(self, family: str, rng: Generator, count: int) -> Games:
        if self._taken + count > len(self._ahead.terms):
            ahead = max(count, TARGETS_PER_DRAW // self.source.n_targets)
            self._ahead, self._taken = draw_games(family, self.source.norm, self.source.n_targets, rng, ahead), 0
        taken = slice(self._taken, self._taken + count)
        self._taken += count
        payoffs, limits, terms, floors = self._ahead
        return Games(payoffs[taken], limits[taken], terms[taken], floors[taken])
