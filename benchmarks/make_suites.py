"""Prove and store the optima of any suite that has none yet. Stored suites are frozen, and left alone."""

import numpy as np

from agents.suites import OPTIMA, SUITES
from agents.suites.drawing import digest, frozen_games
from payoff_env.families import unpack
from payoff_env.io.strict_json import write_json
from solvers import solve

GAMES = {"10": 500, "50": 200}
SCALE = 1e9  # values are stored to nine decimals, rounded so that the true optimum stays between them

OPTIMA.mkdir(exist_ok=True)
for name in SUITES:
    if (path := OPTIMA / f"{name}.json").exists():
        continue
    _, norm, size = name.split("-")
    games = frozen_games(name, GAMES[size])
    solutions = [solve(*unpack(games, index, norm)) for index in range(GAMES[size])]
    if unproved := [index for index, solution in enumerate(solutions) if solution.status != "optimal"]:
        raise SystemExit(f"{name}: no proof for the games {unproved}")
    values, bounds = np.array([(solution.value, solution.upper_bound) for solution in solutions]).T * SCALE
    write_json(
        path, {"sha256": digest(games), "optima": np.floor(values) / SCALE, "upper_bounds": np.ceil(bounds) / SCALE}
    )
    print(f"{name}: {len(solutions)} games proved in {sum(solution.seconds for solution in solutions):.1f} s")
