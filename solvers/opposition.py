"""All who may attack, and what a plan gives against them under the rules of the game.

The rules reduce to a plain game for each type: staying home is a last target that is never guarded, and the catch rate
scales the coverage.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from solvers.attackers import BEST_RESPONSE, ChoiceRule, LogitChoice, checked_for_design, rule_of
from solvers.game import PAYOFF_FIELDS, Game, Payoffs
from solvers.results import Equilibrium
from solvers.support.validation import Floats, frozen_array, require_choice

OBJECTIVES = ("expected", "worst", "regret")
MAX_TYPES = 200
_ONLY_TYPE = frozen_array("weights", [1])


@dataclass(frozen=True, eq=False)
class TypeRule:
    """One type of attacker: how he chooses, and those of his payoffs that are not the game's."""

    rule: ChoiceRule = BEST_RESPONSE
    own: Mapping[str, Floats] = field(default_factory=dict)
    label: str = "the attacker"

    def unclipped(self, game: Game) -> Floats:
        """His four payoffs as rows, with the changes of a design added, but not yet stopped at 0."""
        rows = np.array([getattr(game, name) for name in PAYOFF_FIELDS])
        for name, values in self.own.items():
            if values.size != game.n_targets:
                raise ValueError(f"{name} of {self.label} has {values.size} values for {game.n_targets} targets")
            row = PAYOFF_FIELDS.index(name)
            if row < 2:
                rows[row] = values
            else:
                kept = np.isfinite(rows[row])
                rows[row, kept] = values[kept] + (rows[row, kept] - game._undesigned[row - 2][kept])
        return rows

    def payoffs(self, game: Game) -> Payoffs:
        """His plain game."""
        rows = self.unclipped(game)
        rows[2], rows[3] = np.maximum(rows[2], 0), np.minimum(rows[3], 0)
        if game.outside_option:
            hers, his = game.outside_option
            rows = np.column_stack([rows, (hers, hers, his, 0)])
        elif rows[3].max() == -np.inf:
            raise ValueError(f"{self.label} has no target in reach, and the game has no outside option")
        return Payoffs(rows[0], rows[1], rows[2], rows[3], game.resources)


@dataclass(frozen=True, eq=False)
class Opposition:
    """The types, their shares, and how the defender weighs her values against them."""

    types: tuple[TypeRule, ...] = (TypeRule(),)
    weights: Floats = field(default_factory=lambda: _ONLY_TYPE)
    objective: str = "expected"
    optima: Floats | None = None
    """Under `regret`, the best value against each type alone, once it is known. `worst` also measures from them."""

    @classmethod
    def of(cls, attacker: object, objective: str = "expected") -> Self:
        """That of an attacker without memory, an `AttackerType` or a `Mixture`. None stands for a best response."""
        if isinstance(attacker, cls):
            return attacker
        require_choice("objective", objective, OBJECTIVES)
        if objective == "regret" and not hasattr(attacker, "weights"):
            raise ValueError("the objective 'regret' needs a Mixture: against one known attacker there is no regret")
        types = attacker._types if hasattr(attacker, "_types") else (TypeRule(rule_of(attacker)),)
        return cls(types, attacker.weights if len(types) > 1 else _ONLY_TYPE, objective)  # type: ignore[attr-defined]

    def for_design(self, margin: float = 0) -> Self:
        """This opposition, if solvers can play it."""
        for each in self.types:
            checked_for_design(each.rule, margin)
        return self

    @property
    def is_logit(self) -> bool:
        """Whether the types are logit attackers. Otherwise they all respond best."""
        return isinstance(self.types[0].rule, LogitChoice)

    def choosing(self, rule_after: Callable[[ChoiceRule], ChoiceRule]) -> Self:
        """The same types, each with another rule in place of his own."""
        return replace(self, types=tuple(replace(each, rule=rule_after(each.rule)) for each in self.types))

    def demands(self) -> list[str]:
        """What it asks of a method, beyond one attacker who has the game's payoffs."""
        if len(self.types) > 1 or self.objective == "regret" or self.optima is not None:
            return ["Mixture"]
        return ["AttackerType"] if self.types[0].own else []

    def value(self, values: Floats) -> float:
        """The objective, given her value against each type."""
        if self.objective == "expected":
            return float(self.weights @ values)
        return float((values if self.optima is None else values - self.optima).min())

    def answers(self, game: Game, coverage: Floats) -> list[Equilibrium]:
        """Each type's answer in his plain game, whose last target is home if there is an outside option."""
        return [each.rule.outcome(each.payoffs(game), _stopping(game, coverage)) for each in self.types]

    def chances(self, game: Game, coverage: Floats) -> Floats:
        """The chance that each type comes and picks each target of his plain game: one row a type."""
        odds = np.array([each.rule.weights(each.payoffs(game), _stopping(game, coverage)) for each in self.types])
        return odds / odds.sum(axis=1, keepdims=True) * self.weights[:, None]

    def play(self, game: Game, coverage: Floats) -> Equilibrium:
        """What `coverage` leads to. Chances and his value are means over the types."""
        answers, size = self.answers(game, coverage), game.n_targets
        values = np.array([answer.defender_value for answer in answers])
        chances = self.weights @ [answer.attack_probabilities for answer in answers]
        tied = np.unique(np.concatenate([answer.attack_set for answer in answers]))
        attacked = int(chances.argmax()) if chances.argmax() < size else None
        his = float(self.weights @ [answer.attacker_value for answer in answers])
        return Equilibrium(
            coverage, attacked, tied[tied < size], self.value(values), his, chances[:size], values=values
        )


def _stopping(game: Game, coverage: Floats) -> Floats:
    """The chance that an attack is stopped, at each target of the plain game."""
    stopping = coverage * game.catch_rate
    return np.append(stopping, 0.0) if game.outside_option else stopping
