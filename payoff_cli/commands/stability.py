"""`payoff-env stability`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from payoff_cli import options, reporting
from payoff_cli.field_options import files_of, laid_cells, laying_cells
from payoff_cli.printing import print_table, say, tasks_shown


@laying_cells
def stability(
    laying: dict[str, Any],
    design: Annotated[
        Path, Option(metavar="FILE", help="What `solve --out` saved for these cells. It sets all payoffs and rules.")
    ],
    sizes: Annotated[
        str, Option(metavar="S,S...", help="The other cell sizes to try, as multiples of the design's.")
    ] = "0.75,1.5",
    resamples: Annotated[int, Option(help="How often to draw the animals again, with replacement.")] = 10,
    seed: Annotated[int, Option(help="The seed of those draws.")] = 0,
    time_limit: options.TimeLimit = 10,
    gap: Annotated[float, Option(help="End each solve within this share of the payoff range.")] = 1e-4,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save how often each cell is chosen, as .csv or .geojson.")
    ] = None,
    plot: options.Plot = None,
    report: reporting.Report = None,
    unit: reporting.Unit = None,
    start: reporting.Start = None,
    roster_seed: reporting.RosterSeed = None,
) -> None:
    """Solve a design again with other cells and resampled animals. Give the options that you gave to grid."""
    import payoff_env
    from payoff_env.files.disk import check_outputs, require_suffix
    from payoff_env.files.geojson import write_sites
    from payoff_env.files.safe_csv import write_columns

    check_outputs([out, plot, report], [design, *files_of(laying)])
    options.check_plot(plot)
    write_report = reporting.writer(report, unit, start, roster_seed)
    is_map = out and require_suffix(out, "csv", "geojson") == "geojson"
    tested, cells, others = payoff_env.load_design(design), laid_cells(**laying), options.numbers("--sizes", sizes)
    with tasks_shown() as show:
        found = payoff_env.stability(
            tested, cells, sizes=others, resamples=resamples, seed=seed, time_limit=time_limit, gap=gap, progress=show
        )
    print_table(*found.table())
    say()
    for line in found.findings():
        say(line)
    columns = found.columns()
    if out and is_map:
        write_sites(out, tested.game, payoff_env.read_places(cells), columns)
    elif out:
        write_columns(out, columns)
    if plot:
        found.plot(plot)
    if write_report:
        write_report(found)
