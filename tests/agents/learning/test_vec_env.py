"""`BatchedVecEnv` against Stable-Baselines3's own `DummyVecEnv`."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import DummyVecEnv

from agents.learning import BatchedVecEnv
from payoff_env import draw_game


@pytest.mark.parametrize("name", ["PayoffDesign-v0", "SequentialDesign-v0", "SequentialDesign-v1"])
@pytest.mark.parametrize("limit", [None, 2])
def test_options_infos_and_attributes_are_as_in_stable_baselines(name, limit):
    (game, budget), (other, _) = (draw_game("paper", "l0", 6, np.random.default_rng(seed)) for seed in (0, 1))
    arguments = {"game": game, "budget": budget, "max_episode_steps": limit}
    ours = BatchedVecEnv(f"payoff_env:{name}", 3, **arguments)
    theirs = DummyVecEnv([lambda: gym.make(f"payoff_env:{name}", **arguments)] * 3)
    for envs in (ours, theirs):
        envs.set_options([{"game": other}, {}, {"game": other, "budget": budget}])
    np.testing.assert_equal(ours.reset(), theirs.reset())
    for attribute in ("action_space", "observation_space", "game", "budget", "designed_game"):
        assert ours.get_attr(attribute, [0, 1]) == theirs.get_attr(attribute, [0, 1])
    ours.action_space.seed(0)
    for _ in range(10):
        np.testing.assert_equal(ours.reset_infos, theirs.reset_infos)
        actions = np.array([ours.action_space.sample() for _ in range(3)])
        np.testing.assert_equal(ours.step(actions), theirs.step(actions))
