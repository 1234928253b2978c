"""A benchmark's scores as a table for people, and as JSON, CSV and Markdown."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from agents.benchmarking.measures import Score
from agents.benchmarking.results import FORMAT_VERSION
from agents.benchmarking.run import Row
from agents.suites import SUITES
from agents.suites.repeated import REFERENCES, REPEATED_SUITES
from agents.suites.seasonal import is_seasonal
from payoff_env.envs.engine import season
from payoff_env.files import atomic_write, require_suffix, write_csv, write_json
from payoff_env.text import visible

FORMATS = ("json", "csv", "md")
HEADER = ("Suite", "Designer", "Share\nof gain", "95%\ninterval", "Optimum\nhit", "Worst\nloss", "Quality", "ms")
DEFENDERS_HEADER = ("Suite", "Defender", "Share\nof gain", "95%\ninterval", "Mean\npayoff", "Worst\nloss", "ms")
RIVAL = "hedged"
"""The planner with whom the others are paired."""
LEAD, LEAD_INTERVAL = f"Lead over\n{RIVAL}", "Paired 95%\ninterval"
PLANNERS_HEADER = ("Suite", "Planner", "Share\nof gain", "95%\ninterval", LEAD, LEAD_INTERVAL, "ms")
NOT_APPLICABLE = "n/a"

_FIELDS = (
    "games",
    "failed",
    "share",
    "low",
    "high",
    "hit_rate",
    "worst_loss",
    "quality",
    "seconds",
    "first_error",
    "mean_value",
)


def table(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """The header and the cells. Failures and the lead over the rival have columns only if there are any."""
    header = list(
        {"defenders": DEFENDERS_HEADER, "planners": PLANNERS_HEADER}.get(_group(rows[0].suite) if rows else "", HEADER)
    )
    if not any(row.designer == RIVAL for row in rows):
        header = [title for title in header if title not in (LEAD, LEAD_INTERVAL)]
    header += ["Failed"] * any(row.score and row.score.failed for row in rows)
    cells = [(row, _cells(row.score) | _lead_cells(_lead(row, rows))) for row in rows]
    return header, [[row.suite, row.designer, *(own.get(title, "") for title in header[2:])] for row, own in cells]


def scales(rows: Sequence[Row]) -> list[str]:
    """What the shares of each suite for defenders or planners are measured between."""
    lines = []
    for name in dict.fromkeys(row.suite for row in rows):
        if name in REFERENCES:
            lines.append(
                f"{name}: 0 is the equilibrium, and 100% a defender who knows the attacker, {REFERENCES[name]}."
            )
        elif is_seasonal(name):
            lines.append(f"{name}: 0 is the baseline, and 100% a planner who knows the attacker, a proved ceiling.")
            if blind := _find(rows, name, "prior"):  # her plan is the best for a season in which nothing is known
                ceiling = percent(1 - (1 - blind.share) / season.SEASONS)
                lines.append(
                    f"{name}: a planner who knows him only after the first season gets an estimated {ceiling}."
                )
    return lines


def document(rows: Sequence[Row], settings: Mapping[str, object]) -> dict[str, object]:
    """What the JSON file holds."""
    return {"format_version": FORMAT_VERSION, "settings": settings, "scores": [_record(row, rows) for row in rows]}


def write_scores(path: Path, rows: Sequence[Row], settings: Mapping[str, object]) -> None:
    """Write the scores in the format that the name of `path` asks for."""
    suffix = require_suffix(path, *FORMATS)
    if suffix == "json":
        write_json(path, document(rows, settings))
    elif suffix == "csv":
        records = [_record(row, rows) for row in rows]
        write_csv(path, list(records[0]), (record.values() for record in records))
    else:
        with atomic_write(path) as file:
            file.write(markdown(rows).encode())


def markdown(rows: Sequence[Row]) -> str:
    """For each norm a table of shares, with a row a designer and a column a suite. Then, folded away, every measure."""
    parts = []
    scores = {(row.designer, row.suite): row.score for row in rows if row.score}
    for group in dict.fromkeys(_group(suite) for _, suite in scores):
        suites = list(dict.fromkeys(row.suite for row in rows if _group(row.suite) == group))
        names = dict.fromkeys(row.designer for row in rows if any((row.designer, suite) in scores for suite in suites))
        lines = [[name, *(_share(scores.get((name, suite))) for suite in suites)] for name in names]
        titles = [suite.replace(f"-{group}-", ", ") for suite in suites]
        parts.append(_markdown_table([f"Share of the gain: {group}", *titles], lines, text_columns=1))
    details = _markdown_table(*table([row for row in rows if row.score]), text_columns=2)
    return "\n\n".join([*parts, "<details><summary>Every measure</summary>", details, "</details>\n"])


def percent(fraction: float) -> str:
    """A fraction to a tenth of a percent. Only the whole is shown as 100.0%."""
    if math.isnan(fraction):
        return "-"
    return f"{min(fraction, 0.999) if fraction < 1 else fraction:z.1%}"


def _group(suite: str) -> str:
    if suite in REPEATED_SUITES:
        return "defenders"
    if is_seasonal(suite):
        return "planners"
    return suite.split("-")[1] if suite in SUITES else "own games"


def _share(score: Score | None) -> str:
    if score is None:
        return NOT_APPLICABLE
    return percent(score.share) + (f" ({score.failed} failed)" if score.failed else "")


def _cells(score: Score | None) -> dict[str, str]:
    if score is None:
        return {"Share\nof gain": NOT_APPLICABLE}
    low, high = (percent(end).removesuffix("%") for end in score.interval)
    return {
        "Share\nof gain": percent(score.share),
        "95%\ninterval": f"{low} to {high}",
        "Optimum\nhit": percent(score.hit_rate),
        "Mean\npayoff": f"{score.mean_value:.3f}",
        "Worst\nloss": percent(score.worst_loss),
        "Quality": f"{score.quality:.3f}",
        "ms": f"{1e3 * score.seconds:.2f}",
        "Failed": str(score.failed),
    }


def _find(rows: Sequence[Row], suite: str, name: str) -> Score | None:
    return next((row.score for row in rows if row[:2] == (suite, name)), None)


def _lead(row: Row, rows: Sequence[Row]) -> tuple[float, float, float] | None:
    """A planner's lead over the rival, if she has been scored too, and the ends of its interval."""
    if not (
        is_seasonal(row.suite) and row.score and row.designer != RIVAL and (rival := _find(rows, row.suite, RIVAL))
    ):
        return None
    lead, interval = row.score.lead_over(rival)
    return None if math.isnan(lead) else (lead, *interval)


