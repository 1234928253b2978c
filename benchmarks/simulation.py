"""The time of a million simulated rounds against a quantal attacker, beside that of drawing their random numbers."""

import time

import numpy as np

from payoff_env import draw_game, equilibrium
from payoff_env.play import Quantal, simulate

ROUNDS = 1_000_000
REPEATS = 15


def seconds(n_targets: int) -> list[float]:
    """NumPy's time for two uniform numbers a round, and the simulation's: the best of several runs, taken in turn."""
    game, _ = draw_game("zero_sum", "l1", n_targets, np.random.default_rng(0))
    coverage = equilibrium(game).coverage
    runs = [
        lambda: np.random.default_rng(0).random((2, ROUNDS)),
        lambda: simulate(game, coverage, Quantal(0.76), ROUNDS, seed=0).interval,
    ]
    best = [np.inf] * len(runs)
    for _ in range(REPEATS):
        for index, run in enumerate(runs):
            start = time.process_time()
            run()
            best[index] = min(best[index], time.process_time() - start)
    return best


def rows() -> list[tuple[str, str, str]]:
    drawing, simulating = seconds(n_targets=10)
    what = "`simulate`, quantal attacker, 10 targets, a million rounds"
    return [(what, "drawing its random numbers in NumPy", f"{simulating / drawing:.1f}× the time")]
