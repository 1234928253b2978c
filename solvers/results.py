"""What `equilibrium` and `solve` return."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from solvers.game import Game
from solvers.validation import Floats

Status = Literal["optimal", "approximate", "heuristic", "time_limit"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The defender's best coverage of a fixed game, and the attack that answers it."""

    coverage: Floats
    attacked: int
    attack_set: NDArray[np.intp]
    """The indices of the targets that tie for the attacker's best."""
    defender_value: float
    attacker_value: float


@dataclass(frozen=True, eq=False)
class Solution:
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
    spent: float
    """Money (L1), a count (L0) or the largest share of a range (L∞)."""
    seconds: float
    """The time taken, less any spent compiling kernels."""
