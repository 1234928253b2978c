"""The native batched environments, in the form that Stable-Baselines3 takes."""

import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvObs, VecEnvStepReturn

SINGLE = {"action_space": "single_action_space", "observation_space": "single_observation_space"}
LISTED = {"game": "games", "budget": "budgets", "designed_game": "designed_games", "attacker": "attackers"}
"""What one environment calls these, and what a batch calls them."""


class BatchedVecEnv(VecEnv):
    """A native batch as a Stable-Baselines3 `VecEnv`, with the infos and options of `DummyVecEnv`.

    Parameters
    ----------
    env_id
        An id that has a native batch.
    num_envs
        The number of episodes. They share one seed, and any attribute that is set.
    **arguments
        Those of `gym.make`.

    Examples
    --------
    >>> from agents.learning import BatchedVecEnv
    >>> envs = BatchedVecEnv("payoff_env:SequentialDesign-v1", 8, norm="l0", n_targets=3)
    >>> len(envs.reset()), envs.get_attr("action_space")[0]
    (8, Discrete(7))
    """

    def __init__(self, env_id: str, num_envs: int, **arguments: Any) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*is out of date")  # Gymnasium says so of any id that has a -v1
            self.envs = gymnasium.make_vec(
                env_id, num_envs, "vector_entry_point", autoreset_mode=AutoresetMode.SAME_STEP, **arguments
            )
        if isinstance(self.envs, SyncVectorEnv):
            raise ValueError(f"{env_id} has no native batch: use Stable-Baselines3's make_vec_env")
        super().__init__(num_envs, self.envs.single_observation_space, self.envs.single_action_space)

    def reset(self) -> VecEnvObs:
        seed = None if self._seeds[0] is None else int(self._seeds[0])
        asked = [frozenset(options or ()) for options in self._options]
        alike = len(set(asked)) == 1
        observations, info = self.envs.reset(seed=seed, options=self._listed(asked[0]) if alike else None)
        self.reset_infos = _split(info, self.num_envs)
        for names in () if alike else dict.fromkeys(filter(None, asked)):
            which = np.array([names == each for each in asked])
            observations, info = self.envs.reset(options=self._listed(names) | {"reset_mask": which})
            infos = _split(info, self.num_envs)
            for index in which.nonzero()[0]:
                self.reset_infos[index] = infos[index]
        self._reset_seeds()
        self._reset_options()
        return observations

    def _listed(self, names: frozenset[str]) -> dict[str, Any]:
        return {name: [(options or {}).get(name) for options in self._options] for name in names}

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        final_info, final_obs = info.pop("final_info", {}), info.pop("final_obs", None)
        ended, infos = terminated | truncated, _split(info, self.num_envs)
        last_infos = _split(final_info, self.num_envs)
        for index in ended.nonzero()[0].tolist():
            self.reset_infos[index] = infos[index]
            infos[index] = last_infos[index] | {"terminal_observation": final_obs[index]}
        for each, was_cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            each["TimeLimit.truncated"] = was_cut_short
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> list[Any]:
        return self.env_method("render")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in LISTED:
            values = getattr(self.envs, LISTED[attr_name])
            return [values[index] for index in self._get_indices(indices)]
        return [getattr(self.envs, SINGLE.get(attr_name, attr_name)) for _ in self._get_indices(indices)]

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


def _split(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """One dict an episode, from Gymnasium's dict of arrays."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, values in info.items():
        if not name.startswith("_"):
            for index in info[f"_{name}"].nonzero()[0].tolist():
                infos[index][name] = values[index]
    return infos
