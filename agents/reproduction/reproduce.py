"""`reproduce`, the files that it leaves, and its tables as text."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from agents.reproduction.figures import draw_experiments
from agents.reproduction.plan import TITLES, plan
from agents.reproduction.runs import Run, run_all
from agents.reproduction.summary import Summary, summarise
from payoff_env.files import FilePath, atomic_write, check_outputs, write_csv
from solvers.support.validation import flag, whole_number

FILES = ("runs.csv", "summary.csv", "summary.md", "l1.png", "l0.png")


class Table(NamedTuple):
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


def reproduce(
    folder: FilePath = "reproduction",
    *,
    full: bool = False,
    only: str | None = None,
    sizes: Sequence[float] | None = None,
    trials: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int = 1,
    on_progress: Callable[[int, int], object] | None = None,
) -> list[Summary]:
    """Rerun the paper's experiments, as `payoff-env reproduce` does. Those under L1 need the `ipopt` extra.

    Parameters
    ----------
    folder
        Where the tables and figures go. An interrupted call leaves those of the runs that ended.
    full
        Use the paper's trials and time limits. This takes days, and the default about twenty minutes of one core.
    only
        `"l1"` or `"l0"`, to run one of the two experiments.
    sizes, trials, time_limit
        Other numbers of targets, of games for each size and method, and of seconds for each run.
    seed
        That of the games.
    jobs
        The number of processes.
    on_progress
        Called after every run, with the number of runs that have ended and the number in all.

    Returns
    -------
    list of named tuples
        The rows of `summary.csv`, as `pandas.DataFrame` takes them.

    Examples
    --------
    >>> import agents
    >>> first = agents.reproduce("tiny", only="l0", sizes=[3], trials=2)[0]
    >>> first.method, first.runs, first.quality
    ('exact', 2, 1.0)
    """
    planned, folder = plan(flag("full", full), only, sizes, trials, time_limit), Path(folder)
    seed, jobs = whole_number("seed", seed), whole_number("jobs", jobs, least=1)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"cannot write into {folder}: it is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    check_outputs(folder / name for name in FILES)
    runs = []
    try:
        for run in run_all(planned, seed, jobs):
            runs.append(run)
            if on_progress:
                on_progress(len(runs), len(planned))
    finally:
        rows = _write_files(runs, folder) if runs else []
        if 0 < len(runs) < len(planned):
            logging.getLogger("agents").info(f"Stopped early. The {len(runs):,} runs that ended are in {folder}.")
    return rows


def tables(rows: Sequence[Summary]) -> list[Table]:
    """One for each experiment that was run."""
    return [_table(name, rows) for name in TITLES if any(row.experiment == name for row in rows)]


def _write_files(runs: Sequence[Run], folder: Path) -> list[Summary]:
    """Write `FILES`, less the figure of a norm without runs."""
    write_csv(folder / "runs.csv", Run._fields, sorted(runs))
    rows = summarise(runs)
    write_csv(folder / "summary.csv", Summary._fields, rows)
    with atomic_write(folder / "summary.md") as file:
        file.write("\n".join(map(_markdown, tables(rows))).encode())
    for norm in {row.experiment[:2] for row in rows}:
        draw_experiments(rows, norm, folder / f"{norm}.png")
    return rows


def _table(experiment: str, rows: Sequence[Summary]) -> Table:
    measures = ("Gap to optimum (%)", "Gap to bnb (%)") if experiment == "l1" else ("Quality",)
    header = ("Targets", "Method", "Runs", "Hit the limit", "Seconds", *measures, "Share of gain")
    return Table(TITLES[experiment], header, [_cells(row) for row in rows if row.experiment == experiment])


def _cells(row: Summary) -> tuple[str, ...]:
    gaps = _estimate(row.gap, row.gap_error, "z.2f"), _estimate(row.gap_to_bnb, row.gap_to_bnb_error, "z.2f")
    return (
        str(row.targets),
        row.method,
        str(row.runs),
        f"{row.limit_hits} at {row.time_limit:g} s" if row.limit_hits else "0",
        _estimate(row.seconds, row.seconds_error, ".2g" if (row.seconds or 0) < 1 else ".1f"),
        *(gaps if row.experiment == "l1" else [_estimate(row.quality, row.quality_error, ".3f")]),
        _estimate(row.share_of_gain, None, "z.1%"),
    )


def _estimate(mean: float | None, error: float | None, style: str) -> str:
    return " ± ".join(format(number, style) for number in (mean, error) if number is not None)


def _markdown(table: Table) -> str:
    lines = (table.header, ["---"] * len(table.header), *table.rows)
    return f"### {table.title}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
