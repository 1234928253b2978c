"""Draw the README's picture from the design that its commands save: `python docs/draw_plan.py plan.json`."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from payoff_env import load_design
from payoff_env.play.routes import likeliest_routes, path_of
from payoff_env.plots.base import BLACK, GREEN, ORANGE, RED, drawing

design = load_design(sys.argv[1])
game, colours = design.game, (RED, GREEN, ORANGE)
(xs, column), (ys, row) = (np.unique(axis, return_inverse=True) for axis in game.coordinates.T)
fines = np.zeros((ys.size, xs.size))
fines[row, column] = -design.designed_game.attacker_penalty

with drawing(7.2, 4.8, Path(__file__).parent / "images" / "plan.png") as figure:
    axes, purples = figure.subplots(), LinearSegmentedColormap.from_list("fines", ["white", "#8073AC"])
    cells = axes.pcolormesh(xs, ys, fines, cmap=purples, edgecolors="#E4E4E4", linewidth=0.3)
    figure.colorbar(cells, label="The fine in each cell, which was 1 everywhere", shrink=0.8)
    axes.scatter(*game.coordinates.T, 14 * game.attacker_reward, "#444444", linewidths=0, label="Animals sighted")
    for team, route, share in likeliest_routes(game, design.strategy, 4):
        axes.plot(*path_of(game, team, route).T, color=colours[team], linewidth=1 + 5 * share)
    for post, colour in zip(game.teams, colours, strict=True):
        axes.plot(
            *post.location, "^-", color=colour, markeredgecolor=BLACK, markersize=11, label=f"Routes from {post.name}"
        )
    axes.set(aspect="equal", xticks=[], yticks=[], ylim=(np.mean(ys[1:3]), None))  # the two rows below hold no herd
    axes.spines[:].set_visible(False)
    axes.legend(loc="lower left", frameon=True, markerscale=0.8)
