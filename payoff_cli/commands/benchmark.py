"""`payoff-env benchmark`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from payoff_cli import options
from payoff_cli.printing import note, print_json, print_table, progress

DEFAULT_DESIGNERS = ("none", "random", "hill_climb", "exact")
DEFAULT_SUITE = "paper-l1-10"


def benchmark(
    designers: Annotated[
        list[str] | None,
        Argument(
            metavar="[DESIGNER]...",
            help="none, random, hill_climb, learned, a method of solve, a checkpoint's path or module:function."
            f" By default: {' '.join(DEFAULT_DESIGNERS)}.",
        ),
    ] = None,
    suite: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"FAMILY-NORM-TARGETS, a pattern such as 'fines-*', or all. Repeatable. By default: {DEFAULT_SUITE}.",
        ),
    ] = None,
    games: Annotated[int | None, Option(min=1, help="Use only this many games of each suite.")] = None,
    seed: Annotated[int, Option(min=0, help="The seed of designers that draw at random.")] = 0,
    results: Annotated[
        Path | None,
        Option(metavar="FILE", help="Record each design's outcome in this .jsonl file, and resume from it."),
    ] = None,
    jobs: Annotated[int, Option(min=1, help="The number of processes.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on the dask cluster at this address.")] = None,
    as_json: options.Json = False,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Save the scores as .csv, .json or .md. Repeatable.")
    ] = None,
    plot: options.Plot = None,
) -> None:
    """Score designers against the certified optima of frozen test suites."""
    from agents.benchmarking import report
    from agents.benchmarking.run import Benchmark
    from agents.suites import matching
    from payoff_env.io.files import check_outputs, require_suffix

    if scheduler is not None and jobs != 1:
        raise ValueError("give --jobs or --scheduler, but not both: a cluster has its own workers")
    for path in out or ():
        require_suffix(path, *report.FORMATS)
    if results:
        require_suffix(results, "jsonl")
    options.check_plot(plot)
    suites = matching(name.strip() for names in suite or [DEFAULT_SUITE] for name in names.split(","))
    contest = Benchmark(designers or DEFAULT_DESIGNERS, suites, games, seed)
    check_outputs([results, *(out or ()), plot], [file for entry in contest.entries.values() for file in entry.files])

    with progress("Designing", contest.size) as advance:
        for count in contest.run(results, jobs, scheduler):
            advance(count)
    rows = contest.rows()

    if as_json:
        print_json(report.document(rows, contest.settings))
    else:
        print_table(*report.table(rows), text_columns=2)
    for name, designer, score in rows:
        if score and score.failed:
            note(f"{designer} failed on {score.failed} of {score.games} games of {name}, first on {score.first_error}")
    for path in out or ():
        report.write_scores(path, rows, contest.settings)
    if plot:
        from agents.benchmarking.plot import draw_leaderboard

        draw_leaderboard(rows, plot)
