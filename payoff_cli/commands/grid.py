"""`payoff-env grid`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from payoff_cli import options
from payoff_cli.printing import note

MAX_LISTED = 8


def grid(
    sightings: Annotated[
        Path, Argument(metavar="SIGHTINGS", help="A table with a latitude and a longitude in each row.")
    ],
    rows: Annotated[int, Option(help="The number of cells from north to south.")],
    cols: Annotated[int, Option(help="The number of cells from west to east.")],
    box: Annotated[
        str | None, Option(metavar="SOUTH,NORTH,WEST,EAST", help="The area, in degrees.  [default: all sightings]")
    ] = None,
    top_reward: Annotated[float, Option(help="The attacker's reward in the cell with the most sightings.")] = 10,
    fine: Annotated[float, Option(help="What a caught attacker loses today.")] = 1,
    fine_cost: Annotated[float, Option(help="The cost of changing one cell's fine by 1.")] = 1,
    loss_ratio: Annotated[float, Option(help="What the defender loses for each unit that the attacker gains.")] = 1,
    catch_reward: Annotated[float, Option(help="What the defender gains from a catch.")] = 0,
    out: Annotated[Path | None, Option(metavar="FILE", help="The .csv file to write.  [default: print it]")] = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Turn sightings into a table of grid cells that solve can read."""
    from payoff_env.io.files import check_outputs, require_suffix
    from payoff_env.io.safe_csv import csv_text, write_csv
    from payoff_env.sightings import Assumptions, Box, count_sightings, site_columns

    check_outputs([out], [sightings])
    if out:
        require_suffix(out, "csv")
    assumed = Assumptions(top_reward, fine, fine_cost, loss_ratio, catch_reward)
    edges = None if box is None else options.numbers("--box", box)
    if edges and len(edges) != len(Box._fields):
        raise ValueError(f"--box must be four numbers, SOUTH,NORTH,WEST,EAST, not {box!r}")
    census = count_sightings(sightings, rows, cols, Box(*edges) if edges else None, encoding, sheet)
    columns = site_columns(census, assumed)
    cells = zip(*columns.values(), strict=True)
    if out:
        write_csv(out, list(columns), cells)
    else:
        print(*csv_text(list(columns), cells).splitlines(), sep="\n")

    counts = census.counts
    note(f"Counted {counts.sum():,} sightings in {(counts > 0).sum():,} of {counts.size:,} cells: {census.box}.")
    for reason, numbers in census.skipped.items():
        listed = ", ".join(map(str, numbers[:MAX_LISTED])) + ", ..." * (numbers.size > MAX_LISTED)
        note(f"Skipped {numbers.size:,} row{'s' * (numbers.size > 1)} {reason}: {listed}")
    note("Assumed: " + " ".join(f"--{field.replace('_', '-')} {value:g}" for field, value in vars(assumed).items()))
