"""The optimal value against the budget, one line for each number of guards."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from payoff_env.io.files import FilePath
from payoff_env.plots.base import BLACK, drawing
from payoff_env.sweep import GuardWorth, Point
from payoff_env.text import guards, rounded

_MARKERS = "os^vP"


def draw_sweep(
    curves: Sequence[Sequence[Point]], worths: Sequence[GuardWorth], unit: str, path: FilePath | None = None
) -> Figure:
    """Draw each curve, and mark where it reaches the value of one more guard. `unit` says what the budget counts."""
    with drawing(9, 4.6, path) as figure:
        axes = figure.subplots()
        keys: list[Line2D] = []
        notes: dict[str, Line2D] = {}
        for index, (curve, worth) in enumerate(zip(curves, worths, strict=True)):
            sizes, values = [point.budget for point in curve], [point.value for point in curve]
            marker = _MARKERS[index % len(_MARKERS)]
            keys += axes.plot(sizes, values, marker=marker, markersize=4, label=_title(worth))
            if worth.budget and worth.budget <= max(sizes):
                level = worth.value_with_one_more
                (notes["as good as one more guard"],) = axes.plot(
                    [0, worth.budget], [level, level], ":D", color=BLACK, linewidth=1, markevery=[1], mfc="white"
                )
            if unproved := [(point.budget, point.value) for point in curve if not point.settled]:
                (notes["not proved optimal"],) = axes.plot(*zip(*unproved, strict=True), "x", color=BLACK, markersize=9)
        if all(float(point.budget).is_integer() for curve in curves for point in curve):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.set(xlabel=f"Budget ({unit})", ylabel="Defender's optimal value")
        axes.grid(color="#EEEEEE")
        titles = [str(key.get_label()) for key in reversed(keys)]
        figure.legend([*reversed(keys), *notes.values()], [*titles, *notes], loc="outside right upper")
    return figure


def _title(worth: GuardWorth) -> str:
    if not worth.budget:
        return guards(worth.resources)
    return f"{guards(worth.resources)} (one more is worth {'at most ' * (not worth.proved)}{rounded(worth.budget)})"
