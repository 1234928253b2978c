"""Stock PPO on PayoffDesign-v1, for one made-up game. Usage: python stock_ppo.py [STEPS]"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from payoff_env import Game, L1Budget

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 4096
game = Game([2, 1, 4, 3], [-8, -5, -3, -6], [9, 6, 4, 7], [-1, -2, -1, -3], resources=1)
problem = {"game": game, "budget": L1Budget(6)}

envs = make_vec_env(lambda: gym.make("payoff_env:PayoffDesign-v1", **problem), n_envs=8, seed=0)
model = PPO("MlpPolicy", envs, n_steps=32, n_epochs=4, learning_rate=3e-3, seed=0, device="cpu").learn(steps)

env = gym.make("payoff_env:PayoffDesign-v1", track_optimum=True, **problem)
observation, _ = env.reset()
action, _ = model.predict(observation, deterministic=True)
*_, info = env.step(action)
print(f"No design: {info['baseline_value']:.3f}")
print(f"PPO:       {info['value']:.3f}")
print(f"Optimum:   {info['optimal_value']:.3f}")
