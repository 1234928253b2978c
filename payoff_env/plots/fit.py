"""A fit: predicted against observed attacks, row by row and target by target."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from payoff_env.files.disk import FilePath
from payoff_env.plots.base import BLACK, BLUE, GREY, drawing, label
from solvers.support.validation import Floats

MAX_SHOWN = 25
GROUPS = 10


def draw_fit(targets: list[str], observed: Floats, predicted: Floats, title: str, path: FilePath | None) -> Figure:
    """Draw the attacks of each row of some records, and save the picture if there is a `path`."""
    with drawing(10, 5, path) as figure:
        rows, totals = figure.subplots(1, 2)
        _draw_rows(rows, observed, predicted)
        _draw_totals(totals, targets, observed, predicted)
        for axes in (rows, totals):
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)
        figure.suptitle(title)
    return figure


def _draw_rows(axes: Axes, observed: Floats, predicted: Floats) -> None:
    axes.axline((0, 0), slope=1, color=BLACK, linewidth=0.8)
    axes.plot(predicted, observed, ".", color=GREY, rasterized=True, label="one target in one period")
    # Small counts scatter widely even under the true model. Their means do not.
    groups = np.array_split(predicted.argsort(), min(GROUPS, predicted.size))
    means = np.array([(predicted[group].mean(), observed[group].mean()) for group in groups])
    axes.plot(*means.T, "o", color=BLUE, label="mean of similar predictions")
    axes.set(xlabel="Predicted attacks", ylabel="Observed attacks")


def _draw_totals(axes: Axes, targets: list[str], observed: Floats, predicted: Floats) -> None:
    names, indices = np.unique(np.array(targets, object), return_inverse=True)
    observed, predicted = (np.bincount(indices, counts).astype(float) for counts in (observed, predicted))
    shown = np.argsort(-np.maximum(observed, predicted), kind="stable")[:MAX_SHOWN]
    places = np.arange(shown.size)
    axes.barh(places - 0.2, observed[shown], 0.4, color=GREY, label="observed")
    axes.barh(places + 0.2, predicted[shown], 0.4, color=BLUE, label="predicted")
    axes.set_yticks(places, [label(name) for name in names[shown]])
    axes.set_ylim(shown.size - 0.4, -0.6)
    part = f" (the {shown.size} of {names.size:,} targets with most)" * (shown.size < names.size)
    axes.set_xlabel(f"Attacks in all periods{part}")
