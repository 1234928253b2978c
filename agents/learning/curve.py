"""The picture of a training run."""

from typing import TYPE_CHECKING

from agents.learning.checkpoint import load_checkpoint
from payoff_env.files import FilePath
from payoff_env.plots import GREY, PALETTE, drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LINE_STYLES = ("-", "--", ":", "-.")


def plot_training(checkpoint: FilePath, path: FilePath | None = None) -> "Figure":
    """Draw the learning curve of a policy: one colour a family, and one line style a size.

    Parameters
    ----------
    checkpoint
        A file that `train` saved.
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
    trained = load_checkpoint(checkpoint)
    settings, steps = trained.settings, [point.steps for point in trained.curve]
    families, sizes = list(dict.fromkeys(settings.families)), list(dict.fromkeys(settings.sizes))
    with drawing(7, 3.6, path) as figure:
        axes = figure.subplots()
        axes.axhline(1, color=GREY, linewidth=1, label="optimum")
        for family, size in dict.fromkeys(settings.tasks):
            shares = [point.shares[f"{family} {size}"] for point in trained.curve]
            colour, style = (
                PALETTE[families.index(family) % len(PALETTE)],
                LINE_STYLES[sizes.index(size) % len(LINE_STYLES)],
            )
            axes.plot(steps, shares, color=colour, linestyle=style, marker=".", label=f"{family}, {size} targets")
        axes.set(xlabel="Steps", ylabel="Share of the possible gain", ylim=(max(-0.05, axes.get_ylim()[0]), 1.02))
        axes.set_title(f"{settings.title}, on validation games")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.xaxis.get_major_locator().set_params(nbins=5)  # type: ignore[call-arg]
        axes.yaxis.set_major_formatter("{x:.0%}")
        figure.legend(loc="outside right center")
    return figure
