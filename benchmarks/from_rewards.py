"""Train designers from the rewards of `SequentialDesign-v1` alone, and print their table for the leaderboard."""

import tempfile
import time
from pathlib import Path

import agents

SEEDS = (0, 1, 2)
STEPS = 500_000
RUNS = (
    ("mlp", {"families": "paper", "norm": "l1"}, ["paper-l1-10"]),
    ("shared", {"families": "paper", "norm": "l1"}, ["paper-l1-10", "paper-l1-50"]),
    ("shared", {"families": "mixed", "norm": "l1", "attacker": "any"}, ["mixed-l1-20", "logit-l1-20"]),
)

if __name__ == "__main__":
    print("| Suite | `--policy` | Trained on | Seed 0 | Seed 1 | Seed 2 | Seconds a run |\n|---|---|---|" + "---:|" * 4)
    for policy, games, suites in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            paths, start = [Path(folder, f"{seed}.safetensors") for seed in SEEDS], time.process_time()
            for seed, path in zip(SEEDS, paths, strict=True):
                run = {"policy": policy, "steps": STEPS, "seed": seed, "validation_games": 1}
                agents.train(path, environment="SequentialDesign-v1", **run, **games)
            seconds = (time.process_time() - start) / len(SEEDS)
            for suite in suites:
                shares = " | ".join(f"{agents.score(agents.designer(path), suite).share:.1%}" for path in paths)
                print(f"| `{suite}` | `{policy}` | `{games['families']}` | {shares} | {seconds:.0f} |", flush=True)
