"""A design on the ground. Sites that fill a regular grid are drawn as its cells, and others as dots."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from payoff_env.files.disk import FilePath
from payoff_env.play.routes import in_reach, likeliest_routes, path_of, post_of, team_names
from payoff_env.plots.base import ATTACK, BLACK, BLUE, GREEN, GREY, ORANGE, PINK, YELLOW, drawing, label
from payoff_env.text import target_name
from solvers import Game, Strategy
from solvers.strategy import Flags
from solvers.support.display import largest
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

MAX_NAMED = 20
NAME_SIZE = 7
MAX_TICKS = (5, 8)
"""Across a map, where longitudes need room, and down it."""
ROUTES_A_TEAM = 8
"""How many of each post's likeliest routes a design's map shows."""
MAX_ROUTES = 60
"""How many a roster's map shows."""

_TEAMS = (ORANGE, GREEN, PINK, ATTACK, YELLOW, "#7F3FBF")

_COVERAGE = LinearSegmentedColormap.from_list("coverage", ["white", BLUE, "#002B45"])
_ATTACKS = LinearSegmentedColormap.from_list("attacks", ["white", ATTACK, "#4A2000"])
_CHANGE = LinearSegmentedColormap.from_list("change", ["#542788", "white", "#E08214"], N=255)
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (0.7, -1), (-0.7, -1), (0.7, 1), (-0.7, 1)])
_PLATE = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}


class Play(NamedTuple):
    """Each target's chance of a guard and of an attack, the likeliest target, and the days of patrols."""

    coverage: Floats
    attack_probabilities: Floats
    attacked: int | None
    strategy: Strategy


class Changes(NamedTuple):
    """A design, as its picture needs it."""

    game: Game
    change: Floats
    """What is added to the attacker's rewards and to his penalties, as two rows."""
    before: Play
    after: Play
    foremost: Callable[[int], Indices]
    """Which targets to show, if there is room for only so many."""
    spreads_attacks: bool
    """Whether the attacks need a panel of their own. Otherwise the one attacked target is marked."""

    @property
    def attacks_title(self) -> str:
        """With an outside option the chances sum to less than 1, so they are not shares."""
        return "Chance of attack" if self.game.outside_option else "Share of attacks"


class Layer(NamedTuple):
    """One figure for each target, and how to draw it."""

    title: str
    values: Floats
    colours: str
    """The name of one of matplotlib's colour maps."""
    top: float | None = None
    """The end of the scale, if not the largest value."""
    marked: Flags | None = None
    routes: Strategy | None = None


def draw_maps(figure: Figure, design: Changes) -> None:
    """The changes in the attacker's payoffs, above the coverage before and after, and any spread of attacks."""
    game, before, after = design.game, design.before, design.after
    coordinates = _coordinates(game)
    width, height = np.ptp(coordinates, axis=0)
    rows = 3 if design.spreads_attacks else 2
    figure.set_size_inches(10, 0.8 + rows * (0.4 + 3.7 * np.clip(height / width if width else 1, 0.4, 1)))
    panels = figure.subplots(rows, 2, sharex=True, sharey=True)

    change = np.where(np.isinf(design.change), 0, design.change)
    if change[0].any():
        _panel(panels[0, 0], "Change in the attacker's reward", coordinates, change[0], _diverging(change[0]))
    else:
        scale = ScalarMappable(Normalize(0, game.attacker_reward.max() or 1), "Greens")
        _panel(panels[0, 0], "Attacker's reward (unchanged)", coordinates, game.attacker_reward, scale)
    title = "Change in the attacker's penalty" + " (below 0: a higher fine)" * bool(change[1].any())
    _panel(panels[0, 1], title, coordinates, change[1], _diverging(change[1]))

    scale = ScalarMappable(Normalize(0, max(before.coverage.max(), after.coverage.max()) or 1), _COVERAGE)
    likeliest = max(before.attack_probabilities.max(), after.attack_probabilities.max())
    keys = []
    for column, (when, side) in enumerate((("before", before), ("after", after))):
        _panel(panels[1, column], f"Coverage {when}", coordinates, side.coverage, scale)
        if design.spreads_attacks:
            shares = ScalarMappable(Normalize(0, likeliest), _ATTACKS)
            _panel(panels[2, column], f"{design.attacks_title} {when}", coordinates, side.attack_probabilities, shares)
        else:
            name, marker = f"attacked {when}: {label(target_name(game, side.attacked))}", "so"[column]
            place = coordinates[[] if side.attacked is None else [side.attacked]]
            keys.append(_mark(panels[1, column], place, marker, ATTACK, 19, name))
    if (removed := np.isinf(design.change[1])).any():
        size = min(9, 0.7 * _dot_size(game.n_targets))
        keys.append(_mark(panels[0, 1], coordinates[removed], "x", BLACK, size, "removed"))
        _mark(panels[1, 1], coordinates[removed], "x", BLACK, size, "")
    if game.teams:
        team_keys = [
            _draw_teams(panels[1, column], game, coordinates, side.strategy, ROUTES_A_TEAM)
            for column, side in enumerate((before, after))
        ]
        keys += team_keys[-1]
        for axes in panels[2:].flat:
            _mark_out_of_reach(axes, game, coordinates)
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=4, markerscale=0.7)
    _name_targets(panels, game, coordinates, design.foremost(MAX_NAMED))


