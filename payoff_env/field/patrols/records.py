"""`patrol_records`, and what it returns."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from payoff_env.field.fitting.records import PAYOFFS
from payoff_env.field.patrols.crossings import Cells, Visits, visits_of
from payoff_env.field.patrols.finds import is_of_kind, kinds_text, read_finds
from payoff_env.field.patrols.periods import PERIODS, first_days, label, period_of
from payoff_env.field.patrols.reading import Reader, Sources, sources_in
from payoff_env.field.patrols.tracks import Limits, length_km, read_legs
from payoff_env.field.sightings.boxes import extent
from payoff_env.field.sightings.positions import checked_columns
from payoff_env.field.sightings.selection import Conditions, Values, listed_values
from payoff_env.files.disk import MAX_ROWS, FilePath, require_suffix
from payoff_env.files.progress import Listener, listening
from payoff_env.files.safe_csv import write_columns
from payoff_env.files.tables.headers import NoHeaderError, Schema
from payoff_env.files.tables.numbers import decimal_mark, read_numbers
from payoff_env.files.tables.opening import Source, read_table
from payoff_env.files.tables.places import BOUNDS, bounds_of
from payoff_env.files.tables.row_checks import check_names
from payoff_env.files.tables.sites import SCHEMA as SITES
from payoff_env.files.tables.sites import catch_rates
from payoff_env.files.tables.table import first_few
from payoff_env.files.tables.times import DAY, ORDERS
from solvers.support.display import Columns, Tabular, counted, largest
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, flag, number, require_choice, signed_number

_CELLS = Schema(
    {field: SITES.titles[field] for field in (*BOUNDS, *PAYOFFS, "catch_rate")}, required=BOUNDS, names=SITES.names
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class PatrolRecords(Tabular):
    """Patrols and finds by period and cell, as `patrol_records` returns them. `fit_attacker` takes it as a table.

    Attributes
    ----------
    periods, targets
        The labels of the rows and of the columns of the three matrices.
    coverage
        The share of the previous period's days on which a track entered the cell.
    effort_km
        The distance walked in the cell in this period.
    attacks
        The finds.
    payoffs
        The attacker's payoffs in each cell, and its catch rate, where the table of cells gives them.
    notes
        What was left out or is in doubt.

    Examples
    --------
    >>> from payoff_env import grid_sightings, patrol_records
    >>> cells = grid_sightings("examples/sightings.csv", cell_km=3, boundary="examples/zones.geojson")
    >>> patrol_records(cells, "examples/tracks.csv", "examples/finds.csv", kinds="snare").periods[0]
    '2024-02'
    """

    periods: list[str]
    targets: list[str]
    coverage: Floats
    effort_km: Floats
    attacks: Indices
    payoffs: dict[str, Floats]
    notes: list[str]

    def columns(self) -> Columns:
        """The table of records, one row for each period and cell, as `pandas.DataFrame` takes it."""
        return {
            "period": [period for period in self.periods for _ in self.targets],
            "target": self.targets * len(self.periods),
            **{field: getattr(self, field).ravel() for field in ("coverage", "effort_km", "attacks")},
            **{field: np.tile(values, len(self.periods)) for field, values in self.payoffs.items()},
        }

    def save(self, path: FilePath) -> None:
        """Write the table of records as CSV."""
        require_suffix(path, "csv")
        write_columns(path, self.columns())

    def summary(self) -> str:
        """What the records hold."""
        finds, walked = counted(int(self.attacks.sum()), "find"), int(self.effort_km.any(axis=0).sum())
        return (
            f"{finds} and {self.effort_km.sum():,.1f} km of tracks in {walked:,} of {len(self.targets):,} cells, "
            f"over {counted(len(self.periods), 'period')} from {self.periods[0]} to {self.periods[-1]}."
        )

    def _heading(self) -> list[str]:
        return [self.summary()]

    def _foremost(self, count: int) -> Any:
        return largest(count, self.attacks.ravel())


def patrol_records(
    cells: Source,
    tracks: Sources,
    finds: Sources,
    period: str = "month",
    *,
    kinds: Values | None = None,
    where: Mapping[str, Values] | None = None,
    unless: Mapping[str, Values] | None = None,
    max_gap: float = 120,
    max_speed: float = 60,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    utc_offset: float | None = None,
    keep_flagged: bool = False,
    encoding: str | None = None,
    tracks_sheet: str | None = None,
    finds_sheet: str | None = None,
    progress: Listener | None = None,
) -> PatrolRecords:
    """Turn rangers' tracks and finds into records, as `payoff-env records` does. Notes are logged as warnings.

    Parameters
    ----------
    cells
        A `Grid`, or a table of sites with the columns `west`, `south`, `east` and `north`.
    tracks
        GPX, GeoJSON lines, a table of timed waypoints, or an export of SMART or EarthRanger. Several files can be
        given as a list or a folder.
    finds
        Dated points, in any of the same ways.
    period
        "day", "week", "month", "quarter" or "year". The first period only gives the coverage of the second.
    kinds
        Words such as "snare". A find counts if its kind holds one of them. By default, all count.
    where, unless
        Values by column that a find must have, or must not have, as for `grid_sightings`.
    max_gap, max_speed
        A track is broken between points that lie more minutes apart than this, or that imply more km/h.
    columns
        The titles of columns that are not recognised, such as `{"track": "Equipe"}`. The keys are `latitude`,
        `longitude`, `position` (both in one), `date`, `time`, `track` and `kind`.
    date_order
        "dmy", "mdy" or "ymd", for a table whose dates could be read two ways.
    utc_offset
        The hours by which the park's clocks are ahead of UTC. Times that name their zone are moved to that clock.
    keep_flagged
        Whether to use rows that the export marks as outliers or invalid.
    encoding, tracks_sheet, finds_sheet
        As `encoding` and `sheet` are for `grid_sightings`.
    progress
        Called now and then with the name of a task, and the share of it that is done.

    Returns
    -------
    PatrolRecords

    Examples
    --------
    >>> from payoff_env import fit_attacker, grid_sightings, patrol_records
    >>> cells = grid_sightings("examples/sightings.csv", cell_km=3, boundary="examples/zones.geojson")
    >>> records = patrol_records(cells, "examples/tracks.csv", "examples/finds.csv", kinds="snare")
    >>> list(fit_attacker(records, "deterrable").weights)
    ['reward_weight', 'penalty_weight']
    """
    require_choice("period", period, PERIODS)
    limits = Limits(
        *(number(*each, positive=True, finite=False) for each in (("max-gap", max_gap), ("max-speed", max_speed)))
    )
    if utc_offset is not None and not -12 <= (utc_offset := signed_number("utc-offset", utc_offset)) <= 14:
        raise ValueError(f"utc-offset must be from -12 to 14 hours, not {utc_offset:g}")
    order = None if date_order is None else require_choice("date order", date_order, ORDERS)
    wanted, conditions = listed_values("kinds", kinds), Conditions(where, unless)
    named = checked_columns(columns, ["track", "kind"])
    reader = Reader(named | conditions.titles, order, utc_offset, flag("keep_flagged", keep_flagged), encoding)
    area, payoffs = _read_cells(cells)
    with listening(progress):
        files = sources_in(tracks)
        parts = [legs for each in files for legs in read_legs(each, reader, tracks_sheet, limits, area.middle)]
        visits = _inside(np.concatenate(parts), area, reader)
        starts = _calendar(visits, period, len(area.names), reader)
        shape, rows = (starts.size - 1, len(area.names)), starts.searchsorted(visits.days, "right") - 1
        entered, effort, attacks = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.intp)
        np.add.at(entered, (rows, visits.cells), 1)
        np.add.at(effort, (rows, visits.cells), visits.km)
        effort, seen, earlier = effort.round(6), Counter[str](), np.zeros((0, 3))
        for source in sources_in(finds):
            table, tally, seconds, labels = read_finds(source, reader, finds_sheet, wanted, conditions)
            cell = area.holding(tally.longitude, tally.latitude)
            row = starts.searchsorted(seconds // DAY, "right") - 1
            tally.skip("outside the cells", cell < 0)
            tally.skip("from before or after the periods with tracks", (row < 0) | (row >= len(effort)))
            tally.skip(f"from {label(starts[0], period)}, which has no {period} before it", row == 0)
            unwalked = effort[row.clip(0, len(effort) - 1), cell] == 0
            tally.remark("Warning: a fit cannot use {}", f"from a cell that nobody walked in that {period}", unwalked)
            points = np.column_stack([tally.longitude, tally.latitude, seconds])[tally.kept]
            repeats, earlier = tally.kept.copy(), np.concatenate([earlier, points])
            repeats[tally.kept] = _repeated(earlier)[len(earlier) - len(points) :]
            tally.remark("Repeats are counted too: {}", "with the place and time of an earlier find", repeats)
            np.add.at(attacks, (row[tally.kept], cell[tally.kept]), 1)
            reader.note(table, *tally.notes)
            seen += labels
    for kind in (kind for kind in wanted if not any(is_of_kind(each, kind) for each in seen)):
        raise ValueError(f"no find is of the kind {kind!r}: there are {kinds_text(seen)}")
    for field in named.keys() - reader.found:
        raise ValueError(f"neither the tracks nor the finds have a column {named[field]!r}")
    _check_clocks(reader, area.middle)
    for note in reader.notes:
        _log.warning("%s", note)
    coverage = (entered / np.diff(starts)[:, None])[:-1]
    labelled = [label(day, period) for day in starts[1:-1]]
    return PatrolRecords(labelled, area.names, coverage, effort[1:], attacks[1:], payoffs, reader.notes)


def _check_clocks(reader: Reader, longitude: float) -> None:
    """Warn where a day may not start at the park's midnight."""
    zones, hours = reader.zones - {None}, round(((longitude + 180) % 360 - 180) / 15)
    if reader.utc_offset is not None:
        if not zones:
            reader.notes.append(
                "Warning: --utc-offset changes nothing, because no time names its zone. "
                "If a column's times are in UTC, add (UTC) to its title."
            )
    elif 0 in zones and abs(hours) >= 3:
        reader.notes.append(
            f"Warning: some times are in UTC, but days here are about {hours:+} hours off. See --utc-offset."
        )
    elif len(zones) > 1:
        reader.notes.append("Warning: the files are in different time zones. Give --utc-offset to put them on one.")


