"""`payoff-env solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from payoff_cli import options
from payoff_cli.printing import MAX_PRINTED, note, print_json, print_table, say

if TYPE_CHECKING:
    from payoff_env.comparison import Comparison


def solve(
    file: options.Sites,
    resources: Annotated[float, Option(help="The number of guards.")] = 1,
    budget: Annotated[
        float | None, Option(help="Money (l1), every range that has no column (linf), or a count (l0).")
    ] = None,
    norm: options.Norm = "l1",
    method: Annotated[str, Option(help="The algorithm. An unknown name prints those for the norm.")] = "exact",
    deter_only: options.DeterOnly = False,
    step: options.Step = None,
    margin: options.Margin = 0,
    time_limit: options.TimeLimit = 60,
    grid: Annotated[float | None, Option(help="The grid of a method that has one.")] = None,
    gap: Annotated[float | None, Option(help="The gap at which a method that solves MILPs may stop.")] = None,
    as_json: options.Json = False,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Save the design: .json to simulate it, .csv for a spreadsheet. Repeatable."),
    ] = None,
    plot: options.Plot = None,
    penalty_sizes: options.PenaltySizes = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Find the best payoff design and patrol for a table of targets."""
    import payoff_env
    from payoff_env.comparison import compare, write_comparison
    from payoff_env.designs import Design, design_document, save_design
    from payoff_env.io.files import check_outputs, require_suffix
    from payoff_env.tables.sites import Sites
    from solvers.support.interrupts import deferred_interrupt, pressed

    check_outputs([*(out or ()), plot], [file])
    formats = {path: require_suffix(path, "json", "csv") for path in out or ()}
    options.check_plot(plot)

    sites = Sites(file, decimal, encoding, sheet)
    game = sites.game(resources, penalty_sizes)
    ranges_given = sites.gives_ranges(norm)
    if budget is None and not ranges_given:
        raise ValueError("--budget is missing: give 0 to play the game as it is")
    limit = sites.budget(budget or 0, norm, step, deter_only)
    if budget is not None and ranges_given:
        note("--budget is not used, because the table gives every range.")
    assumptions = sites.assumptions(norm)
    del sites  # a large table's text takes more memory than its game
    tuning = {name: value for name, value in (("grid", grid), ("gap", gap)) if value is not None}
    with deferred_interrupt():  # Ctrl-C then ends the search, and what it has found is still saved and printed
        solution = payoff_env.solve(game, limit, method, margin=margin, time_limit=time_limit, **tuning)
        if pressed.is_set():
            note("Stopped by Ctrl-C. This is the best design so far.")
        design = Design.from_solution(game, limit, solution, margin)
        comparison = compare(design)

        for path, suffix in formats.items():
            if suffix == "json":
                save_design(design, path)
            else:
                write_comparison(comparison, path)
        if plot:
            from payoff_env.plots.design import draw_design

            draw_design(comparison, plot)
        if as_json:
            run = {
                "method": method,
                "seconds": solution.seconds,
                "spent": solution.spent,
                "attacked": solution.attacked,
            }
            worst = {"worst_tie_value": comparison.after.worst_tie_value}
            print_json(design_document(design) | run | worst | {"baseline": vars(comparison.before)})
        else:
            _print_targets(comparison)
            _print_summary(comparison, solution.spent)
        for assumption in assumptions:
            note(assumption)


def _print_targets(comparison: "Comparison") -> None:
    from payoff_env.text import rounded, target_name

    game, designed = comparison.design.game, comparison.design.designed_game

    def moved(before: float, after: float) -> str:
        if after == -float("inf"):
            return "removed"
        digits = next((digits for digits in range(4, 17) if rounded(before, digits) != rounded(after, digits)), 17)
        return rounded(before) if before == after else f"{rounded(before, digits)} -> {rounded(after, digits)}"

    rows = [
        (
            target_name(game, target),
            moved(game.attacker_reward[target], designed.attacker_reward[target]),
            moved(game.attacker_penalty[target], designed.attacker_penalty[target]),
            comparison.spent[target] or None,
            f"{comparison.before.coverage[target]:.3f}",
            f"{comparison.after.coverage[target]:.3f}",
            "attacked" if target == comparison.after.attacked else "",
        )
        for target in comparison.foremost(MAX_PRINTED)
        if game.n_targets <= MAX_PRINTED or comparison.involves(target)
    ]
    cost = "Share of\nrange" if comparison.design.budget.norm == "linf" else "Cost"
    print_table(
        ("Target", "Attacker\nreward", "Attacker\npenalty", cost, "Coverage\nbefore", "Coverage\nafter", ""), rows
    )
    if len(rows) < game.n_targets:
        say(f"These are the {len(rows)} of {game.n_targets:,} targets that matter most; --out FILE.csv lists all.")


def _print_summary(comparison: "Comparison", spent: float) -> None:
    from payoff_env import L0Budget, L1Budget
    from payoff_env.text import rounded, target_name

    design, sides = comparison.design, (comparison.before, comparison.after)
    say()
    print_table(
        ("", "Before" + "\n(no margin)" * bool(design.margin), "After"),
        [
            ("Defender's value", *(rounded(side.value, 7) for side in sides)),
            ("  if ties go against her", *(rounded(side.worst_tie_value, 7) for side in sides)),
            ("Target attacked", *(target_name(design.game, side.attacked) for side in sides)),
        ],
    )
    say()
    if isinstance(design.budget, L1Budget):
        say(f"Spent: {rounded(spent, 7)} of {rounded(design.budget.total, 7)}")
    elif isinstance(design.budget, L0Budget):
        say(f"Penalties changed: {spent:.0f} of {design.budget.count}")
    else:
        say(f"Largest share of a range used: {spent:.0%}")
    bound = "no upper bound" if design.upper_bound == float("inf") else f"upper bound {rounded(design.upper_bound, 7)}"
    say(f"Status: {design.status} ({bound})")
    if comparison.after.worst_tie_value < comparison.before.value < comparison.after.value:
        note("The gain rests on a tie in the attacker's choice. --margin asks for a design that does not.")
