"""The episode loops of the design environments, single and batched, and what the two share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from payoff_env.envs.engine.batch import Batch, Observations, Pair
from payoff_env.envs.engine.observations import FIRST, HINTED, PLAIN
from payoff_env.envs.engine.scoring import PlayStage
from payoff_env.envs.engine.source import Family, GameSource
from payoff_env.envs.engine.vector import Flags, Info, NativeVectorEnv, one_each, requested_games
from payoff_env.play.kinds import logit_of
from solvers.budgets import Budget
from solvers.game import Game
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, flag, require_choice, require_unmasked

RENDER_MODES = ["ansi", "rgb_array"]


class DesignRules(ABC):
    """The arguments of a design environment. A subclass says what an action is."""

    _mask_type: type[np.generic] = np.bool_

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
        track_optimum: bool = False,
        render_mode: str | None = None,
        **others: Any,
    ) -> None:
        self.render_mode = checked_render_mode(render_mode)
        self._source = GameSource(family, norm, n_targets, game, budget)
        self._batch, self._stage = self._set_up(size, slices, track_optimum, others)
        if others:
            raise TypeError(f"{type(self).__name__} got an unexpected keyword argument {next(iter(others))!r}")
        self._started = False

    def _set_up(self, size: int, slices: int, track_optimum: bool, others: dict[str, Any]) -> tuple[Batch, PlayStage]:
        """What the `-v0` ids run on. It takes the arguments that it knows out of `others`."""
        stage = PlayStage(others.pop("attacker", None), others.pop("rounds", None), track_optimum)
        return Batch(self._source, size, slices, FIRST), stage

    def _split_options(self, options: Any, slots: Indices) -> tuple[Any, Floats | None]:
        """The options of `reset` that choose games, and the attackers of `slots` if it chooses those."""
        return options, None

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the observation's columns."""
        return self._batch.view.columns

    def _observation_space(self) -> spaces.Space[Any]:
        return spaces.Box(-1, 1, (self._batch.n_features,), np.float32)

    @abstractmethod
    def _action_space(self) -> spaces.Space[Any]: ...

    @abstractmethod
    def _play(self, actions: Any, batch_shape: tuple[int, ...]) -> Floats:
        """Check `actions`, then take them and return their rewards. `batch_shape` is () for a single environment."""

    def _masks(self, slots: Indices | None = None) -> NDArray[Any] | None:
        return None

    def _started_batch(self) -> Batch:
        if not self._started:
            raise ResetNeeded("call reset() first")
        return self._batch

    def _picture(self, slot: int) -> Any:
        from payoff_env.envs.engine.rendering import render

        batch = self._started_batch()
        episode = batch.episodes[slot]
        attacked = None if episode["turns_left"] else int(episode["attacked"])
        left = max(0.0, float(episode["left"] / episode["total"])) if episode["total"] else 0.0
        coverage = batch.targets[slot]["coverage"].copy()
        assert self.render_mode is not None
        return render(self.render_mode, batch.pair(slot)[0], batch.designed_game(slot), coverage, attacked, left)


class ExactRules(DesignRules):
    """The `-v1` ids: plain observations, and the best coverage against each episode's attacker."""

    _mask_type = np.int8

    def _set_up(self, size: int, slices: int, track_optimum: bool, others: dict[str, Any]) -> tuple[Batch, PlayStage]:
        if others.pop("rounds", None) is not None:
            raise ValueError("the -v1 ids have no rounds, as their rewards are exact: the -v0 ids sample attacks")
        view = HINTED if flag("hints", others.pop("hints", False)) else PLAIN
        batch = Batch(self._source, size, slices, view, others.pop("attacker", None))
        return batch, PlayStage(track_optimum=track_optimum)

    def _split_options(self, options: Any, slots: Indices) -> tuple[Any, Floats | None]:
        if not isinstance(options, dict) or "attacker" not in options:
            return options, None
        attackers = one_each("attacker", options["attacker"], self._batch.slots.size, slots)
        logits = np.array([logit_of(attacker) for attacker in attackers])
        return {name: option for name, option in options.items() if name != "attacker"}, logits


def checked_render_mode(render_mode: str | None) -> str | None:
    """`render_mode`, which must be None or one of `RENDER_MODES`."""
    return None if render_mode is None else require_choice("render_mode", render_mode, RENDER_MODES)


def action_array(actions: Any, shape: tuple[int, ...], kinds: str, what: str) -> NDArray[Any]:
    """`actions` as an array of this shape, whose dtype is of one of NumPy's `kinds`."""
    try:
        array = np.asarray(actions)
    except ValueError:
        raise ValueError(f"the action must have the shape {shape}, but its rows differ in length") from None
    if array is not actions:
        require_unmasked("action", actions)
    if array.shape != shape:
        raise ValueError(f"the action must have the shape {shape}, not {array.shape}")
    if array.dtype.kind not in kinds:
        raise ValueError(f"the action must hold {what}, not {array.dtype} values")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError(f"the action holds NaN at {np.argwhere(np.isnan(array))[0].tolist()}")
    return array


