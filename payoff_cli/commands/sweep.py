"""`payoff-env sweep`."""

from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from payoff_cli import options
from payoff_cli.printing import note, print_json, print_table, progress, say
from payoff_cli.problem import Flags, Problem, with_flags

if TYPE_CHECKING:
    from payoff_env.analysis.sweep import Point, Tradeoff

MAX_POINTS = 1000


@with_flags
def sweep(
    flags: Flags,
    budget: Annotated[list[str], Option(metavar="B[,B...]", help="The largest budget, or every budget to try.")],
    resources: Annotated[
        list[str] | None, Option(metavar="R[,R...]", help="The numbers of guards.  [default: 1,2,3]")
    ] = None,
    points: Annotated[
        int | None, Option(min=2, max=MAX_POINTS, help="How many budgets, from 0 to the largest.  [default: 11]")
    ] = None,
    as_json: options.Json = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the values as a .csv file.")] = None,
    plot: options.Plot = None,
) -> None:
    """Compare what more budget and more guards are worth."""
    from payoff_env.analysis.sweep import Point, Sweep, sweep_budgets
    from payoff_env.files.attackers import attacker_to_json
    from payoff_env.files.disk import require_suffix
    from payoff_env.files.safe_csv import write_csv
    from payoff_env.files.strict_json import json_bound
    from solvers.support.interrupts import deferred_interrupt, pressed
    from solvers.support.validation import number

    counts = sorted({number("--resources", each) for each in options.numbers("--resources", *resources or ["1,2,3"])})
    problem = Problem(flags, counts[0] if resources else None, [out, plot])
    if out:
        require_suffix(out, "csv")
    options.check_plot(plot)
    if problem.game.teams:
        counts = [problem.game.resources]
    sizes = _sizes(options.numbers("--budget", *budget), points, whole=flags.norm == "l0")
    # Where the table gives every range, a size multiplies them.
    limit = problem.budget(None) if problem.sites.gives_ranges(flags.norm) else problem.budget
    if flags.stay_home is not None and len(counts) > 1:
        raise ValueError("--stay-home holds under today's guards, so give one --resources, or else --outside-option")
    game = problem.with_outside_option()
    with deferred_interrupt():  # Ctrl-C then ends the sweep, and what is finished is still saved and printed
        with progress("Solving", len(counts) * (len(sizes) + 1)) as advance:
            found = sweep_budgets(game, limit, sizes, counts, progress=advance, **problem.settings)
        if pressed.is_set():
            note(f"Stopped by Ctrl-C, with {len(found.points)} of {len(counts) * len(sizes)} points finished.")
        if out:
            write_csv(out, Point._fields, found.points)
        if plot:
            found.plot(plot)
        if as_json:
            listed = [point._asdict() | {"upper_bound": json_bound(point.upper_bound)} for point in found.points]
            run = {"norm": flags.norm, "attacker": attacker_to_json(problem.attacker), "objective": flags.objective}
            print_json(run | {"points": listed, "guard_worth": [worth._asdict() for worth in found.guard_worth]})
        else:
            _print(found)
        if any(each.seen for each in problem.opponents) and not pressed.is_set():
            resized = limit if callable(limit) else limit.resized
            designed = Sweep(game, resized, **problem.settings).solution(counts[0], sizes[-1]).game
            for warning in options.range_warnings(problem.opponents, designed):
                note(f"Warning: at the largest budget, {warning}.")
        for line in problem.notes:
            note(line)


def _sizes(given: list[float], points: int | None, whole: bool) -> list[float]:
    from payoff_env.analysis.sweep import USUAL_POINTS, even_sizes
    from solvers.support.validation import number, whole_number

    sizes = [whole_number("--budget", size) if whole else number("--budget", size) for size in given]
    if len(sizes) > 1 and points:
        raise ValueError("--points needs one --budget, the largest, and not a list")
    largest = number("the largest --budget", max(sizes), positive=True)
    return even_sizes(largest, points or USUAL_POINTS, whole) if len(sizes) == 1 else sorted(set(sizes))


def _print(found: "Tradeoff") -> None:
    from payoff_env.text import rounded

    curves, worths = found.curves, found.guard_worth
    say(f"The defender's optimal value, by budget ({found.unit}):")
    say()
    rows = [[rounded(row[0].budget, 6), *map(_cell, row)] for row in zip_longest(*curves)]
    print_table(["Budget", *(found.label(curve) for curve in curves)], rows, text_columns=0)
    if any(not point.settled for curve in curves for point in curve):
        say("* The best design found, not proved optimal.")
    say()
    for worth in worths:
        say(str(worth))


def _cell(point: "Point | None") -> str:
    from payoff_env.text import rounded

    if point is None:
        return ""
    return "margin unmet" if point.status == "unmet" else rounded(point.value, 6) + "*" * (not point.settled)
