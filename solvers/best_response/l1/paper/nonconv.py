"""NonConv (Shi et al. 2018, section 5.1), a heuristic: each target's non-convex program, solved locally by IPOPT.

IPOPT searches with its default settings, from the unchanged game and no coverage. Wherever it ends, its changes are
scaled to the budget and the game is solved afresh, so nothing rests on its tolerances or on its word.
"""

import math
from typing import Any

import numpy as np

from solvers.best_response.incumbent import Incumbent
from solvers.best_response.l1.steps.grid import changed, rooms, widest_spread
from solvers.budgets import L1Budget, limits
from solvers.game import Game
from solvers.problem import Problem, Proposal
from solvers.support.interrupts import deferred_interrupt
from solvers.support.validation import Floats, require_extra

BARRIER_RESIDUE = 1e-6
"""An interior point leaves up to this share of the budget on changes that should be 0."""

QUASI_DENSE_ORDERING = 6
"""MUMPS's QAMD. Its default ordering takes quadratic time over the program's full rows, and cannot be stopped."""

STOPPED = ("Maximum_WallTime_Exceeded", "User_Requested_Stop")
ENDS_OF_A_LOCAL_SEARCH = (
    "Solve_Succeeded",
    "Solved_To_Acceptable_Level",
    "Feasible_Point_Found",
    "Infeasible_Problem_Detected",
    "Search_Direction_Becomes_Too_Small",
    "Maximum_Iterations_Exceeded",
    "Restoration_Failed",
    *STOPPED,
)


def design(problem: Problem[L1Budget]) -> Proposal:
    require_extra("ipopt", "casadi")
    game, best, (down, up) = problem.game, Incumbent(problem), rooms(problem)
    prices = np.where(down + up > 0, limits(problem.budget, game), 0) / (problem.budget.total or 1)
    for attacked in range(game.n_targets):
        if not problem.seconds_left():
            return best.proposal(math.inf, timed_out=True)
        signs = np.where(np.arange(game.n_targets) == attacked, 1.0, -1.0)
        room = np.where(signs > 0, up, down)
        moves, status = _local_optimum(problem, signs, room, prices)
        if status not in ENDS_OF_A_LOCAL_SEARCH:
            raise RuntimeError(f"IPOPT failed: {status}")
        moves = np.where(prices * moves > BARRIER_RESIDUE, moves, 0)
        best.offer(*changed(game, signs * np.minimum(moves / ((prices * moves).sum() or 1), room)))
    return best.proposal(math.inf, status in STOPPED)


def _local_optimum(problem: Problem[L1Budget], signs: Floats, room: Floats, prices: Floats) -> tuple[Floats, str]:
    """The sizes of the changes, as two rows, and IPOPT's status. The attacked target's sign is 1."""
    import casadi

    size, unit = signs.size, widest_spread(problem.game)
    program, jacobian = _program(casadi, problem.game, signs, prices, unit)
    seconds = float(np.clip(problem.seconds_left(), 1e-3, 1e9))
    options: Any = {"jac_g": jacobian, "print_time": False, "iteration_callback": _stopper(casadi, problem)}
    options["ipopt"] = {
        "print_level": 0,
        "sb": "yes",
        "max_wall_time": seconds,
        "mumps_pivot_order": QUASI_DENSE_ORDERING,
    }
    lowest, highest = np.r_[-np.inf, np.zeros(3 * size)], np.r_[np.inf, np.ones(size), room.ravel() / unit]
    with deferred_interrupt():
        solver: Any = casadi.nlpsol("nonconv", "ipopt", program, options)
        point = solver(x0=0, lbx=lowest, ubx=highest, ubg=0)["x"].full().ravel()
    return unit * point[1 + size :].reshape(2, size), solver.stats()["return_status"]


def _stopper(casadi: Any, problem: Problem[L1Budget]) -> Any:
    """What IPOPT asks after an iteration: whether the time is up, or Ctrl-C waits."""

    class Stopper(casadi.Callback):  # type: ignore[misc]
        def get_n_in(self) -> int:
            return casadi.nlpsol_n_out()

        def get_sparsity_in(self, _: int) -> Any:
            return casadi.Sparsity(0, 0)  # the iterate is not needed

        def eval(self, _: Any) -> list[int]:
            return [int(not problem.seconds_left())]

    stopper = Stopper()
    stopper.construct("stopper", {})
    return stopper


def _program(casadi: Any, game: Game, signs: Floats, prices: Floats, unit: float) -> tuple[Any, Any]:
    """The program, whose constraints are all <= 0, and their Jacobian."""
    variables, sign = casadi.MX.sym("x", 1 + 3 * signs.size), casadi.DM(signs)
    level, coverage, on_reward, on_penalty = casadi.vertsplit(variables, [0, *range(1, 2 + 3 * signs.size, signs.size)])
    reward = sign * on_reward + casadi.DM(game.attacker_reward / unit)
    penalty = sign * on_penalty + casadi.DM(game.attacker_penalty / unit)
    excess = sign * (level - (1 - coverage) * reward - coverage * penalty)
    money = casadi.dot(casadi.DM(unit * prices.ravel()), casadi.vertcat(on_reward, on_penalty))
    totals = money - 1, casadi.sum1(coverage) - game.resources
    constraints = casadi.vertcat(excess, *totals)
    # Left to itself, CasADi takes quadratic time over a Jacobian with both a full row and a full column.
    slopes = casadi.horzcat(sign, *map(casadi.diag, (sign * (reward - penalty), coverage - 1, -coverage)))
    rows = casadi.vertcat(slopes, *(casadi.gradient(total, variables).T for total in totals))
    jacobian = casadi.Function("jacobian", [variables, casadi.MX.sym("none", 0)], [constraints, rows])
    return {"x": variables, "f": -coverage[int(signs.argmax())], "g": constraints}, jacobian
