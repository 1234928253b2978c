"""Values as people see them: in a few lines of text, as a table in Jupyter, and as columns for a DataFrame."""

import html
import unicodedata
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

Columns = dict[str, Any]
"""Lists or arrays of one length, by title."""

TEXT_ROWS = 6
HTML_ROWS = 20
CELL_WIDTH = 24

_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


class Tabular(ABC):
    """A value that is a heading over a table. A dataclass needs `repr=False` to print so."""

    @abstractmethod
    def columns(self) -> Columns:
        """The whole table, as `pandas.DataFrame` takes it."""

    @abstractmethod
    def _heading(self) -> list[str]:
        """The lines over the table. The first follows the name of the class."""

    def _shown(self) -> Columns:
        """The columns to print."""
        return self.columns()

    def _foremost(self, count: int) -> Any:
        """The indices of the rows to print, where there are more than `count`."""
        return range(count)

    def __repr__(self) -> str:
        heading, rows, is_text, footing = self._excerpt(TEXT_ROWS)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        layout = "  ".join(f"{{:{'<' if text else '>'}{width}}}" for text, width in zip(is_text, widths, strict=True))
        return "\n".join([*heading, *(f"  {layout.format(*row)}".rstrip() for row in rows), *footing])

    def _repr_html_(self) -> str:
        heading, rows, is_text, footing = self._excerpt(HTML_ROWS)
        lines = [
            "".join(
                f'<{tag} style="text-align: {"left" if text else "right"}">{_escaped(cell)}</{tag}>'
                for cell, text in zip(row, is_text, strict=True)
            )
            for row, tag in zip(rows, ["th"] + ["td"] * len(rows), strict=False)
        ]
        table = "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>" if rows else ""
        over, under = ("<br>".join(map(_escaped, part)) for part in (heading, footing))
        # These classes keep MathJax, in its versions 2 and 3, from reading a name as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{over}</p>{table}<p>{under}</p></div>'

    def _excerpt(self, count: int) -> tuple[list[str], list[list[str]], list[bool], list[str]]:
        """The heading, the titles and up to `count` rows, which columns hold text, and what is left out."""
        first, *rest = self._heading()
        heading = [visible(line, 200) for line in (f"{type(self).__name__}: {first}", *rest)]
        if not (columns := self._shown()):
            return heading, [], [], []
        total = len(next(iter(columns.values())))
        chosen = self._foremost(count) if total > count else range(total)
        rows = [list(columns), *([_cell(column[row]) for column in columns.values()] for row in chosen)]
        footing = [f"  ... and {total - count:,} more"] if total > count else []
        return heading, rows, [isinstance(column[0], str) for column in columns.values()], footing


def largest(count: int, *keys: Any) -> Any:
    """The indices, in order, of the `count` rows that are largest by the first of `keys`, then by the next."""
    return np.sort(np.lexsort([-key for key in reversed(keys)])[:count])


def visible(text: str, width: int | None = None) -> str:
    """`text` on one line, with control characters spelled out, and its middle left out if it is past `width`."""
    if not text.isprintable():
        text = "".join(ascii(letter)[1:-1] if _controls(letter) else letter for letter in text)
    if width is not None and len(text) > width:
        tail = width // 3
        return f"{text[: width - tail - 1]}…{text[len(text) - tail :]}"
    return text


def rounded(value: float, digits: int = 4) -> str:
    """`value` to `digits` significant digits, but with all of its whole part, as sums of money are written."""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def counted(count: float, thing: str) -> str:
    """Such as "1 guard" or "2,000 targets"."""
    return f"{f'{count:,}' if isinstance(count, int) else rounded(count, 7)} {thing}{'s' * (count != 1)}"


def _cell(value: object) -> str:
    return rounded(value) if isinstance(value, float) else visible(str(value), CELL_WIDTH)


def _escaped(text: str) -> str:
    # Some notebooks look for dollar signs whatever the class, but never pair them across elements.
    return html.escape(text).replace("$", "<span>$</span>")


def _controls(letter: str) -> bool:
    return unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") or letter in _REORDERING
