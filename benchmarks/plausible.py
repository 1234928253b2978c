"""What it buys to design against draws from a fit, beside designing for its estimate.

Each case draws a `Subjective` poacher for the made-up park, and a few recorded attacks by him under fines and patrols
that vary. All designs are then played against him. Regret is what his own optimal design gives, less what they give.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

from payoff_env import Subjective, expected_value, fit_attacker, read_budget, read_game, solve
from solvers.opposition import OBJECTIVES

PARK = Path(__file__).parents[1] / "examples" / "park.csv"
GAME, BUDGET = read_game(PARK, 3), read_budget(PARK, 40, deter_only=True, max_fine=20)
MEDIAN_WEIGHTS, LOG_DEVIATION = np.array([-4.6, 0.25, 0.2]), 0.5
PERIODS = 4


def records(poacher: Subjective, attacks: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """So many attacks in all. In each period the guards are spread at random, and each fine is up to 6 higher."""
    shape = PERIODS, GAME.n_targets
    coverage = np.minimum(GAME.resources * rng.dirichlet(np.full(GAME.n_targets, 2), PERIODS), 1)
    reward, penalty = np.broadcast_to(GAME.attacker_reward, shape), GAME.attacker_penalty - rng.uniform(0, 6, shape)
    odds = np.exp(
        poacher.coverage_weight * coverage + poacher.reward_weight * reward + poacher.penalty_weight * penalty
    )
    counts = rng.multinomial(attacks // PERIODS, odds / odds.sum(axis=1, keepdims=True))
    period, target = np.indices(shape)
    columns = {"period": period, "target": target, "coverage": coverage, "attacks": counts}
    columns |= {"attacker_reward": reward, "attacker_penalty": penalty}
    return {title: values.ravel() for title, values in columns.items()}


def regrets(attacks: int, case: int, draws: int, objectives: list[str], seconds: float) -> list[float]:
    """Those of the design for the estimate, and then of the design against the draws under each objective."""
    rng = np.random.default_rng([attacks, case])
    poacher = Subjective(*MEDIAN_WEIGHTS * rng.lognormal(0, LOG_DEVIATION, 3))
    fit = fit_attacker(records(poacher, attacks, rng), prior="wide")
    either = fit.plausible(draws, rng)
    designs = [solve(GAME, BUDGET, attacker=fit.attacker)]
    designs += [solve(GAME, BUDGET, attacker=either, objective=aim, gap=1e-3, time_limit=seconds) for aim in objectives]
    best = solve(GAME, BUDGET, attacker=poacher).value
    return [best - expected_value(design.game, design.coverage, poacher) for design in designs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--attacks", type=int, nargs="+", default=[12, 40, 200], help="in each set of records")
    parser.add_argument("--cases", type=int, default=50, help="the sets of records of each size")
    parser.add_argument("--draws", type=int, default=10, help="the attackers drawn from each fit")
    parser.add_argument("--objectives", nargs="+", default=list(OBJECTIVES), choices=OBJECTIVES)
    parser.add_argument("--seconds", type=float, default=4, help="the time limit of each design against the draws")
    asked = parser.parse_args()
    warnings.filterwarnings("ignore", "the design leaves the payoffs|.* stops at 0")
    print("| Attacks | Design for | Mean regret | Less the estimate's (± standard error) | 90th percentile | Worst |")
    print("|---|---|---|---|---|---|")
    for attacks in asked.attacks:
        table = np.array(
            [regrets(attacks, case, asked.draws, asked.objectives, asked.seconds) for case in range(asked.cases)]
        )
        for name, column in zip(["the estimate", *(f"draws, {aim}" for aim in asked.objectives)], table.T, strict=True):
            excess = column - table[:, 0]
            paired = f"{excess.mean():+.2f} ± {excess.std(ddof=1) / np.sqrt(asked.cases):.2f}" * bool(excess.any())
            tail = f"{np.quantile(column, 0.9):.2f} | {column.max():.2f}"
            print(f"| {attacks} | {name} | {column.mean():.2f} | {paired} | {tail} |", flush=True)
    print(f"\n{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
