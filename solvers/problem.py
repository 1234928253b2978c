"""What a design method takes and gives back. `solve` checks and scores the rest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar

from solvers.attackers import ChoiceRule
from solvers.budgets import Budget, is_capped
from solvers.game import Game
from solvers.methods import CAPS, DETER_ONLY, MARGIN, STEP
from solvers.opposition import Opposition
from solvers.strategy import Strategy
from solvers.support import clock
from solvers.support.validation import Floats

VISITS_BETWEEN_CLOCK_CHECKS = 500_000

BEST_RESPONSE_ALONE = Opposition()

BudgetKind = TypeVar("BudgetKind", bound=Budget, covariant=True)


@dataclass(frozen=True)
class Problem(Generic[BudgetKind]):
    """A valid game and a budget that fits it. Only the general solver meets removed targets."""

    game: Game
    budget: BudgetKind
    margin: float = 0.0
    deadline: float = math.inf
    """When to stop, by `clock.now`."""
    opposition: Opposition = BEST_RESPONSE_ALONE
    gap: float | None = None
    """A search may stop once its bound is within this share of the defender's payoff range. None leaves it open."""
    progress: Callable[[float, float], object] | None = None
    start: tuple[Game, Strategy] | None = None
    """A design within the budget, and its patrols, from which the general solver may start."""

    @property
    def attacker(self) -> ChoiceRule:
        """The first type's rule. All types are of one kind, and only the general solver meets more than one."""
        return self.opposition.types[0].rule

    def with_time(self, share: float) -> Self:
        """The same problem, with this share of the time that is left."""
        return replace(self, deadline=clock.now() + share * self.seconds_left())

    def report(self, value: float, bound: float) -> None:
        """Tell whoever watches a long search of its best value so far, and of its bound."""
        if self.progress:
            self.progress(float(value), float(max(value, bound)))

    def seconds_left(self) -> float:
        """The time until the deadline; 0 once it has passed, or while Ctrl-C waits to be served."""
        return clock.seconds_until(self.deadline)

    def demands(self) -> list[str]:
        """What a method must honour to take this problem."""
        asked = {MARGIN: self.margin, STEP: getattr(self.budget, "step", None), DETER_ONLY: self.budget.deter_only}
        asked[CAPS] = is_capped(self.budget)
        rules = self.game._in_force() + self.budget._in_force() + self.opposition.demands()
        return [feature for feature, wanted in asked.items() if wanted] + rules


class Proposal(NamedTuple):
    """The attacker's payoffs that a method recommends, and what it has proved about the optimum."""

    attacker_reward: Floats
    attacker_penalty: Floats
    upper_bound: float = math.inf
    timed_out: bool = False
    coverage: Floats | Strategy | None = None
    """What to play in the designed game. If there is none, `solve` finds the best."""
    optima: Floats | None = None
    """Those that regret is measured from."""


class Batches:
    """Cuts a long compiled loop into pieces, between which Python can see the deadline and Ctrl-C."""

    def __init__(self, problem: Problem[Budget]) -> None:
        self.problem, self.timed_out = problem, False

    def of(self, count: int) -> Iterator[tuple[int, int]]:
        """The starts and stops that cover `count` tasks, each of which visits every target."""
        length = 1 + VISITS_BETWEEN_CLOCK_CHECKS // self.problem.game.n_targets
        for start in range(0, count, length):
            if not self.problem.seconds_left():
                self.timed_out = True
                return
            yield start, min(start + length, count)
