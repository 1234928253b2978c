"""Tables whose rows belong to named zones, teams or types, and whose cells may be left empty."""

import logging
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from payoff_env.files.tables.faults import MAX_FAULTS
from payoff_env.files.tables.numbers import Mark, read_numbers
from payoff_env.files.tables.row_checks import is_totals_row
from payoff_env.files.tables.table import Table, first_few, quoted
from solvers import Game
from solvers.support.validation import Floats

AnyTable = TypeVar("AnyTable", bound=Table)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GroupedTable(Table):
    """A table whose faults name the team or the type of their row."""

    noun: str = ""
    """What a group is, and the field that names it."""

    @classmethod
    def of(cls, table: Table, noun: str) -> "GroupedTable":
        """Refuses a row of totals, and notes the unread columns, which may hold a rule that the user meant."""
        grouped = cls(**vars(table), noun=noun)
        with table.faults.gathered():
            for index, name in enumerate(table.texts(noun) if table.has(noun) else ()):
                if is_totals_row(name):
                    grouped.report(index, None, f"this looks like a totals row. Delete it, or rename the {noun}")
        if unread := [quoted(title) for title in table.unread if title.strip()]:
            _log.warning("%s: these columns are not used: %s.", table.source, first_few(unread))
        return grouped

    def place(self, index: int, field: str | None = None) -> str:
        row, comma, column = super().place(index, field).partition(",")
        name = self.cell(index, self.noun) if self.has(self.noun) else None
        return row + f" ({self.noun} {quoted(name)})" * bool(name) + comma + column

    def groups(self) -> dict[str, list[int]]:
        """The rows of each group, in the table's order."""
        rows: dict[str, list[int]] = {}
        for index, name in enumerate(labels(self, self.noun)):
            rows.setdefault(name, []).append(index)
        return rows

    def targets(self, game: Game) -> list[int]:
        """The index of each row's target, in any case. Where the game has no names, a target goes by its index."""
        indices = {name: index for index, name in enumerate(game.names or map(str, range(game.n_targets)))}
        plain = Counter(map(_plain, indices))
        alike = {_plain(name): index for name, index in indices.items() if plain[_plain(name)] == 1}
        found = [indices.get(name, alike.get(_plain(name), -1)) for name in self.texts("target")]
        self.require(np.array(found) >= 0, "target", "an unknown target: it must be the name of a site")
        return found

    def one_for(self, rows: list[int], field: str, values: Floats) -> float | None:
        """The value that a group gives in any of its rows, and that the others repeat or leave empty."""
        given = [row for row in rows if not np.isnan(values[row])]
        for row in [row for row in given if values[row] != values[given[0]]][:1]:
            self.report(row, field, f"it differs from the {values[given[0]]:g} of this {self.noun}'s earlier row")
        return float(values[given[0]]) if given else None


def labels(table: Table, field: str) -> list[str]:
    """A column that sorts the rows into groups. Two spellings of one label would make two groups, so are refused."""
    texts, spellings = table.texts(field), dict[str, str]()
    advice = "Fill it in, or delete the row if it holds units"
    with table.faults.gathered():
        table.require(np.array(list(map(bool, texts))), field, f"each row must name its {field}", advice)
        for index, text in enumerate(texts):
            if (usual := spellings.setdefault(_plain(text), text)) != text and len(table.faults) <= MAX_FAULTS:
                cause = f"a {field} must be spelled as in its earlier rows, {quoted(usual)}, not {quoted(text)}"
                table.report(index, field, cause)
    return texts


def without_xy(table: AnyTable) -> AnyTable:
    """`table`, as if it placed its rows only in degrees."""
    return replace(table, cells={field: cells for field, cells in table.cells.items() if field not in ("x", "y")})


def optional_numbers(table: Table, mark: Mark, field: str, *, shares: bool = False) -> Floats:
    """A column of numbers, with NaN where a cell is empty or the column is missing."""
    if not table.has(field):
        return np.full(table.rows.size, np.nan)
    (values,) = read_numbers(table, mark, field, shares=shares, gaps=True)
    table.require(~np.isnan(values) | table.matches(field, ""), field, "it must be a number, or empty")
    return values


def _plain(label: str) -> str:
    """What two spellings of a label share."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
