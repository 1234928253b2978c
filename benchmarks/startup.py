"""How long the command takes in a new process, with its kernels cached and without."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from statistics import median

COMMAND = str(Path(sys.executable).with_name("payoff-env"))
SOLVE = ["solve", str(files("payoff_env") / "data" / "park.csv"), "--resources", "3", "--budget", "40"]


def seconds(arguments: list[str], cache: str) -> float:
    variables = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}  # Python's default
    start = time.perf_counter()
    subprocess.run([COMMAND, *arguments], env=variables, check=True, capture_output=True)
    return time.perf_counter() - start


def rows() -> Iterator[tuple[str, str, str, str]]:
    with tempfile.TemporaryDirectory() as cache:
        yield "`payoff-env --help`", "", "0.3 s", f"{median(seconds(['--help'], cache) for _ in range(7)):.2f} s"
        yield "`payoff-env solve`, first run", "", "20 s", f"{seconds(SOLVE, cache):.1f} s"
        yield "`payoff-env solve`, later runs", "", "1.5 s", f"{median(seconds(SOLVE, cache) for _ in range(7)):.2f} s"
