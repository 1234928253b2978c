"""Tracks, from timed waypoints or from lines, as the legs that were walked."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.field.patrols.reading import Reader
from payoff_env.field.sightings.boxes import KM_PER_DEGREE, east_of
from payoff_env.field.sightings.survey import Groups
from payoff_env.files.tables import times
from payoff_env.files.tables.geography import AS_POINTS, PROJECTED, read_shapes, shape_cells
from payoff_env.files.tables.opening import Source
from payoff_env.files.tables.table import Table, first_few, listed, quoted
from solvers.support.display import counted
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

TITLES = {
    "track": (
        *("patrol id", "patrol", "patrol name", "patrol number", "patrol no", "patrol code", "trip", "trip id"),
        *("track id", "track", "track name", "track fid", "patrouille", "patrouille id", "patrulla", "patrulha"),
        *("id de patrouille", "id de la patrouille", "id de patrulla", "id de patrullaje", "id patroli", "tident"),
        *("patrol serial", "patrol serial number"),
    ),
    "segment": ("segment", "segment id", "track seg id", "trkseg id", "patrol leg id", "leg id"),
    "team": (
        *("team", "team id", "team name", "subject name", "subject", "ranger", "ranger id", "ranger name"),
        *("subject id", "equipe", "équipe", "equipo"),
    ),
    "device": ("collar id", "device", "device id", "tracker", "tracker id", "unit", "imei"),
    "vertex times": ("coord times", "times", "timestamps", "coordinate properties"),
}

_LINE = re.compile(r"\s*((SRID=\d+; ?)?(multi)?linestring|0[01][0-9a-f]{20})", re.IGNORECASE)


class Fixes(NamedTuple):
    """Points of tracks. Without a time of day, they follow each other in the order given."""

    places: Floats
    """Each point's longitude, latitude and second."""
    timed: NDArray[np.bool_]
    tracks: Indices
    rows: Indices


class Limits(NamedTuple):
    """Past either of these, the way between two points is not known."""

    gap_minutes: float
    speed_kmh: float


def length_km(starts: Floats, ends: Floats) -> Floats:
    """The length of legs that are short beside the earth."""
    narrowing = np.cos(np.radians((starts[:, 1] + ends[:, 1]) / 2))
    return KM_PER_DEGREE * np.hypot((ends[:, 0] - starts[:, 0]) * narrowing, ends[:, 1] - starts[:, 1])


def read_legs(source: Source, reader: Reader, sheet: str | None, limits: Limits, middle: float) -> Iterator[Floats]:
    """Arrays of legs, each with a start and an end. Longitudes lie within half a turn of `middle`."""
    table = reader.table(source, TITLES, sheet, paths=True)
    for field in (field for field in table.titles if field.startswith(("where ", "unless "))):
        reader.note(table, f"All tracks count, whatever their {table.titles[field]!r}: only finds are selected by it.")
    is_line = np.zeros(table.rows.size, bool)
    if table.has("geometry"):
        shapes = (cell.get("type") if isinstance(cell, dict) else cell for cell in shape_cells(table))
        is_line[:] = [bool(_LINE.match(str(shape))) for shape in shapes]
    parts = [_vertices(table.only(is_line), reader)] if is_line.any() else []
    if not is_line.any():
        parts.append(_waypoints(table, reader))
    elif table.form == "smart" and not is_line.all():  # days without a track
        parts.append(_waypoints(table.only(~is_line), reader))
    elif not is_line.all():
        reader.note(table, f"Skipped {listed(table.rows[~is_line], table.row_word, 'with no line')}")
    for fixes in parts:
        fixes.places[:, 0] = east_of(middle - 180, fixes.places[:, 0])
        yield _joined(fixes, table, reader, limits)


def _waypoints(table: Table, reader: Reader) -> Fixes:
    tally, when = reader.dated_points(table)
    tally.require_some("point")
    reader.note(table, *tally.notes)
    tracks = np.zeros(table.rows.size, np.intp)
    fields = list(filter(table.has, ("track", "segment", "team", "device")))
    if not fields and table.unread and table.form != "gpx":
        others = f"If one of {first_few(list(map(quoted, table.unread)))} tells teams apart, give --column track=TITLE."
        reader.note(table, f"All points are taken as one team's. {others}")
    for field in fields:
        # The rangers of one patrol may take turns to record it.
        if not (field == "team" and tracks.any() and table.has("track")):
            labels, members = Groups.of(map(str, table.column(field)))
            merged = Groups.of(label.strip().casefold() for label in labels)
            members = merged.members[members]
            if "" in merged.labels and len(merged.labels) > 1 and not tracks.any():  # as under a merged cell
                rows = table.rows[members == merged.labels.index("")]
                blank = listed(rows, table.row_word, f"with no {table.titles[field]!r}")
                reader.note(table, f"Warning: joined into one track {blank}")
            tracks = np.unique(tracks * len(labels) + members, return_inverse=True)[1]
    rows = tally.owners[tally.kept]
    if (untimed := table.rows[rows[~when.timed[rows]]]).size:
        which = listed(untimed, table.row_word, "with no time of day that can be read (see --column time=TITLE)")
        reader.note(table, f"Joined in the file's order, within each day, {which}")
    places = np.column_stack([tally.longitude[tally.kept], tally.latitude[tally.kept], when.seconds[rows]])
    return Fixes(places, when.timed[rows], tracks[rows], table.rows[rows])


