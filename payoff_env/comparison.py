"""A design beside the game as it was: the figures behind the table, the CSV and the picture."""

import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from payoff_env.designs import Design
from payoff_env.io.files import FilePath
from payoff_env.io.safe_csv import write_csv
from payoff_env.text import target_name
from solvers import Game, equilibrium
from solvers.attackers import BEST_RESPONSE, BestChoice, ChoiceRule, LogitChoice, rule_of
from solvers.budgets import changes, spent_per_target
from solvers.game import payoffs_of
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import Floats
from solvers.ties import respond, respond_worst

OFTEN = 0.02
"""The chance of attack from which a target is listed before all others."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a coverage of a game leads to."""

    coverage: Floats
    attacked: int
    """The likeliest target."""
    value: float
    worst_tie_value: float
    """The defender's value if the attacker never errs, and breaks ties against her."""
    attack_probabilities: Floats = None  # type: ignore[assignment]

    @property
    def catch_rate(self) -> float:
        """The share of attacks that meet a guard."""
        return float(self.attack_probabilities @ self.coverage)


@dataclass(frozen=True, eq=False)
class Comparison:
    """`before` is the original game under its best coverage against the design's attacker, with no margin."""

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
        chance[[self.before.attacked, self.after.attacked]] = 1
        guarded = np.maximum(self.before.coverage, self.after.coverage)
        return np.sort(np.lexsort((-chance, -guarded, -self.spent, -chance * (chance >= OFTEN)))[:count])


def compare(design: Design) -> Comparison:
    """Play the game without the design, and with it."""
    game, designed, attacker = design.game, design.designed_game, design.attacker
    return Comparison(
        design,
        _outcome(game, equilibrium(game, attacker=attacker).coverage, attacker),
        _outcome(designed, design.coverage.copy(), attacker),
        changes(game, designed),
        spent_per_target(design.budget, game, designed),
        None if attacker is None else _outcome(game, equilibrium(game).coverage, attacker),
    )


def write_comparison(comparison: Comparison, path: FilePath) -> None:
    """Write one row per target. The payoffs are the designed ones, so `read_game` reads the designed game from it."""
    game, designed = comparison.design.game, comparison.design.designed_game
    columns = {
        "defender_reward": game.defender_reward,
        "defender_penalty": game.defender_penalty,
        "attacker_reward": designed.attacker_reward,
        "attacker_penalty": designed.attacker_penalty,
        "attacker_reward_before": game.attacker_reward,
        "attacker_penalty_before": game.attacker_penalty,
        "attacker_reward_change": comparison.change[0],
        "attacker_penalty_change": comparison.change[1],
        "spent": comparison.spent,
        "coverage": comparison.after.coverage,
        "coverage_before": comparison.before.coverage,
        "attacked": (np.arange(game.n_targets) == comparison.after.attacked).astype(int),
        "removed": np.isinf(designed.attacker_penalty).astype(int),
        "attack_probability": comparison.after.attack_probabilities,
        "attack_probability_before": comparison.before.attack_probabilities,
    }
    if game.coordinates is not None:
        columns |= dict(zip("xy", game.coordinates.T, strict=True))
    names = (target_name(game, target) for target in range(game.n_targets))
    write_csv(path, ["target", *columns], zip(names, *columns.values(), strict=True))


def _outcome(game: Game, coverage: Floats, attacker: object) -> Outcome:
    payoffs = payoffs_of(game)
    played, worst = (
        rule_of(attacker).outcome(payoffs, coverage),
        respond_worst(payoffs, coverage, respond(payoffs, coverage)[1])[1],
    )
    return Outcome(coverage, played.attacked, played.defender_value, worst, played.attack_probabilities)
