"""`payoff-env sweep`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from payoff_cli import options
from payoff_cli.printing import note, print_json, print_table, progress, say

if TYPE_CHECKING:
    from payoff_env.sweep import GuardWorth, Point

MAX_POINTS = 1000

_UNITS = {"l1": "money", "linf": "range of each payoff", "l0": "penalties changed"}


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
    from payoff_env import Budget, LinfBudget
    from payoff_env.attacker_files import attacker_to_json, range_warning
    from payoff_env.io.files import check_outputs, require_suffix
    from payoff_env.io.safe_csv import write_csv
    from payoff_env.io.strict_json import json_bound
    from payoff_env.sweep import Point, Sweep
    from payoff_env.tables.sites import Sites
    from solvers.support.validation import number

    opponent = options.opponent(attacker, rationality, weights)
    check_outputs([out, plot], [file, opponent.file])
    if out:
        require_suffix(out, "csv")
    options.check_plot(plot)
    teams = sorted({number("--resources", team) for team in options.numbers("--resources", *resources or ["1,2,3"])})
    sizes = _sizes(options.numbers("--budget", *budget), points, whole=norm == "l0")
    sites = Sites(file, decimal, encoding, sheet)
    scaled = sites.gives_ranges(norm)

    def budget_of(size: float) -> Budget:
        given = sites.budget(size, norm, step, deter_only, max_fine, min_reward)
        if scaled and isinstance(given, LinfBudget):
            return LinfBudget(size * given.reward_range, size * given.penalty_range, deter_only)
        return given

    study = Sweep(sites.game(1, penalty_sizes, norm), budget_of, margin, time_limit, opponent.attacker)
    curves: list[list[Point]] = [[] for _ in teams]
    worths = []
    with progress("Solving", len(teams) * (len(sizes) + 1)) as advance:
        for team, curve in zip(teams, curves, strict=True):
            for size in sizes:
                curve.append(study.point(team, size))
                advance()
            worths.append(study.guard_worth(curve))
            advance()

    unit = "times the table's ranges" if scaled else _UNITS[norm]
    every = [point for curve in curves for point in curve]
    if out:
        write_csv(out, Point._fields, every)
    if plot:
        from payoff_env.plots.sweep import draw_sweep

        draw_sweep(curves, worths, unit, plot)
    if as_json:
        listed = [point._asdict() | {"upper_bound": json_bound(point.upper_bound)} for point in every]
        print_json(
            {
                "norm": norm,
                "attacker": attacker_to_json(opponent.attacker),
                "points": listed,
                "guard_worth": [worth._asdict() for worth in worths],
            }
        )
    else:
        _print(curves, worths, unit)
    if opponent.seen and (warning := range_warning(opponent.seen, study.solution(teams[0], sizes[-1]).game)):
        note(f"Warning: at the largest budget, {warning}.")
    for assumption in (*sites.assumptions(norm), *opponent.assumptions):
        note(assumption)


def _sizes(given: list[float], points: int | None, whole: bool) -> list[float]:
    from solvers.support.validation import number, whole_number

    sizes = [whole_number("--budget", size) if whole else number("--budget", size) for size in given]
    if len(sizes) > 1 and points:
        raise ValueError("--points needs one --budget, the largest, and not a list")
    largest = number("the largest --budget", max(sizes), positive=True)
    if len(sizes) == 1:
        steps = (points or 11) - 1
        sizes = [largest * step / steps for step in range(steps)] + sizes
    return sorted({round(size) if whole else size for size in sizes})


def _print(curves: Sequence[Sequence["Point"]], worths: Sequence["GuardWorth"], unit: str) -> None:
    from payoff_env.text import guards, rounded

    say(f"The defender's optimal value, by budget ({unit}):")
    say()
    rows = [[rounded(row[0].budget, 6), *map(_cell, row)] for row in zip(*curves, strict=True)]
    print_table(["Budget", *(guards(worth.resources) for worth in worths)], rows, text_columns=0)
    if any(not point.settled for curve in curves for point in curve):
        say("* The best design found, not proved optimal.")
    say()
    for worth in worths:
        if math.isnan(worth.value_with_one_more):
            say(f"With {guards(worth.resources)}, one more guard cannot meet the margin without a design.")
            continue
        if worth.budget is None:
            verb = "is" if worth.proved else "was found to be"
            verdict = f"no budget up to {rounded(worth.searched_up_to)} {verb} worth one more guard"
        elif worth.budget == 0:
            verdict = "one more guard adds nothing that a budget of 0 does not"
        else:
            verdict = f"a budget of {'at most ' * (not worth.proved)}{rounded(worth.budget)} is worth one more guard"
        say(f"With {guards(worth.resources)}, {verdict} (value {rounded(worth.value_with_one_more, 6)}).")


def _cell(point: "Point") -> str:
    from payoff_env.text import rounded

    return "margin unmet" if point.status == "unmet" else rounded(point.value, 6) + "*" * (not point.settled)
