"""`payoff-env records`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from payoff_cli import field_options, options
from payoff_cli.field_options import pairs, titles
from payoff_cli.printing import note, print_csv, tasks_shown


def records(
    cells: Annotated[Path, Argument(metavar="CELLS", help="A table of cells, as `grid` writes it.")],
    tracks: Annotated[
        list[Path],
        Option(metavar="FILE", help="GPX, GeoJSON lines, timed waypoints, or a folder of such files. May be repeated."),
    ],
    finds: Annotated[list[Path], Option(metavar="FILE", help="Dated points, or a folder of them. May be repeated.")],
    period: Annotated[str, Option(metavar="day|week|month|quarter|year", help="What one record spans.")] = "month",
    kind: Annotated[
        list[str] | None, Option(metavar="WORD", help="Count only finds of this kind, such as snare. May be repeated.")
    ] = None,
    where: field_options.Where = None,
    unless: field_options.Unless = None,
    max_gap: Annotated[
        float, Option(metavar="MINUTES", help="Break a track where its points lie further apart.")
    ] = 120,
    max_speed: Annotated[float, Option(metavar="KM/H", help="Break a track where it moves faster.")] = 60,
    out: Annotated[Path | None, Option(metavar="FILE", help="The .csv file to write.  [default: print it]")] = None,
    column: field_options.Columns = None,
    date_order: field_options.DateOrder = None,
    utc_offset: Annotated[
        float | None, Option(metavar="HOURS", help="How far the park's clocks are ahead of UTC, for times in UTC.")
    ] = None,
    keep_flagged: Annotated[
        bool, Option("--keep-flagged", help="Use rows that the export marks as outliers or invalid.")
    ] = False,
    encoding: options.Encoding = None,
    tracks_sheet: Annotated[str | None, Option(help="The tracks' sheet, file in a zip, or layer of GPX.")] = None,
    finds_sheet: Annotated[str | None, Option(help="The same for the finds.")] = None,
) -> None:
    """Turn rangers' tracks and finds into records that fit can read."""
    from payoff_env.field.patrols import patrol_records
    from payoff_env.field.patrols.reading import sources_in
    from payoff_env.files.disk import check_outputs, require_suffix

    check_outputs([out], [cells, *map(Path, map(str, sources_in(tracks + finds)))])
    if out:
        require_suffix(out, "csv")
    with tasks_shown() as show:
        made = patrol_records(
            cells,
            tracks,
            finds,
            period,
            kinds=kind or None,
            where=pairs("--where", where),
            unless=pairs("--unless", unless),
            max_gap=max_gap,
            max_speed=max_speed,
            columns=titles(column),
            date_order=date_order,
            utc_offset=utc_offset,
            keep_flagged=keep_flagged,
            encoding=encoding,
            tracks_sheet=tracks_sheet,
            finds_sheet=finds_sheet,
            progress=show,
        )
    if out:
        made.save(out)
    else:
        print_csv(made.columns())
    note(f"Recorded {made.summary()}")