class DesignEnv(DesignRules, gymnasium.Env[Observations, Any]):
    """Design, then play."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012 (Gymnasium's convention)

    def __init__(self, slices: int, arguments: dict[str, Any]) -> None:
        self._configure(1, slices, **arguments)
        self.observation_space, self.action_space = self._observation_space(), self._action_space()
        self._running = False

    @property
    def game(self) -> Game:
        """This episode's game, before design."""
        return self._pair()[0]

    @property
    def budget(self) -> Budget:
        """This episode's budget."""
        return self._pair()[1]

    @property
    def attacker(self) -> Any:
        """The attacker for whom this episode's coverage is made."""
        return self._started_batch().attacker(0)

    @property
    def designed_game(self) -> Game:
        """This episode's game, as designed so far."""
        return self._batch.designed_game(0) if self._started else self.game

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Begin an episode. `options` may hold a `game` and a `budget` for this episode only."""
        options, logits = self._split_options(options, self._batch.slots)
        asked = cast(Pair | None, self._source.requested(options))
        super().reset(seed=seed)
        self._batch.start(self._batch.slots, self.np_random, asked and [asked], logits)
        self._started = self._running = True
        return self._batch.observe()[0], self._info()

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Act. A bad action raises `ValueError` and changes nothing."""
        if not self._running:
            raise ResetNeeded("no episode is running: call reset()")
        batch = self._batch
        rewards = self._play(action, ())
        info = self._info()
        if not batch.episodes["turns_left"][0]:
            self._running = False
            for name, figures in self._stage.finish(batch, batch.slots, rewards, self.np_random).items():
                info[name] = figures.item()
        return batch.observe()[0], rewards.item(), not self._running, False, info

    def render(self) -> Any:
        """The design so far, as text or as an image."""
        return self._picture(0) if self.render_mode else None

    def _info(self) -> dict[str, Any]:
        masks = self._masks()
        return {} if masks is None else {"action_mask": masks[0]}

    def _pair(self) -> Pair:
        if not self._started and self._source.fixed:
            return cast(Pair, self._source.fixed)
        return self._started_batch().pair(0)


class DesignVectorEnv(DesignRules, NativeVectorEnv):
    """Many design episodes, stepped by one compiled loop."""

    metadata = DesignEnv.metadata

    def __init__(
        self, num_envs: int, autoreset_mode: AutoresetMode | str, slices: int, arguments: dict[str, Any]
    ) -> None:
        super().__init__(num_envs, autoreset_mode, arguments.pop("max_episode_steps", None))
        self._configure(self.num_envs, slices, **arguments)
        self._set_spaces(self._observation_space(), self._action_space())

    @property
    def games(self) -> list[Game]:
        """Each episode's game, before design."""
        return [self._started_batch().pair(slot)[0] for slot in range(self.num_envs)]

    @property
    def budgets(self) -> list[Budget]:
        """Each episode's budget."""
        return [self._started_batch().pair(slot)[1] for slot in range(self.num_envs)]

    @property
    def attackers(self) -> list[Any]:
        """The attacker for whom each episode's coverage is made."""
        return [self._started_batch().attacker(slot) for slot in range(self.num_envs)]

    @property
    def designed_games(self) -> list[Game]:
        """Each episode's game, as designed so far."""
        return [self._started_batch().designed_game(slot) for slot in range(self.num_envs)]

    def render(self) -> tuple[Any, ...] | None:
        """Each episode's design so far, as text or as an image."""
        return tuple(map(self._picture, range(self.num_envs))) if self.render_mode else None

    def _starter(self, slots: Indices, options: Any) -> Callable[[], None]:
        options, logits = self._split_options(options, slots)
        pairs = requested_games(self._source, options, self.num_envs, slots)

        def start() -> None:
            self._batch.start(slots, self.np_random, pairs, logits)
            self._started = True

        return start

    def _act(self, actions: Any, running: Flags) -> tuple[Floats, Flags, Info]:
        rewards, info = self._play(actions, (self.num_envs,)), Info()
        ended = running & (self._batch.episodes["turns_left"] == 0)
        if (slots := ended.nonzero()[0]).size:
            for name, figures in self._stage.finish(self._batch, slots, rewards, self.np_random).items():
                info[name], info[f"_{name}"] = np.zeros(self.num_envs), ended.copy()
                info[name][slots] = figures
        return rewards, ended, info

    def _observe(self, slots: Indices | None = None) -> Observations:
        return self._batch.observe(slots)

    def _info(self, which: Flags) -> Info:
        masks = self._masks(which.nonzero()[0])
        return {} if masks is None else {"action_mask": masks, "_action_mask": which}
