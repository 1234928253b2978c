"""What a design method takes and gives back. `solve` checks and scores the rest."""

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from solvers import clock
from solvers.budgets import Budget
from solvers.game import Game
from solvers.validation import Floats

BudgetKind = TypeVar("BudgetKind", bound=Budget, covariant=True)


@dataclass(frozen=True)
class Problem(Generic[BudgetKind]):
    """A valid game without removed targets, and a budget that fits it."""

    game: Game
    budget: BudgetKind
    margin: float = 0.0
    deadline: float = math.inf
    """When to stop, by `clock.now`."""

    def seconds_left(self) -> float:
        """The time until the deadline; 0 once it has passed."""
        return max(0.0, self.deadline - clock.now())


class Proposal(NamedTuple):
    """The attacker's payoffs that a method recommends, and what it has proved about the optimum."""

    attacker_reward: Floats
    attacker_penalty: Floats
    upper_bound: float = math.inf
    timed_out: bool = False
