"""What all pictures share: the palette, the style and the way to disk. No pyplot, so no window and no global state."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from payoff_env.files.disk import FilePath, atomic_write, require_suffix
from payoff_env.text import visible

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
BLUE, RED, GREEN, ORANGE, PINK, SKY, BLACK, YELLOW = PALETTE
GREY = "#AAAAAA"
BEFORE, AFTER, ATTACK = GREY, BLUE, RED


class Picture(Figure):
    """A figure that keeps its style whenever it is saved, and shows itself in Jupyter without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    style = {
        "text.parse_math": False,
        "text.usetex": False,
        "axes.formatter.use_mathtext": False,
        "axes.formatter.useoffset": False,
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "font.size": 9,
        "legend.frameon": False,
        "svg.fonttype": "none",  # the viewer's fonts then draw scripts that matplotlib's lack
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@contextmanager
def drawing(width: float, height: float, path: FilePath | None = None) -> Iterator[Figure]:
    """A figure, sized in inches, that is saved to `path` when the block ends.

    Draw inside the block: there, text is never read as mathematics or TeX.
    """
    with _styled():
        figure = Picture(figsize=(width, height), dpi=110, layout="constrained")
        yield figure
        if path is not None:
            with atomic_write(path) as file:
                figure.savefig(file, format=picture_format(path))


def picture_format(path: FilePath) -> str:
    """The format that the name of `path` asks for. Call it before long work, to refuse a bad name early."""
    return require_suffix(path, "png", "svg", "pdf")


def label(text: str) -> str:
    """A user's text, short enough for an axis."""
    return visible(text, 24)


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers: matplotlib's own labels are mathematics, which is off."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
