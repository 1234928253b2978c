"""What the single and the batched form of a design environment share: spaces, actions, `info` and pictures."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from payoff_env.envs.batch import Batch
from payoff_env.envs.scoring import PlayStage
from payoff_env.envs.source import Family, GameSource
from solvers.budgets import Budget
from solvers.game import Game
from solvers.ordering import Indices
from solvers.validation import Floats, require_choice

RENDER_MODES = ["ansi", "rgb_array"]


class DesignRules(ABC):
    """The arguments of a design environment. A subclass says what an action is."""

    def _configure(
        self,
        size: int,
        slices: int,
        *,
        family: Family | None = None,
        norm: str | None = None,
        n_targets: int | None = None,
        game: Game | None = None,
        budget: Budget | None = None,
        attacker: Any = None,
        rounds: int | None = None,
        track_optimum: bool = False,
        render_mode: str | None = None,
        **unknown: object,
    ) -> None:
        if unknown:
            raise TypeError(f"{type(self).__name__} got an unexpected keyword argument {next(iter(unknown))!r}")
        self.render_mode = checked_render_mode(render_mode)
        self._source = GameSource(family, norm, n_targets, game, budget)
        self._stage = PlayStage(attacker, rounds, track_optimum)
        self._batch = Batch(self._source, size, slices)
        self._started = False

    def _observation_space(self) -> spaces.Space[Any]:
        return spaces.Box(-1, 1, (self._batch.n_features,), np.float32)

    @abstractmethod
    def _action_space(self) -> spaces.Space[Any]: ...

    @abstractmethod
    def _play(self, actions: Any, batch_shape: tuple[int, ...]) -> Floats:
        """Check `actions`, then take them and return their rewards. `batch_shape` is () for a single environment."""

    def _masks(self, slots: Indices | None = None) -> NDArray[np.bool_] | None:
        return None

    def _started_batch(self) -> Batch:
        if not self._started:
            raise ResetNeeded("call reset() first")
        return self._batch

    def _picture(self, slot: int) -> Any:
        from payoff_env.envs.rendering import render

        batch = self._started_batch()
        episode = batch.episodes[slot]
        attacked = None if episode["turns_left"] else int(episode["attacked"])
        left = max(0.0, float(episode["left"] / episode["total"])) if episode["total"] else 0.0
        coverage = batch.targets[slot]["coverage"].copy()
        assert self.render_mode is not None
        return render(self.render_mode, batch.pair(slot)[0], batch.designed_game(slot), coverage, attacked, left)


def checked_render_mode(render_mode: str | None) -> str | None:
    """`render_mode`, which must be None or one of `RENDER_MODES`."""
    return None if render_mode is None else require_choice("render_mode", render_mode, RENDER_MODES)


def action_array(actions: Any, shape: tuple[int, ...], kinds: str, what: str) -> NDArray[Any]:
    """`actions` as an array of this shape, whose dtype is of one of NumPy's `kinds`."""
    try:
        array = np.asarray(actions)
    except ValueError:
        raise ValueError(f"the action must have the shape {shape}, but its rows differ in length") from None
    if array.shape != shape:
        raise ValueError(f"the action must have the shape {shape}, not {array.shape}")
    if array.dtype.kind not in kinds:
        raise ValueError(f"the action must hold {what}, not {array.dtype} values")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError(f"the action holds NaN at {np.argwhere(np.isnan(array))[0].tolist()}")
    return array
