"""What the report holds, section by section."""

import datetime
import re
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from payoff_env.analysis import stability as stabilities
from payoff_env.analysis.comparison import Comparison
from payoff_env.analysis.report.advice import cautions, recommendation
from payoff_env.analysis.report.assumptions import assumptions
from payoff_env.analysis.roster import Roster, roster
from payoff_env.analysis.stability import Stability
from payoff_env.files.designs import Design
from payoff_env.files.disk import FilePath, require_suffix
from payoff_env.files.html import Page
from payoff_env.text import rounded, target_name
from solvers import Game, Solution
from solvers.support.display import largest

MAX_SITES = 30
MAX_TEAM_COLUMNS = 4
MAX_ROSTER_STOPS = 5000

_CASES = {
    "sharper": "Twice as rational",
    "blunter": "Half as rational",
    "never_errs": "Always takes his best site",
    "worst_ties": "Takes his best site, and settles ties against the defender",
}


def save_report(
    plan: Design | Solution | Comparison | Stability,
    path: FilePath,
    *,
    unit: str = "",
    title: str = "Plan for fines and patrols",
    days: int = 30,
    start: datetime.date | str | None = None,
    seed: int | None = None,
    notes: Iterable[str] = (),
) -> Roster:
    """Write one HTML file for a manager, which opens offline and prints well: what `--report` writes.

    Parameters
    ----------
    plan
        What `stability` returned. Given a design, this calls `stability` itself, without any sightings.
    path
        The .html file to write, whole or not at all.
    unit
        That of the fines and of the attacker's rewards, such as "thousand francs".
    title
        The page's heading.
    days, start, seed
        As for `roster`.
    notes
        Further assumptions to list.

    Returns
    -------
    Roster
        The one in the report, so that it can be saved for the teams.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, save_report, solve
    >>> design = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L1Budget(2, deter_only=True))
    >>> len(save_report(design, "plan.html", unit="dollars", days=7).days)
    7
    """
    require_suffix(path, "html", "htm")
    tested = plan if isinstance(plan, Stability) else stabilities.stability(plan)
    comparison = tested.comparison
    drawn, page = roster(comparison.design, days, start, seed), Page(title)

    page.section("Recommendation")
    page.items(recommendation(comparison, tested.own.gain > 0, unit))
    page.section("How far to trust it")
    page.items([*tested.findings(), *_doubts_about_cells(tested), *cautions(comparison)])
    _sites(page, comparison, unit)
    _other_attackers(page, comparison)
    _stability(page, tested)
    page.section("Assumptions")
    page.items([*assumptions(comparison.design, unit), *([notes] if isinstance(notes, str) else notes)])
    if tested.cells:
        page.paragraph("The rewards and losses follow where animals were recorded, which may not be where most are.")
        page.items([*tested.cells.summary()[:2], *tested.cells.census.choices, *tested.cells.census.notes])
    _roster(page, drawn)
    page.save(path)
    return drawn


def _is_grid(game: Game) -> bool:
    return bool(re.fullmatch(r"r\d+c\d+", target_name(game, 0)))


def _doubts_about_cells(tested: Stability) -> list[str]:
    if tested.cells:
        return [f"In the sightings, {fact}." for fact in tested.cells.census.dominance.values()]
    return [
        "Other cells and other animals were not tried, and they can change a plan far more. "
        "The command payoff-env stability tries them, and writes this report again."
    ] * _is_grid(tested.comparison.design.game)


def _sites(page: Page, comparison: Comparison, unit: str) -> None:
    from payoff_env.plots.maps import Layer, draw_layers

    game, designed, after = comparison.design.game, comparison.design.designed_game, comparison.after
    units, closed = f" ({unit})" * bool(unit), np.isinf(designed.attacker_penalty)
    page.section(
        "The plan, site by site",
        "A cell's name, such as r2c1, gives its row from the north and its column from the west." * _is_grid(game),
    )
    layers = [
        Layer(f"What an attack gains him{units}", designed.attacker_reward, "Greens"),
        Layer(f"Fine{units}", np.where(closed, 0, -designed.attacker_penalty), "Oranges", marked=closed),
        Layer("Share of days guarded", after.coverage, "Blues", routes=after.strategy),
        Layer("Chance of an attack", after.attack_probabilities, "Reds"),
    ]
    page.picture(draw_layers(game, layers, "closed", comparison.foremost), "Rewards, fines, patrols and attacks")

    def moved(old: float, new: float) -> str:
        return " → ".join(dict.fromkeys("closed" if np.isinf(at) else rounded(abs(at), 3) for at in (old, new)))

    # Of a zone's many sites, those that are guarded or attacked tell most.
    changed = (np.abs(comparison.change).sum(axis=0) > 0) & (not comparison.zones())
    ranks = [np.where(each, np.argsort(np.argsort(each)), 0) for each in (after.coverage, after.attack_probabilities)]
    sites = largest(MAX_SITES, changed.astype(int), np.maximum(*ranks))
    rows = [
        (
            target_name(game, site),
            moved(game.attacker_reward[site], designed.attacker_reward[site]),
            moved(game.attacker_penalty[site], designed.attacker_penalty[site]),
            f"{after.coverage[site]:.0%}",
            f"{after.attack_probabilities[site]:.1%}",
        )
        for site in sites[np.lexsort((-after.attack_probabilities[sites], -after.coverage[sites], ~changed[sites]))]
    ]
    if len(rows) < game.n_targets:
        page.paragraph(f"These are the {len(rows)} of {game.n_targets:,} sites that matter most.")
    page.table(("Site", f"His gain{units}", f"Fine{units}", "Days guarded", "Chance of an attack"), rows)


