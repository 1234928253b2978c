"""Seeded episodes that pin each environment id. `python -m tests.playthroughs FILE ID...` stores new ones."""

import sys

import gymnasium as gym
import numpy as np

from payoff_env import AttackerPrior, Deterrable, Game, L0Budget, L1Budget, Learning, LinfBudget, Quantal, Subjective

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
DESIGNS_V1 = {
    **{name: SETTINGS[name] for name in ("paper-l1", "fines-l1", "spread-linf", "zero_sum-l0", "steps", "deter-l0")},
    **{
        f"{attacker}-{norm}": {"family": "mixed", "norm": norm, "n_targets": 5, "attacker": attacker}
        for attacker in ("logit", "any")
        for norm in ("l1", "linf", "l0")
    },
    "hints": {"n_targets": 5, "hints": True},
    "capped": {"game": AWKWARD, "budget": L1Budget(6, max_fine=3, min_reward=2), "attacker": Quantal(0.5)},
    "subjective": {"family": "fines", "n_targets": 5, "attacker": Subjective(-6, 0.5, 0.3)},
}
REPEATED_V1 = {
    **{
        attacker: {"family": "mixed", "n_targets": 5, "rounds": 6, "design": False, "attacker": attacker}
        for attacker in ("logit", "learners", "any")
    },
    "designed": {"norm": "linf", "n_targets": 5, "rounds": 6, "expected_rewards": True},
    "learning": {"game": AWKWARD, "attacker": Learning(3), "rounds": 6},
}
SEASONAL = {
    "default": {"n_targets": 5},
    "logit": {"family": "mixed", "n_targets": 5, "seasons": 4, "attacks": 7, "attacker": "logit"},
    "capped": {"game": AWKWARD, "budget": L1Budget(6, max_fine=3), "attacker": AttackerPrior(Deterrable(0.5, 1))},
}
SETTINGS_BY_ID = {
    "PayoffDesign-v1": DESIGNS_V1,
    "SequentialDesign-v1": DESIGNS_V1,
    "RepeatedAttack-v1": REPEATED_V1,
    "SeasonalDesign-v0": SEASONAL,
}


def settings_of(env_id):
    return SETTINGS_BY_ID.get(env_id, SETTINGS)


def play(env_id, setting, num_envs=None):
    """Every observation, reward and ending of a few episodes, as one array."""
    name, arguments, rng = f"payoff_env:{env_id}", settings_of(env_id)[setting], np.random.default_rng(0)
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
    runs = [(env_id, setting, size) for env_id in sys.argv[2:] for setting in settings_of(env_id) for size in (0, 2)]
    np.savez_compressed(sys.argv[1], **{"{} {} {}".format(*run): play(*run) for run in runs})
