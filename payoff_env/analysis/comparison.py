"""A design beside the game as it was: the figures behind the table, the CSV and the picture."""

import sys
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.designs import Design, as_design
from payoff_env.files.disk import FilePath
from payoff_env.files.geojson import write_sites
from payoff_env.files.safe_csv import write_columns
from payoff_env.files.tables import Places
from payoff_env.play.routes import in_reach
from payoff_env.text import attacker_name, opponent_name, rounded, target_name, type_names
from solvers import Equilibrium, Game, Solution, Strategy, equilibrium
from solvers.attackers import BestChoice, ChoiceRule, LogitChoice
from solvers.budgets import changes, floors, limits, spent_per_target, zones_of
from solvers.game import target_column
from solvers.opposition import Opposition
from solvers.results import Status
from solvers.support.display import Columns, Tabular, largest
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import Floats, require_type

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OFTEN = 0.02
"""The chance of attack from which a target is listed before all others."""

RARELY = 0.01
"""The coverage below which a target counts as almost never guarded."""

MUCH = 0.25
"""From this share on, a gain from unenforced fines gets a note, and so do idle teams."""

MEASURES = {"expected": "Defender's value", "worst": "Defender's worst value", "regret": "Minus the largest regret"}
"""What a value is, under each objective."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a plan of patrols leads to. Chances and shares are means over the attackers of a mixture."""

    coverage: Floats
    attacked: int | None
    """The likeliest target, or None if staying home is likelier."""
    value: float
    worst_tie_value: float
    """The defender's value if the attacker responds best, and breaks ties against her."""
    attack_probabilities: Floats = None  # type: ignore[assignment]
    strategy: Strategy = None  # type: ignore[assignment]
    values: Floats = None  # type: ignore[assignment]
    """Her expected payoff against each attacker."""
    stay_home: float = 0
    """The share who take the outside option."""
    out_of_reach: float = 0
    """The share of attacks that fall where no team can go."""
    status: Status = "optimal"
    """How far the plan is proved best, for the attacker that it was made for."""
    _catch_rates: float | Floats = 1

    @property
    def catch_rate(self) -> float:
        """The share of attacks that a guard stops."""
        return _mean_over_attacks(self.attack_probabilities, self.coverage * self._catch_rates)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """`before` is the original game under its best coverage against the design's attacker, with no margin.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, compare, solve
    >>> design = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1))
    >>> compare(design).spent.tolist()
    [0.0, 1.0]
    """

    design: Design
    before: Outcome
    after: Outcome
    change: Floats
    """What is added to the attacker's rewards and to his penalties, as two rows."""
    spent: Floats
    """Each target's part of the budget."""
    naive: Outcome | None = None
    """Against one logit attacker who must attack: the original game, under patrols made for a best response."""

    @property
    def removed(self) -> NDArray[np.bool_]:
        """Which targets the design removes."""
        return np.isinf(self.change[1])

    @property
    def best_utility(self) -> float:
        """The most that the attacker can expect from an attack, after the design."""
        game, best = self.design.designed_game, -np.inf
        stopping = self.after.coverage * game.catch_rate
        for each in self.design._opposition.types:
            reward, penalty = (values[: game.n_targets] for values in each.payoffs(game)[2:4])
            utilities = (1 - stopping) * reward + stopping * np.where(kept := np.isfinite(penalty), penalty, 0)
            best = utilities.max(where=kept, initial=best)
        return float(best)

    @property
    def would_stay_home(self) -> bool:
        """Whether every attack loses him something, and he attacks only because the game has no outside option."""
        game = self.design.designed_game
        return not game.outside_option and self.best_utility < -OPTIMALITY * float(game.attacker_reward.max())

    @property
    def rests_on_tie(self) -> bool:
        """Whether the gain is lost if a best-responding attacker breaks ties against the defender."""
        return (
            not self.design._opposition.is_logit and self.after.worst_tie_value < self.before.value < self.after.value
        )

    @property
    def unenforced_share(self) -> float:
        """The share of the gain that is lost if no fine is raised where the coverage is under 1%."""
        design, gain = self.design, self.after.value - self.before.value
        idle = (self.after.coverage < RARELY) & (self.change[1] < 0) & ~self.removed
        if not idle.any() or gain <= OPTIMALITY * design.game.payoff_range:
            return 0.0
        penalty = np.where(idle, design.game.attacker_penalty, design.designed_game.attacker_penalty)
        without = design._opposition.play(design.designed_game.redesigned(None, penalty), self.after.coverage)
        return float(np.clip((self.after.value - without.defender_value) / gain, 0, 1))

    @property
    def idle_share(self) -> float:
        """The share of the teams' days that a finished search leaves them at home. It is 0 without teams."""
        if not self.design.game.teams or self.design.status == "time_limit":
            return 0.0
        strategy = self.after.strategy
        return float(strategy.probabilities @ [np.mean([not route for route in day]) for day in strategy.days])

    @property
    def doubt_about_home(self) -> str:
        """A caution if the rows of `stress_test` differ much in how many attack at all, or else no text."""
        game, opposition, today = self.design.game, self.design._opposition, self.before
        if not (game.outside_option and opposition.is_logit):
            return ""
        cases = _other_rationalities(opposition).values()
        shares = np.array([case.chances(game, today.coverage)[:, -1].sum() for case in cases])
        if np.abs(shares - today.stay_home).max() < MUCH * max(1 - today.stay_home, OFTEN):
            return ""
        return (
            f"Rationality also decides how many stay home today: {shares[0]:.0%} if he is twice as rational, and "
            f"{shares[1]:.0%} if half as rational, in place of {today.stay_home:.0%}. So compare the plans against "
            "one attacker, and not one attacker with another."
        )

    @property
    def spreads_attacks(self) -> bool:
        """Whether attacks fall on several targets, and not just on the one best response."""
        return self.design._opposition.is_logit or len(self.design._opposition.types) > 1

    @property
    def frozen_zones(self) -> list[str]:
        """The zones in which a site that is locked, or at its cap, keeps the fines of the others from growing."""
        game, budget = self.design.game, self.design.budget
        if (zones := getattr(budget, "zones", None)) is None:
            return []
        is_held = np.isinf(limits(budget, game)[1]) | (floors(budget, game)[1] == game.attacker_penalty)
        held, free = (map(str, zones[which & np.isfinite(game.attacker_penalty)]) for which in (is_held, ~is_held))
        return sorted({*held} & {*free})

    def zones(self) -> Columns:
        """One row a zone, if there are any: its `sites`, the `surcharge` on its fines, and what is `spent` in it."""
        game, budget = self.design.game, self.design.budget
        if (labels := getattr(budget, "zones", None)) is None:
            return {}
        zone, kept = zones_of(budget, game), np.isfinite(game.attacker_penalty)
        surcharges = np.zeros(zone.max() + 1)
        surcharges[zone[kept]] = 0.0 - self.change[1, kept]
        names = list(map(str, dict.fromkeys(labels)))
        return {
            "zone": names,
            "sites": np.bincount(zone),
            "surcharge": surcharges,
            "spent": np.bincount(zone, self.spent),
        }

    def attackers(self) -> Columns:
        """One row an attacker: his `share`, and her `value`, any `regret` and any share at home, before and after."""
        design, opposition = self.design, self.design._opposition
        columns: Columns = {"attacker": type_names(design.attacker), "share": opposition.weights}
        for when, game, side in (("_before", design.game, self.before), ("", design.designed_game, self.after)):
            answers = opposition.answers(game, side.coverage)
            columns[f"value{when}"] = values = np.array([answer.defender_value for answer in answers])
            if design.optima is not None:
                columns[f"regret{when}"] = design.optima - values
            if game.outside_option:
                columns[f"stay_home{when}"] = np.array([answer.attack_probabilities[-1] for answer in answers])
        return columns

    def shares(self) -> dict[str, str]:
        """What the game's rules add to a report: each title, with the field of `before` and `after` that it shows."""
        game = self.design.game
        titles = {
            "Stay home or comply": ("stay_home", game.outside_option),
            "Attacks out of reach": ("out_of_reach", game.teams),
        }
        return {title: field for title, (field, rule) in titles.items() if rule}

    def stress_test(self) -> dict[str, dict[str, float]]:
        """The defender's value under each plan, if the attacker is not as it assumes.

        Returns
        -------
        dict
            By attacker, then by plan. The attackers are `"sharper"` and `"blunter"`, whose rationality or weights are
            doubled and halved, `"never_errs"` and `"worst_ties"`. The plans are `"naive"`, `"before"` and `"after"`.
            Best-responding attackers have only the last two cases, and the plan `"naive"` is left out if there is none.
        """
        design, opposition = self.design, self.design._opposition
        cases = _other_rationalities(opposition)
        cases |= {"never_errs": _responding_best(opposition), "worst_ties": _responding_best(opposition, "worst")}
        plans = {
            "naive": (design.game, self.naive),
            "before": (design.game, self.before),
            "after": (design.designed_game, self.after),
        }
        return {
            name: {plan: case.play(game, side.coverage).defender_value for plan, (game, side) in plans.items() if side}
            for name, case in cases.items()
        }

    def involves(self, target: int) -> bool:
        """Whether `target` is changed, or is guarded or attacked before or after."""
        sides = (self.before, self.after)
        return bool(self.spent[target]) or any(
            side.coverage[target] or side.attack_probabilities[target] for side in sides
        )

    def foremost(self, count: int) -> NDArray[np.intp]:
        """The `count` targets that matter most, in the table's order: attacked often, then changed, then guarded."""
        chance = np.maximum(self.before.attack_probabilities, self.after.attack_probabilities)
        chance[[side.attacked for side in (self.before, self.after) if side.attacked is not None]] = 1
        guarded = np.maximum(self.before.coverage, self.after.coverage)
        return largest(count, chance * (chance >= OFTEN), self.spent, guarded, chance)

    def columns(self) -> Columns:
        """One row a target, as `pandas.DataFrame` takes it: the columns of `solve --out design.csv`."""
        game, designed = self.design.game, self.design.designed_game
        columns: Columns = {
            "target": [target_name(game, target) for target in range(game.n_targets)],
            "defender_reward": game.defender_reward,
            "defender_penalty": game.defender_penalty,
            "attacker_reward": designed.attacker_reward,
            "attacker_penalty": designed.attacker_penalty,
            "attacker_reward_before": game.attacker_reward,
            "attacker_penalty_before": game.attacker_penalty,
            "attacker_reward_change": self.change[0],
            "attacker_penalty_change": self.change[1],
            "spent": self.spent,
            "coverage": self.after.coverage,
            "coverage_before": self.before.coverage,
            "attacked": (np.arange(game.n_targets) == self.after.attacked).astype(int),
            "removed": np.isinf(designed.attacker_penalty).astype(int),
            "attack_probability": self.after.attack_probabilities,
            "attack_probability_before": self.before.attack_probabilities,
        }
        if "catch_rate" in game._in_force():
            columns["catch_rate"] = np.full(game.n_targets, game.catch_rate)
        if (zones := getattr(self.design.budget, "zones", None)) is not None:
            columns["zone"] = list(map(str, zones))
        if game.teams:
            columns["in_reach"] = in_reach(game).astype(int)
        if game.outside_option:
            columns["stay_home"] = np.full(game.n_targets, self.after.stay_home)
            columns["stay_home_before"] = np.full(game.n_targets, self.before.stay_home)
        if game.coordinates is not None:
            columns |= dict(zip("xy", game.coordinates.T, strict=True))
        return columns

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw maps, or else bars. Returns the figure, and saves it if given a .png, .svg or .pdf `path`."""
        from payoff_env.plots.changes import draw_changes
        from payoff_env.plots.maps import Changes, Play

        design, before, after = self.design, self.before, self.after
        worst = f"; {rounded(after.worst_tie_value)} if ties go against her"
        title = (
            f"{MEASURES[design.objective]}: {rounded(before.value)} before the design, {rounded(after.value)} after"
            f" ({design.status}{worst if design.attacker is None else f' against {attacker_name(design.attacker)}'})"
        )
        sides = (
            Play(side.coverage, side.attack_probabilities, side.attacked, side.strategy) for side in (before, after)
        )
        changes = Changes(design.game, self.change, next(sides), next(sides), self.foremost, self.spreads_attacks)
        return draw_changes(changes, "\n".join([title, *self._share_lines()]), path)

    def _share_lines(self) -> list[str]:
        return [
            f"{title}: {getattr(self.before, field):.1%} before, {getattr(self.after, field):.1%} after"
            for title, field in self.shares().items()
        ]

    def _heading(self) -> list[str]:
        before, after = rounded(self.before.value, 7), rounded(self.after.value, 7)
        lines = [f"value {before} before the design, and {after} after, against {opponent_name(self.design.attacker)}"]
        if self.naive:
            lines.append(f"Before the patrols are re-planned for him, it is {rounded(self.naive.value, 7)}")
        return lines + self._share_lines()

    def _shown(self) -> Columns:
        return {
            "target": target_column(self.design.game),
            "reward change": self.change[0],
            "penalty change": self.change[1],
            "coverage before": self.before.coverage,
            "coverage after": self.after.coverage,
            "attacks before": self.before.attack_probabilities,
            "attacks after": self.after.attack_probabilities,
        }

    _foremost = foremost


def compare(design: Design | Solution, *, time_limit: float = 60, gap: float | None = None) -> Comparison:
    """Play the game without the design, and with it: the analysis that the command `solve` prints.

    Parameters
    ----------
    design
        What `solve` or `load_design` returned.
    time_limit, gap
        As in `solve`, for each search for the patrols without the design.

    Returns
    -------
    Comparison
        `before` and `after` each have a `value`, a `coverage`, a `strategy` and `attack_probabilities`.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, compare, solve
    >>> design = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1))
    >>> comparison = compare(design)
    >>> round(comparison.before.value, 3), round(comparison.after.value, 3)
    (-0.429, 1.0)
    """
    design = as_design(design)
    game, designed, opposition = design.game, design.designed_game, design._opposition
    naive = None
    # Any patrols that keep a best-responding attacker at home are best against him, so they would show nothing.
    if opposition.is_logit and len(opposition.types) == 1 and not game.outside_option:
        trusting = equilibrium(game, attacker=_responding_best(opposition), time_limit=time_limit, gap=gap)
        naive = _outcome(game, trusting, opposition)
    before = _outcome(game, baseline(design, time_limit=time_limit, gap=gap), opposition)
    after, spent = _outcome(designed, design, opposition), spent_per_target(design.budget, game, designed)
    return Comparison(design, before, after, changes(game, designed), spent, naive)


def baseline(design: Design, **stopping: Any) -> Equilibrium | Design:
    """The best patrols without the design. Where that takes a search, a design that changes nothing has made it."""
    game, opposition = design.game, design._opposition
    if (game._in_force() or opposition.demands()) and design.designed_game == game:
        return design
    return equilibrium(game, attacker=opposition, **stopping)


def save_geojson(comparison: Comparison, path: FilePath, places: Places) -> None:
    """Write a design for QGIS and web maps: cells as polygons, and other sites as points.

    Parameters
    ----------
    comparison
        What `compare(design)` returns. Its columns become each site's properties, with null for an infinity.
    path
        The file to write, whole or not at all.
    places
        What `read_places` reads from the table of sites. For a game whose coordinates you know to be longitudes and
        latitudes, `Places(in_degrees=True, bounds=None)` will do.

    Raises
    ------
    ValueError
        If the coordinates are not degrees.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, Places, compare, save_geojson, solve
    >>> game = Game([1, 1], [-4, -1], [4, 1], [-1, -1], coordinates=[(30.1, -2.2), (30.4, -2.3)])
    >>> design = solve(game, L0Budget(1))
    >>> save_geojson(compare(design), "design.geojson", Places(True, None))  # doctest: +SKIP
    """
    game = require_type("comparison", comparison, Comparison).design.game
    write_sites(path, game, require_type("places", places, Places), comparison.columns())


def write_comparison(comparison: Comparison, path: FilePath) -> None:
    """Write one row per target. The payoffs are the designed ones, so `read_game` reads the designed game from it."""
    write_columns(path, comparison.columns())


def _outcome(game: Game, plan: Equilibrium | Design, opposition: Opposition) -> Outcome:
    coverage = plan.coverage.copy()
    played, worst = opposition.play(game, coverage), _responding_best(opposition, "worst").play(game, coverage)
    chances = played.attack_probabilities
    return Outcome(
        coverage,
        played.attacked,
        played.defender_value,
        worst.defender_value,
        chances,
        plan.strategy,
        played.values,
        stay_home=max(0.0, 1 - float(chances.sum())) if game.outside_option else 0.0,
        out_of_reach=_mean_over_attacks(chances, ~in_reach(game)),
        status=plan.status,
        _catch_rates=game.catch_rate,
    )


def _mean_over_attacks(chances: Floats, figures: NDArray[Any]) -> float:
    return float(chances @ figures / (chances.sum() or 1))


def _responding_best(opposition: Opposition, ties: str = "defender") -> Opposition:
    return opposition.choosing(lambda _: BestChoice(ties))


def _other_rationalities(opposition: Opposition) -> dict[str, Opposition]:
    factors = {"sharper": 2, "blunter": 0.5} if opposition.is_logit else {}
    return {name: opposition.choosing(partial(_sharpened, factor)) for name, factor in factors.items()}


def _sharpened(factor: float, rule: ChoiceRule) -> ChoiceRule:
    assert isinstance(rule, LogitChoice)
    return LogitChoice(rule.logit._replace(sharpness=min(factor * rule.logit.sharpness, sys.float_info.max)))
