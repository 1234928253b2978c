"""Simulations: the promised value beside the simulated one, where the attacks fell, and the mean round by round."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from payoff_env.files.disk import FilePath
from payoff_env.plots.base import AFTER, BEFORE, BLACK, GREY, PALETTE, drawing, label
from payoff_env.text import rounded
from solvers.support.validation import Floats

MAX_SHOWN = 25
MOST_POINTS = 2000


class Side(NamedTuple):
    """The play before a design, or after. The arrays hold shares of the rounds, for the targets that are shown."""

    promised: float
    mean: float
    interval: tuple[float, float]
    catch_rate: float
    attacks: Floats
    catches: Floats


def draw_trial(
    before: Side, after: Side, names: list[str], n_targets: int, title: str, path: FilePath | None
) -> Figure:
    """Draw both sides, and save the picture if there is a `path`."""
    with drawing(10, 5, path) as figure:
        values, attacks = figure.subplots(1, 2, width_ratios=(2, 3))
        _draw_values(values, before, after)
        _draw_attacks(attacks, before, after, names, n_targets)
        figure.suptitle(title)
    return figure


def _draw_values(axes: Axes, before: Side, after: Side) -> None:
    for place, (side, colour) in enumerate(((before, BEFORE), (after, AFTER))):
        reach = [[side.mean - side.interval[0]], [side.interval[1] - side.mean]]
        promised = axes.plot(place - 0.1, side.promised, "D", color=BLACK, markerfacecolor="white")[0]
        simulated = axes.errorbar(place + 0.1, side.mean, reach, fmt="o", color=colour, capsize=4)
        for across, value, way, align in (
            (place - 0.1, side.promised, -1, "right"),
            (place + 0.1, side.mean, 1, "left"),
        ):
            axes.annotate(
                rounded(value, 3), (across, value), (8 * way, 0), textcoords="offset points", ha=align, va="center"
            )
    axes.set_xticks((0, 1), ("Before the design", "After"))
    axes.set(xlim=(-0.6, 1.6), ylabel="Defender's payoff per round")
    titles = ("promised", "simulated, with 95% interval")
    axes.legend((promised, simulated), titles, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2)


def _draw_attacks(axes: Axes, before: Side, after: Side, names: list[str], n_targets: int) -> None:
    places = np.arange(len(names))
    sides = (("before", before, BEFORE, -0.2), ("after", after, AFTER, 0.2))
    for title, side, colour, shift in sides:
        title = f"{title} ({side.catch_rate:.0%} caught)"
        axes.barh(places + shift, side.attacks, 0.4, color=colour, label=title)
    caught = np.concatenate([before.catches, after.catches])
    axes.barh(np.concatenate([places - 0.2, places + 0.2]), caught, 0.14, color=BLACK, label="caught")
    axes.set_yticks(places, list(map(label, names)))
    axes.set_ylim(places.size - 0.4, -0.6)
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    part = f" (the {places.size} of {n_targets:,} targets attacked most)" * (places.size < n_targets)
    axes.set_xlabel(f"Share of rounds with an attack{part}")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.2)


def draw_running_means(
    runs: Mapping[str, tuple[Floats, tuple[float, float]]], title: str, path: FilePath | None
) -> Figure:
    """One line a run of payoffs, which ends in its mean's 95% interval. The first is the grey baseline."""
    with drawing(7, 3.8, path) as figure:
        axes = figure.subplots()
        for place, ((name, (payoffs, (low, high))), colour) in enumerate(
            zip(runs.items(), (GREY, *PALETTE), strict=False)
        ):
            rounds, mean = payoffs.size, float(payoffs.mean())
            shown = np.unique(np.linspace(1, rounds, MOST_POINTS).round().astype(np.intp))
            means = (payoffs / rounds).cumsum()[shown - 1] * (rounds / shown)
            axes.plot(shown, means, color=colour, label=f"{label(name)}: {rounded(mean, 3)}")
            reach = [[mean - low], [high - mean]]
            axes.errorbar(rounds * (1.02 + 0.02 * place), mean, reach, fmt="o", color=colour, capsize=3)
        axes.set(xlabel="Round (at the right, each mean's 95% interval)", ylabel="Defender's mean payoff so far")
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(runs), borderaxespad=0.2)
        figure.suptitle(title)
    return figure
