"""What tracks and finds share: the files that they come in, and the settings by which those are read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from payoff_env.field.sightings import flags
from payoff_env.field.sightings.positions import placed_schema
from payoff_env.field.sightings.selection import out_of_time
from payoff_env.field.sightings.tally import Tally
from payoff_env.files.disk import FilePath
from payoff_env.files.tables import times
from payoff_env.files.tables.opening import Source, read_table
from payoff_env.files.tables.table import Table, quoted

Sources = Source | Sequence[FilePath]
"""One table, a folder of files, or a list of files and folders."""


def sources_in(given: Sources) -> list[Source]:
    """Each table once. A folder stands for every file in it, or in its folders, that is not hidden."""
    listed = given if isinstance(given, list | tuple) and given else [given]
    if not all(isinstance(each, str | os.PathLike) for each in listed):
        return [given]  # type: ignore[list-item]
    files: dict[Path, Source] = {}
    for path in map(Path, listed):  # type: ignore[arg-type]
        within = (each for each in path.rglob("*") if "/." not in f"/{each.relative_to(path).as_posix()}")
        found = sorted(filter(Path.is_file, within)) if path.is_dir() else [path]
        if not found:
            raise ValueError(f"the folder {path} holds no files")
        files |= {each.resolve(): each for each in found}
    return list(files.values())


@dataclass
class Reader:
    """Reads tables of dated places, and keeps notes on them."""

    named: Mapping[str, str]
    date_order: str | None
    utc_offset: float | None
    keep_flagged: bool
    encoding: str | None
    notes: list[str] = field(default_factory=list)
    found: set[str] = field(default_factory=set)
    """The `named` fields that some table had."""
    zones: set[float | None] = field(default_factory=set)
    """The `Times.zone` of each table."""

    def table(self, source: Source, titles: Mapping[str, tuple[str, ...]], sheet: str | None, paths: bool) -> Table:
        """A table with a place and a time in each row, and these other columns."""
        marks = {title: (title,) for title in flags.TITLES}
        schema = placed_schema({**marks, **times.TITLES, **titles}, self.named, paths=paths)
        table = read_table(source, schema, self.encoding, sheet)
        self.found.update(schema.named_columns(list(table.titles.values())))
        return table

    def dated_points(self, table: Table) -> tuple[Tally, times.Times]:
        """The table's points, without those that lack a place or a date, and each row's time."""
        tally, when = Tally(table), times.read_times(table, self.date_order, self.utc_offset)
        column = str(times.dating_field(table))
        if np.isnan(when.seconds).all():
            raise ValueError(
                f"{table.source}: no row has a valid date. The column {table.titles[column]!r} begins with "
                f"{quoted(table.cell(0, column))}: name another with --column date=TITLE"
            )
        if column.startswith("start"):  # of a patrol or of a form, which may be days off
            tally.remarks.append(f"Read the dates from {table.titles[column]!r}. For others, give --column date=TITLE.")
        tally.skip_flagged(self.keep_flagged)
        tally.skip_rows(out_of_time(when, None, None))
        self.zones.add(when.zone)
        return tally, when

    def note(self, table: Table, *lines: str) -> None:
        """Keep notes on a table."""
        self.notes += [f"{table.source}: {line}" for line in lines]
