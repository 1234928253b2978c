"""An episode's state as text or as an image. Only the image loads matplotlib."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.text import guards, rounded, target_name, visible
from solvers.budgets import Budget
from solvers.game import Game
from solvers.support.display import counted
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAR_WIDTH = 20
MAX_NAMED = 20


class _Frame(NamedTuple):
    game: Game
    designed: Game
    coverage: Floats
    attacked: int | None
    caption: str
    recorded: Indices | None = None


def render(
    mode: str, game: Game, designed: Game, coverage: Floats, attacked: int | None, budget_left: float | None
) -> str | NDArray[np.uint8]:
    """The payoffs before and after design, the coverage, the attack if there has been one, and the share left."""
    parts = [guards(game.resources), "no budget" if budget_left is None else f"{budget_left:.0%} of the budget left"]
    parts.append("no attack yet" if attacked is None else f"target {_name(game, attacked)} attacked")
    frame = _Frame(game, designed, coverage, attacked, ", ".join(parts))
    return _text(frame) if mode == "ansi" else _image(frame)


def render_season(
    mode: str, game: Game, designed: Game, coverage: Floats, budget_left: float, season: int, recorded: Indices
) -> str | NDArray[np.uint8]:
    """Likewise, with the attacks that were recorded in a season. Before the first, `season` is 0."""
    news = f"{counted(int(recorded.sum()), 'attack')} recorded in season {season}" if season else "no attack yet"
    caption = f"{guards(game.resources)}, {budget_left:.0%} of the budget left, {news}"
    return (_text if mode == "ansi" else _image)(_Frame(game, designed, coverage, None, caption, recorded))


def unspent_share(budget: Budget | None, game: Game, designed: Game) -> float | None:
    """The share of the budget that a design leaves."""
    if budget is None:
        return None
    return 1 - budget.spent(game, designed) / budget.size if budget.size else 0.0


def _name(game: Game, target: int) -> str:
    return visible(target_name(game, target), 24)


def _text(frame: _Frame) -> str:
    game, designed = frame.game, frame.designed
    rows = [("Target", "Defender reward", "penalty", "Attacker reward", "penalty", "Coverage")]
    for target, coverage in enumerate(frame.coverage):
        bar = "#" * round(coverage * BAR_WIDTH)
        found = f" {frame.recorded[target]} recorded" if frame.recorded is not None and frame.recorded[target] else ""
        rows.append(
            (
                _name(game, target),
                rounded(game.defender_reward[target]),
                rounded(game.defender_penalty[target]),
                _moved(game.attacker_reward[target], designed.attacker_reward[target]),
                _moved(game.attacker_penalty[target], designed.attacker_penalty[target]),
                f"{coverage:.3f} {bar:.<{BAR_WIDTH}}{' attacked' * (target == frame.attacked)}{found}",
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]]) for row in rows)
    return "\n".join([frame.caption, *lines, ""])


def _moved(before: float, after: float) -> str:
    shown = "removed" if after == -np.inf else rounded(after)
    return shown if before == after else f"{rounded(before)} -> {shown}"


def _image(frame: _Frame) -> NDArray[np.uint8]:
    from payoff_env.plots.base import drawing  # first, since it loads matplotlib

    # isort: split
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    # The size and the margins are fixed, so that the frames of a video line up.
    with drawing(8, 4.8) as figure:
        figure.set_dpi(100)
        figure.set_layout_engine("none")
        margins = {"left": 0.12, "right": 0.98, "bottom": 0.17, "top": 0.86, "hspace": 0.12}
        payoffs, coverage = figure.subplots(2, sharex=True, height_ratios=(3, 2), gridspec_kw=margins)
        _draw_payoffs(payoffs, frame)
        _draw_coverage(coverage, frame)
        figure.suptitle(frame.caption)
        figure.legend(loc="upper center", bbox_to_anchor=(0.5, 0.94), ncols=5)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]


def _draw_payoffs(axes: "Axes", frame: _Frame) -> None:
    """Each bar runs from the attacker's penalty up to his reward."""
    from payoff_env.plots.base import AFTER, BEFORE, BLACK

    for game, shift, colour, title in ((frame.game, -0.4, BEFORE, "before"), (frame.designed, 0, AFTER, "after")):
        ends = np.where(np.isinf(game.attacker_penalty), 0, [game.attacker_reward, game.attacker_penalty])
        _bars(axes, ends[0], ends[1], shift, 0.4, colour, f"{title} design")
    if (removed := np.flatnonzero(np.isinf(frame.designed.attacker_penalty))).size:
        size = 7 if frame.game.n_targets <= 50 else 3
        axes.plot(removed + 0.2, np.zeros(removed.size), "x", color=BLACK, markersize=size, label="removed")
    axes.axhline(0, color=BLACK, linewidth=0.6)
    axes.set_ylabel("Attacker's\npenalty and reward")


def _draw_coverage(axes: "Axes", frame: _Frame) -> None:
    from payoff_env.plots.base import ATTACK, GREEN

    count = frame.game.n_targets
    _bars(axes, frame.coverage, np.zeros(count), -0.4, 0.8, GREEN, "coverage")
    if frame.attacked is not None:
        axes.axvline(frame.attacked, color=ATTACK, linewidth=0.8)
        axes.plot(frame.attacked, frame.coverage[frame.attacked], "v", color=ATTACK, label="attacked", clip_on=False)
    if frame.recorded is not None and (found := frame.recorded.nonzero()[0]).size:
        axes.plot(found, frame.coverage[found], "v", color=ATTACK, label="attacks recorded", clip_on=False)
        for target in found.tolist():
            place = target, frame.coverage[target]
            axes.annotate(str(frame.recorded[target]), place, (5, 2), textcoords="offset points", color=ATTACK)
    axes.set(xlim=(-0.6, count - 0.4), ylim=(0, 1.15 * frame.coverage.max() or 1), ylabel="Coverage")
    if count <= MAX_NAMED and frame.game.names:
        axes.set_xticks(range(count), [visible(name, 15) for name in frame.game.names], rotation=35, ha="right")
    else:
        axes.locator_params("x", integer=True, min_n_ticks=1)
        axes.set_xlabel("Target")


def _bars(axes: "Axes", tops: Floats, bottoms: Floats, shift: float, width: float, colour: str, title: str) -> None:
    """One collection for all bars: an artist each would take seconds a frame in a large game."""
    from matplotlib.collections import PolyCollection

    left = np.arange(tops.size) + shift
    corners = np.array([[left, bottoms], [left, tops], [left + width, tops], [left + width, bottoms]])
    axes.add_collection(PolyCollection(list(corners.transpose(2, 0, 1)), color=colour, linewidth=0.2, label=title))
    axes.autoscale_view()
