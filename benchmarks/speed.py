"""Print the table of docs/speed.md, or the named parts of it. Nothing else should be running.

python -m benchmarks.speed [exact_solvers] [environments] [simulation] [startup]
"""

import importlib
import sys

PARTS = ("exact_solvers", "environments", "simulation", "startup")

if __name__ == "__main__":
    print("| What | Beside | Target | Measured |\n|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for what, beside, target, measured in importlib.import_module(f"benchmarks.{part}").rows():
            text = measured if isinstance(measured, str) else f"{measured:.3g}×"
            print(f"| {what} | {beside} | {target} | {text} |", flush=True)