def _vertices(table: Table, reader: Reader) -> Fixes:
    """A vertex's time is in a list beside the line, or in its third coordinate, or else it is its row's."""
    import shapely

    parts, owners = shapely.get_parts(read_shapes(table), return_index=True)
    places, tracks = shapely.get_coordinates(parts, include_z=True, return_index=True)
    rows = owners[tracks]
    if not ((np.abs(places[:, 1]) <= 90) & (np.abs(places[:, 0]) <= 360)).all():
        raise ValueError(f"{table.source} {PROJECTED}. {AS_POINTS}")
    timed, zone = places[:, 2] > times.EARLIEST_UNIX, 3600 * (reader.utc_offset or 0)  # no height is as great
    places[:, 2] = np.where(timed, times.unix_seconds(places[:, 2]) + zone, np.nan)
    reader.zones.add(zone if timed.any() else None)
    if table.has("vertex times"):
        lists = [list(_flat(cell)) for cell in table.column("vertex times")]
        complete = np.bincount(rows, minlength=len(lists)) == list(map(len, lists))
        cells = [cell for row in np.flatnonzero(complete) for cell in lists[row]]
        place = f"{table.source}, column {table.titles['vertex times']!r}"
        when = times.as_times(cells, place, reader.date_order, reader.utc_offset)
        places[complete[rows], 2], timed[complete[rows]] = when.seconds, when.timed
        reader.zones.add(when.zone)
    undated = np.isnan(places[:, 2])
    if undated.any() and (undated.all() or times.dating_field(table)):
        places[undated, 2] = times.read_times(table, reader.date_order, reader.utc_offset).seconds[rows[undated]]
        reader.note(table, "A line without times counts whole on the date of its row, and is not checked for gaps.")
    kept = ~np.isnan(places[:, 2]) & places[:, :2].any(axis=1)
    if (lost := np.setdiff1d(table.rows, table.rows[rows[kept]])).size:
        reader.note(table, f"Skipped {listed(lost, table.row_word, 'with no valid line or date')}")
    return Fixes(places[kept], (timed & ~undated)[kept], tracks[kept], table.rows[rows[kept]])


def _flat(cell: object) -> Iterator[object]:
    """The times of a line's vertices, or those of each of its parts in turn."""
    cell = cell.get("times") if isinstance(cell, dict) else cell
    for part in cell if isinstance(cell, list) else ():
        yield from part if isinstance(part, list) else [part]


def _in_order(fixes: Fixes) -> tuple[Indices, NDArray[np.bool_]]:
    """The points by track and time, and for each track whether it is listed in no order of time.

    Points with the same time follow the file, backwards if their track is listed from the newest to the oldest.
    """
    filed = fixes.tracks.argsort(kind="stable")
    tracks, count = fixes.tracks[filed], fixes.tracks.max(initial=0) + 1
    steps = np.diff(fixes.places[filed, 2]) * (np.diff(tracks) == 0) * fixes.timed[filed][1:]
    forwards, backwards = (np.bincount(tracks[1:], way * steps > 0, count) for way in (1, -1))
    ranks = np.arange(filed.size) * np.where(backwards > forwards, -1, 1)[fixes.tracks]
    is_shuffled = np.minimum(forwards, backwards) > (forwards + backwards) / 10
    return np.lexsort([ranks, fixes.places[:, 2], fixes.tracks]), is_shuffled


def _joined(fixes: Fixes, table: Table, reader: Reader, limits: Limits) -> Floats:
    """The legs between each track's points. A lone point is a leg of no length, unless it is a jump of the GPS."""
    order, is_shuffled = _in_order(fixes)
    places, timed, tracks, rows = fixes.places[order], fixes.timed[order], fixes.tracks[order], fixes.rows[order]
    starts, ends = places[:-1], places[1:]
    seconds, along = ends[:, 2] - starts[:, 2], (np.diff(tracks) == 0) & (timed[:-1] == timed[1:])
    if timed.any() and not timed.all():  # two points without times are no neighbours if timed ones stand between them
        ranks = np.lexsort([fixes.places[:, 2] // times.DAY, fixes.tracks]).argsort()[order]
        along &= timed[1:] | (np.diff(ranks) == 1)
    tick = 1 if (places[:, 2] % 60).any() else 60  # two readings of a clock may differ by this much less than the truth
    too_long = along & np.where(timed[1:], seconds > 60 * limits.gap_minutes, seconds > 0)
    too_fast = along & timed[1:] & (3600 * length_km(starts, ends) > limits.speed_kmh * (seconds + tick))
    overnight = ends[:, 2] // times.DAY > starts[:, 2] // times.DAY  # usual between patrols, so it is told apart
    gap = f"gap of over {limits.gap_minutes:g} minutes (see --max-gap)"
    for broken, cause in (
        (too_long & timed[1:] & ~overnight, f"a {gap}"),
        (too_long & timed[1:] & overnight, f"an overnight {gap}"),
        (too_fast, f"a speed of over {limits.speed_kmh:g} km/h (see --max-speed)"),
    ):
        if broken.any():
            where = f"{table.row_word} {first_few(np.unique(rows[1:][broken]))}"
            reader.note(table, f"Broke a track {counted(int(broken.sum()), 'time')} for {cause}, at {where}")
    if too_fast.sum() > along.sum() / 4:
        reader.note(table, "Warning: many legs are too fast. If teams are mixed up, give --column track=TITLE.")
    if (unsure := along & timed[1:] & (seconds == 0) & is_shuffled[tracks[1:]] & (starts != ends).any(axis=1)).any():
        tied = listed(np.unique(rows[1:][unsure]), table.row_word, "with the time of another point")
        reader.note(table, f"Warning: distances may be too long: the file is not in order of time, and has {tied}")
    walked = along & ~too_long & ~too_fast & (np.abs(ends[:, 0] - starts[:, 0]) < 180)
    touched = np.zeros(len(places), bool)
    touched[:-1] |= walked | too_fast
    touched[1:] |= walked | too_fast
    return np.concatenate([np.stack([starts[walked], ends[walked]], 1), places[~touched, None].repeat(2, 1)])
