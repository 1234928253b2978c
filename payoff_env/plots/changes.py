"""What a design changes, and the coverage and attacks before and after: as maps if there are coordinates, else bars."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from payoff_env.files.disk import FilePath
from payoff_env.play.routes import in_reach
from payoff_env.plots.base import AFTER, ATTACK, BEFORE, BLACK, GREEN, ORANGE, drawing, label
from payoff_env.plots.maps import Changes, draw_maps
from payoff_env.text import target_name
from solvers.support.validation import Floats

MAX_NAMED = 60
MAX_BARS = 2000


def draw_changes(changes: Changes, title: str, path: FilePath | None = None) -> Figure:
    """Draw a design, and save the picture if there is a `path`."""
    with drawing(10, 8 if changes.spreads_attacks else 6.5, path) as figure:
        if changes.game.coordinates is not None:
            draw_maps(figure, changes)
        else:
            _draw_bars(figure, changes)
        figure.suptitle(title)
    return figure


def _draw_bars(figure: Figure, design: Changes) -> None:
    game, shown = design.game, design.foremost(MAX_BARS)
    panels = figure.subplots(3 if design.spreads_attacks else 2, sharex=True)
    changes, coverage, lowest = panels[0], panels[1], panels[-1]
    if shown.size <= MAX_NAMED:
        names = [label(target_name(game, target)) for target in shown]
        lowest.set_xticks(range(shown.size), names, fontsize=9 if shown.size < 40 else 8)
        if len(names) * (2 + max(map(len, names))) > 130:
            lowest.tick_params("x", rotation=35 if shown.size <= 25 else 90)
            for name in lowest.get_xticklabels():
                name.set(ha="right", va="center", rotation_mode="anchor")
    else:
        shown = shown[np.lexsort((-game.attacker_reward[shown], -design.before.coverage[shown]))]
        part = f" (the {shown.size:,} of {game.n_targets:,} that matter most)" * (shown.size < game.n_targets)
        lowest.set_xlabel(f"Targets, from the most guarded before the design to the least{part}")
    lowest.set_xlim(-0.5 - shown.size / 100, shown.size * 1.01 - 0.5)

    finite = np.where(np.isinf(design.change), 0, design.change)[:, shown]
    _pair(changes, ("reward", finite[0], ORANGE), ("penalty", finite[1], GREEN))
    changes.axhline(0, color=BLACK, linewidth=0.6)
    if (removed := np.flatnonzero(np.isinf(design.change[1, shown]))).size:
        size = 8 if shown.size <= MAX_NAMED else 4
        changes.plot(removed, np.zeros(removed.size), "x", color=BLACK, markersize=size, label="removed")
    changes.set_ylabel("Change for the attacker\n(below 0 deters him)")

    before, after = design.before, design.after
    _pair(coverage, ("before", before.coverage[shown], BEFORE), ("after", after.coverage[shown], AFTER))
    if design.spreads_attacks:
        chances = before.attack_probabilities[shown], after.attack_probabilities[shown]
        _pair(lowest, ("before", chances[0], BEFORE), ("after", chances[1], ATTACK))
        lowest.set_ylabel(design.attacks_title)
    else:
        for when, side in (("before", before), ("after", after)):
            if side.attacked is not None:
                _mark_attack(coverage, shown, side.attacked, side.coverage, when, target_name(game, side.attacked))
    if (beyond := np.flatnonzero(~in_reach(game)[shown])).size:
        coverage.plot(beyond, np.zeros(beyond.size), "x", color=BLACK, label="out of reach", clip_on=False)
    coverage.set_ylabel("Coverage")
    coverage.set_ylim(bottom=0)
    for axes in panels:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.2)


def _pair(axes: Axes, *series: tuple[str, Floats, str]) -> None:
    """Two sets of bars: side by side, or one over the other where that would be too fine to see."""
    for side, (title, heights, colour) in zip((-1, 1), series, strict=True):
        if heights.size <= MAX_NAMED:
            axes.bar(np.arange(heights.size) + 0.2 * side, heights, 0.4, color=colour, label=title)
        else:
            edges = np.arange(heights.size + 1) - 0.5
            axes.stairs(heights, edges, fill=True, color=colour, alpha=1 if side < 0 else 0.7, label=title)
            if colour == BEFORE:  # or the bars over it would hide it
                axes.stairs(heights, edges, baseline=None, color=BLACK, linewidth=0.8, zorder=2)


def _mark_attack(axes: Axes, shown: NDArray[np.intp], target: int, coverage: Floats, when: str, name: str) -> None:
    place = np.flatnonzero(shown == target) + (0.2 if when == "after" else -0.2)
    fill = ATTACK if when == "after" else "white"
    title = f"attacked {when}: {label(name)}"
    axes.plot(place, coverage[[target]], "v", color=ATTACK, markerfacecolor=fill, label=title, clip_on=False)
