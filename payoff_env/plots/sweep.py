"""The optimal value against the budget, one line for each number of guards."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from payoff_env.files.disk import FilePath
from payoff_env.plots.base import BLACK, drawing

_MARKERS = "os^vP"


class Curve(NamedTuple):
    """The values of one number of guards."""

    title: str
    sizes: Sequence[float]
    values: Sequence[float]
    proved: Sequence[bool]
    worth: float | None
    """The budget at which it reaches `level`, the value of one more guard."""
    level: float


def draw_sweep(curves: Sequence[Curve], unit: str, path: FilePath | None) -> Figure:
    """Draw each curve, and mark where it reaches the value of one more guard. `unit` says what the budget counts."""
    with drawing(9, 4.6, path) as figure:
        axes = figure.subplots()
        keys: list[Line2D] = []
        notes: dict[str, Line2D] = {}
        for index, (title, sizes, values, proved, worth, level) in enumerate(curves):
            keys += axes.plot(sizes, values, marker=_MARKERS[index % len(_MARKERS)], markersize=4, label=title)
            if worth and worth <= max(sizes):
                (notes["as good as one more guard"],) = axes.plot(
                    [0, worth], [level, level], ":D", color=BLACK, linewidth=1, markevery=[1], mfc="white"
                )
            if unproved := [point for *point, is_proved in zip(sizes, values, proved, strict=True) if not is_proved]:
                (notes["not proved optimal"],) = axes.plot(*zip(*unproved, strict=True), "x", color=BLACK, markersize=9)
        if all(float(size).is_integer() for curve in curves for size in curve.sizes):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.set(xlabel=f"Budget ({unit})", ylabel="Defender's optimal value")
        axes.grid(color="#EEEEEE")
        titles = [str(key.get_label()) for key in reversed(keys)]
        figure.legend([*reversed(keys), *notes.values()], [*titles, *notes], loc="outside right upper")
    return figure
