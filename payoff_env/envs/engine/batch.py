"""A batch of design episodes."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.random import Generator
from numpy.typing import NDArray

from payoff_env.envs.engine import moves, state
from payoff_env.envs.engine.observations import FIRST, Rows, View
from payoff_env.envs.engine.source import GameSource, Pair
from payoff_env.families import NORMS, Games, draw_games, pack, unpack
from payoff_env.families.populations import DESIGN_POPULATIONS, draw_logits, logits_of
from payoff_env.play.kinds import attacker_of
from solvers.game import Game
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_choice

Play = Callable[[Any, Any, Any, Floats], None]

TARGETS_PER_DRAW = 1024  # drawing games ahead spreads NumPy's overhead over many resets


class Batch:
    """`size` episodes on games from `source`. `slices` is 0 for the default.

    `opponent` is one attacker without memory, the name of a population, or a callable `(rng, game) -> attacker`.
    """

    def __init__(
        self, source: GameSource, size: int, slices: int = 0, view: View = FIRST, opponent: Any = None
    ) -> None:
        if isinstance(opponent, type):
            raise ValueError(f"attacker must be an object, not a class: write {opponent.__name__}(...)")
        if isinstance(opponent, str):
            require_choice("attacker", opponent, DESIGN_POPULATIONS)
        self.source, self.slices, self.view, self.opponent = source, slices, view, opponent
        self._logit = None if isinstance(opponent, str) or callable(opponent) else logits_of([opponent])
        self.slots = np.arange(size)
        self.episodes = np.zeros(size, state.EPISODE)
        self.episodes["norm"] = NORMS.index(source.norm)
        self.targets = np.zeros((size, source.n_targets), state.TARGET)
        self.n_moves = 1 + source.n_targets * moves.MOVES_PER_TARGET[source.norm]
        self._pairs = np.full(size, None, dtype=object)  # the user's own objects, or None until they are asked for
        self._ahead, self._taken = pack([]), 0
        self._rng: Generator | None = None
        self._started = False

    @classmethod
    def of(cls, pairs: Sequence[Pair], attackers: Sequence[object], slices: int = 0, view: View = FIRST) -> "Batch":
        """Episodes that have just begun, on games of one size and norm."""
        batch = cls(GameSource(game=pairs[0][0], budget=pairs[0][1]), len(pairs), slices, view)
        batch.load(batch.slots, pack(pairs), logits_of(attackers), pairs)
        return batch

    @property
    def turns_left(self) -> NDArray[np.int64]:
        """0 for an episode that is over."""
        return self.episodes["turns_left"]

    def start(
        self, slots: Indices, rng: Generator, pairs: Sequence[Pair] | None = None, logits: Floats | None = None
    ) -> None:
        """Begin new episodes in `slots`. `pairs` and `logits` stand in for the batch's own games and attackers."""
        if rng is not self._rng:  # games drawn ahead belong to the seed that drew them
            self._rng, self._taken = rng, len(self._ahead.terms)
        if pairs is None and self.source.fixed is None and isinstance(self.source.family, str):
            games = self._take(self.source.family, rng, slots.size)
        else:
            games, pairs = self.source.draw_packed(rng, slots.size, pairs)
        self.load(slots, games, self._draw_logits(rng, games, pairs) if logits is None else logits, pairs)

    def load(self, slots: Indices, games: Games, logits: Floats, pairs: Sequence[Pair] | None = None) -> None:
        """Begin new episodes in `slots`, on games and attackers that are arrays already."""
        self._pairs[slots] = None if pairs is None else np.fromiter(pairs, object)
        state.start(self.episodes, self.targets, slots, *games, logits, self.slices)
        self._started = True

    def play(self, kernel: Play, actions: NDArray[Any]) -> Floats:
        """Act in every running episode, and return what each gains under equilibrium play."""
        rewards = np.zeros(self.slots.size)
        kernel(self.episodes, self.targets, actions, rewards)
        return rewards

    def observe(self, slots: Indices | None = None) -> Rows:
        """One new row for each of `slots`, or for every episode."""
        return self.view.rows(self.episodes, self.targets, self.slots if slots is None else slots)

    def masks(self, slots: Indices | None = None) -> NDArray[np.bool_]:
        """Which sequential moves are open, one new row an episode. Outside `slots`, if it is given, none is."""
        self._require_started()
        masks = np.zeros((self.slots.size, self.n_moves), np.bool_)
        moves.mask_moves(self.episodes, self.targets, self.slots if slots is None else slots, masks)
        return masks

    def pair(self, slot: int) -> Pair:
        """An episode's game before design, and its budget."""
        if not self._started and self.source.fixed:
            return cast(Pair, self.source.fixed)
        self._require_started()
        if self._pairs[slot] is None:
            self._pairs[slot] = unpack(state.undesigned(self.episodes[slot], self.targets[slot]), 0, self.source.norm)
        return self._pairs[slot]

    def attacker(self, slot: int) -> Any:
        """Whom the defender plans against in an episode."""
        self._require_started()
        return attacker_of(self.episodes["logit"][slot])

    def designed_game(self, slot: int) -> Game:
        """An episode's game as designed so far."""
        game, targets = self.pair(slot)[0], self.targets[slot]
        return game.redesigned(targets["reward"], targets["penalty"]) if self._started else game

    def picture(self, slot: int, mode: str) -> Any:
        """An episode's design so far, in one of the render modes."""
        from payoff_env.envs.engine.rendering import render

        self._require_started()
        episode, coverage = self.episodes[slot], self.targets[slot]["coverage"].copy()
        attacked = None if episode["turns_left"] else int(episode["attacked"])
        left = max(0.0, float(episode["left"] / episode["total"])) if episode["total"] else 0.0
        return render(mode, self.pair(slot)[0], self.designed_game(slot), coverage, attacked, left)

    def _require_started(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first")

    def _take(self, family: str, rng: Generator, count: int) -> Games:
        if self._taken + count > len(self._ahead.terms):
            ahead = max(count, TARGETS_PER_DRAW // self.source.n_targets)
            self._ahead, self._taken = draw_games(family, self.source.norm, self.source.n_targets, rng, ahead), 0
        self._taken += count
        return self._ahead.take(slice(self._taken - count, self._taken))

    def _draw_logits(self, rng: Generator, games: Games, pairs: Sequence[Pair] | None) -> Floats:
        if self._logit is not None:
            return self._logit.repeat(len(games.terms), axis=0)
        if isinstance(self.opponent, str):
            return draw_logits(self.opponent, rng, games)
        pairs = pairs or [unpack(games, index, self.source.norm) for index in range(len(games.terms))]
        return logits_of(self.opponent(rng, game) for game, _ in pairs)
