"""Means and standard errors by experiment, size and method."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from agents.reproduction.plan import TITLES
from agents.reproduction.runs import Run
from solvers.methods import method_names


class Summary(NamedTuple):
    """One row of summary.csv. Each `_error` is the standard error of the mean before it. None is unknown."""

    experiment: str
    targets: int | str
    """A size, or "all". That row has no time, since methods differ in the sizes that they meet."""
    method: str
    runs: int
    limit_hits: int
    time_limit: float
    seconds: float | None
    seconds_error: float | None
    gap: float | None
    """100 (value - optimum) / |optimum|."""
    gap_error: float | None
    gap_to_bnb: float | None
    """The paper's measure for L1: the same, with the value of `bnb` in place of the optimum."""
    gap_to_bnb_error: float | None
    quality: float | None
    """The paper's measure for L0: (value - p) / (optimum - p), where p is the defender's worst penalty."""
    quality_error: float | None
    share_of_gain: float | None


def summarise(runs: Sequence[Run]) -> list[Summary]:
    """A stopped run counts with the time that it took and the value that it had reached."""
    optima = {run[:3]: run.value for run in runs if run.method == "exact" and run.status == "optimal"}
    by_bnb = {run[:3]: run.value for run in runs if run.method == "bnb"}
    groups: dict[tuple[str, float, str], list[Run]] = defaultdict(list)
    for run in runs:
        for size in (run.targets, math.inf):
            groups[run.experiment, size, run.method].append(run)
    rows = []
    for (experiment, size, method), group in sorted(groups.items(), key=lambda item: _place(*item[0])):
        scored = [(run, optima[run[:3]]) for run in group if run[:3] in optima]
        possible = math.fsum(best - run.baseline_value for run, best in scored)
        rows.append(
            Summary(
                experiment,
                "all" if size == math.inf else int(size),
                method,
                len(group),
                sum(run.status == "time_limit" for run in group),
                group[0].time_limit,
                *_mean(run.seconds for run in group if size < math.inf),
                *_mean(_gap(run.value, best) for run, best in scored),
                *_mean(_gap(run.value, by_bnb[run[:3]]) for run in group if run[:3] in by_bnb),
                *_mean(_ratio(run.value - run.worst_penalty, best - run.worst_penalty) for run, best in scored),
                _ratio(math.fsum(run.value - run.baseline_value for run, _ in scored), possible),
            )
        )
    return rows


def _place(experiment: str, size: float, method: str) -> tuple[int, float, int]:
    return list(TITLES).index(experiment), size, method_names(experiment[:2]).index(method)


def _gap(value: float, reference: float) -> float | None:
    return _ratio(100 * (value - reference), abs(reference))


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _mean(values: Iterable[float | None]) -> tuple[float | None, float | None]:
    """The mean of the values that are defined, and its standard error."""
    known = [value for value in values if value is not None]
    error = statistics.stdev(known) / math.sqrt(len(known)) if len(known) > 1 else None
    return statistics.fmean(known) if known else None, error
