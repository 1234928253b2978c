"""Time and quality against size, with standard errors."""

from collections.abc import Sequence
from typing import Any

from agents.reproduction.plan import TITLES
from agents.reproduction.summary import Summary
from payoff_env.files import FilePath
from payoff_env.plots import BLACK, PALETTE, drawing, plain_log_ticks
from solvers.methods import method_names

# isort: split
# After payoff_env.plots, which loads matplotlib whatever MPLBACKEND says.
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

_LABELS = {"seconds": "Seconds", "gap": "Gap to the optimum (%)", "quality": "Quality (1 is optimal)"}
_MARKERS = "os^vDPX"
_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 11,
    "markerfacecolor": "none",
    "color": BLACK,
    "linestyle": "none",
}


def draw_experiments(rows: Sequence[Summary], norm: str, path: FilePath) -> None:
    """One row of two panels for each experiment under `norm`."""
    experiments = [name for name in TITLES if name.startswith(norm)]
    with drawing(9, 0.6 + 3.2 * len(experiments), path) as figure:
        keys: dict[str, Any] = {}
        for experiment, panels in zip(experiments, figure.subplots(len(experiments), 2, squeeze=False), strict=True):
            shown = [row for row in rows if row.experiment == experiment and row.targets != "all"]
            for axes, measure in zip(panels, ("seconds", "gap" if norm == "l1" else "quality"), strict=True):
                _draw_panel(axes, shown, norm, measure)
                axes.set(title=TITLES[experiment], xlabel="Targets", ylabel=_LABELS[measure])
                keys |= dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        if any(row.limit_hits for row in rows if row.experiment in experiments):
            keys["some runs hit the time limit"] = Line2D([], [], **_RING)
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys))


def _draw_panel(axes: Axes, rows: Sequence[Summary], norm: str, measure: str) -> None:
    for index, method in enumerate(method_names(norm)):
        line = [row for row in rows if row.method == method and getattr(row, measure) is not None]
        if not line:
            continue
        sizes, means = [int(row.targets) for row in line], [getattr(row, measure) for row in line]
        errors = [getattr(row, f"{measure}_error") or 0 for row in line]
        axes.errorbar(sizes, means, errors, color=PALETTE[index], marker=_MARKERS[index], ms=4, capsize=2, label=method)
        axes.plot(sizes, means, markevery=[row.limit_hits > 0 for row in line], **_RING)
    if measure == "seconds":
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis)
    if measure == "gap":
        axes.set_yscale("symlog", linthresh=0.1)  # a stopped run's gap would flatten all others
        plain_log_ticks(axes.yaxis)
    if norm == "l1":
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
        axes.tick_params("x", labelrotation=60)  # the large sizes lie close together
    axes.set_xticks(sorted({int(row.targets) for row in rows}))
    axes.tick_params(axis="x", labelsize=7)
    axes.grid(color="#EEEEEE")
