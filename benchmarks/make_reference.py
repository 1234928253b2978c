"""Remake the games of known value in tests/data/, by oracles that share no code with the solvers.

python -m benchmarks.make_reference FILE [--out NEW] [--only PREFIX] [--seconds 60]

Each game is solved again and compared with its stored value. `--out` writes the file anew. To add a game, append its
line with `"value": null`. Where an oracle finds nothing better in its time, the stored value stays.
"""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import Any

import payoff_env
from tests import logit_oracles, oracles
from tests.games import BUDGETS

ACCURACY = 2e-6  # of the defender's payoff range
MOST_DESIGNS = 20_000


def solved(case: dict[str, Any], seconds: float) -> tuple[float, float, str] | None:
    """A value that can be reached, a bound, and the oracle's name; None if no oracle here can take the game."""
    game, margin, terms = payoff_env.Game(**case["game"]), case.get("margin", 0), dict(case["budget"] or {})
    budget = BUDGETS[terms.pop("norm")](**terms) if terms else None
    norm, step = budget and budget.norm, terms.get("step")
    if (norm in ("linf", "l0") and 3**game.n_targets > MOST_DESIGNS) or (step and game.n_targets > 6):
        return None
    if weights := dict(case.get("attacker") or {}):
        attacker = getattr(payoff_env, weights.pop("kind").title())(**weights)
        if norm == "l1":
            return *logit_oracles.scip_logit(game, budget, attacker, seconds)[:2], "SCIP"
        if norm:
            return (value := logit_oracles.enumerated_value(game, budget, attacker)), value, "enumeration"
        return (
            logit_oracles.logit_value(game, logit_oracles.slsqp_coverage(game, attacker), attacker),
            math.inf,
            "SLSQP",
        )
    if norm == "l1" and not step:
        return *oracles.scip_l1(game, budget, margin, seconds)[:2], "SCIP"
    enumerators = {"l1": oracles.enumerate_steps, "linf": oracles.enumerate_linf, "l0": oracles.enumerate_l0}
    value = enumerators[norm](game, budget, margin) if norm else oracles.lp_value(game, margin)
    return value, value, "enumeration" if norm else "LP"


def remade(line: str, seconds: float) -> tuple[str, str]:
    """The line anew, and how it compares with the stored one."""
    case = json.loads(line.replace('"inf"', "Infinity"))
    if not (found := solved(case, seconds)):
        return line, "too large"
    value, bound, oracle = found
    slack, stored = ACCURACY * payoff_env.Game(**case["game"]).payoff_range, case["value"]
    if stored is not None and (stored > bound + slack or (case.get("proved", True) and value > stored + slack)):
        return line, "CONTRADICTED"
    if stored is not None and value <= stored + slack:
        return line, "confirmed" if value >= stored - slack else "not reached"
    case |= {"value": round(float(value), 9), "by": oracle, "proved": bool(bound - value <= slack)}
    return json.dumps(case, separators=(",", ":")).replace("Infinity", '"inf"'), "new value"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--out", type=Path)
    parser.add_argument("--only", default="")
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    lines, outcomes = options.file.read_text(encoding="utf-8").splitlines(), set()
    for index, line in enumerate(lines):
        if (name := json.loads(line)["name"]).startswith(options.only):
            lines[index], outcome = remade(line, options.seconds)
            outcomes.add(outcome)
            print(f"{name}: {outcome}", flush=True)
    if options.out:
        options.out.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return "CONTRADICTED" in outcomes


if __name__ == "__main__":
    sys.exit(main())