def draw_roster(game: Game, walked: Strategy, title: str, path: FilePath | None) -> Figure:
    """The routes of some days, over the share of them on which each target is guarded."""
    width, height = np.ptp(coordinates := _coordinates(game), axis=0)
    with drawing(10, 1.4 + 8 * np.clip(height / width if width else 1, 0.4, 1), path) as figure:
        panels, scale = (
            figure.subplots(squeeze=False),
            ScalarMappable(Normalize(0, walked.coverage.max() or 1), _COVERAGE),
        )
        _panel(panels[0, 0], "Share of the days on which each target is guarded", coordinates, walked.coverage, scale)
        if game.teams:
            keys = _draw_teams(panels[0, 0], game, coordinates, walked, MAX_ROUTES)
            figure.legend(handles=keys, loc="outside lower center", ncols=4)
        _name_targets(panels, game, coordinates, largest(MAX_NAMED, walked.coverage))
        figure.suptitle(title)
    return figure


def draw_layers(
    game: Game, layers: list[Layer], mark: str, foremost: Callable[[int], Indices], path: FilePath | None = None
) -> Figure:
    """Maps in two columns, or bars if the game has no coordinates. `mark` says what the marked targets are."""
    coordinates, shown = None if game.coordinates is None else _coordinates(game), foremost(MAX_NAMED)
    keys: dict[int, Line2D] = {}
    width, height = (14, shown.size / 2 + 1) if coordinates is None else np.ptp(coordinates, axis=0)
    rows = len(layers) // 2
    with drawing(9, 0.6 + rows * (0.6 + 3.3 * np.clip(height / width if width else 1, 0.4, 1)), path) as figure:
        panels = figure.subplots(rows, 2, sharex=coordinates is not None, sharey=True, squeeze=False)
        for axes, layer in zip(panels.flat, layers, strict=True):
            scale = ScalarMappable(Normalize(0, top := layer.top or layer.values.max() or 1), layer.colours)
            if coordinates is None:
                names = [label(target_name(game, target)) for target in shown]
                axes.barh(-np.arange(shown.size), layer.values[shown], color=scale.cmap(0.6), tick_label=names)
                axes.set(title=layer.title, xlim=(0, 1.05 * top))
                places = np.column_stack([layer.values[shown], -np.arange(shown.size)])
            else:
                _panel(axes, layer.title, places := coordinates, layer.values, scale, is_fixed=bool(layer.top))
                if layer.routes and game.teams:
                    keys |= dict(enumerate(_draw_teams(axes, game, coordinates, layer.routes, ROUTES_A_TEAM)))
            if layer.marked is not None and layer.marked.any():
                marked = layer.marked[shown] if coordinates is None else layer.marked
                keys[-1] = _mark(axes, places[marked], "o", BLACK, min(4, _dot_size(game.n_targets) / 3), mark)
                keys[-1].set(markerfacecolor="white", markeredgewidth=0.7, clip_on=False)
        if keys:
            figure.legend(handles=list(keys.values()), loc="outside lower center", ncols=4)
        if coordinates is not None:
            _name_targets(panels, game, coordinates, shown)
    return figure


def _coordinates(game: Game) -> Floats:
    assert game.coordinates is not None
    return _unbroken(game)(game.coordinates)


