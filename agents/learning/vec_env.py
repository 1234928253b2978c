"""The native batched environments, in the form that Stable-Baselines3 takes."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvObs, VecEnvStepReturn


class BatchedVecEnv(VecEnv):
    """`num_envs` episodes of a design environment. `arguments` are those of `gym.make`.

    An episode's last `info` holds its figures and its `terminal_observation`. The episodes share one set of
    attributes and one seed.
    """

    def __init__(self, env_id: str, num_envs: int, **arguments: Any) -> None:
        self.envs = gymnasium.make_vec(
            env_id, num_envs, "vector_entry_point", autoreset_mode=AutoresetMode.SAME_STEP, **arguments
        )
        super().__init__(num_envs, self.envs.single_observation_space, self.envs.single_action_space)

    def reset(self) -> VecEnvObs:
        names = {name for options in self._options for name in options}
        options = {name: [each.get(name) for each in self._options] for name in names}
        seed = None if self._seeds[0] is None else int(self._seeds[0])
        observations, _ = self.envs.reset(seed=seed, options=options)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, _, info = self.envs.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        figures = {name: values for name, values in info.get("final_info", {}).items() if not name.startswith("_")}
        for index in ended.nonzero()[0].tolist():
            infos[index] = {name: values[index] for name, values in figures.items()}
            infos[index] |= {"terminal_observation": info["final_obs"][index], "TimeLimit.truncated": False}
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> list[Any]:
        return self.env_method("render")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is not None:
            raise ValueError("batched episodes share their attributes, so set_attr takes no indices")
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise ValueError(f"only action_masks and render can be called for each episode, not {method_name!r}")
        results = getattr(self.envs, method_name)(*args, **kwargs)
        return [None if results is None else results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
