"""Which of a table's points count, with an account of every row that is left out or in doubt."""

import re

import numpy as np
from numpy.typing import NDArray

from payoff_env.field.sightings import flags, positions
from payoff_env.field.sightings.boxes import Box, box_option, east_of, extent, far_points
from payoff_env.field.sightings.selection import Reasons
from payoff_env.field.sightings.survey import Lattice
from payoff_env.files.tables.numbers import decimal_mark, read_numbers
from payoff_env.files.tables.table import Table, first_few, listed, no_column
from solvers.support.validation import Floats

MAX_COUNT = 1e9
CROWDED = 0.9
"""The share of the rows in one cell at which a grid tells little."""

Mask = NDArray[np.bool_]


class Tally:
    """A table's points, which of them still count, and why the others do not."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.owners, self.latitude, self.longitude, other_shapes, remarks = positions.read_positions(table)
        self.kept = np.ones(self.owners.size, bool)
        self._warned = False
        self.skipped: dict[str, NDArray[np.intp]] = {}
        self.remarks = list(remarks)
        self.skip("with a line or an area, not a point", other_shapes)
        self.skip("with no valid latitude", np.isnan(self.latitude))
        self.skip("with no valid longitude", np.isnan(self.longitude))
        for y, x in ((0, 0), (90, 180)):  # the second is what some collars send
            self.skip(f"at exactly ({y}, {x}), which stands for no fix", (self.latitude == y) & (self.longitude == x))

    @property
    def notes(self) -> list[str]:
        return [*skip_notes(self.skipped, self._table.row_word), *self.remarks]

    def skip_flagged(self, keep: bool) -> None:
        for reason, marked in flags.flagged_rows(self._table):
            if keep:
                self.remark("Kept {}", reason, marked[self.owners])
            else:
                self.skip(f"{reason} (see --keep-flagged)", marked[self.owners])

    def skip_rows(self, reasons: Reasons) -> None:
        for reason, rows in reasons:
            self.skip(reason, rows[self.owners])

    def weights(self, count: str | None, decimal: str | None) -> Floats:
        """What each point counts for."""
        table = self._table
        if count is None:
            if decimal is not None:
                raise ValueError("--decimal applies to the column of --count. Degrees may have either mark")
            field = "individual count"
            if table.has(field) and not table.matches(field, r"[01]?([.,]0*)?").all():
                self.remarks.append(
                    f"Each {table.row_word} counts once. --count {table.titles[field]} would weigh them."
                )
            return np.ones(self.owners.size)
        if not table.has("count"):
            raise no_column(table, f"{count!r} to count")
        (weights,) = read_numbers(table, decimal_mark(table, ["count"], decimal), "count", gaps=True)
        unknown = table.matches("count", r"|x|na|n/a|nan|null|none|\\N")[self.owners]  # X: seen, not counted
        weights = np.where(unknown, 1, weights[self.owners])
        self.skip("with no valid count", ~((weights >= 0) & (weights <= MAX_COUNT)))
        self.skip("with a count of 0", weights == 0)
        self.remark("Taken for one sighting each: {}", "with no count", unknown)
        return weights

    def refusal(self, cause: str) -> ValueError:
        """The error that ends a count. The rows that were skipped may be its reason."""
        skipped = "; ".join(listed(numbers, self._table.row_word, why) for why, numbers in self.skipped.items())
        return ValueError(f"{self._table.source}: {cause}" + f". Skipped {skipped}" * bool(skipped))

    def require_some(self, thing: str = "sighting") -> None:
        if not self.kept.any():
            raise self.refusal(f"no {thing} is left to count")

    def extent(self, but: Mask | None = None) -> Box:
        among = self.kept if but is None else self.kept & ~but
        return extent(self.latitude[among], self.longitude[among])

    def warn_of_far_points(self) -> str:
        """Remark on points that would stretch the grid, and return the remark."""
        far = np.zeros_like(self.kept)
        far[self.kept] = far_points(self.latitude[self.kept], self.longitude[self.kept])
        if not far.any():
            return ""
        self._warned = True
        numbers, word = self._numbers(far), self._table.row_word
        which = (
            f"{word} {numbers[0]} lies" if numbers.size == 1 else f"{numbers.size:,} {word}s ({first_few(numbers)}) lie"
        )
        option = box_option(self.extent(but=far))
        advice = f"{which} far from the rest, and so the grid is stretched. For a grid of the rest, give {option}"
        self.remarks.append(f"Warning: {advice}")
        return advice[0].upper() + advice[1:]

    def skip_outside(self, box: Box) -> None:
        inside = (box.south <= self.latitude) & (self.latitude <= box.north)
        inside &= east_of(box.west, self.longitude) <= box.east
        if not (inside & self.kept).any():
            raise self.refusal(f"no sighting is in the box ({box}); they lie at {self.extent()}")
        self.skip("outside the box", ~inside)

    def note_repeats(self) -> None:
        counted = np.unique(self.owners[self.kept])
        repeats = np.delete(counted, np.unique(self._table.fingerprints[counted], return_index=True)[1])
        self.remark("Exact repeats are counted too: {}", "like an earlier one", np.isin(self.owners, repeats))

    def warn_of_crowding(self, lattice: Lattice) -> None:
        points = np.bincount(lattice.cells_of(self.latitude[self.kept], self.longitude[self.kept]))
        if not self._warned and lattice.shape != (1, 1) and points.max() >= max(CROWDED * points.sum(), 10):
            self.remarks.append(
                f"Warning: {points.max():,} of {points.sum():,} {self._table.row_word}s lie in one cell. "
                "A smaller --box, or smaller cells, may tell more."
            )

    def warn_of_vague_places(self, lattice: Lattice) -> None:
        if self._table.has("uncertainty"):
            metres = [float(re.sub(r"(?s)[^0-9].*", "", text) or 0) for text in self._table.texts("uncertainty")]
            vague = np.greater(metres, 1000 * lattice.cell_km.max())
            self.remark("Warning: counted {}", "whose place is uncertain by more than a cell", vague[self.owners])

    def skip(self, reason: str, which: Mask) -> None:
        if (which & self.kept).any():
            self.skipped[reason] = self._numbers(which)
            self.kept &= ~which

    def remark(self, frame: str, what: str, which: Mask) -> None:
        if (which & self.kept).any():
            self.remarks.append(frame.format(listed(self._numbers(which), self._table.row_word, what)))

    def _numbers(self, which: Mask) -> NDArray[np.intp]:
        return self._table.rows[np.unique(self.owners[which & self.kept])]


def skip_notes(skipped: dict[str, NDArray[np.intp]], row_word: str) -> list[str]:
    """One line for each reason to skip rows."""
    return [f"Skipped {listed(numbers, row_word, reason)}" for reason, numbers in skipped.items()]
