"""The pictures of `benchmark` and `train`, as public calls. Each loads matplotlib only when it is called."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from agents.benchmarking.measures import Score
from payoff_env.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_scores(scores: Iterable[tuple[str, str, Score]], path: FilePath | None = None) -> "Figure":
    """Draw a leaderboard: one panel a suite, and one bar a designer.

    Parameters
    ----------
    scores
        The suite's name, the designer's name and the `score`, for each bar.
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
    from agents.benchmarking.plot import draw_leaderboard
    from agents.benchmarking.run import Row

    rows = list(scores)
    if not rows or not all(
        isinstance(row, tuple | list) and len(row) == 3 and isinstance(row[2], Score) for row in rows
    ):
        raise ValueError("scores must list at least one (suite's name, designer's name, Score)")
    return draw_leaderboard([Row(str(suite), str(designer), score) for suite, designer, score in rows], path)


def plot_training(checkpoint: FilePath, path: FilePath | None = None) -> "Figure":
    """Draw the learning curve of a designer or a defender.

    Parameters
    ----------
    checkpoint
        A file that `payoff-env train` saved.
    path
        A .png, .svg or .pdf file to save it in.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import agents
    >>> figure = agents.plot_training("mine.safetensors")  # doctest: +SKIP
    """
    from agents.defending import checkpoint as defenders
    from agents.learning.checkpoint import load_checkpoint
    from agents.learning.curve import draw_curve

    load: Any = defenders.load_checkpoint if defenders.holds_defender(checkpoint) else load_checkpoint
    return draw_curve(load(checkpoint), path)
