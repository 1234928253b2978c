"""The loop of every native batch: Gymnasium's autoreset modes, partial resets and time limit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from payoff_env.envs.engine.source import GameSource
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_choice, whole_number

Flags = NDArray[np.bool_]
Info = dict[str, Any]
Observations = NDArray[np.float32]


class NativeVectorEnv(VectorEnv[Observations, Any, Any], ABC):
    """Many episodes, stepped together in one thread. One seed drives them all. A subclass says what an episode is."""

    def __init__(self, num_envs: int, autoreset_mode: AutoresetMode | str, max_episode_steps: int | None) -> None:
        self.num_envs = whole_number("num_envs", num_envs, least=1)
        self.metadata = {**self.metadata, "autoreset_mode": checked_autoreset_mode(autoreset_mode)}
        unlimited = max_episode_steps is None or max_episode_steps == -1  # as `gymnasium.make` reads it
        self.max_episode_steps = None if unlimited else whole_number("max_episode_steps", max_episode_steps, least=1)
        self._steps = np.zeros(self.num_envs, np.int64)
        self._over: Flags | None = None  # which episodes await a reset; None before the first

    def _set_spaces(self, observation_space: spaces.Space[Any], action_space: spaces.Space[Any]) -> None:
        self.single_observation_space, self.single_action_space = observation_space, action_space
        self.observation_space = batch_space(observation_space, self.num_envs)
        self.action_space = batch_space(action_space, self.num_envs)

    @abstractmethod
    def _starter(self, slots: Indices, options: Any) -> Callable[[], None]:
        """What begins new episodes in `slots`. Bad `options` raise here, before anything has changed."""

    @abstractmethod
    def _act(self, actions: Any, running: Flags) -> tuple[Floats, Flags, Info]:
        """Check `actions` and take them. Returns the rewards, which `running` episodes terminate, and their figures."""

    @abstractmethod
    def _observe(self, slots: Indices | None = None) -> Observations:
        """One new row for each of `slots`, or for every episode."""

    def _info(self, which: Flags) -> Info:
        """What goes with every observation of the episodes marked in `which`."""
        return {}

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observations, Info]:
        """Begin all episodes, or those of `options["reset_mask"]`. Other options may list one value each."""
        which = np.ones(self.num_envs, bool)
        if isinstance(options, dict) and "reset_mask" in options:
            options = dict(options)
            which = self._checked_mask(options.pop("reset_mask"))
        start = self._starter(which.nonzero()[0], options)
        super().reset(seed=seed)
        start()
        self._steps[which] = 0
        self._over = ~which if self._over is None else self._over & ~which
        return self._observe(), self._info(which)

    def step(self, actions: Any) -> tuple[Observations, Floats, Flags, Flags, Info]:
        """Act in every episode. A bad action raises `ValueError` and changes none of them."""
        mode, waiting = self.metadata["autoreset_mode"], self._over
        if waiting is None:
            raise ResetNeeded("call reset() first")
        if mode == AutoresetMode.DISABLED and waiting.any():
            raise ResetNeeded(f"episode {waiting.argmax()} has ended: call reset(options={{'reset_mask': ...}})")
        running = ~waiting
        rewards, terminated, info = self._act(actions, running)
        rewards[waiting] = 0
        self._steps += 1
        truncated = running & (self._steps >= self.max_episode_steps) if self.max_episode_steps else running & False
        self._over = terminated | truncated
        is_same_step = mode == AutoresetMode.SAME_STEP
        if (slots := (self._over if is_same_step else waiting).nonzero()[0]).size:
            if is_same_step:
                info, self._over = self._final(self._over, slots, info), waiting
            self._starter(slots, None)()
            self._steps[slots] = 0
        return self._observe(), rewards, terminated, truncated, info | self._info(np.ones(self.num_envs, bool))

    def _final(self, ended: Flags, slots: Indices, figures: Info) -> Info:
        """Gymnasium's record of the episodes that a same-step autoreset replaces. The others keep their figures."""
        final_obs = np.empty(self.num_envs, object)  # all None
        final_obs[slots] = np.fromiter(self._observe(slots), object, slots.size)
        last, others = _parted(figures, ended)
        final = {"final_obs": final_obs, "_final_obs": ended.copy(), "_final_info": ended.copy()}
        return others | final | {"final_info": last | self._info(ended.copy())}

    def _checked_mask(self, mask: object) -> Flags:
        if not isinstance(mask, np.ndarray) or mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise ValueError(f"reset_mask must be a bool array of the shape ({self.num_envs},), with at least one True")
        if self._over is None and not mask.all():
            raise ResetNeeded("the first reset() must begin every episode: leave out reset_mask")
        return mask.copy()


def checked_autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """`mode`, which may be given by its value."""
    choices = [each.value for each in AutoresetMode]
    return AutoresetMode(require_choice("autoreset_mode", getattr(mode, "value", mode), choices))


def one_each(name: str, option: Any, count: int, slots: Indices) -> Sequence[Any]:
    """An option of `reset` for each of `slots`, from one value or a list with one for each of `count` episodes."""
    if not isinstance(option, list | tuple):
        return [option] * slots.size
    if len(option) != count:
        raise ValueError(f"the option {name!r} lists {len(option)} values for {count} environments")
    return [option[slot] for slot in slots]


def requested_games(source: GameSource, options: Any, count: int, slots: Indices) -> list[Any] | None:
    """The game and budget that the options of `reset` ask for in each of `slots`, if they ask for any."""
    if not isinstance(options, dict) or not options:
        source.requested(options)
        return None
    each = {name: one_each(name, option, count, slots) for name, option in options.items()}
    return [source.requested(dict(zip(each, values, strict=True))) for values in zip(*each.values(), strict=True)]


def _parted(figures: Info, ended: Flags) -> tuple[Info, Info]:
    """The figures of the episodes that have ended, and those of the others."""
    masks, marked = {name[1:]: mask for name, mask in figures.items() if name[0] == "_"}, ended.tobytes()
    if all(mask.tobytes() == marked for mask in masks.values()):
        return figures, {}
    parts = Info(), Info()
    for name, mask in masks.items():
        values = figures[name]
        for part, given in zip(parts, (mask & ended, mask & ~ended), strict=True):
            if given.any():
                part[name], part[f"_{name}"] = np.where(given, values.T, values.dtype.type(0)).T, given
    return parts
