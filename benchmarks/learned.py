"""The shipped policies' share of the possible gain, on games drawn afresh. Usage: python learned.py [SEED]"""

import sys

import numpy as np

from agents.learning import policy_designer
from payoff_env import equilibrium, solve
from payoff_env.families import draw_game

GAMES = {10: 2000, 50: 500}
CASES = [("paper", "l0"), ("paper", "l1"), ("fines", "l1"), ("paper", "linf")]


def share(family: str, norm: str, n_targets: int, seed: int) -> float:
    """The optimum is the solver's upper bound, so an unproved game counts against the policy."""
    rng, design = np.random.default_rng(seed), policy_designer()
    gained = possible = 0.0
    for _ in range(GAMES[n_targets]):
        game, budget = draw_game(family, norm, n_targets, rng)
        designed, baseline = design(game, budget), equilibrium(game).defender_value
        budget.spent(game, designed)
        gained += equilibrium(designed).defender_value - baseline
        possible += solve(game, budget).upper_bound - baseline
    return gained / possible


if __name__ == "__main__":
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 2026
    print("| Family, norm | 10 targets | 50 targets |\n|---|---|---|")
    for family, norm in CASES:
        shares = " | ".join(f"{share(family, norm, n_targets, seed):.2%}" for n_targets in GAMES)
        print(f"| `{family}`, `{norm}` | {shares} |", flush=True)
