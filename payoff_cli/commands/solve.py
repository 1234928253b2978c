"""`payoff-env solve`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from payoff_cli import options
from payoff_cli.printing import MAX_PRINTED, note, print_json, print_table, say

if TYPE_CHECKING:
    from payoff_env.analysis.comparison import Comparison, Outcome

SECONDS_BETWEEN_NOTES = 2.0

SIDE_KEYS = ("coverage", "attacked", "value", "worst_tie_value", "attack_probabilities")

_CASES = {
    "sharper": "he is twice as sharp",
    "blunter": "he is half as sharp",
    "never_errs": "he never errs",
    "worst_ties": "ties also go against her",
}


def solve(
    file: options.Sites,
    resources: options.Resources = 1,
    budget: options.Budget = None,
    norm: options.Norm = "l1",
    method: Annotated[str, Option(help="The algorithm. An unknown name prints those for the norm.")] = "exact",
    deter_only: options.DeterOnly = False,
    step: options.Step = None,
    max_fine: options.MaxFine = None,
    min_reward: options.MinReward = None,
    attacker: options.Attacker = None,
    rationality: options.Rationality = None,
    weights: options.Weights = None,
    margin: options.Margin = 0,
    time_limit: options.TimeLimit = 60,
    grid: Annotated[float | None, Option(help="The grid of a method that has one.")] = None,
    gap: Annotated[
        float | None,
        Option(help="Stop once the bound is within this share of the payoff range; for MILPs, their relative gap."),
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
    penalty_sizes: options.PenaltySizes = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Find the best payoff design and patrol for a table of targets."""
    import payoff_env
    from payoff_env.analysis.comparison import compare, save_geojson, write_comparison
    from payoff_env.files.attackers import range_warning
    from payoff_env.files.designs import design_document, save_design
    from payoff_env.files.disk import check_outputs, require_suffix
    from payoff_env.files.geojson import require_degrees
    from payoff_env.files.tables.sites import Sites
    from solvers.support.interrupts import deferred_interrupt, pressed

    opponent = options.opponent(attacker, rationality, weights)
    check_outputs([*(out or ()), plot], [file, opponent.file])
    formats = {path: require_suffix(path, "json", "csv", "geojson") for path in out or ()}
    options.check_plot(plot)

    sites = Sites(file, decimal, encoding, sheet)
    game = sites.game(resources, penalty_sizes, norm)
    limit = options.budget_of(sites, budget, norm, step, deter_only, max_fine, min_reward)
    assumptions = [*sites.assumptions(norm), *opponent.assumptions]
    maps = {path: sites.places() for path, suffix in formats.items() if suffix == "geojson"}
    for path, places in maps.items():
        require_degrees(game, places, path)
    del sites  # a large table's text takes more memory than its game
    tuning: dict[str, Any] = {name: value for name, value in (("grid", grid), ("gap", gap)) if value is not None}
    tuning |= {"margin": margin, "time_limit": time_limit, "attacker": opponent.attacker}
    with deferred_interrupt():  # Ctrl-C then ends the search, and what it has found is still saved and printed
        solution = payoff_env.solve(game, limit, method, progress=_gap_notes(game.payoff_range), **tuning)
        if pressed.is_set():
            note("Stopped by Ctrl-C. This is the best design so far.")
        comparison = compare(solution)
        design = comparison.design

        for path, suffix in formats.items():
            if suffix == "json":
                save_design(design, path)
            elif suffix == "csv":
                write_comparison(comparison, path)
            else:
                save_geojson(comparison, path, maps[path])
        if plot:
            comparison.plot(plot)
        if as_json:
            run = {"method": method, "seconds": solution.seconds, "spent": solution.spent}
            print_json(design_document(design) | run | _figures(comparison))
        else:
            _print_targets(comparison)
            _print_values(comparison)
            _print_verdict(comparison, solution.spent)
        for line in _doubts(comparison):
            note(line)
        if warning := range_warning(opponent.seen, design.designed_game):
            note(f"Warning: {warning}. --max-fine and --min-reward hold a design back.")
        for assumption in assumptions:
            note(assumption)


def _gap_notes(payoff_range: float) -> Callable[[float, float], None]:
    """Shows the gap closing while a long search runs."""
    from payoff_env.text import rounded
    from solvers.support import clock

    due = clock.now() + SECONDS_BETWEEN_NOTES

    def report(value: float, bound: float) -> None:
        nonlocal due
        if clock.now() >= due:
            due, gap = clock.now() + SECONDS_BETWEEN_NOTES, (bound - value) / payoff_range
            note(f"Searching: value {rounded(value, 7)}, bound {rounded(bound, 7)}, gap {gap:.1e}. Ctrl-C keeps it.")

    return report


def _figures(comparison: "Comparison") -> dict[str, object]:
    return {
        "attacked": comparison.after.attacked,
        "attack_probabilities": comparison.after.attack_probabilities,
        "worst_tie_value": comparison.after.worst_tie_value,
        "baseline": _side(comparison.before),
        "naive": comparison.naive and _side(comparison.naive),
        "stress_test": comparison.stress_test(),
    }


