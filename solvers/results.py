"""What `equilibrium` and `solve` return."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from solvers.game import Game
from solvers.support.validation import Floats

Status = Literal["optimal", "approximate", "heuristic", "time_limit"]


class _Attack:
    """A result that is made, or unpickled, without `attack_probabilities` has a certain attack."""

    def __post_init__(self) -> None:
        state = vars(self)
        if state.get("attack_probabilities") is None:
            state["attack_probabilities"] = (np.arange(len(state["coverage"])) == state["attacked"]).astype(np.float64)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False)
class Equilibrium(_Attack):
    """The defender's best coverage of a fixed game, and the attack that answers it."""

    coverage: Floats
    attacked: int
    """The likeliest target."""
    attack_set: NDArray[np.intp]
    """The indices of the targets that tie for the attacker's best or, if he errs, of all that he may attack."""
    defender_value: float
    attacker_value: float
    attack_probabilities: Floats = None  # type: ignore[assignment]


@dataclass(frozen=True, eq=False)
class Solution(_Attack):
    """A design, its equilibrium, and how far from the optimum it can be."""

    value: float
    """The defender's expected payoff, recomputed from `game` and `coverage`."""
    upper_bound: float
    """No design within the budget gives more. It is `inf` where the method proves nothing."""
    status: Status
    game: Game
    """The designed game."""
    coverage: Floats
    attacked: int
    """The likeliest target."""
    spent: float
    """Money (L1), a count (L0) or the largest share of a range (L∞)."""
    seconds: float
    """The time taken, less any spent compiling kernels, or running them as Python in place of that."""
    attack_probabilities: Floats = None  # type: ignore[assignment]
