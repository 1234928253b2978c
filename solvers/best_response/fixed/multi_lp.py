"""Multiple LPs (Conitzer and Sandholm 2006).

For each target, one LP finds the most coverage with which it is still the attacker's best choice. The target that then
pays the defender most is the attacked one.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from solvers.best_response.levels import coverage_at
from solvers.game import Payoffs
from solvers.support.tolerances import TIE
from solvers.support.validation import Floats
from solvers.ties import attacker_utility, defender_utility

SOLVED, INFEASIBLE = 0, 2
ALL_GUARDS = 1e4
"""The scale of the guards' row. HiGHS drops coefficients below 1e-9, and their sum must not matter."""


def cover(payoffs: Payoffs) -> Floats:
    """The equilibrium coverage. Raises `RuntimeError` if an LP is neither solved nor proved infeasible."""
    kept = np.flatnonzero(np.isfinite(payoffs.attacker_penalty))
    reward, penalty = payoffs.attacker_reward[kept], payoffs.attacker_penalty[kept]
    floor = penalty.max()
    # Each variable is a share of the most coverage that its target can use, so a huge fine makes no huge coefficient.
    useful = np.minimum(np.where(reward > penalty, coverage_at(payoffs, floor)[kept], 1), payoffs.resources)
    answers = {}
    for place, target in enumerate(kept.tolist()):
        share = _largest_share(reward, useful * (reward - penalty), useful / (payoffs.resources or 1), place)
        if share is not None:
            answers[target] = share * useful[place]
    if not answers:
        raise RuntimeError("the LP solver found no target that can be attacked")
    attacked = max(answers, key=lambda target: defender_utility(payoffs, target, answers[target]))
    # The LP leaves the others' coverage open: give each the least that holds it.
    coverage = coverage_at(payoffs, max(floor, attacker_utility(payoffs, attacked, answers[attacked])))
    coverage[attacked] = answers[attacked]
    return coverage


def _largest_share(reward: Floats, fall: Floats, load: Floats, attacked: int) -> float | None:
    """A whole share lowers a target's utility by `fall`, and takes `load` of the guards. None if infeasible."""
    size, rows = reward.size, np.arange(reward.size)
    scale = np.maximum(reward + fall, reward[attacked] + fall[attacked])
    scale[scale == 0] = 1
    own = coo_array((fall[attacked] / scale, (rows, np.full(size, attacked))), shape=(size, size))
    rivals = coo_array((fall / scale, (rows, rows)))
    found = linprog(
        -1.0 * (rows == attacked),
        A_ub=vstack([own - rivals, coo_array(ALL_GUARDS * load[None])]),
        b_ub=np.append((reward[attacked] - reward) / scale, ALL_GUARDS),
        bounds=(0, 1),
        options={"primal_feasibility_tolerance": TIE / 10},
    )
    if found.status not in (SOLVED, INFEASIBLE):
        raise RuntimeError(f"the LP solver failed: {found.message}")
    return float(np.clip(found.x[attacked], 0, 1)) if found.status == SOLVED else None
