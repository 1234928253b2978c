"""The episode loop of a native batched design environment."""

from typing import Any, cast

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from payoff_env.envs.batch import Observations, Pair
from payoff_env.envs.rules import RENDER_MODES, DesignRules
from solvers.budgets import Budget
from solvers.game import Game
from solvers.validation import Floats, require_choice, whole_number

Flags = NDArray[np.bool_]
AUTORESET_MODES = (AutoresetMode.NEXT_STEP.value, AutoresetMode.SAME_STEP.value)


class DesignVectorEnv(DesignRules, VectorEnv[Observations, Any, Any]):
    """Many design episodes, stepped by one compiled loop in one thread. One seed drives them all."""

    def __init__(
        self, num_envs: int, autoreset_mode: AutoresetMode | str, slices: int, arguments: dict[str, Any]
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, least=1)
        mode = require_choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), AUTORESET_MODES)
        self.metadata = {"render_modes": RENDER_MODES, "render_fps": 2, "autoreset_mode": AutoresetMode(mode)}
        self._configure(self.num_envs, slices, **arguments)
        self.single_observation_space, self.single_action_space = self._observation_space(), self._action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def games(self) -> list[Game]:
        """Each episode's game, before design."""
        return [self._started_batch().pair(slot)[0] for slot in range(self.num_envs)]

    @property
    def budgets(self) -> list[Budget]:
        """Each episode's budget."""
        return [self._started_batch().pair(slot)[1] for slot in range(self.num_envs)]

    @property
    def designed_games(self) -> list[Game]:
        """Each episode's game, as designed so far."""
        return [self._started_batch().designed_game(slot) for slot in range(self.num_envs)]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Begin all episodes. `options` may hold a `game` and a `budget` for them, or lists with one each."""
        pairs = self._requested(options)
        super().reset(seed=seed)
        self._batch.start(self._batch.slots, self.np_random, pairs)
        self._started = True
        return self._batch.observe(), self._info(np.ones(self.num_envs, bool))

    def step(self, actions: Any) -> tuple[Observations, Floats, Flags, Flags, dict[str, Any]]:
        """Act in every episode. A bad action raises `ValueError` and changes none of them."""
        batch = self._started_batch()
        waiting = batch.episodes["turns_left"] == 0
        rewards = self._play(actions, (self.num_envs,))
        ended = (batch.episodes["turns_left"] == 0) & ~waiting
        info = self._last_info(ended, rewards) if ended.any() else {}
        if self.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP and info:
            info, waiting = self._final(ended, info), ended
        if waiting.any():
            batch.start(waiting.nonzero()[0], self.np_random)
        info |= self._info(np.ones(self.num_envs, bool))
        return batch.observe(), rewards, ended, np.zeros(self.num_envs, bool), info

    def render(self) -> tuple[Any, ...] | None:
        """Each episode's design so far, as text or as an image."""
        return tuple(map(self._picture, range(self.num_envs))) if self.render_mode else None

    def _info(self, which: Flags) -> dict[str, Any]:
        masks = self._masks(which.nonzero()[0])
        return {} if masks is None else {"action_mask": masks, "_action_mask": which}

    def _last_info(self, ended: Flags, rewards: Floats) -> dict[str, Any]:
        slots, info = ended.nonzero()[0], dict[str, Any]()
        for name, figures in self._stage.finish(self._batch, slots, rewards, self.np_random).items():
            info[name], info[f"_{name}"] = np.zeros(self.num_envs), ended.copy()
            info[name][slots] = figures
        return info

    def _final(self, ended: Flags, last_info: dict[str, Any]) -> dict[str, Any]:
        """Gymnasium's record of the episodes that a same-step autoreset is about to replace."""
        slots, final_obs = ended.nonzero()[0], np.full(self.num_envs, None, dtype=object)
        final_obs[slots] = np.fromiter(self._batch.observe(slots), object, slots.size)
        final_info = last_info | self._info(ended.copy())
        return {
            "final_obs": final_obs,
            "_final_obs": ended.copy(),
            "final_info": final_info,
            "_final_info": ended.copy(),
        }

    def _requested(self, options: dict[str, Any] | None) -> list[Pair] | None:
        if not isinstance(options, dict) or not options:
            self._source.requested(options)
            return None
        each = {name: one if isinstance(one, list | tuple) else [one] * self.num_envs for name, one in options.items()}
        for name, values in each.items():
            if len(values) != self.num_envs:
                raise ValueError(f"the option {name!r} lists {len(values)} values for {self.num_envs} environments")
        asked = (dict(zip(each, values, strict=True)) for values in zip(*each.values(), strict=True))
        return [cast(Pair, self._source.requested(one)) for one in asked]