def _read_cells(source: Source) -> tuple[Cells, dict[str, Floats]]:
    try:
        table = read_table(source, _CELLS)
    except NoHeaderError as error:
        raise ValueError(f"{error}. Records need cells with edges, as `payoff-env grid` writes them") from None
    with table.faults.gathered():
        check_names(table)
        bounds, fields = bounds_of(table), list(filter(table.has, PAYOFFS))
        mark = decimal_mark(table, fields, None)
        payoffs = dict(zip(fields, read_numbers(table, mark, *fields), strict=True))
        if table.has("catch_rate"):
            payoffs["catch_rate"] = catch_rates(table, mark, None)
    return Cells(bounds, table.names or list(map(str, range(len(bounds)))), table.source), payoffs


def _inside(legs: Floats, area: Cells, reader: Reader) -> Visits:
    """The visits to the cells."""
    if not legs.size:
        raise ValueError(f"no leg of any track is left. {' '.join(reader.notes)}")
    visits = visits_of(legs, area)
    if not (inside := visits.cells >= 0).any():
        raise ValueError(f"no track enters a cell: the tracks lie at {extent(legs[:, 0, 1], legs[:, 0, 0])}")
    if (outside := visits.km[~inside].sum()) >= 0.05:
        reader.notes.append(f"Left out {outside:,.1f} km of tracks outside the cells.")
    copies = legs[_repeated(legs.reshape(len(legs), -1))]
    if (twice := length_km(copies[:, 0], copies[:, 1]).sum()) >= 0.05:
        reader.notes.append(
            f"Warning: {twice:,.1f} km of tracks repeat the places and times of others, and are counted again. "
            f"The first are from {label(copies[:, 0, 2].min() // DAY, 'day')}. Remove any copies."
        )
    return Visits(visits.days[inside], visits.cells[inside], visits.km[inside])


