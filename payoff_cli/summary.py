"""What `solve` prints of a design: its tables, its verdict and the doubts about it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from payoff_cli.printing import MAX_PRINTED, print_table, say

if TYPE_CHECKING:
    from payoff_env.analysis.alternatives import Alternatives
    from payoff_env.analysis.comparison import Comparison
    from payoff_env.analysis.trade import Trade

MAX_COLUMNS = 8
"""The most attackers that the table of the trade has a column for."""

_CASES = {
    "sharper": "he is twice as rational",
    "blunter": "he is half as rational",
    "never_errs": "he responds best",
    "worst_ties": "ties also go against her",
}


def print_design(comparison: "Comparison", spent: float) -> None:
    """Print the targets, any zones and attackers, the values and the verdict."""
    for part in (_print_targets, _print_zones, _print_attackers, _print_values):
        part(comparison)
    _print_verdict(comparison, spent)


def print_alternatives(alternatives: "Alternatives") -> None:
    """Print what else could be done, under its title."""
    say()
    rows = [(row.name, row.value, row.gain, row.status) for row in alternatives.rows]
    print_table((alternatives.title.capitalize(), "Value", "Gain", "Status"), rows)
    if alternatives.remark:
        say(alternatives.remark)


def print_trade(trade: "Trade") -> None:
    """Print each design against each attacker."""
    count = len(trade.attackers) if len(trade.attackers) <= MAX_COLUMNS else 0
    names = [f"{number}. {name}" for number, name in enumerate(trade.attackers, 1)] + trade.designs[-1:]
    against = [f"Against\n{number + 1}" for number in range(count)]
    rows = zip(names, *trade.values.T[:count], *trade.summary().values(), trade.statuses, strict=True)
    say()
    print_table(("Design made for", *against, "Mean", "Worst", "Largest\nregret", "Status"), rows)


def _print_targets(comparison: "Comparison") -> None:
    from payoff_env.play.routes import in_reach
    from payoff_env.text import rounded, target_name

    game, designed = comparison.design.game, comparison.design.designed_game
    spreads, reached = comparison.spreads_attacks, in_reach(game)

    def moved(before: float, after: float) -> str:
        if after == -float("inf"):
            return "removed"
        digits = next((digits for digits in range(4, 17) if rounded(before, digits) != rounded(after, digits)), 17)
        return rounded(before) if before == after else f"{rounded(before, digits)} -> {rounded(after, digits)}"

    def played(target: int) -> tuple[str, ...]:
        sides = (comparison.before, comparison.after)
        coverages = [f"{side.coverage[target]:.3f}" for side in sides] if reached[target] else []
        if not spreads:
            return *(coverages or ["out of", "reach"]), "attacked" if target == comparison.after.attacked else ""
        return " -> ".join(coverages) or "out of reach", " -> ".join(
            f"{side.attack_probabilities[target]:5.1%}" for side in sides
        )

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
    play = (
        ("Coverage", "Chance of\nattack" if game.outside_option else "Share of\nattacks")
        if spreads
        else ("Coverage\nbefore", "Coverage\nafter", "")
    )
    print_table(("Target", "Attacker\nreward", "Attacker\npenalty", cost, *play), rows)
    if len(rows) < game.n_targets:
        say(f"These are the {len(rows)} of {game.n_targets:,} targets that matter most; --out FILE.csv lists all.")


def _print_zones(comparison: "Comparison") -> None:
    if rows := list(zip(*comparison.zones().values(), strict=True)):
        say()
        print_table(("Zone", "Sites", "Fine grows by", "Cost"), rows[:MAX_PRINTED])
        if len(rows) > MAX_PRINTED:
            say(f"These are the first {MAX_PRINTED} of {len(rows):,} zones; --out FILE.csv lists every target's.")


def _print_attackers(comparison: "Comparison") -> None:
    from payoff_env.text import rounded

    if len((columns := comparison.attackers())["attacker"]) == 1:
        return

    def moved(field: str, show: Callable[[float], str]) -> list[str]:
        pairs = zip(columns[f"{field}_before"], columns[field], strict=True)
        return [f"{show(before)} -> {show(after)}" for before, after in pairs]

    table = {"Attacker": columns["attacker"], "Share": list(map("{:.1%}".format, columns["share"]))}
    table["Defender's value"] = moved("value", rounded)
    if "regret" in columns:
        table["Regret"] = moved("regret", rounded)
    if "stay_home" in columns:
        table["Stay home or comply"] = moved("stay_home", "{:.1%}".format)
    say()
    print_table(list(table), zip(*table.values(), strict=True))


def _print_values(comparison: "Comparison") -> None:
    from payoff_env.analysis.comparison import MEASURES
    from payoff_env.text import rounded, target_name

    design, stressed = comparison.design, comparison.stress_test()
    sides = [side for side in (comparison.naive, comparison.before, comparison.after) if side]
    values = {MEASURES[design.objective]: [side.value for side in sides]}
    if "sharper" in stressed:
        header = ["", *["Equilibrium\npatrols", "Re-planned\n(before)", "Designed\n(after)"][-len(sides) :]]
        values |= {f"  if {case}": list(stressed[name].values()) for name, case in _CASES.items()}
    else:
        header = ["", "Before" + "\n(no margin)" * bool(design.margin), "After"]
        values["  if ties go against her"] = [side.worst_tie_value for side in sides]
    rows = [[title, *(rounded(value, 7) for value in row)] for title, row in values.items()]
    names = [target_name(design.game, side.attacked) for side in sides]
    rows.append(["Likeliest target" if comparison.spreads_attacks else "Target attacked", *names])
    shares = ({"Attacks stopped": "catch_rate"} if comparison.spreads_attacks else {}) | comparison.shares()
    rows += [[title, *(f"{getattr(side, field):.1%}" for side in sides)] for title, field in shares.items()]
    say()
    print_table(header, rows)
    say()


def _print_verdict(comparison: "Comparison", spent: float) -> None:
    from payoff_env import L0Budget, L1Budget
    from payoff_env.play.routes import in_reach
    from payoff_env.text import attacker_name, rounded
    from solvers.support.display import counted

    design, before = comparison.design, comparison.before.value
    if design.game.teams:
        reached = f"{in_reach(design.game).sum():,} of {counted(design.game.n_targets, 'target')}"
        days = counted(len(design.strategy.days), "daily plan")
        say(f"Teams: {design.game.resources:.0f}, who can reach {reached}. The strategy has {days}.")
    if design.attacker is not None:
        say(f"Attacker: {attacker_name(design.attacker)}")
    if comparison.naive:
        gains = (before - comparison.naive.value, design.value - before)
        replanned, added = (rounded(gain if abs(gain) > 1e-12 * design.game.payoff_range else 0) for gain in gains)
        say(f"Gain: {replanned} from re-planning the patrols, and {added} more from the design")
    if isinstance(design.budget, L1Budget):
        say(f"Spent: {rounded(spent, 7)} of {rounded(design.budget.total, 7)}")
    elif isinstance(design.budget, L0Budget):
        say(f"Penalties changed: {spent:.0f} of {design.budget.count}")
    else:
        say(f"Largest share of a range used: {spent:.0%}")
    bound = "no upper bound" if design.upper_bound == float("inf") else f"upper bound {rounded(design.upper_bound, 7)}"
    say(f"Status: {design.status} ({bound})")


def doubts(comparison: "Comparison") -> Iterator[str]:
    """What may keep the gain from being real."""
    from payoff_env.analysis.comparison import MUCH, RARELY
    from payoff_env.text import rounded
    from solvers.methods import RULES

    design, before, after = comparison.design, comparison.before, comparison.after
    if comparison.rests_on_tie:
        takes_margin = not {*RULES} & {*design.game._in_force(), *design.budget._in_force()} and design.attacker is None
        advice = "--attacker quantal designs for a logit attacker" + ", and --margin leaves no tie" * takes_margin
        yield f"The gain rests on a tie in the attacker's choice. {advice}."
    if comparison.would_stay_home:
        yield (
            f"The attacker's best utility is {rounded(comparison.best_utility)}, so he would rather stay at home, but "
            "the value counts an attack. To let him stay, give --outside-option 0,0"
            + (" or --stay-home SHARE." if design._opposition.is_logit else ".")
        )
    if doubt := comparison.doubt_about_home:
        yield doubt
    if (share := comparison.unenforced_share) >= MUCH:
        yield (
            f"Warning: {share:.0%} of the gain comes from fines at sites that are guarded on under {RARELY:.0%} of the "
            "days. That gain is real only if the attacker fears a fine that is hardly ever enforced. "
            "--attacker deterrable fears a fine only as far as it is enforced."
        )
    if (share := comparison.idle_share) >= MUCH:
        beyond = " He can attack where no team can go: --candidates FILE ranks places for another team."
        yield (
            f"The teams stay in on {share:.0%} of their days, because more patrols would gain nothing against this "
            "attacker." + beyond * (after.out_of_reach >= MUCH)
        )
    if before.status == "time_limit":
        yield "The search for the patrols without the design was cut short, so the gain may be overstated."
    if frozen := comparison.frozen_zones:
        others = f", as in {len(frozen) - 1:,} more" * (len(frozen) > 1)
        yield f"No fine can grow in the zone {frozen[0]!r}{others}: one of its sites is locked, or at its cap."
