"""Stock PPO on PayoffDesign-v1, `paper` games of 10 targets: a number to beat. `--tune` tries a grid first."""

import argparse
import itertools
import time

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from agents.learning import BatchedVecEnv

ID = "payoff_env:PayoffDesign-v1"
GRID = {"learning_rate": (1e-3, 3e-3, 1e-2), "log_std_init": (-0.5, -1.5, -2.5)}
TUNED = {"learning_rate": 1e-3, "log_std_init": -2.5}
TUNING_SEED, TEST_SEED = 1001, 1002


def trained(norm: str, steps: int, seed: int, learning_rate: float, log_std_init: float) -> tuple[PPO, VecNormalize]:
    envs = VecNormalize(BatchedVecEnv(ID, 512, norm=norm), gamma=0)
    model = PPO(
        "MlpPolicy",
        envs,
        learning_rate=lambda left: learning_rate * max(0, left),
        n_steps=8,
        batch_size=1024,
        n_epochs=2,
        policy_kwargs={"log_std_init": log_std_init},
        seed=seed,
        device="cpu",
    )
    return model.learn(steps), envs


def share(model: PPO, scaling: VecNormalize, norm: str, seed: int) -> float:
    """Of the possible gain, on 1,000 games."""
    envs = gym.make_vec(ID, 1000, norm=norm, track_optimum=True)
    actions, _ = model.predict(np.asarray(scaling.normalize_obs(envs.reset(seed=seed)[0])), deterministic=True)
    info = envs.step(actions)[4]
    return float(
        (info["value"] - info["baseline_value"]).sum() / (info["optimal_value"] - info["baseline_value"]).sum()
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--norm", default="l1")
    parser.add_argument("--steps", type=int, default=5_000_000)
    parser.add_argument("--tune", action="store_true", help="with a fifth of the steps for each setting")
    asked, best, scores = parser.parse_args(), TUNED, {}
    torch.set_num_threads(1)
    if asked.tune:
        for values in itertools.product(*GRID.values()):
            scores[values] = share(*trained(asked.norm, asked.steps // 5, 0, *values), asked.norm, TUNING_SEED)
            print(dict(zip(GRID, values, strict=True)), f"{scores[values]:.1%}", flush=True)
        best = dict(zip(GRID, max(scores, key=lambda values: scores[values]), strict=True))
    start = time.process_time()
    result = trained(asked.norm, asked.steps, 1, **best)
    seconds = time.process_time() - start
    print(f"{best}: {share(*result, asked.norm, TEST_SEED):.1%} of the possible gain, after {seconds:.0f} s of CPU")
