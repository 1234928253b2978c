"""`payoff-env grid`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from payoff_cli import options
from payoff_cli.printing import note


def grid(
    sightings: Annotated[
        Path, Argument(metavar="SIGHTINGS", help="A table with positions in degrees, GeoJSON, GPX, or a zip of one.")
    ],
    rows: Annotated[int | None, Option(help="The number of cells from north to south.")] = None,
    cols: Annotated[int | None, Option(help="The number of cells from west to east.")] = None,
    cell_km: Annotated[float | None, Option(help="The side of a cell, in place of --rows and --cols.")] = None,
    box: Annotated[
        str | None, Option(metavar="SOUTH,NORTH,WEST,EAST", help="The area, in degrees.  [default: all sightings]")
    ] = None,
    count: Annotated[
        str | None, Option(metavar="COLUMN", help="Weigh each row by this column, such as individualCount.")
    ] = None,
    keep_flagged: Annotated[
        bool, Option("--keep-flagged", help="Count rows that the export marks as absences, outliers or invalid.")
    ] = False,
    top_reward: Annotated[float, Option(help="The attacker's reward in the cell with the most sightings.")] = 10,
    fine: Annotated[float, Option(help="What a caught attacker loses today.")] = 1,
    fine_cost: Annotated[float, Option(help="The cost of changing one cell's fine by 1.")] = 1,
    loss_ratio: Annotated[float, Option(help="What the defender loses for each unit that the attacker gains.")] = 1,
    catch_reward: Annotated[float, Option(help="What the defender gains from a catch.")] = 0,
    out: Annotated[Path | None, Option(metavar="FILE", help="The .csv file to write.  [default: print it]")] = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: Annotated[
        str | None, Option(help="The sheet of a workbook, the file in a zip, or the layer of GPX.")
    ] = None,
) -> None:
    """Turn sightings into a table of grid cells that solve can read."""
    from payoff_env.field.sightings import Assumptions, Box, Grid, count_sightings
    from payoff_env.files.disk import check_outputs, require_suffix
    from payoff_env.files.safe_csv import csv_text

    check_outputs([out], [sightings])
    if out:
        require_suffix(out, "csv")
    assumed = Assumptions(top_reward, fine, fine_cost, loss_ratio, catch_reward)
    edges = None if box is None else options.numbers("--box", box)
    if edges and len(edges) != len(Box._fields):
        raise ValueError(f"--box must be four numbers, SOUTH,NORTH,WEST,EAST, not {box!r}")
    census = count_sightings(
        sightings,
        rows,
        cols,
        edges,
        encoding,
        sheet,
        cell_km=cell_km,
        count=count,
        keep_flagged=keep_flagged,
        decimal=decimal,
    )
    cells = Grid(census, assumed)
    if out:
        cells.save(out)
    else:
        columns = cells.columns()
        print(*csv_text(list(columns), zip(*columns.values(), strict=True)).splitlines(), sep="\n")

    counted, *settings = cells.summary()
    for line in (counted, *census.notes, *settings):
        note(line)
