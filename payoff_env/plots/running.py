"""The defender's mean payoff so far, round by round, in several simulations."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from payoff_env.io.files import FilePath
from payoff_env.play.simulation import Simulation
from payoff_env.plots.base import GREY, PALETTE, drawing, label
from payoff_env.text import rounded

MOST_POINTS = 2000


def draw_running_means(runs: Mapping[str, Simulation], title: str, path: FilePath | None = None) -> Figure:
    """One line a run, of which the first is the grey baseline. Each ends in its mean's 95% interval."""
    with drawing(7, 3.8, path) as figure:
        axes = figure.subplots()
        for place, ((name, run), colour) in enumerate(zip(runs.items(), (GREY, *PALETTE), strict=False)):
            rounds = run.defender_payoffs.size
            shown = np.unique(np.linspace(1, rounds, MOST_POINTS).round().astype(np.intp))
            means = (run.defender_payoffs / rounds).cumsum()[shown - 1] * (rounds / shown)
            axes.plot(shown, means, color=colour, label=f"{label(name)}: {rounded(run.mean, 3)}")
            reach = [[run.mean - run.interval[0]], [run.interval[1] - run.mean]]
            axes.errorbar(rounds * (1.02 + 0.02 * place), run.mean, reach, fmt="o", color=colour, capsize=3)
        axes.set(xlabel="Round (at the right, each mean's 95% interval)", ylabel="Defender's mean payoff so far")
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(runs), borderaxespad=0.2)
        figure.suptitle(title)
    return figure
