"""The leaderboard as a picture: one panel a suite, one bar a designer."""

import math
from collections.abc import Iterable

from agents.benchmarking.measures import Score
from agents.benchmarking.report import NOT_APPLICABLE, percent
from agents.benchmarking.run import Row
from payoff_env.files import FilePath
from payoff_env.plots import BLACK, GREY, PALETTE, drawing, label

# isort: split
# After payoff_env.plots, which loads matplotlib whatever MPLBACKEND says.
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLOURS = [colour for colour in PALETTE if colour != BLACK]  # the intervals are black
MOST_COLUMNS = 6
RIGHT_EDGE = 140  # leaves room for the numbers beside a full bar


def plot_scores(scores: Iterable[tuple[str, str, Score | None]], path: FilePath | None = None) -> Figure:
    """Draw a leaderboard: one panel a suite, and one bar a designer. A negative share gets a number, but no bar.

    Parameters
    ----------
    scores
        The suite's name, the designer's name and the `score` (None if it does not apply), for each bar.
    path
        A .png, .svg or .pdf file to save it in.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import agents
    >>> score = agents.score("none", "paper-l0-10", games=5)
    >>> figure = agents.plot_scores([("paper-l0-10", "none", score)])
    """
    given = list(scores)
    if not given or not all(
        isinstance(row, tuple | list) and len(row) == 3 and isinstance(row[2], Score | None) for row in given
    ):
        raise ValueError("scores must list at least one (suite's name, designer's name, Score)")
    rows = [Row(str(suite), str(designer), score) for suite, designer, score in given]
    suites = list(dict.fromkeys(row.suite for row in rows))
    names = list(dict.fromkeys(row.designer for row in rows))
    lines = math.ceil(len(suites) / MOST_COLUMNS)
    columns = math.ceil(len(suites) / lines)
    with drawing(max(5, 1.5 + 1.9 * columns), 0.4 + lines * (0.5 + 0.19 * len(names)), path) as figure:
        gaps = {"wspace": 0.12, "hspace": 0.08}
        panels = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False, gridspec_kw=gaps).ravel()
        for axes, suite in zip(panels, suites, strict=False):
            axes.set_title(label(suite), loc="left")
            axes.tick_params(left=False)
            axes.spines["bottom"].set_bounds(0, 100)
            for row in rows:
                if row.suite == suite:
                    _draw_bar(axes, names.index(row.designer), row)
        for axes in panels[len(suites) :]:
            axes.remove()
        panels[0].set(xlim=(0, RIGHT_EDGE), xticks=(0, 50, 100), ylim=(len(names) - 0.4, -0.6))
        panels[0].set_yticks(range(len(names)), map(label, names))
        figure.supxlabel("Share of the possible gain (%), with its 95% interval", fontsize=9)
    return figure


def _draw_bar(axes: Axes, place: int, row: Row) -> None:
    if row.score is None:
        axes.text(RIGHT_EDGE, place, NOT_APPLICABLE, color=GREY, ha="right", va="center", fontsize=8)
        return
    axes.barh(place, 100 * row.score.share, 0.7, color=COLOURS[place % len(COLOURS)])
    axes.plot([100 * end for end in row.score.interval], [place, place], color=BLACK, linewidth=1)
    axes.text(RIGHT_EDGE, place, percent(row.score.share), ha="right", va="center", fontsize=8)
