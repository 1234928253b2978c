"""A simulation before and after design: the promised value beside the simulated one, and where the attacks fell."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from payoff_env.io.files import FilePath
from payoff_env.play.trial import Trial
from payoff_env.plots.base import AFTER, BEFORE, BLACK, drawing, label
from payoff_env.text import attacker_name, rounded, target_name

MAX_SHOWN = 25


def draw_trial(trial: Trial, path: FilePath | None = None) -> Figure:
    """Draw `trial`, and save the picture if there is a `path`."""
    with drawing(10, 5, path) as figure:
        values, attacks = figure.subplots(1, 2, width_ratios=(2, 3))
        _draw_values(values, trial)
        _draw_attacks(attacks, trial)
        figure.suptitle(f"{attacker_name(trial.attacker)}, rounds: {trial.rounds:,}")
    return figure


def _draw_values(axes: Axes, trial: Trial) -> None:
    for place, (side, colour) in enumerate(((trial.before, BEFORE), (trial.after, AFTER))):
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


def _draw_attacks(axes: Axes, trial: Trial) -> None:
    game, shown = trial.design.game, trial.foremost(MAX_SHOWN)
    places = np.arange(shown.size)
    sides = (("before", trial.before, BEFORE, -0.2), ("after", trial.after, AFTER, 0.2))
    for title, side, colour, shift in sides:
        title = f"{title} ({side.catch_rate:.0%} caught)"
        axes.barh(places + shift, side.attacks[shown] / trial.rounds, 0.4, color=colour, label=title)
    caught = np.concatenate([side.catches[shown] for _, side, _, _ in sides]) / trial.rounds
    axes.barh(np.concatenate([places - 0.2, places + 0.2]), caught, 0.14, color=BLACK, label="caught")
    axes.set_yticks(places, [label(target_name(game, target)) for target in shown])
    axes.set_ylim(shown.size - 0.4, -0.6)
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    part = f" (the {shown.size} of {game.n_targets:,} targets attacked most)" * (shown.size < game.n_targets)
    axes.set_xlabel(f"Share of attacks{part}")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)
