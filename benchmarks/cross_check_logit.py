"""Fresh small games against a logit attacker: L1 beside SCIP, and L∞, L0 and whole steps beside enumeration.

python -m benchmarks.cross_check_logit [GAMES] [FIRST_SEED]
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from solvers import solve
from tests.games import awkward_attacker, awkward_budget, awkward_game, with_awkward_caps
from tests.logit_oracles import enumerated_value, logit_value, scip_logit
from tests.oracles import check_design

KINDS = ("l1", "linf", "l0", "l1", "step")
SCIP_SECONDS = 0.25
ROUNDING, AGREEMENT = 1e-12, 2e-6  # of the defender's payoff range


def verdict(seed: int) -> tuple[str, str]:
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    game, attacker = awkward_game(rng, 3 if kind in ("l1", "step") else 4), awkward_attacker(rng)
    budget = awkward_budget(rng, game, "l1" if kind == "step" else kind, wide_prices=seed % 20 == 0)
    if kind in ("l1", "step") and rng.random() < 0.5:
        budget = with_awkward_caps(rng, game, budget)
    if kind == "step":  # coarse, so that the designs can be counted
        budget = replace(
            budget, step=(budget.total or 1) / min(np.min([budget.reward_cost, budget.penalty_cost]), 9) / 2
        )
    ours = solve(game, budget, attacker=attacker, time_limit=10)
    check_design(game, budget, ours.game)
    unit = game.payoff_range
    if abs(logit_value(ours.game, ours.coverage, attacker) - ours.value) > 1e-9 * unit:
        return kind, "OUR FAULT: the value is not the design's"
    if ours.status != "optimal" and kind != "step":
        return kind, "OUR FAULT: not proved"
    try:
        theirs = scip_logit(game, budget, attacker, SCIP_SECONDS).value if kind == "l1" else None
    except Exception:  # PySCIPOpt raises nothing more specific
        return kind, "SCIP failed"
    theirs = enumerated_value(game, budget, attacker) if theirs is None else theirs
    if theirs > ours.upper_bound + ROUNDING * unit:
        return kind, "OUR FAULT: a checked design passes our bound"
    if abs(theirs - ours.value) <= AGREEMENT * unit:
        return kind, "agreed"
    return kind, "ours is better" if ours.value > theirs else "ours is worse, within its bound"


def main(games: int = 2000, first_seed: int = 2_000_000) -> int:
    tally: Counter[tuple[str, str]] = Counter()
    for seed in range(first_seed, first_seed + games):
        tally[outcome := verdict(seed)] += 1
        if outcome[1].startswith(("OUR", "ours is worse")):
            print(f"seed {seed}:", *outcome, flush=True)
    for (kind, outcome), count in sorted(tally.items()):
        print(f"{count:6}  {kind:5} {outcome}")
    return any(outcome.startswith("OUR") for _, outcome in tally)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