def _sites_and_posts(game: Game) -> Floats:
    posts = [path_of(game, team, ()) for team in range(len(game.teams or ()))]
    return np.vstack([path_of(game, None, tuple(range(game.n_targets))), *posts])


def _unbroken(game: Game) -> Callable[[Floats], Floats]:
    """Where points are drawn. If the sites and posts lie on both sides of the date line, longitudes run past 180."""
    x, y = _sites_and_posts(game).T
    crosses = (x < -150).any() and (x > 150).any() and not ((abs(abs(x) - 180) > 30) | (abs(y) > 90)).any()
    return lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]) if crosses else points


def _draw_teams(axes: Axes, game: Game, coordinates: Floats, strategy: Strategy, count: int) -> list[Line2D]:
    """The posts, each team's `count` likeliest routes, and the targets out of reach. Returns their keys."""
    names, keys, drawn = team_names(game.teams or ()), [], _unbroken(game)
    for team, route, share in likeliest_routes(game, strategy, count):
        style: dict[str, Any] = {
            "color": _TEAMS[team % len(_TEAMS)],
            "linewidth": 0.8 + 2.5 * min(share, 1),
            "alpha": 0.85,
        }
        axes.plot(*drawn(path_of(game, team, route)).T, "-" if post_of(game, team) else ".--", **style)
    for team, name in enumerate(names):
        style = {"color": _TEAMS[team % len(_TEAMS)], "markeredgecolor": BLACK, "markersize": 9, "label": label(name)}
        ends = drawn(path_of(game, team, ()))
        axes.plot(*ends.T, "^", zorder=4, clip_on=False, in_layout=False, **style)  # an empty line has no extent
        keys.append(Line2D([], [], marker="^" if ends.size else "", linestyle="-" if ends.size else "--", **style))
    thickness = Line2D([], [], color=GREY, linewidth=3, label="likelier routes are thicker")
    return [*keys[:MAX_NAMED], thickness, *_mark_out_of_reach(axes, game, coordinates)]


def _mark_out_of_reach(axes: Axes, game: Game, coordinates: Floats) -> list[Line2D]:
    if not (beyond := ~in_reach(game)).any():
        return []
    style: dict[str, Any] = {
        "markersize": min(12, 0.7 * _dot_size(game.n_targets)),
        "rasterized": game.n_targets > 2000,
        "path_effects": [withStroke(linewidth=2, foreground="white")],  # or a dark target would hide it
    }
    return axes.plot(
        *coordinates[beyond].T,
        linestyle="",
        marker=(2, 2, -45),
        color="#777777",
        markeredgewidth=0.7,
        label="out of reach",
        **style,
    )


def _name_targets(panels: Any, game: Game, coordinates: Floats, foremost: Indices) -> None:
    if not game.names or _label_rows_and_columns(panels[0, 0], game.names, coordinates):
        return
    on_cells = _is_grid(coordinates)
    if on_cells or game.n_targets <= MAX_NAMED:
        names = {target: label(game.names[target]) for target in foremost.tolist()}
        offsets = dict.fromkeys(names, (0.0, 0.0)) if on_cells else _clear_offsets(panels[0, 0], names, game)
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": NAME_SIZE}
        style |= {"textcoords": "offset points", "bbox": _PLATE if on_cells else None}
        for target, name in names.items():
            for axes in panels.flat:
                axes.annotate(name, coordinates[target], offsets[target], **style)


def _clear_offsets(axes: Axes, names: dict[int, str], game: Game) -> dict[int, tuple[float, float]]:
    """Where each name goes, in points from its dot: on the first side where it covers least of the others."""
    coordinates = _unbroken(game)(_sites_and_posts(game))
    axes.autoscale_view()
    axes.apply_aspect()
    dots, radius = axes.transData.transform(coordinates) * 72 / axes.figure.dpi, _dot_size(len(coordinates)) / 2
    lows, highs, offsets = dots - radius, dots + radius, {}
    for target, name in names.items():
        half = NAME_SIZE * np.array([0.3 * len(name), 0.6])
        tried = _SIDES * (half + radius + 2)
        middles = (dots[target] + tried)[:, None]
        overlaps = (np.minimum(middles + half, highs) - np.maximum(middles - half, lows)).clip(0).prod(axis=2)
        best = overlaps.sum(axis=1).argmin()
        lows, highs = np.vstack([lows, middles[best] - half]), np.vstack([highs, middles[best] + half])
        offsets[target] = tuple(tried[best])
    return offsets


