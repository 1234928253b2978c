"""Draw how `learned` and `hedged` differ, season by season, on the same fresh games: docs/images/seasons.png."""

from pathlib import Path

import gymnasium as gym
import numpy as np

import agents
from payoff_env.envs.engine import season
from payoff_env.plots import PALETTE, drawing
from solvers.support.validation import Floats

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "seasons.png"
GAMES = 200
TITLES = ("Share of the gain", "Attacks recorded, of 20", "Share of the budget moved")


def figures(name: str) -> Floats:
    """One row for each of `TITLES`, and one column a season."""
    env, planner = gym.make("payoff_env:SeasonalDesign-v0", track_optimum=True), agents.planner(name)
    core, totals, possible = env.unwrapped, np.zeros((len(TITLES), season.SEASONS)), 0.0
    for seed in range(GAMES):
        env.reset(seed=seed)
        planner.reset(core.game, core.budget, np.random.default_rng([seed, 1]))
        before = np.full(core.game.n_targets, np.nan)
        for number in range(season.SEASONS):
            action = core.action_for(*planner.plan())
            _, reward, _, _, info = env.step(action)
            planner.observe(info["recorded"])
            spending = action[: before.size]
            moved, before = np.abs(spending - before).sum() / 2, spending
            totals[:, number] += reward * core.game.payoff_range, info["recorded"].sum(), moved
        possible += info["optimal_value"] - info["baseline_value"]
    return totals / [[possible], [GAMES], [GAMES]]


if __name__ == "__main__":
    found = {name: figures(name) for name in ("hedged", "learned")}
    with drawing(9, 3.2, PICTURE) as figure:
        for row, axes in enumerate(figure.subplots(1, len(TITLES))):
            for (name, rows), colour, marker in zip(found.items(), PALETTE, "os", strict=False):
                axes.plot(np.arange(season.SEASONS) + 1, rows[row], color=colour, marker=marker, ms=4, label=name)
            axes.set(title=TITLES[row], xlabel="Season", xticks=[1, 4, 8, 12], xlim=(0.5, 12.5))
            if "Share" in TITLES[row]:
                axes.yaxis.set_major_formatter("{x:.0%}")
        figure.axes[0].legend(loc="lower right")
