"""Seeded episodes that pin each environment id. `python -m tests.playthroughs FILE ID...` stores new ones."""

import sys

import gymnasium as gym
import numpy as np

from payoff_env import Game, L0Budget, L1Budget, Learning, LinfBudget, Quantal

STEPS = 14
AWKWARD = Game([0, 2, 1, 0, 3], [-4, -1, 0, 0, -2], [5, 3, 3, 0, 1], [-1, -2, -2, 0, -np.inf], 1.5)
SETTINGS = {
    **{
        f"{family}-{norm}": {"family": family, "norm": norm, "n_targets": 5}
        for family in ("paper", "zero_sum", "spread", "fines")
        for norm in ("l1", "linf", "l0")
    },
    "steps": {"game": AWKWARD, "budget": L1Budget(6, [1, np.inf, 2, 1, 1], 0.5, step=0.5)},
    "deter-linf": {"game": AWKWARD, "budget": LinfBudget(1, [0, 1, 2, 0, 1], deter_only=True)},
    "deter-l0": {"game": AWKWARD, "budget": L0Budget(2, deter_only=True)},
    "quantal": {"n_targets": 5, "attacker": Quantal(0.5), "rounds": 6},
    "learning": {"n_targets": 5, "attacker": Learning(3), "rounds": 6},
}


def play(env_id, setting, num_envs=None):
    """Every observation, reward and ending of a few episodes, as one array."""
    name, arguments, rng = f"payoff_env:{env_id}", SETTINGS[setting], np.random.default_rng(0)
    env = gym.make_vec(name, num_envs, **arguments) if num_envs else gym.make(name, **arguments)
    space, batch = (env.single_action_space, (num_envs,)) if num_envs else (env.action_space, ())
    trace = [env.reset(seed=3)[0]]
    for _ in range(STEPS):
        action = rng.uniform(-1, 1, batch + space.shape) if space.shape else rng.integers(0, space.n, batch)
        observation, reward, ended, _, _ = env.step(action)
        trace += [observation, reward, ended]
        if not num_envs and ended:
            trace.append(env.reset()[0])
    return np.concatenate([np.ravel(part) for part in trace]).astype(np.float32)


if __name__ == "__main__":
    runs = [(env_id, setting, size) for env_id in sys.argv[2:] for setting in SETTINGS for size in (0, 2)]
    np.savez_compressed(sys.argv[1], **{"{} {} {}".format(*run): play(*run) for run in runs})
