"""Options of the commands that read field data. `grid` and `stability` share all of those that lay cells."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from payoff_cli import options
from payoff_cli.printing import tasks_shown

if TYPE_CHECKING:
    from payoff_env import Grid

Columns = Annotated[
    list[str] | None,
    Option(metavar="FIELD=TITLE", help="Name a column that is not recognised, as in latitude=N. May be repeated."),
]
Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Count only rows with this value. May be repeated.")
]
Unless = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Leave out rows with this value. May be repeated.")
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="How to read dates such as 03/04/2024.")]


def pairs(flag: str, settings: list[str] | None) -> dict[str, list[str]]:
    """The values that a repeated `NAME=VALUE` gives for each name."""
    values: dict[str, list[str]] = {}
    for setting in settings or ():
        name, equals, value = map(str.strip, setting.partition("="))
        if not (name and equals):
            raise ValueError(f"{flag} must be NAME=VALUE, not {setting!r}")
        values.setdefault(name, []).append(value)
    return values


def titles(column: list[str] | None) -> dict[str, str]:
    """What `--column` says."""
    named = pairs("--column", column)
    if twice := [field for field, given in named.items() if len(given) > 1]:
        raise ValueError(f"--column gives {twice[0]} twice")
    return {field: given[0] for field, given in named.items()}


def laid_cells(
    sightings: Annotated[
        Path, Argument(metavar="SIGHTINGS", help="A table with positions in degrees, GeoJSON, GPX, or a zip of one.")
    ],
    rows: Annotated[int | None, Option(help="The number of cells from north to south.")] = None,
    cols: Annotated[int | None, Option(help="The number of cells from west to east.")] = None,
    cell_km: Annotated[float | None, Option(help="The side of a cell, in place of --rows and --cols.")] = None,
    box: Annotated[
        str | None, Option(metavar="SOUTH,NORTH,WEST,EAST", help="The area, in degrees.  [default: all sightings]")
    ] = None,
    boundary: Annotated[Path | None, Option(metavar="FILE", help="Keep only the cells in these polygons.")] = None,
    zones: Annotated[Path | None, Option(metavar="FILE", help="Add a column zone from these named polygons.")] = None,
    since: Annotated[str | None, Option(metavar="DATE", help="The first day, month or year to count.")] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="The last one, such as 2024-05-31 or 2024.")] = None,
    species: Annotated[list[str] | None, Option(metavar="NAME", help="Count only this. May be repeated.")] = None,
    where: Where = None,
    unless: Unless = None,
    count: Annotated[
        str | None, Option(metavar="COLUMN", help="Weigh each row by this column, such as individualCount.")
    ] = None,
    equal_animals: Annotated[
        bool, Option("--equal-animals", help="Weigh each animal the same, however many rows it has.")
    ] = False,
    smooth_km: Annotated[float | None, Option(help="Spread each sighting, with this standard deviation.")] = None,
    keep_flagged: Annotated[
        bool, Option("--keep-flagged", help="Count rows that the export marks as absences, outliers or invalid.")
    ] = False,
    top_reward: Annotated[float, Option(help="The attacker's reward in the cell with the most sightings.")] = 10,
    fine: Annotated[float, Option(help="What a caught attacker loses today.")] = 1,
    fine_cost: Annotated[float, Option(help="The cost of changing one cell's fine by 1.")] = 1,
    loss_ratio: Annotated[float, Option(help="What the defender loses for each unit that the attacker gains.")] = 1,
    catch_reward: Annotated[float, Option(help="What the defender gains from a catch.")] = 0,
    column: Columns = None,
    date_order: DateOrder = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: Annotated[
        str | None, Option(help="The sheet of a workbook, the file in a zip, or the layer of GPX.")
    ] = None,
) -> "Grid":
    """The cells that these options describe."""
    from payoff_env.field.sightings import Assumptions, Box, Grid, count_sightings

    assumed = Assumptions(top_reward, fine, fine_cost, loss_ratio, catch_reward)
    edges = None if box is None else options.numbers("--box", box)
    if edges and len(edges) != len(Box._fields):
        raise ValueError(f"--box must be four numbers, SOUTH,NORTH,WEST,EAST, not {box!r}")
    with tasks_shown():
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
            columns=titles(column),
            since=since,
            until=until,
            date_order=date_order,
            species=species or None,
            where=pairs("--where", where),
            unless=pairs("--unless", unless),
            equal_animals=equal_animals,
            smooth_km=smooth_km,
            boundary=boundary,
            zones=zones,
        )
    return Grid(census, assumed)


laying_cells = options.sharing(laid_cells, dict)


def files_of(laying: dict[str, Any]) -> list[Path]:
    """The files that `laid_cells` reads, which no output may overwrite."""
    return [value for value in laying.values() if isinstance(value, Path)]
