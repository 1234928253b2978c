"""Prove and store the optima of any suite that has none yet. Stored suites are frozen, and left alone.

Arguments, if any, are the names or patterns of the suites to make.
"""

import sys

import numpy as np

from agents.suites import OPTIMA, SUITES, matching
from agents.suites.drawing import frozen_cases
from agents.suites.seasonal import SEASONAL_SUITES
from agents.suites.suite import solved_case
from payoff_env.files.strict_json import write_json

GAMES = {"10": 500, "20": 500, "30": 200, "50": 200, "100": 200}
SECONDS = 120  # for one game
STILL_OPEN = {"logit-l1-100": {91}}
"""Games that the solver cannot close. They are stored with the best design found, and the bound that was proved."""
SCALE = 1e9  # values are stored to nine decimals, rounded so that the true optimum stays between them

OPTIMA.mkdir(exist_ok=True)
for name in matching(sys.argv[1:] or ["all"], (*SUITES, *SEASONAL_SUITES)):
    if (path := OPTIMA / f"{name}.json").exists():
        continue
    cases, checksum = frozen_cases(name, GAMES[name.split("-")[2]])
    solved = [solved_case(case, SECONDS) for case in cases]
    unproved = {number for number, solution in enumerate(solved) if solution.status != "optimal"}
    if unproved - STILL_OPEN.get(name, set()):
        raise SystemExit(f"{name}: no proof for the games {sorted(unproved)}")
    values, bounds = np.array([(solution.value, solution.upper_bound) for solution in solved]).T * SCALE
    write_json(path, {"sha256": checksum, "optima": np.floor(values) / SCALE, "upper_bounds": np.ceil(bounds) / SCALE})
    print(f"{name}: {len(solved) - len(unproved)} games proved in {sum(solution.seconds for solution in solved):.1f} s")
