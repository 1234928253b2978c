"""A design beside the game as it was: the figures behind the table, the CSV and the picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from payoff_env.designs import Design
from payoff_env.io.files import FilePath
from payoff_env.io.safe_csv import write_csv
from payoff_env.text import target_name
from solvers import Game, equilibrium
from solvers.budgets import changes, spent_per_target
from solvers.game import payoffs_of
from solvers.support.validation import Floats
from solvers.ties import respond, respond_worst


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a coverage of a game leads to."""

    coverage: Floats
    attacked: int
    value: float
    worst_tie_value: float
    """The defender's value if the attacker breaks ties against her."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """`before` is the equilibrium of the original game, with no margin."""

    design: Design
    before: Outcome
    after: Outcome
    change: Floats
    """What is added to the attacker's rewards and to his penalties, as two rows."""
    spent: Floats
    """Each target's part of the budget."""

    @property
    def removed(self) -> NDArray[np.bool_]:
        """Which targets the design removes."""
        return np.isinf(self.change[1])

    def involves(self, target: int) -> bool:
        """Whether `target` is changed, or is guarded or attacked before or after."""
        sides = (self.before, self.after)
        return bool(self.spent[target]) or any(side.coverage[target] or side.attacked == target for side in sides)

    def foremost(self, count: int) -> NDArray[np.intp]:
        """The `count` targets that matter most, in the table's order: attacked, then changed, then guarded."""
        attacked = np.isin(np.arange(self.spent.size), (self.before.attacked, self.after.attacked))
        guarded = np.maximum(self.before.coverage, self.after.coverage)
        return np.sort(np.lexsort((-guarded, -self.spent, ~attacked))[:count])


def compare(design: Design) -> Comparison:
    """Play the game without the design, and with it."""
    game, designed = design.game, design.designed_game
    return Comparison(
        design,
        _outcome(game, equilibrium(game).coverage),
        _outcome(designed, design.coverage.copy()),
        changes(game, designed),
        spent_per_target(design.budget, game, designed),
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
    }
    if game.coordinates is not None:
        columns |= dict(zip("xy", game.coordinates.T, strict=True))
    names = (target_name(game, target) for target in range(game.n_targets))
    write_csv(path, ["target", *columns], zip(names, *columns.values(), strict=True))


def _outcome(game: Game, coverage: Floats) -> Outcome:
    payoffs = payoffs_of(game)
    attacked, tied, value, _ = respond(payoffs, coverage)
    return Outcome(coverage, attacked, value, respond_worst(payoffs, coverage, tied)[1])