def _other_attackers(page: Page, comparison: Comparison) -> None:
    page.section(
        "If the attacker is not as assumed",
        "Each row keeps the plans and changes the attacker. A value is what the defender can expect from one "
        "attacker, so a value below 0 is a loss, and higher is better. A more rational attacker makes fewer mistakes."
        + " Except for the single attackers, it is measured from the best plan against each."
        * (comparison.design.objective == "regret"),
    )
    rows = [("As assumed", comparison.before.value, comparison.after.value)]
    rows += [(_CASES[case], plans["before"], plans["after"]) for case, plans in comparison.stress_test().items()]
    if len((each := comparison.attackers())["attacker"]) > 1:
        names = [f"Only {name} ({share:.0%})" for name, share in zip(each["attacker"], each["share"], strict=True)]
        rows += zip(names, each["value_before"], each["value"], strict=True)
    tolerance = stabilities.NEGLIGIBLE * comparison.design.game.payoff_range
    page.table(
        ("Attacker", "Value without changes", "Value of this plan", "Gain"),
        [
            (name, *(rounded(at, 3) for at in (old, new, (new - old) * (abs(new - old) > tolerance))))
            for name, old, new in rows
        ],
    )
    if doubt := comparison.doubt_about_home:
        page.paragraph(doubt)


def _stability(page: Page, tested: Stability) -> None:
    page.section(
        "How stable is it?",
        "Each run makes the best plan for one variation of the data. Its gain is what its changes add to the best "
        "patrols without them. The last two columns say how much of this plan's area it picks again. A site counts "
        f"from {stabilities.NOTABLE:.0%} of the largest change, or of the most days guarded.",
    )
    page.table(*tested.table())
    if tested.runs and (tested.chosen.any() or tested.patrolled.any()):
        page.picture(tested.plot(), "How often each site is changed, and how often it is patrolled")


def _roster(page: Page, drawn: Roster) -> None:
    if not drawn.design.coverage.any():
        page.section("Roster", "This plan has no patrols.")
        return
    page.section(
        "Roster",
        "Keep this section secret: the plan works only if the attacker cannot tell where the guards will be. "
        "Each day is drawn at random, and the sites are listed in the order of the route.",
        on_new_page=True,
    )
    days = []
    for date, patrols in groupby(drawn.patrols, lambda patrol: patrol.date):
        routes = {each.team: ", ".join(stop.name for stop in each.stops if stop.role == "guard") for each in patrols}
        days.append((str(date), {team: route or "stays in" for team, route in routes.items()}))
    teams = list(days[0][1])
    if sum(len(patrol.stops) for patrol in drawn.patrols) > MAX_ROSTER_STOPS:
        page.paragraph("The roster is too long to print here.")
    elif not drawn.design.game.teams:
        sites = [(date, ", ".join(site for site in routes.values() if site != "stays in")) for date, routes in days]
        page.table(("Date", "Sites to guard"), sites, 2)
    elif len(teams) <= MAX_TEAM_COLUMNS:
        page.table(("Date", *teams), [(date, *routes.values()) for date, routes in days], 1 + len(teams))
    else:
        page.table(("Date", "Team", "Sites"), [(date, *each) for date, routes in days for each in routes.items()], 3)
    suffix, use = ("gpx", "a GPS unit") if drawn.design.in_degrees else ("csv", "a spreadsheet")
    page.paragraph(f"This command writes the same days for {use}, from the design that solve --out saved:")
    days_drawn = f"--days {len(days)} --start {drawn.start} --seed {drawn.seed}"
    page.paragraph(f"payoff-env roster design.json --out roster.{suffix} {days_drawn}")
