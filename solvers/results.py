"""What `equilibrium` and `solve` return."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from solvers.budgets import Budget
from solvers.game import Game, target_column
from solvers.strategy import Comb, Strategy
from solvers.support.display import Columns, Tabular, counted, largest, rounded
from solvers.support.validation import Floats

Status = Literal["optimal", "approximate", "heuristic", "time_limit"]


class _Attack(Tabular):
    """A result that is made, or unpickled, without the later fields has one certain attack on free guards."""

    def __post_init__(self) -> None:
        state = vars(self)
        if state.get("attack_probabilities") is None:
            state["attack_probabilities"] = (np.arange(len(state["coverage"])) == state["attacked"]).astype(np.float64)
        if state.get("strategy") is None:
            state["strategy"] = Comb(state["coverage"])
        if state.get("values") is None:
            state["values"] = np.array([state["value"] if "value" in state else state["defender_value"]])
        if state.get("upper_bound") is None:
            state["upper_bound"] = state["defender_value"]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def _foremost(self, count: int) -> NDArray[np.intp]:
        return largest(count, vars(self)["attack_probabilities"], vars(self)["coverage"])


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(_Attack):
    """The defender's best coverage of a fixed game, and the attack that answers it.

    Examples
    --------
    >>> from payoff_env import Game, equilibrium
    >>> equilibrium(Game([1, 1], [-4, -1], [4, 1], [-1, -1])).attack_set
    array([0, 1])
    """

    coverage: Floats
    """Each target's chance of being guarded."""
    attacked: int | None
    """The likeliest target, or None if staying home is likelier."""
    attack_set: NDArray[np.intp]
    """The indices of the targets that tie for the attacker's best or, for a logit attacker, all that he may attack."""
    defender_value: float
    """Her expected payoff or, against a `Mixture`, the objective's value."""
    attacker_value: float
    """His expected payoff."""
    attack_probabilities: Floats = None  # type: ignore[assignment]
    """Each target's chance of being attacked. What is left to 1 stays home."""
    upper_bound: float = None  # type: ignore[assignment]
    """No coverage gives more."""
    status: Status = "optimal"
    strategy: Strategy = None  # type: ignore[assignment]
    """The days that give the coverage."""
    values: Floats = None  # type: ignore[assignment]
    """Her expected payoff against each attacker of a `Mixture`."""

    def columns(self) -> Columns:
        """One row a target, as `pandas.DataFrame` takes it: its index, `coverage` and `attack_probability`."""
        targets = np.arange(len(self.coverage))
        return {"target": targets, "coverage": self.coverage, "attack_probability": self.attack_probabilities}

    def _heading(self) -> list[str]:
        hers, his = rounded(self.defender_value, 7), rounded(self.attacker_value, 7)
        doubt = f", {self.status} (upper bound {rounded(self.upper_bound, 7)})" * (self.status != "optimal")
        return [f"{counted(len(self.coverage), 'target')}, defender's value {hers}, attacker's value {his}{doubt}"]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(_Attack):
    """A design, its equilibrium, and how far from the optimum it can be.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, solve
    >>> found = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1))
    >>> found.status, found.value
    ('optimal', 1.0)
    """

    value: float
    """The defender's expected payoff, recomputed from `game` and `coverage`."""
    upper_bound: float
    """No design within the budget gives more. It is `inf` where the method proves nothing."""
    status: Status
    """`optimal`, `approximate`, `heuristic` or `time_limit`."""
    game: Game
    """The designed game."""
    coverage: Floats
    """Each target's chance of being guarded."""
    attacked: int | None
    """The likeliest target, or None if staying home is likelier."""
    spent: float
    """Money (L1), a count (L0) or the largest share of a range (L∞)."""
    seconds: float
    """The time taken, less any spent compiling kernels, or running them as Python in place of that."""
    attack_probabilities: Floats = None  # type: ignore[assignment]
    """Each target's chance of being attacked. What is left to 1 stays home."""
    original_game: Game | None = None
    """The game that `solve` was given. With the next four, it lets `compare` and `save_design` take a solution."""
    budget: Budget | None = None
    attacker: Any = None
    margin: float = 0
    objective: str = "expected"
    strategy: Strategy = None  # type: ignore[assignment]
    """The days that give the coverage."""
    values: Floats = None  # type: ignore[assignment]
    """Her expected payoff against each attacker of a `Mixture`."""
    optima: Floats | None = None
    """Under `regret`, the best that the budget can do against each of them alone."""

    @property
    def designed_game(self) -> Game:
        """The same as `game`, under the name that a `Design` gives it."""
        return self.game

    def columns(self) -> Columns:
        """One row a target, as `pandas.DataFrame` takes it: the designed payoffs, coverage and chance of attack."""
        return play_columns(self.game, self.coverage, self.attack_probabilities)

    def _heading(self) -> list[str]:
        return [f"{verdict(self.value, self.status, self.upper_bound)}, spent {rounded(self.spent, 7)}"]


def play_columns(designed: Game, coverage: Floats, attack_probabilities: Floats) -> Columns:
    """The table of a design."""
    return {
        "target": target_column(designed),
        "attacker_reward": designed.attacker_reward,
        "attacker_penalty": designed.attacker_penalty,
        "coverage": coverage,
        "attack_probability": attack_probabilities,
    }


def verdict(value: float, status: Status, upper_bound: float) -> str:
    """A design's value, and how far it is proved."""
    bound = "no upper bound" if upper_bound == np.inf else f"upper bound {rounded(upper_bound, 7)}"
    return f"value {rounded(value, 7)}, {status} ({bound})"
