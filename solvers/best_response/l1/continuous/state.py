"""The data of the level search. Money is counted in budgets, so the whole budget is 1.

A record taken from an array is a view: writing to its fields writes to the array.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.game import Payoffs
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING
from solvers.support.validation import Floats

MONEY_TOLERANCE = 10 * ROUNDING
"""Money that is not worth spending, and that may be overspent to finish a change."""

# The roles that a target may still take in a node, as bits. Cutting a reward has increasing returns, so some
# optimal design cuts at most one reward part-way.
ATTACKED = 1
UNCUT = 2
PART_CUT = 4
FULL_CUT = 8
"""Cut down to the level, or as far as its floor or the whole budget allows."""
ALL_ROLES = ATTACKED | UNCUT | PART_CUT | FULL_CUT

# The fine of the target that is cut part-way. At a fixed coverage, cuts and fines trade at a fixed rate, so one of
# them may as well go to a limit. Without a cap, the largest fine leaves no money for a cut.
ANY_FINE = 0
LEAST_FINE = 1
"""None beyond what the level forces."""
LARGEST_FINE = 2

NO_TARGET = -1

IN_HAND = 0
"""The row of the node that is being visited."""

Roles = NDArray[np.uint8]
Mask = NDArray[np.bool_]

TARGET = np.dtype(
    [
        ("reward", "f8"),  # the attacker's
        ("penalty", "f8"),
        ("reward_cost", "f8"),
        ("penalty_cost", "f8"),
        ("largest_cut", "f8"),
        ("largest_fine", "f8"),  # a fine is what is added to the size of the penalty
        ("least_reward", "f8"),  # the floors that the caps set
        ("least_penalty", "f8"),
    ]
)

NODE = np.dtype(
    [
        ("low", "f8"),  # the interval of levels
        ("high", "f8"),
        ("least_part", "f8"),  # the range of money spent on the part-way cut
        ("most_part", "f8"),
        ("part_fine", "i8"),  # the fine that goes with that cut
        ("fewest_full", "i8"),  # the range of the number of full cuts
        ("most_full", "i8"),
        ("bound", "f8"),  # no design in the node gives the defender more
        ("attacked", "i8"),  # the most promising target to have attacked
        ("price", "f8"),  # where to start looking for the price of coverage
        ("stride", "f8"),  # and the first relative step to take from there
    ]
)

STATUS = np.dtype(
    [
        ("resources", "f8"),
        ("margin", "f8"),
        ("may_raise", "i8"),
        ("tolerance", "f8"),
        ("value", "f8"),  # of the best design so far
        ("attacked", "i8"),  # in that design
        ("unresolved", "f8"),  # the largest bound of a node that floats could not split further
        ("open", "i8"),  # the number of open nodes
        ("visited", "i8"),
        ("counting", "i8"),  # whether to branch on the number of full cuts
    ]
)


class Scratch(NamedTuple):
    """Working arrays, allocated once."""

    cheap_roles: Roles
    dear_roles: Roles
    savings: Floats
    order: Indices


class Search(NamedTuple):
    """`nodes` and `roles` have a row for the node in hand, and then one for each open node."""

    targets: Records
    status: Records
    nodes: Records
    roles: Roles
    scratch: Scratch
    trial: Payoffs
    """The design last rounded from a relaxation."""
    best: Payoffs
    """The incumbent. The defender's payoffs, which no design changes, are read here too."""


@kernel
def keep_trial(search: Search, attacked: int, value: float) -> None:
    status = search.status[0]
    status.value = value
    status.attacked = attacked
    for index in range(search.targets.size):
        search.best.attacker_reward[index] = search.trial.attacker_reward[index]
        search.best.attacker_penalty[index] = search.trial.attacker_penalty[index]


@kernel
def are_twins(one: Record, other: Record) -> bool:
    """Whether the two can swap their holds."""
    return (
        one.reward == other.reward
        and one.penalty == other.penalty
        and one.reward_cost == other.reward_cost
        and one.penalty_cost == other.penalty_cost
        and one.largest_cut == other.largest_cut
        and one.largest_fine == other.largest_fine
    )
