"""A design in a manager's words: what to do, what it gains, and what may keep the gain from being real."""

from collections.abc import Iterator

import numpy as np

from payoff_env.analysis.comparison import MUCH, RARELY, Comparison
from payoff_env.analysis.stability import NEGLIGIBLE, span
from payoff_env.text import guards, rounded, target_name
from solvers import Game, L1Budget
from solvers.support.display import counted
from solvers.support.validation import Floats

MAX_NAMED = 5


def sums(values: Floats | float, unit: str) -> str:
    """Such as "3 to 10 dollars". A fine is a positive sum."""
    return f"{span(np.abs(np.atleast_1d(values)))} {unit}".strip()


def recommendation(comparison: Comparison, is_worthwhile: bool, unit: str) -> Iterator[str]:
    """The changes, the patrols and their effect."""
    design, before, after = comparison.design, comparison.before, comparison.after
    game = design.game
    if not is_worthwhile and not design.margin:
        yield f"Leave the fines and rewards as they are: {_why_not(comparison)}"
    else:
        yield from _changes(comparison, unit)
    if after.coverage.any():
        who = counted(int(game.resources), "team") if game.teams else guards(game.resources)
        if np.isin(coverage := after.coverage.round(9), (0, 1)).all():
            yield f"Send {who} to the same sites every day: {_sites(game, coverage)}."
        else:
            most = _foremost(game, after.coverage)
            yield f"Send {who} out on a roster that changes from day to day. Guard {most} most often."
    if is_worthwhile:
        yield _effect(comparison)
    if game.outside_option:
        share = f"goes from {before.stay_home:.0%} to" if is_worthwhile else "is about"
        yield f"The share of attackers who stay home {share} {after.stay_home:.0%}."
    if after.attack_probabilities.any():
        yield f"An attack is then likeliest at {_name(game, int(after.attack_probabilities.argmax()))}."
    if after.out_of_reach >= RARELY:
        yield f"No team can reach the sites where {after.out_of_reach:.0%} of the attacks are expected."
    if after.out_of_reach >= MUCH:
        yield "Consider a post nearer to those sites, since no patrol enforces a fine there."


def cautions(comparison: Comparison) -> Iterator[str]:
    """What a manager should know before acting."""
    design, before, after = comparison.design, comparison.before, comparison.after
    gains = after.value > before.value
    if gains and any(case["after"] < case["before"] for case in comparison.stress_test().values()):
        yield "Against some of the other attackers below, the changes do worse than no change."
    if comparison.rests_on_tie:
        yield "The gain rests on a tie: of several sites that suit him equally, he must pick the least harmful."
    if comparison.would_stay_home:
        yield "Every attack would lose the attacker something, yet the figures assume that he still attacks."
    if (share := comparison.unenforced_share) >= MUCH:
        yield f"Fines at sites that are hardly ever guarded make {share:.0%} of the gain. He may not fear those."
    if comparison.idle_share >= MUCH:
        yield f"The teams stay in on {comparison.idle_share:.0%} of the days, as more patrols would gain nothing."
    if before.status == "time_limit":
        yield "The search for the best patrols without the changes was cut short, so the gain may be overstated."
    if design.status == "time_limit":
        yield "The search for this plan was cut short, so a better one may exist."


def _why_not(comparison: Comparison) -> str:
    if (gain := comparison.after.value - comparison.before.value) > NEGLIGIBLE * comparison.design.game.payoff_range:
        return (
            f"the changes that are listed below seem to gain {rounded(gain, 2)}, but the searches were not exact "
            "enough to show so small a gain. Run them again with a smaller gap to settle this."
        )
    idle = " The changes that are listed below are not worth making." * bool(comparison.change.any())
    return f"no change that was found within the budget helps.{idle}"


def _changes(comparison: Comparison, unit: str) -> Iterator[str]:
    design, closed = comparison.design, comparison.removed
    game, zones = design.game, comparison.zones()
    if closed.any():
        yield f"Close {_sites(game, closed * (1 + game.attacker_reward))}."
    growth = {"reward": comparison.change[0], "fine": np.where(closed, 0, -comparison.change[1])}
    if 0 < len(zones.get("zone", ())) <= 2 * MAX_NAMED:
        for name, size in zip(zones["zone"], zones["surcharge"], strict=True):
            where = "everywhere" if len(zones["zone"]) == 1 else f"in the zone {name}"
            if size:
                yield f"{'Raise' if size > 0 else 'Lower'} the fine {where} by {sums(size, unit)}."
        del growth["fine"]
    for payoff, grown in growth.items():
        for verb, sizes in (("Raise", np.maximum(grown, 0)), ("Lower", np.maximum(-grown, 0))):
            if sizes.any():
                what = "the fine" if payoff == "fine" else "what an attacker gains"
                amount = sums(sizes[sizes > 0], "")  # "by 2 to 5" would read as a rise of 2 that ends at 5
                amount = f"between {amount.replace(' to ', ' and ')}" if " to " in amount else amount
                yield f"{verb} {what} by {f'{amount} {unit}'.strip()} at {_sites(game, sizes)}."
    if isinstance(design.budget, L1Budget):
        yield f"This takes {rounded(comparison.spent.sum(), 3)} of the budget of {rounded(design.budget.total)}."


def _effect(comparison: Comparison) -> str:
    design, before, after = comparison.design, comparison.before.value, comparison.after.value
    each = "for each would-be attacker" if design.game.outside_option else "per attack"
    measure = {
        "expected": f"the expected {{}} {each}",
        "worst": f"the expected {{}} {each}, against the worst of the attackers,",
        "regret": "the largest shortfall from a plan that is made for the true attacker",
    }[design.objective]
    if after <= 0:
        moved = f"{measure.format('loss')} falls by {1 - after / before:.0%}, from {rounded(-before, 3)}"
    else:
        moved = f"{measure.format('payoff')} rises from {rounded(before, 3)}"
    return f"Compared with the best patrols and no changes, {moved} to {rounded(abs(after), 3)}."


def _sites(game: Game, sizes: Floats) -> str:
    """All the sites that have a size, or their number and the foremost."""
    count = int(np.count_nonzero(sizes))
    return f"{count:,} sites, above all " * (count > MAX_NAMED) + _foremost(game, sizes)


def _foremost(game: Game, sizes: Floats) -> str:
    """The sites with the largest sizes, such as "Lake, Hill and Gate"."""
    order = np.argsort(-sizes, kind="stable")[: min(MAX_NAMED, np.count_nonzero(sizes))]
    *others, last = (_name(game, target) for target in order)
    return f"{', '.join(others)} and {last}" if others else last


def _name(game: Game, target: int) -> str:
    return "site " * (game.names is None) + target_name(game, target)
