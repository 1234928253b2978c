"""The seasons a second in a batch of `SeasonalDesign-v0`, under random actions."""

import time

import gymnasium as gym

from benchmarks.environments import BATCH
from benchmarks.timing import Row

REPEATS = 10


def rows() -> list[Row]:
    """Each reset solves for the baseline and, with `track_optimum`, each last step for the ceiling."""
    (between, with_resets), (_, with_ceilings) = _speeds(REPEATS), _speeds(1, track_optimum=True)
    return [
        (f"`SeasonalDesign-v0`, 10 targets, {BATCH:,} batched, without resets", "", f"{between:,.0f} seasons a second"),
        ("The same with resets, which solve for the baseline", "", f"{with_resets:,.0f} seasons a second"),
        ("The same with `track_optimum`, which solves for the ceiling", "", f"{with_ceilings:,.0f} seasons a second"),
    ]


def _speeds(repeats: int, **arguments: bool) -> tuple[float, float]:
    """By CPU time, without the reset and with it. Each is the best of `repeats` episodes."""
    envs, stepping, whole = gym.make_vec("payoff_env:SeasonalDesign-v0", BATCH, **arguments), [], []
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(12)]
    for seed in range(repeats):
        start = time.process_time()
        envs.reset(seed=seed)
        ready = time.process_time()
        for action in actions:
            envs.step(action)
        stepping.append(time.process_time() - ready)
        whole.append(time.process_time() - start)
    return BATCH * len(actions) / min(stepping), BATCH * len(actions) / min(whole)
