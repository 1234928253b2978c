"""`payoff-env grid`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from payoff_cli.field_options import files_of, laid_cells, laying_cells
from payoff_cli.printing import note, print_csv


@laying_cells
def grid(
    laying: dict[str, Any],
    out: Annotated[Path | None, Option(metavar="FILE", help="The .csv file to write.  [default: print it]")] = None,
) -> None:
    """Turn sightings into a table of grid cells that solve can read."""
    from payoff_env.files.disk import check_outputs, require_suffix

    check_outputs([out], files_of(laying))
    if out:
        require_suffix(out, "csv")
    cells = laid_cells(**laying)
    if out:
        cells.save(out)
    else:
        print_csv(cells.columns())

    counted, *settings = cells.summary()
    for line in (counted, *cells.census.notes, *settings):
        note(line)
