"""The files that a reproduction leaves, and its tables as text."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from agents.reproduce.figures import draw_experiments
from agents.reproduce.plan import TITLES
from agents.reproduce.runs import Run
from agents.reproduce.summary import Summary, summarise
from payoff_env.files import atomic_write, write_csv

FILES = ("runs.csv", "summary.csv", "summary.md", "l1.png", "l0.png")


class Table(NamedTuple):
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


def write_report(runs: Sequence[Run], folder: Path) -> list[Table]:
    """Write `FILES`, less the figure of a norm without runs, and return the tables."""
    write_csv(folder / "runs.csv", Run._fields, sorted(runs))
    rows = summarise(runs)
    write_csv(folder / "summary.csv", Summary._fields, rows)
    tables = [_table(name, rows) for name in TITLES if any(row.experiment == name for row in rows)]
    with atomic_write(folder / "summary.md") as file:
        file.write("\n".join(map(_markdown, tables)).encode())
    for norm in {row.experiment[:2] for row in rows}:
        draw_experiments(rows, norm, folder / f"{norm}.png")
    return tables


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
