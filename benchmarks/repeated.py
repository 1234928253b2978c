"""The speed of a batch of `RepeatedAttack-v1` beside `RepeatedAttack-v0`, under random actions and with resets.

Both play one fixed game, so that no design is made.
"""

import gymnasium as gym
import numpy as np

from benchmarks.environments import BATCH, batched, best_speeds, single
from payoff_env import draw_game

ROUNDS = 100


def rows() -> list[tuple[str, str, float]]:
    """What was timed, beside what, and the measured ratio of steps a second."""
    game, _ = draw_game("fines", "l1", 10, np.random.default_rng(0))
    old = gym.make("payoff_env:RepeatedAttack-v0", game=game)
    new = gym.make_vec("payoff_env:RepeatedAttack-v1", BATCH, game=game, attacker="any", autoreset_mode="SameStep")
    one, many = best_speeds([single(old, 20 * ROUNDS), batched(new, ROUNDS)])
    return [(f"`RepeatedAttack-v1`, 10 targets, {BATCH:,} batched", "`RepeatedAttack-v0`", many / one)]
