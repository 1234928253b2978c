"""Each design against each attacker, as a table that is shaded by regret."""

import math

import numpy as np
from matplotlib.figure import Figure

from payoff_env.files.disk import FilePath
from payoff_env.plots.base import BLACK, drawing
from payoff_env.text import rounded, visible
from solvers.support.validation import Floats

MAX_WRITTEN = 12
"""The most attackers for whom the cells hold their values."""
MAX_NAMED = 30


def draw_trade(
    designs: list[str], attackers: list[str], values: Floats, regrets: Floats, path: FilePath | None
) -> Figure:
    """The last design is the one for all. Saves the picture if there is a `path`."""
    side = min(len(attackers), MAX_WRITTEN)
    with drawing(5.5 + 0.55 * side, 2.8 + 0.45 * side, path) as figure:
        axes, largest = figure.subplots(), np.nanmax(regrets) or 1
        cells = axes.imshow(regrets, cmap="Oranges", vmin=0, vmax=largest, aspect="auto")
        figure.colorbar(cells, label="Regret")
        if len(attackers) <= MAX_WRITTEN:
            for (row, column), value in np.ndenumerate(values):
                colour = "white" if regrets[row, column] > 0.6 * largest else BLACK
                axes.text(column, row, rounded(value, 3), ha="center", va="center", color=colour)
        named = range(0, len(attackers), math.ceil(len(attackers) / MAX_NAMED))
        names = [visible(attackers[index], 36) for index in named]
        axes.set_xticks(named, names, rotation=35, ha="right", rotation_mode="anchor")
        axes.set_yticks([*named, len(attackers)], [*names, designs[-1]])
        axes.axhline(len(attackers) - 0.5, color=BLACK, linewidth=1)
        axes.set(xlabel="Attacker who comes", ylabel="Design made for")
        figure.suptitle("The defender's value of each design against each attacker")
    return figure
