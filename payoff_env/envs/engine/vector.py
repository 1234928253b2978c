"""The loop of every native batch: Gymnasium's autoreset modes, partial resets and time limit."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from payoff_env.envs.engine.rules import Info, Observations, Rules
from solvers import Game
from solvers.strategy import Flags
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_choice, whole_number


class NativeVectorEnv(Rules, VectorEnv[Observations, Any, Any]):
    """Many episodes, stepped together in one thread. One seed drives them all."""

    def __init__(
        self, num_envs: int = 1, autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP, **arguments: Any
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, least=1)
        modes = [each.value for each in AutoresetMode]
        mode = require_choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), modes)
        self.metadata = {**self.metadata, "autoreset_mode": AutoresetMode(mode)}
        limit = arguments.pop("max_episode_steps", None)
        unlimited = limit is None or limit == -1  # as `gymnasium.make` reads it
        self.max_episode_steps = None if unlimited else whole_number("max_episode_steps", limit, least=1)
        self._steps = np.zeros(self.num_envs, np.int64)
        self._over: Flags | None = None  # which episodes await a reset; None before the first
        self.single_observation_space, self.single_action_space = self._configure(self.num_envs, **arguments)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def games(self) -> list[Game]:
        """Each episode's game, before design."""
        return [self._episodes.pair(slot)[0] for slot in range(self.num_envs)]

    @property
    def budgets(self) -> list[Any]:
        """Each episode's budget, if it has one."""
        return [self._episodes.pair(slot)[1] for slot in range(self.num_envs)]

    @property
    def designed_games(self) -> list[Game]:
        """Each episode's game, as designed so far."""
        return [self._episodes.designed_game(slot) for slot in range(self.num_envs)]

    @property
    def attackers(self) -> list[Any]:
        """Each episode's attacker."""
        return [self._episodes.attacker(slot) for slot in range(self.num_envs)]

    def render(self) -> tuple[Any, ...] | None:
        """Each episode's design, coverage and attack, as text or as an image."""
        mode = self.render_mode
        return None if mode is None else tuple(self._episodes.picture(slot, mode) for slot in range(self.num_envs))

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
            self._start(slots, None, None)
            self._steps[slots] = 0
        return self._observe(), rewards, terminated, truncated, info | self._info(np.ones(self.num_envs, bool))

    def _act(self, actions: Any, running: Flags) -> tuple[Floats, Flags, Info]:
        """The rewards, which `running` episodes terminate, and the `info` of this step."""
        rewards, info = self._play(actions, (self.num_envs,), ~running), Info()
        for name, values in self._last_round().items() if running.any() else ():
            info[name], info[f"_{name}"] = values, running.copy()
        ended = running & (self._episodes.turns_left == 0)
        if (slots := ended.nonzero()[0]).size:
            for name, figures in self._finish(slots, rewards).items():
                info[name], info[f"_{name}"] = np.zeros(self.num_envs), ended.copy()
                info[name][slots] = figures
        return rewards, ended, info

    def _info(self, which: Flags) -> Info:
        """What goes with every observation of the episodes marked in `which`."""
        masks = self._masks(which.nonzero()[0])
        return {} if masks is None else {"action_mask": masks, "_action_mask": which}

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