def _side(outcome: "Outcome") -> dict[str, object]:
    return {key: getattr(outcome, key) for key in SIDE_KEYS}


def _print_targets(comparison: "Comparison") -> None:
    from payoff_env.text import rounded, target_name

    game, designed = comparison.design.game, comparison.design.designed_game
    errs = comparison.design.attacker is not None

    def moved(before: float, after: float) -> str:
        if after == -float("inf"):
            return "removed"
        digits = next((digits for digits in range(4, 17) if rounded(before, digits) != rounded(after, digits)), 17)
        return rounded(before) if before == after else f"{rounded(before, digits)} -> {rounded(after, digits)}"

    def played(target: int) -> tuple[str, ...]:
        sides = (comparison.before, comparison.after)
        coverages = [f"{side.coverage[target]:.3f}" for side in sides]
        if not errs:
            return *coverages, "attacked" if target == comparison.after.attacked else ""
        return " -> ".join(coverages), " -> ".join(f"{side.attack_probabilities[target]:5.1%}" for side in sides)

    rows = [
        (
            target_name(game, target),
            moved(game.attacker_reward[target], designed.attacker_reward[target]),
            moved(game.attacker_penalty[target], designed.attacker_penalty[target]),
            comparison.spent[target] or None,
            *played(target),
        )
        for target in comparison.foremost(MAX_PRINTED)
        if game.n_targets <= MAX_PRINTED or comparison.involves(target)
    ]
    cost = "Share of\nrange" if comparison.design.budget.norm == "linf" else "Cost"
    play = ("Coverage", "Share of\nattacks") if errs else ("Coverage\nbefore", "Coverage\nafter", "")
    print_table(("Target", "Attacker\nreward", "Attacker\npenalty", cost, *play), rows)
    if len(rows) < game.n_targets:
        say(f"These are the {len(rows)} of {game.n_targets:,} targets that matter most; --out FILE.csv lists all.")


def _print_values(comparison: "Comparison") -> None:
    from payoff_env.text import rounded, target_name

    design, stressed = comparison.design, comparison.stress_test()
    sides = [side for side in (comparison.naive, comparison.before, comparison.after) if side]
    values = {"Defender's value": [side.value for side in sides]}
    if design.attacker is None:
        header = ["", "Before" + "\n(no margin)" * bool(design.margin), "After"]
        values["  if ties go against her"] = [side.worst_tie_value for side in sides]
    else:
        header = ["", "Equilibrium\npatrols", "Re-planned\n(before)", "Designed\n(after)"]
        values |= {f"  if {case}": list(stressed[name].values()) for name, case in _CASES.items()}
    rows = [[title, *(rounded(value, 7) for value in row)] for title, row in values.items()]
    names = [target_name(design.game, side.attacked) for side in sides]
    if design.attacker is None:
        rows.append(["Target attacked", *names])
    else:
        rows += [["Likeliest target", *names], ["Catch rate", *(f"{side.catch_rate:.1%}" for side in sides)]]
    say()
    print_table(header, rows)
    say()


def _print_verdict(comparison: "Comparison", spent: float) -> None:
    from payoff_env import L0Budget, L1Budget
    from payoff_env.text import attacker_name, rounded

    design, before = comparison.design, comparison.before.value
    if comparison.naive:
        gains = (before - comparison.naive.value, design.value - before)
        replanned, added = (rounded(gain if abs(gain) > 1e-12 * design.game.payoff_range else 0) for gain in gains)
        say(f"Attacker: {attacker_name(design.attacker)}")
        say(f"Gain: {replanned} from re-planning the patrols, and {added} more from the design")
    if isinstance(design.budget, L1Budget):
        say(f"Spent: {rounded(spent, 7)} of {rounded(design.budget.total, 7)}")
    elif isinstance(design.budget, L0Budget):
        say(f"Penalties changed: {spent:.0f} of {design.budget.count}")
    else:
        say(f"Largest share of a range used: {spent:.0%}")
    bound = "no upper bound" if design.upper_bound == float("inf") else f"upper bound {rounded(design.upper_bound, 7)}"
    say(f"Status: {design.status} ({bound})")


def _doubts(comparison: "Comparison") -> Iterator[str]:
    from payoff_env.text import rounded

    before, after = comparison.before, comparison.after
    if comparison.design.attacker is None and after.worst_tie_value < before.value < after.value:
        yield (
            "The gain rests on a tie in the attacker's choice. --attacker quantal designs for one who errs, and "
            "--margin leaves no tie."
        )
    if comparison.would_stay_home:
        yield (
            f"The attacker's best utility is {rounded(comparison.best_utility)}, so he would rather stay at home, but "
            "the value counts an attack. To let him stay, add a row whose payoffs are 0 and whose costs are inf."
        )
