"""Measure designers on every suite, and remake the leaderboard: its CSV file, its table and its picture.

python benchmarks/leaderboard.py learned    # replaces the rows of these designers, and keeps the others
python benchmarks/leaderboard.py            # all those that need no file of their own
"""

import argparse
import csv
import re
from pathlib import Path
from statistics import fmean

from agents.benchmarking import report
from agents.benchmarking.measures import Score
from agents.benchmarking.plot import plot_scores
from agents.benchmarking.run import Benchmark, Row
from agents.suites import PLAIN_SUITES, SUITES, matching
from payoff_env.families import NORMS
from payoff_env.files import atomic_write

DOCS = Path(__file__).parents[1] / "docs"
SCORES, PAGE, PICTURE = (
    DOCS / "results" / "leaderboard.csv",
    DOCS / "leaderboard.md",
    DOCS / "images" / "leaderboard.png",
)
DESIGNERS = (
    "none",
    "random",
    "greedy",
    "greedy1",
    "greedy2",
    "paper_optimum",
    "look_ahead",
    "hill_climb",
    "learned",
    "exact",
)
SHOWN = DESIGNERS[1:-1]  # the others get 0 and 100%


def stored_rows() -> list[Row]:
    with SCORES.open(encoding="utf-8-sig", newline="") as file:
        return [Row(each["suite"], each["designer"], _score(each)) for each in csv.DictReader(file)]


def _score(record: dict[str, str]) -> Score:
    figures = {key: float(record[key]) for key in ("share", "hit_rate", "worst_loss", "quality", "seconds")}
    figures["mean_value"] = float(record.get("mean_value") or "nan")
    counts = int(record["games"]), int(record["failed"])
    interval = float(record["low"]), float(record["high"])
    return Score(*counts, interval=interval, first_error=record["first_error"] or None, **figures)


def measured_rows(designers: list[str], suites: list[str], jobs: int) -> list[Row]:
    rows = []
    for suite in suites:
        # Against a best response, the paper's optimum is `exact`.
        contest = Benchmark([name for name in designers if name != "paper_optimum" or "logit" in suite], None, 0)
        contest.add(suite)
        sum(contest.run(jobs=jobs))
        rows += [row for row in contest.rows() if row.score]
        print(suite, *(f"{row.designer} {report.percent(row.score.share)}" for row in contest.rows() if row.score))
    return rows


def table(rows: list[Row]) -> str:
    """The mean share over each kind of suite, where a designer has a score on all of them."""
    shares = {(row.designer, row.suite): row.score.share for row in rows if row.score}
    lines = [["Suites", *(f"`{name}`" for name in SHOWN)], ["---", *["---:"] * len(SHOWN)]]
    for family in ("mixed", "logit", "plain"):
        for norm in NORMS:
            suites = matching([f"*-{norm}-*"], PLAIN_SUITES) if family == "plain" else matching([f"{family}-{norm}-*"])
            found = ([shares.get((name, suite)) for suite in suites] for name in SHOWN)
            lines.append(
                [f"{family}, {norm}", *("" if None in each else report.percent(fmean(each)) for each in found)]
            )
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def place(row: Row) -> tuple[int, int, str]:
    rank = DESIGNERS.index(row.designer) if row.designer in DESIGNERS else len(DESIGNERS)
    return SUITES.index(row.suite), rank, row.designer


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("designers", nargs="*", default=list(DESIGNERS))
    parser.add_argument("--suite", default="*-l1-*,*-linf-*,*-l0-*", help="names or patterns, with commas between them")
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args()
    suites = matching(asked.suite.split(","))
    fresh = measured_rows(asked.designers, suites, asked.jobs)
    kept = [row for row in stored_rows() if row.designer not in asked.designers or row.suite not in suites]
    rows = sorted(kept + fresh, key=place)

    report.write_scores(SCORES, rows, {})
    page = re.sub(r"^\| Suites .*\n(\|.*\n)+", table(rows), PAGE.read_text(encoding="utf-8"), flags=re.MULTILINE)
    with atomic_write(PAGE) as file:
        file.write(page.encode())
    pictured = (row for row in rows if row.suite not in PLAIN_SUITES and row.designer in SHOWN)
    plot_scores(list(pictured), PICTURE)
