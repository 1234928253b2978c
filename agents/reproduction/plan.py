"""Which methods run on which games, how often and for how long."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from solvers.support.validation import number, require_choice, whole_number

SMALL, LARGE = (5, 10, 15, 20, 25), (50, 100, 150, 200, 250)

TITLES = {"l1": "L1, one guard", "l0-one": "L0, one guard", "l0-tenth": "L0, n/10 guards"}
"""The experiments."""
L0 = ("l0-one", "l0-tenth")


class Line(NamedTuple):
    """One method in one experiment. Every line takes its games from the start of the same sequence."""

    experiment: str
    method: str
    sizes: tuple[int, ...]
    trials: int
    time_limit: float


class PlannedRun(NamedTuple):
    experiment: str
    targets: int
    trial: int
    method: str
    time_limit: float


FULL = (
    *(Line("l1", method, SMALL + LARGE, 60, 900) for method in ("exact", "bnb", "nonconv", "greedy")),
    *(Line("l1", method, SMALL, 60, 900) for method in ("multi_milp", "single_milp")),
    *(Line(name, method, LARGE, 22, 300) for name in L0 for method in ("exact", "paper", "milp", "greedy1", "greedy2")),
)

DEFAULT = (
    *(Line("l1", method, SMALL + LARGE, 60, 45) for method in ("exact", "greedy")),
    Line("l1", "bnb", SMALL + LARGE, 4, 45),
    Line("l1", "nonconv", (*SMALL, 50, 100, 250), 4, 45),
    *(Line("l1", method, SMALL, 4, 8) for method in ("multi_milp", "single_milp")),
    *(Line(name, method, (25, *LARGE), 22, 20) for name in L0 for method in ("exact", "paper", "greedy1", "greedy2")),
    *(Line(name, "milp", (25, 50, 100, 150, 250), 4, 20) for name in L0),
)
"""The compiled methods run in full. Those that call HiGHS or IPOPT get what fits in ten minutes on two cores."""


def plan(
    full: bool = False,
    only: str | None = None,
    sizes: Sequence[float] | None = None,
    trials: int | None = None,
    time_limit: float | None = None,
) -> list[PlannedRun]:
    """The runs, trial by trial, so that a part covers every size. The last three arguments replace the plan's."""
    norm = "" if only is None else require_choice("experiment", only, ("l1", "l0"))
    lines = [line for line in (FULL if full else DEFAULT) if line.experiment.startswith(norm)]
    if sizes is not None:
        if not isinstance(sizes, Collection) or not len(sizes):
            raise ValueError("sizes must list at least one number of targets")
        chosen = sorted({whole_number("each size", size, least=2) for size in sizes})
        lines = [line._replace(sizes=tuple(size for size in chosen if _runs_at(line, size))) for line in lines]
    if trials is not None:
        lines = [line._replace(trials=whole_number("trials", trials, least=1)) for line in lines]
    if time_limit is not None:
        lines = [line._replace(time_limit=number("time_limit", time_limit, positive=True)) for line in lines]
    runs = [
        PlannedRun(line.experiment, size, trial, line.method, line.time_limit)
        for line in lines
        for size in line.sizes
        for trial in range(line.trials)
    ]
    return sorted(runs, key=lambda each: each.trial)


def _runs_at(line: Line, size: int) -> bool:
    """As in the paper, the plain L1 MILPs meet only the small games."""
    return size <= max(SMALL) or line.method not in ("multi_milp", "single_milp")
