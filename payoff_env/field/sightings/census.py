"""Sightings counted on a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from payoff_env.field.sightings import flags, positions
from payoff_env.field.sightings.boxes import KM_PER_DEGREE, Box, checked_box, grown, size_km
from payoff_env.field.sightings.tally import Tally, listed
from payoff_env.files.disk import MAX_ROWS
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.opening import Source, read_table
from solvers.support.validation import Floats, flag, number, whole_number


@dataclass(frozen=True, eq=False)
class Census:
    """Sightings counted on a grid, whose first row is the northernmost and first column the westernmost."""

    box: Box
    counts: NDArray[np.intp] | Floats
    skipped: dict[str, NDArray[np.intp]]
    """The numbers of the file's rows that were not counted, by reason."""
    remarks: tuple[str, ...] = ()
    """What was counted, but may mislead."""
    row_word: str = "row"

    @property
    def notes(self) -> list[str]:
        """What was skipped, and the remarks."""
        skipped = [f"Skipped {listed(numbers, self.row_word, reason)}" for reason, numbers in self.skipped.items()]
        return [*skipped, *self.remarks]


def count_sightings(
    path: Source,
    rows: int | None = None,
    cols: int | None = None,
    box: Sequence[float] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    *,
    cell_km: float | None = None,
    count: str | None = None,
    keep_flagged: bool = False,
    decimal: str | None = None,
) -> Census:
    """Count each record in the cell where it lies. The arguments are those of `grid_sightings`."""
    if cell_km is None and rows is not None and cols is not None:
        shape = _checked_shape(whole_number("rows", rows, least=1), whole_number("cols", cols, least=1))
    elif cell_km is None or rows is not None or cols is not None:
        raise ValueError("give either --rows and --cols, or --cell-km")
    elif (cell_km := number("cell-km", cell_km, positive=True)) > 360 * KM_PER_DEGREE:
        raise ValueError(f"cell-km must be less than the way round the earth, not {cell_km:g}")
    area = None if box is None else checked_box(box)
    table = read_table(path, _schema(count), encoding, sheet)
    with table.faults.gathered():
        tally = Tally(table)
        tally.skip_flagged(flag("keep_flagged", keep_flagged))
        weights = tally.weights(count, decimal)
    tally.require_some()

    if area is None:
        advice = tally.warn_of_far_points()
        area = tally.extent()
        if cell_km is not None:
            height, width = size_km(area)
            shape = _checked_shape(np.ceil(height / cell_km), np.ceil(width / cell_km), advice)
            area = grown(area, shape[0] * cell_km, shape[1] * cell_km)
        elif area.south == area.north or area.west == area.east:
            raise tally.refusal(f"the sightings span no area ({area}), so give a --box or --cell-km")
    else:
        tally.skip_outside(area)
        if cell_km is not None:
            shape = _checked_shape(*(np.round(side / cell_km) for side in size_km(area)))
    tally.note_repeats()
    return Census(area, tally.counts(area, shape, weights), tally.skipped, tuple(tally.remarks), table.row_word)


def _schema(count: str | None) -> Schema:
    if count is not None and not (isinstance(count, str) and count.strip()):
        raise ValueError(f"count must be the title of a column, not {count!r}")
    titles = {title: (title,) for title in flags.TITLES} | positions.TITLES
    return Schema(
        titles | ({"count": (count,)} if count else {}),
        required=("latitude", "longitude"),
        lenient=(*flags.TITLES, "geometry", "x", "y"),
        instead=(("geometry",), ("x", "y")),
        serials=("gbifID", "event-id", "fid", "objectid", "Unnamed: 0"),
    )


def _checked_shape(rows: float, cols: float, advice: str = "") -> tuple[int, int]:
    rows, cols = max(rows, 1), max(cols, 1)
    if max(rows, cols) > MAX_ROWS or rows * cols > MAX_ROWS:
        size = " by ".join(f"{side:.10g}" if isinstance(side, float) else str(side) for side in (rows, cols))
        raise ValueError(f"a grid of {size} is too large: the limit is {MAX_ROWS:,} cells{advice and '. '}{advice}")
    return int(rows), int(cols)
