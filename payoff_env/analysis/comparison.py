"""A design beside the game as it was: the figures behind the table, the CSV and the picture."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.designs import Design, as_design
from payoff_env.files.disk import FilePath
from payoff_env.files.geojson import write_sites
from payoff_env.files.safe_csv import write_csv
from payoff_env.files.tables import Places
from payoff_env.text import attacker_name, opponent_name, rounded, target_name
from solvers import Game, Solution, equilibrium
from solvers.attackers import BEST_RESPONSE, BestChoice, ChoiceRule, LogitChoice, rule_of
from solvers.budgets import changes, spent_per_target
from solvers.game import payoffs_of, target_column
from solvers.support.display import Columns, Tabular, largest
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import Floats, require_type
from solvers.ties import respond, respond_worst

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OFTEN = 0.02
"""The chance of attack from which a target is listed before all others."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a coverage of a game leads to."""

    coverage: Floats
    attacked: int | None
    """The likeliest target."""
    value: float
    worst_tie_value: float
    """The defender's value if the attacker never errs, and breaks ties against her."""
    attack_probabilities: Floats = None  # type: ignore[assignment]

    @property
    def catch_rate(self) -> float:
        """The share of attacks that meet a guard."""
        return float(self.attack_probabilities @ self.coverage)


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
    """If he errs: what he makes of the original game under the coverage that is best against one who does not."""

    @property
    def removed(self) -> NDArray[np.bool_]:
        """Which targets the design removes."""
        return np.isinf(self.change[1])

    @property
    def best_utility(self) -> float:
        """The most that the attacker can expect from an attack, after the design."""
        game, coverage = self.design.designed_game, self.after.coverage
        kept = np.isfinite(game.attacker_penalty)
        utilities = (1 - coverage) * game.attacker_reward + coverage * np.where(kept, game.attacker_penalty, 0)
        return float(utilities[kept].max())

    @property
    def would_stay_home(self) -> bool:
        """Whether every attack loses him something, so that only the rules of the game make him attack."""
        return self.best_utility < -OPTIMALITY * float(self.design.designed_game.attacker_reward.max())

    def stress_test(self) -> dict[str, dict[str, float]]:
        """The defender's value under each plan, if the attacker is not as it assumes.

        Returns
        -------
        dict
            By attacker, then by plan. The attackers are `"sharper"` and `"blunter"`, whose rationality or weights are
            doubled and halved, `"never_errs"` and `"worst_ties"`. The plans are `"naive"`, `"before"` and `"after"`.
            A design for an attacker who never errs has only the last two of each.
        """
        design, rule = self.design, rule_of(self.design.attacker)
        rules: dict[str, ChoiceRule] = {}
        if isinstance(rule, LogitChoice):
            for name, factor in (("sharper", 2), ("blunter", 0.5)):
                sharpness = min(factor * rule.logit.sharpness, sys.float_info.max)
                rules[name] = LogitChoice(rule.logit._replace(sharpness=sharpness))
        rules |= {"never_errs": BEST_RESPONSE, "worst_ties": BestChoice("worst")}
        plans = {
            "naive": (payoffs_of(design.game), self.naive),
            "before": (payoffs_of(design.game), self.before),
            "after": (payoffs_of(design.designed_game), self.after),
        }
        return {
            name: {
                plan: other.outcome(game, side.coverage).defender_value for plan, (game, side) in plans.items() if side
            }
            for name, other in rules.items()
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
            f"Defender's value: {rounded(before.value)} before the design, {rounded(after.value)} after"
            f" ({design.status}{worst if design.attacker is None else f' against {attacker_name(design.attacker)}'})"
        )
        sides = (Play(side.coverage, side.attack_probabilities, side.attacked) for side in (before, after))
        changes = Changes(
            design.game, self.change, next(sides), next(sides), self.foremost, design.attacker is not None
        )
        return draw_changes(changes, title, path)

    def _heading(self) -> list[str]:
        before, after = rounded(self.before.value, 7), rounded(self.after.value, 7)
        lines = [f"value {before} before the design, and {after} after, against {opponent_name(self.design.attacker)}"]
        if self.naive:
            lines.append(f"Before the patrols are re-planned for him, it is {rounded(self.naive.value, 7)}")
        return lines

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


def compare(design: Design | Solution) -> Comparison:
    """Play the game without the design, and with it: the analysis that the command `solve` prints.

    Parameters
    ----------
    design
        What `solve` or `load_design` returned.

    Returns
    -------
    Comparison
        `before` and `after` each have a `value`, a `coverage` and `attack_probabilities`.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, compare, solve
    >>> design = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1))
    >>> comparison = compare(design)
    >>> round(comparison.before.value, 3), round(comparison.after.value, 3)
    (-0.429, 1.0)
    """
    design = as_design(design)
    game, designed, attacker = design.game, design.designed_game, design.attacker
    return Comparison(
        design,
        _outcome(game, equilibrium(game, attacker=attacker).coverage, attacker),
        _outcome(designed, design.coverage.copy(), attacker),
        changes(game, designed),
        spent_per_target(design.budget, game, designed),
        None if attacker is None else _outcome(game, equilibrium(game).coverage, attacker),
    )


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
    columns = comparison.columns()
    write_csv(path, list(columns), zip(*columns.values(), strict=True))


def _outcome(game: Game, coverage: Floats, attacker: object) -> Outcome:
    payoffs = payoffs_of(game)
    played, worst = (
        rule_of(attacker).outcome(payoffs, coverage),
        respond_worst(payoffs, coverage, respond(payoffs, coverage)[1])[1],
    )
    return Outcome(coverage, played.attacked, played.defender_value, worst, played.attack_probabilities)
