"""MaskablePPO with the shared policy: trained on 5 targets, played on 20. Usage: python maskable_ppo.py [STEPS]"""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO

from agents.learning import BatchedVecEnv, SharedPolicy

ENV_ID = "payoff_env:SequentialDesign-v1"
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 7680

envs = BatchedVecEnv(ENV_ID, 128, norm="linf", n_targets=5, hints=True)
options = {"n_steps": 10, "batch_size": 256, "n_epochs": 2, "learning_rate": 3e-3, "gamma": 1, "ent_coef": 0.01}
model = MaskablePPO(SharedPolicy, envs, seed=0, device="cpu", **options).learn(steps)

env = gym.make(ENV_ID, norm="linf", n_targets=20, hints=True, track_optimum=True)
policy = SharedPolicy(env.observation_space, env.action_space, lambda _: 0)
policy.load_state_dict(model.policy.state_dict())

gained = possible = 0.0
for seed in range(1000, 1030):
    observation, info = env.reset(seed=seed)
    terminated = False
    while not terminated:
        action, _ = policy.predict(observation, deterministic=True, action_masks=info["action_mask"])
        observation, _, terminated, _, info = env.step(action)
    gained += info["value"] - info["baseline_value"]
    possible += info["optimal_value"] - info["baseline_value"]
print(f"Share of the possible gain on 30 new games of 20 targets: {gained / possible:.1%}")
