"""Which of a table's points count, with an account of every row that is left out or in doubt."""

import numpy as np
from numpy.typing import NDArray

from payoff_env.field.sightings import flags, positions
from payoff_env.field.sightings.boxes import Box, box_option, east_of, extent, far_points
from payoff_env.files.tables.numbers import decimal_mark, read_numbers
from payoff_env.files.tables.table import Table
from solvers.support.validation import Floats

MAX_LISTED = 8
MAX_COUNT = 1e9
CROWDED = 0.9
"""The share of the rows in one cell at which a grid tells little."""

Mask = NDArray[np.bool_]


class Tally:
    """A table's points, which of them still count, and why the others do not."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._owners, self._latitude, self._longitude, other_shapes, remarks = positions.read_positions(table)
        self._kept = np.ones(self._owners.size, bool)
        self._warned = False
        self.skipped: dict[str, NDArray[np.intp]] = {}
        self.remarks = list(remarks)
        self._skip("with a line or an area, not a point", other_shapes)
        self._skip("with no valid latitude", np.isnan(self._latitude))
        self._skip("with no valid longitude", np.isnan(self._longitude))
        for y, x in ((0, 0), (90, 180)):  # the second is what some collars send
            self._skip(
                f"at exactly ({y}, {x}), which stands for no fix", (self._latitude == y) & (self._longitude == x)
            )

    def skip_flagged(self, keep: bool) -> None:
        for reason, marked in flags.flagged_rows(self._table):
            if keep:
                self._remark("Kept {}", reason, marked[self._owners])
            else:
                self._skip(f"{reason} (see --keep-flagged)", marked[self._owners])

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
            return np.ones(self._owners.size)
        if not table.has("count"):
            raise ValueError(
                f"{table.source} has no column {count!r} to count: it has {', '.join(map(repr, table.unread[:60]))}"
            )
        (weights,) = read_numbers(table, decimal_mark(table, ["count"], decimal), "count", gaps=True)
        unknown = table.matches("count", r"|x|na|n/a|nan|null|none|\\N")[self._owners]  # X: seen, not counted
        weights = np.where(unknown, 1, weights[self._owners])
        self._skip("with no valid count", ~((weights >= 0) & (weights <= MAX_COUNT)))
        self._skip("with a count of 0", weights == 0)
        self._remark("Taken for one sighting each: {}", "with no count", unknown)
        return weights

    def refusal(self, cause: str) -> ValueError:
        """The error that ends a count. The rows that were skipped may be its reason."""
        skipped = "; ".join(listed(numbers, self._table.row_word, why) for why, numbers in self.skipped.items())
        return ValueError(f"{self._table.source}: {cause}" + f". Skipped {skipped}" * bool(skipped))

    def require_some(self) -> None:
        if not self._kept.any():
            raise self.refusal("no sighting is left to count")

    def extent(self, but: Mask | None = None) -> Box:
        among = self._kept if but is None else self._kept & ~but
        return extent(self._latitude[among], self._longitude[among])

    def warn_of_far_points(self) -> str:
        """Remark on points that would stretch the grid, and return the remark."""
        far = np.zeros_like(self._kept)
        far[self._kept] = far_points(self._latitude[self._kept], self._longitude[self._kept])
        if not far.any():
            return ""
        self._warned = True
        numbers, word = self._numbers(far), self._table.row_word
        which = (
            f"{word} {numbers[0]} lies" if numbers.size == 1 else f"{numbers.size:,} {word}s ({_first(numbers)}) lie"
        )
        option = box_option(self.extent(but=far))
        advice = f"{which} far from the rest, and so the grid is stretched. For a grid of the rest, give {option}"
        self.remarks.append(f"Warning: {advice}")
        return advice[0].upper() + advice[1:]

    def skip_outside(self, box: Box) -> None:
        inside = (box.south <= self._latitude) & (self._latitude <= box.north)
        inside &= east_of(box.west, self._longitude) <= box.east
        if not (inside & self._kept).any():
            raise self.refusal(f"no sighting is in the box ({box}); they lie at {self.extent()}")
        self._skip("outside the box", ~inside)

    def note_repeats(self) -> None:
        counted = np.unique(self._owners[self._kept])
        repeats = np.delete(counted, np.unique(self._table.fingerprints[counted], return_index=True)[1])
        self._remark("Exact repeats are counted too: {}", "like an earlier one", np.isin(self._owners, repeats))

    def counts(self, box: Box, shape: tuple[int, int], weights: Floats) -> NDArray[np.intp] | Floats:
        # All lie in the box, but a turn of 360 degrees may round one past its edge.
        longitude = np.minimum(east_of(box.west, self._longitude[self._kept]), box.east)
        where = (self._latitude[self._kept], longitude, shape, (box[:2], box[2:]))
        points, counts = (np.histogram2d(*where, weights=each)[0] for each in (None, weights[self._kept]))
        if not self._warned and points.size > 1 and points.max() >= max(CROWDED * points.sum(), 10):
            self.remarks.append(
                f"Warning: {points.max():,.0f} of {points.sum():,.0f} {self._table.row_word}s lie in one cell. "
                "A smaller --box, or smaller cells, may tell more."
            )
        return counts[::-1].astype(np.intp) if (counts == counts.round()).all() else counts[::-1]

    def _skip(self, reason: str, which: Mask) -> None:
        if (which & self._kept).any():
            self.skipped[reason] = self._numbers(which)
            self._kept &= ~which

    def _remark(self, frame: str, what: str, which: Mask) -> None:
        if (which & self._kept).any():
            self.remarks.append(frame.format(listed(self._numbers(which), self._table.row_word, what)))

    def _numbers(self, which: Mask) -> NDArray[np.intp]:
        return self._table.rows[np.unique(self._owners[which & self._kept])]


def listed(numbers: NDArray[np.intp], word: str, what: str) -> str:
    """Such as "2 rows outside the box: 4, 9"."""
    return f"{numbers.size:,} {word}{'s' * (numbers.size > 1)} {what}: {_first(numbers)}"


def _first(numbers: NDArray[np.intp]) -> str:
    return ", ".join(map(str, numbers[:MAX_LISTED])) + ", ..." * (numbers.size > MAX_LISTED)
