"""How long the command takes in a new process, with its kernels cached and without."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from solvers.game import PAYOFF_FIELDS

COMMAND = str(Path(sys.executable).with_name("payoff-env"))
PARK = Path(__file__).parents[1] / "examples" / "park.csv"
SOLVE = ["solve", str(PARK), "--resources", "3", "--budget", "40"]
FINES = ["--budget", "40", "--deter-only"]
RUNS = 5


def seconds(arguments: list[str], cache: str, when: str | None = None) -> float:
    variables = os.environ | {
        "NUMBA_CACHE_DIR": cache,
        "PYTHONDONTWRITEBYTECODE": "",
        "PAYOFF_ENV_COMPILE": when or "late",
    }
    start = time.perf_counter()
    subprocess.run([COMMAND, *arguments], env=variables, check=True, capture_output=True)
    return time.perf_counter() - start


def rows() -> Iterator[tuple[str, str, str]]:
    for attacker, flags in (("a best response", []), ("`Quantal`", ["--attacker", "quantal"])):
        with tempfile.TemporaryDirectory() as cache:
            first = seconds(SOLVE + flags, cache)
            compiling = seconds(SOLVE + flags, cache, "always")
            later = median(seconds(SOLVE + flags, cache) for _ in range(RUNS))
        text = f"{first / later:.1f}× the time: {first:.2f} s against {later:.2f} s; compiling takes {compiling:.0f} s"
        yield f"A first `payoff-env solve` of the park, against {attacker}", "a later one", text

    with tempfile.TemporaryDirectory() as folder:
        payoffs = np.random.default_rng(0).uniform(1, 10, (1000, 4)) * [1, -1, 1, -1]
        np.savetxt(table := f"{folder}/sites.csv", payoffs, delimiter=",", header=",".join(PAYOFF_FIELDS), comments="")
        for what, arguments in (
            ("1,000 targets", [table, "--resources", "100", "--budget", "500"]),
            ("the park with its posts", [str(PARK), "--teams", str(PARK.with_stem("park_posts")), *FINES]),
        ):
            first, later = (seconds(["solve", *arguments, "--attacker", "quantal"], folder) for _ in range(2))
            text = f"{first:.1f} s against {later:.1f} s"
            yield f"A first `payoff-env solve` of {what}, against `Quantal`", "a later one", text