def _label_rows_and_columns(axes: Axes, names: tuple[str, ...], coordinates: Floats) -> bool:
    """Put the rows and columns of names such as r2c7 on the axes, if each stands for one coordinate."""
    found = [parts for name in names if (parts := re.fullmatch(r"(?P<y>r\d{1,7})(?P<x>c\d{1,7})", name))]
    if len(found) < len(names):
        return False
    lines = [
        sorted(set(zip(places.tolist(), (parts[axis] for parts in found), strict=True)))
        for axis, places in zip("xy", coordinates.T, strict=True)
    ]
    if any(len(dict(line)) < len(line) or len({title for _, title in line}) < len(line) for line in lines):
        return False
    for axis, line, most, gap in zip((axes.xaxis, axes.yaxis), lines, MAX_TICKS, ("\n", "  "), strict=True):
        shown = line[:: math.ceil(len(line) / most)]
        spacing = np.diff([place for place, _ in shown]).min() if len(shown) > 1 else 1
        decimals = max(0, 1 - math.floor(math.log10(spacing) + 1e-6))
        axis.set_ticks([place for place, _ in shown], [f"{title}{gap}{place:.{decimals}f}" for place, title in shown])
    return True


def _panel(
    axes: Axes, title: str, coordinates: Floats, values: Floats, scale: ScalarMappable, is_fixed: bool = False
) -> None:
    """Values that are all 0 have no scale to show, unless it `is_fixed`."""
    colours: dict[str, Any] = {"cmap": scale.cmap, "norm": scale.norm, "rasterized": values.size > 2000}
    (xs, column), (ys, row) = (np.unique(axis, return_inverse=True) for axis in coordinates.T)
    if _is_grid(coordinates):
        cells = np.full((ys.size, xs.size), np.nan)
        cells[row, column] = values
        axes.set_facecolor("#DDDDDD")
        axes.pcolormesh(xs, ys, cells, edgecolors="#DDDDDD", linewidth=0.2 * (values.size <= 2000), **colours)
    else:
        order = np.argsort(np.abs(values))  # so that the few that matter lie on top
        x, y = coordinates[order].T
        rim = 0.5 * (values.size <= 2000)
        axes.scatter(x, y, _dot_size(values.size) ** 2, values[order], edgecolors=GREY, linewidths=rim, **colours)
        axes.margins(0.14 if values.size <= MAX_NAMED else 0.05)
    if 0.2 * np.ptp(xs) < np.ptp(ys) < 5 * np.ptp(xs):
        axes.set_aspect("equal")
    axes.set_title(title)
    axes.locator_params(nbins=5)
    if values.any() or is_fixed:
        key = axes.figure.colorbar(scale, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
        if scale.cmap is _CHANGE:  # its colours are even about 0, but only those in use need a key
            key.ax.set_ylim(min(0, values.min()), max(0, values.max()))


def _is_grid(coordinates: Floats) -> bool:
    (xs, column), (ys, row) = (np.unique(axis, return_inverse=True) for axis in coordinates.T)
    distinct = np.unique(row * xs.size + column).size
    return _even(xs) and _even(ys) and distinct == len(coordinates) >= xs.size * ys.size / 2


def _even(levels: Floats) -> bool:
    gaps = np.diff(levels)
    return gaps.size > 0 and bool(np.allclose(gaps, gaps.mean(), rtol=0.02, atol=0))


def _diverging(change: Floats) -> ScalarMappable:
    reach = np.abs(change).max() or 1
    return ScalarMappable(Normalize(-reach, reach), _CHANGE)


def _dot_size(count: int) -> float:
    """A dot's diameter in points."""
    return min(14, max(1, 130 / math.sqrt(count)))


def _mark(axes: Axes, places: Floats, marker: str, colour: str, size: float, title: str) -> Line2D:
    style: dict[str, Any] = {"markerfacecolor": "none", "markeredgewidth": 1.5, "scalex": False, "scaley": False}
    return axes.plot(*places.T, marker, color=colour, markersize=size, label=title, **style)[0]
