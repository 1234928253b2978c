"""`payoff-env reproduce`."""

import sys
from pathlib import Path
from typing import Annotated, Any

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
    """Rerun the paper's experiments. This takes some minutes."""
    from agents.reproduction.plan import plan
    from agents.reproduction.reproduce import reproduce, tables

    def show(done: int, total: int) -> None:
        advance()
        if not sys.stderr.isatty() and done % (1 + total // 20) == 0:
            note(f"{done:,} of {total:,} runs are done.")

    listed = None if sizes is None else options.numbers("--sizes", sizes)
    scope: dict[str, Any] = {"full": full, "only": only, "sizes": listed, "trials": trials, "time_limit": time_limit}
    with progress("Solving", len(plan(**scope))) as advance:
        rows = reproduce(out, **scope, seed=seed, jobs=jobs, on_progress=show)
    for table in tables(rows):
        say(f"{table.title} (mean ± standard error)")
        print_table(table.header, table.rows, text_columns=2)
        say()
    say(f"The tables and figures are in {out}.")
