"""`payoff-env reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from payoff_cli import options
from payoff_cli.printing import note, print_table, progress, say


def reproduce(
    out: Annotated[Path, Option(metavar="FOLDER", help="Where the tables and figures go.")] = Path("reproduction"),
    full: Annotated[bool, Option("--full", help="Use the paper's trials and time limits. This takes days.")] = False,
    only: Annotated[str | None, Option(metavar="l1|l0", help="Run one of the two experiments.")] = None,
    sizes: Annotated[str | None, Option(help="Other numbers of targets, such as 5,10,50.")] = None,
    trials: Annotated[int | None, Option(help="Another number of games for each size and method.")] = None,
    time_limit: Annotated[float | None, Option(help="Another limit on each run, in seconds.")] = None,
    seed: Annotated[int, Option(min=0, help="The seed of the games.")] = 0,
    jobs: Annotated[int, Option(min=1, help="The number of processes.")] = 2,
) -> None:
    """Rerun the paper's experiments, in about ten minutes on two cores."""
    from agents.reproduce.plan import plan
    from agents.reproduce.report import FILES, write_report
    from agents.reproduce.runs import run_all
    from payoff_env.files.disk import check_outputs

    tasks = plan(full, only, None if sizes is None else options.numbers("--sizes", sizes), trials, time_limit)
    if out.exists() and not out.is_dir():
        raise ValueError(f"cannot write into {out}: it is not a folder")
    out.mkdir(parents=True, exist_ok=True)
    check_outputs(out / name for name in FILES)

    runs = []
    try:
        with progress("Solving", len(tasks)) as advance:
            for run in run_all(tasks, seed, jobs):
                runs.append(run)
                advance()
                if not sys.stderr.isatty() and len(runs) % (1 + len(tasks) // 20) == 0:
                    note(f"{len(runs):,} of {len(tasks):,} runs are done.")
    finally:
        tables = write_report(runs, out) if runs else []  # an interrupted run keeps what it has
        if 0 < len(runs) < len(tasks):
            note(f"Stopped early. The {len(runs):,} runs that ended are in {out}.")
    for table in tables:
        say(f"{table.title} (mean ± standard error)")
        print_table(table.header, table.rows, text_columns=2)
        say()
    say(f"The tables and figures are in {out}.")
