"""`payoff-env sweep`."""

from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from payoff_cli import options
from payoff_cli.printing import note, print_json, print_table, progress, say

if TYPE_CHECKING:
    from payoff_env.analysis.sweep import Point, Tradeoff

MAX_POINTS = 1000


def sweep(
    file: options.Sites,
    budget: Annotated[list[str], Option(metavar="B[,B...]", help="The largest budget, or every budget to try.")],
    resources: Annotated[
        list[str] | None, Option(metavar="R[,R...]", help="The numbers of guards.  [default: 1,2,3]")
    ] = None,
    points: Annotated[
        int | None, Option(min=2, max=MAX_POINTS, help="How many budgets, from 0 to the largest.  [default: 11]")
    ] = None,
    norm: options.Norm = "l1",
    deter_only: options.DeterOnly = False,
    step: options.Step = None,
    max_fine: options.MaxFine = None,
    min_reward: options.MinReward = None,
    attacker: options.Attacker = None,
    rationality: options.Rationality = None,
    weights: options.Weights = None,
    margin: options.Margin = 0,
    time_limit: options.TimeLimit = 60,
    as_json: options.Json = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the values as a .csv file.")] = None,
    plot: options.Plot = None,
    penalty_sizes: options.PenaltySizes = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Weigh more budget against more guards."""
    from payoff_env.analysis.sweep import Point, Sweep, sweep_budgets
    from payoff_env.files.attackers import attacker_to_json, range_warning
    from payoff_env.files.disk import check_outputs, require_suffix
    from payoff_env.files.safe_csv import write_csv
    from payoff_env.files.strict_json import json_bound
    from payoff_env.files.tables.sites import Sites
    from solvers.support.interrupts import deferred_interrupt, pressed
    from solvers.support.validation import number

    opponent = options.opponent(attacker, rationality, weights)
    check_outputs([out, plot], [file, opponent.file])
    if out:
        require_suffix(out, "csv")
    options.check_plot(plot)
    teams = sorted({number("--resources", team) for team in options.numbers("--resources", *resources or ["1,2,3"])})
    sizes = _sizes(options.numbers("--budget", *budget), points, whole=norm == "l0")
    sites = Sites(file, decimal, encoding, sheet)
    game = sites.game(1, penalty_sizes, norm)
    budget_of = partial(
        sites.budget, norm=norm, step=step, deter_only=deter_only, max_fine=max_fine, min_reward=min_reward
    )
    limit = budget_of(1) if sites.gives_ranges(norm) else budget_of  # a size then multiplies the table's ranges
    settings: dict[str, Any] = {"attacker": opponent.attacker, "margin": margin, "time_limit": time_limit}
    with deferred_interrupt():  # Ctrl-C then ends the sweep, and what is finished is still saved and printed
        with progress("Solving", len(teams) * (len(sizes) + 1)) as advance:
            found = sweep_budgets(game, limit, sizes, teams, progress=advance, **settings)
        if pressed.is_set():
            note(f"Stopped by Ctrl-C, with {len(found.points)} of {len(teams) * len(sizes)} points finished.")
        if out:
            write_csv(out, Point._fields, found.points)
        if plot:
            found.plot(plot)
        if as_json:
            listed = [point._asdict() | {"upper_bound": json_bound(point.upper_bound)} for point in found.points]
            run = {"norm": norm, "attacker": attacker_to_json(opponent.attacker)}
            print_json(run | {"points": listed, "guard_worth": [worth._asdict() for worth in found.guard_worth]})
        else:
            _print(found)
        if opponent.seen and not pressed.is_set():
            resized = limit if callable(limit) else limit.resized
            designed = Sweep(game, resized, **settings).solution(teams[0], sizes[-1]).game
            if warning := range_warning(opponent.seen, designed):
                note(f"Warning: at the largest budget, {warning}.")
        for assumption in (*sites.assumptions(norm), *opponent.assumptions):
            note(assumption)


def _sizes(given: list[float], points: int | None, whole: bool) -> list[float]:
    from payoff_env.analysis.sweep import USUAL_POINTS, even_sizes
    from solvers.support.validation import number, whole_number

    sizes = [whole_number("--budget", size) if whole else number("--budget", size) for size in given]
    if len(sizes) > 1 and points:
        raise ValueError("--points needs one --budget, the largest, and not a list")
    largest = number("the largest --budget", max(sizes), positive=True)
    return even_sizes(largest, points or USUAL_POINTS, whole) if len(sizes) == 1 else sorted(set(sizes))


def _print(found: "Tradeoff") -> None:
    from payoff_env.text import guards, rounded

    curves, worths = found.curves, found.guard_worth
    say(f"The defender's optimal value, by budget ({found.unit}):")
    say()
    rows = [[rounded(row[0].budget, 6), *map(_cell, row)] for row in zip_longest(*curves)]
    print_table(["Budget", *(guards(curve[0].resources) for curve in curves)], rows, text_columns=0)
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