def _lead_cells(lead: tuple[float, float, float] | None) -> dict[str, str]:
    points = [f"{100 * each:+.1f}" for each in lead or ()]
    return {LEAD: points[0], LEAD_INTERVAL: " to ".join(points[1:])} if points else {}


def _record(row: Row, rows: Sequence[Row]) -> dict[str, object]:
    figures = (
        {title.removeprefix("share_"): cell for title, (cell,) in row.score.columns().items()} if row.score else {}
    )
    known = {name: figure for name, figure in figures.items() if figure == figure}  # NaN is left empty
    record = {"suite": row.suite, "designer": row.designer, "applies": row.score is not None}
    lead = zip(("lead", "lead_low", "lead_high"), _lead(row, rows) or (None,) * 3, strict=True)
    return record | {name: known.get(name) for name in _FIELDS} | dict(lead if is_seasonal(row.suite) else ())


def _markdown_table(header: Sequence[str], lines: Iterable[Sequence[str]], text_columns: int) -> str:
    rule = ["---" if column < text_columns else "---:" for column in range(len(header))]
    titles = [title.replace("\n", " ") for title in header]
    return "\n".join(f"| {' | '.join(map(_escaped, cells))} |" for cells in (titles, rule, *lines))


def _escaped(text: str) -> str:
    """`text` with Markdown's signs disarmed. An underscore inside a word has no effect, and stays."""
    return re.sub(r"[\\`*|<>\[\]&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", visible(text))
