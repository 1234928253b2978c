"""Print the table of docs/speed.md, or the named parts of it. Nothing else should be running.

python -m benchmarks.speed [PART ...]
"""

import importlib
import os
import sys

PARTS = ("exact_solvers", "logit_solvers", "plans", "environments", "repeated", "seasonal", "simulation", "startup")

if __name__ == "__main__":
    os.environ["PAYOFF_ENV_COMPILE"] = "always"
    print("| What | Beside | Measured |\n|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for what, beside, measured in importlib.import_module(f"benchmarks.{part}").rows():
            text = measured if isinstance(measured, str) else f"{measured:.3g}×"
            print(f"| {what} | {beside} | {text} |", flush=True)
