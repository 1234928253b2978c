"""The speed of `SequentialDesign` beside `CartPole-v1`, under random actions and with resets included."""

import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym

SEQUENTIAL = "payoff_env:SequentialDesign-v0"
EXACT = "payoff_env:SequentialDesign-v1"
BATCH = 1024
REPEATS = 40


def single(env: gym.Env[Any, Any], steps: int = 2000) -> Callable[[], int]:
    """A run of `steps` steps, whose actions are drawn beforehand."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def run() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return run


def batched(envs: gym.vector.VectorEnv[Any, Any, Any], steps: int = 20) -> Callable[[], int]:
    """The same for a batch. Under same-step autoreset, every step counted is a real one."""
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(steps)]

    def run() -> int:
        for action in actions:
            envs.step(action)
        return steps * envs.num_envs

    return run


def steps_per_second() -> list[float]:
    """CartPole's, the single environment's and the batches'."""
    runs = [
        single(gym.make("CartPole-v1")),
        single(gym.make(SEQUENTIAL, n_targets=10)),
        batched(gym.make_vec(SEQUENTIAL, BATCH, n_targets=10, autoreset_mode="SameStep")),
        batched(gym.make_vec(EXACT, BATCH, n_targets=10, autoreset_mode="SameStep")),
        batched(gym.make_vec(EXACT, BATCH, n_targets=10, autoreset_mode="SameStep", attacker="logit"), steps=5),
    ]
    return best_speeds(runs)


def best_speeds(runs: list[Callable[[], int]]) -> list[float]:
    """The steps a second of CPU time: the best of several runs of each, taken in turn."""
    best = [0.0] * len(runs)
    for _ in range(REPEATS):
        for index, run in enumerate(runs):
            start = time.process_time()
            best[index] = max(best[index], run() / (time.process_time() - start))
    return best


def rows() -> list[tuple[str, str, float]]:
    """What was timed, beside what, and the measured ratio of steps a second."""
    cartpole, one, many, exact, erring = steps_per_second()
    return [
        ("`SequentialDesign-v0`, 10 targets, through `gym.make`", "`CartPole-v1`", one / cartpole),
        (f"The same, {BATCH:,} batched", "`CartPole-v1`, single", many / cartpole),
        (f"`SequentialDesign-v1`, 10 targets, {BATCH:,} batched", "`CartPole-v1`, single", exact / cartpole),
        ("The same against logit attackers", "`CartPole-v1`, single", erring / cartpole),
    ]