def _repeated(rows: Floats) -> Any:
    """Which rows equal an earlier one."""
    order = np.lexsort(rows.T)
    repeated = np.zeros(len(rows), bool)
    repeated[order[1:]] = np.all([np.diff(column[order]) == 0 for column in rows.T], axis=0)
    return repeated


def _calendar(visits: Visits, period: str, n_cells: int, reader: Reader) -> Indices:
    """The first day of each period that the tracks span, and of the next."""
    numbers, (first, last) = period_of(visits.days, period), visits.days[[0, -1]]
    span = f"the tracks run from {label(first, 'day')} to {label(last, 'day')}"
    if numbers[0] == numbers[-1]:
        raise ValueError(
            f"{span}, but the first {period} only gives the next one's coverage: add tracks, or shorten --period"
        )
    if (numbers[-1] - numbers[0]) * n_cells > MAX_ROWS:
        raise ValueError(f"{span}, which makes over {MAX_ROWS:,} records: check those dates, or lengthen --period")
    every = np.arange(numbers[0], numbers[-1] + 2)
    starts = first_days(every, period)
    if empty := [label(day, period) for day in starts[:-1][~np.isin(every[:-1], numbers)]]:
        reader.notes.append(
            f"Warning: no track is from {first_few(empty)}. That is taken to mean that nobody patrolled."
        )
    if first - starts[0] > (starts[1] - starts[0]) / 2:
        reader.notes.append(
            f"Warning: the tracks start late in {label(first, period)}. If patrols began earlier, "
            f"the coverage of {label(starts[1], period)} is too low."
        )
    return starts
