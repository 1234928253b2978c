"""`payoff-env solve`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from payoff_cli import options, reporting, summary
from payoff_cli.printing import note, print_json, progress, tasks_shown
from payoff_cli.problem import Flags, Problem, with_flags

if TYPE_CHECKING:
    from payoff_env import Budget, Comparison, Post, Team
    from payoff_env.analysis.comparison import Outcome

SECONDS_BETWEEN_NOTES = 2.0

REPORT_SEARCHES = 20
"""A report makes so many further searches, which share one time limit."""

SIDE_KEYS = ("attacked", "attack_probabilities", "worst_tie_value", "stay_home", "out_of_reach")


@with_flags
def solve(
    flags: Flags,
    resources: Annotated[float | None, Option(help="The number of guards.  [default: 1]")] = None,
    budget: options.Budget = None,
    method: Annotated[str, Option(help="The algorithm: exact, or one of the paper's, such as bnb.")] = "exact",
    grid: Annotated[
        float | None, Option(help="The step between the changes that bnb, the l1 MILPs and ptas try.")
    ] = None,
    as_json: options.Json = False,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Save the design: .json to simulate it, .csv for a spreadsheet, .geojson for a map. Repeatable.",
        ),
    ] = None,
    plot: options.Plot = None,
    report: reporting.Report = None,
    unit: reporting.Unit = None,
    start: reporting.Start = None,
    roster_seed: reporting.RosterSeed = None,
    compare_fines: Annotated[
        bool, Option("--compare-fines", help="Also show the value of one fine for all, and of a fine for each site.")
    ] = False,
    candidates: Annotated[
        Path | None, Option(metavar="FILE", help="Also rank the posts in this table by what each would add to --teams.")
    ] = None,
    trade: Annotated[
        bool, Option("--trade", help="Also design for each attacker alone, and play every design against each.")
    ] = False,
    trade_plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the table of --trade as a picture.")] = None,
) -> None:
    """Design the payoffs and the patrols for a table of targets."""
    import payoff_env
    from payoff_env.analysis.comparison import write_comparison
    from payoff_env.files.designs import as_design, design_document
    from payoff_env.files.disk import require_suffix
    from payoff_env.files.geojson import require_degrees
    from solvers.support.interrupts import deferred_interrupt, pressed

    problem = Problem(flags, resources, [*(out or ()), plot, trade_plot, report], [candidates])
    formats = {path: require_suffix(path, "json", "csv", "geojson") for path in out or ()}
    options.check_plot(plot)
    options.check_plot(trade_plot)
    write_report = reporting.writer(report, unit, start, roster_seed)
    limit, posts = problem.budget(budget), problem.read_teams(candidates) if candidates else None
    studies = _studies(problem, limit, compare_fines, posts, trade or bool(trade_plot))
    maps = {path: problem.sites.places() for path, suffix in formats.items() if suffix == "geojson"}
    for path, places in maps.items():
        require_degrees(problem.game, places, path)
    del problem.sites  # a large table's text takes more memory than its game
    game = problem.with_outside_option()
    tuning: dict[str, Any] = problem.settings | ({} if grid is None else {"grid": grid})
    with deferred_interrupt():  # Ctrl-C then ends the search, and what it has found is still saved and printed
        solution = payoff_env.solve(game, limit, method, progress=_gap_notes(game.payoff_range), **tuning)
        if pressed.is_set():
            note("Stopped by Ctrl-C. This is the best design so far.")
        design = replace(as_design(solution), in_degrees=problem.in_degrees)
        for path in (path for path, suffix in formats.items() if suffix == "json"):
            payoff_env.save_design(design, path)
        limits = problem.limits if method == "exact" else {}
        with progress("Planning the patrols without the design", None):
            comparison = payoff_env.compare(design, **limits)
        for path, suffix in formats.items():
            if suffix == "csv":
                write_comparison(comparison, path)
            elif suffix == "geojson":
                payoff_env.save_geojson(comparison, path, maps[path])
        if plot:
            comparison.plot(plot)
        if not as_json:
            summary.print_design(comparison, solution.spent)

        found = {}
        for key, (study, show) in studies.items():
            if not pressed.is_set():
                with progress("Solving the alternatives", None) as advance:
                    found[key] = study(design, progress=advance, **limits)
                if not as_json:
                    show(found[key])
        if trade_plot and "trade" in found:
            found["trade"].plot(trade_plot)
        if as_json:
            run = {"method": method, "seconds": solution.seconds, "spent": solution.spent}
            tables = {key: table.columns() for key, table in found.items()}
            print_json(design_document(design) | run | _figures(comparison) | tables)
        for line in summary.doubts(comparison):
            note(line)
        for warning in (warnings := options.range_warnings(problem.opponents, design.designed_game)):
            note(f"Warning: {warning}. --max-fine and --min-reward hold a design back.")
        for line in problem.notes:
            note(line)
        if write_report:
            from payoff_env.analysis.stability import NEGLIGIBLE

            with tasks_shown() as on_run:
                each: dict[str, Any] = {
                    "time_limit": flags.time_limit / REPORT_SEARCHES,
                    "gap": limits.get("gap") or NEGLIGIBLE,
                }
                tested = payoff_env.stability(comparison, progress=on_run, **each)
            write_report(tested, notes=[*(f"Warning: {warning}." for warning in warnings), *problem.notes])


def _studies(
    problem: Problem, budget: "Budget", fines: bool, posts: "list[Team | Post] | None", trade: bool
) -> dict[str, tuple[Callable[..., Any], Callable[[Any], None]]]:
    """What to work out beside the design, and how to print it. One that cannot be done is refused before any search."""
    from payoff_env import Mixture, compare_attackers, compare_fines, rank_posts

    studies: dict[str, tuple[Callable[..., Any], Callable[[Any], None]]] = {}
    if fines:
        if budget.norm != "l1":
            raise ValueError(f"--compare-fines applies to an l1 budget, not to {budget.norm}")
        studies["fines"] = compare_fines, summary.print_alternatives
    if posts:
        if not problem.game.teams:
            raise ValueError("--candidates join today's teams, so give those with --teams")
        for post in posts:
            problem.game.replace(teams=[*problem.game.teams, post])
        studies["candidates"] = partial(rank_posts, candidates=posts), summary.print_alternatives
    if trade:
        if not isinstance(problem.attacker, Mixture):
            raise ValueError("--trade needs several attackers: repeat --attacker, or give --types or --plausible")
        studies["trade"] = compare_attackers, summary.print_trade
    return studies


def _gap_notes(payoff_range: float) -> Callable[[float, float], None]:
    """Shows the gap closing while a long search runs."""
    from payoff_env.text import rounded
    from solvers.support import clock

    due = clock.now() + SECONDS_BETWEEN_NOTES

    def report(value: float, bound: float) -> None:
        nonlocal due
        if clock.now() >= due:
            due, gap = clock.now() + SECONDS_BETWEEN_NOTES, (bound - value) / payoff_range
            note(f"Searching: value {rounded(value, 7)}, bound {rounded(bound, 7)}, gap {gap:.1e}. Ctrl-C stops here.")

    return report


def _figures(comparison: "Comparison") -> dict[str, object]:
    def side(outcome: "Outcome", *more: str) -> dict[str, object]:
        return {key: getattr(outcome, key) for key in (*more, *SIDE_KEYS)}

    plan = ("coverage", "value", "values", "status")
    return side(comparison.after) | {
        "baseline": side(comparison.before, *plan),
        "naive": comparison.naive and side(comparison.naive, *plan),
        "stress_test": comparison.stress_test(),
        "unenforced_share": comparison.unenforced_share,
    }
