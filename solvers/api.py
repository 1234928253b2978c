"""`equilibrium` and `solve`: validate, call a method, then check and score what it returns.

Kernels are imported inside the functions, so that importing the package does not load numba.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from solvers import clock, methods
from solvers.budgets import Budget, limits, restricted
from solvers.game import Game, Payoffs, has_removed, payoffs_of
from solvers.interrupts import plain_interrupt
from solvers.problem import Problem, Proposal
from solvers.results import Equilibrium, Solution, Status
from solvers.tolerances import OPTIMALITY
from solvers.validation import Floats, MarginNotMet, number, require_type


@plain_interrupt()
def equilibrium(game: Game, method: str = "origami_bs", *, margin: float = 0) -> Equilibrium:
    """The strong Stackelberg equilibrium of `game`: ties go to the defender.

    With a `margin`, the attacked target beats every other by that much in the attacker's utility.
    Raises `ValueError` if no coverage achieves that.
    """
    require_type("game", game, Game)
    cover = methods.load("fixed", method)
    margin = number("margin", margin)
    if margin and method != "origami_bs":
        raise ValueError(f"method {method!r} takes no margin: use 'origami_bs'")
    return _play(game, margin, cover)


@plain_interrupt()
def solve(
    game: Game,
    budget: Budget,
    method: str = "exact",
    *,
    margin: float = 0,
    time_limit: float = 60,
    **method_options: Any,
) -> Solution:
    """Design the attacker's payoffs within `budget`, and play the designed game.

    With a `margin`, the attacked target beats every other by that much in the attacker's utility.
    After `time_limit` seconds the best design so far is returned, with a valid bound.
    Raises `ValueError` for bad input, a method that does not apply, or a margin that cannot be met.
    """
    from solvers.levels import cover_by_newton

    start = clock.now()
    require_type("game", game, Game)
    require_type("budget", budget, Budget)  # type: ignore[type-abstract]
    limits(budget, game)
    margin = number("margin", margin)
    if margin and method != "exact":
        raise ValueError(f"method {method!r} takes no margin: use 'exact'")
    problem = Problem(game, budget, margin, start + number("time_limit", time_limit, finite=False))
    proposal = _propose(problem, method, method_options)

    designed = game.redesigned(proposal.attacker_reward, proposal.attacker_penalty)
    try:
        spent = budget.spent(game, designed)
    except ValueError as error:
        raise RuntimeError(f"method {method!r} broke its budget: {error}") from error
    try:
        played = _play(designed, margin, cover_by_newton)
    except MarginNotMet:
        if proposal.timed_out:
            raise ValueError(f"no design that meets a margin of {margin:g} was found in the time limit") from None
        raise MarginNotMet(f"a margin of {margin:g} cannot be met: no such design exists within the budget") from None
    value = played.defender_value
    bound = max(float(proposal.upper_bound), value)
    if value > proposal.upper_bound + OPTIMALITY * game.payoff_range:  # the design gains from the tolerance for ties
        bound = max(float(game.defender_reward.max()), value)
    status = _status((bound - value) / game.payoff_range, proposal.timed_out)
    seconds = clock.now() - start
    return Solution(value, bound, status, designed, played.coverage, played.attacked, spent, seconds)


def _play(game: Game, margin: float, cover: Callable[[Payoffs], Floats]) -> Equilibrium:
    from solvers.fixed.margin import cover_with_margin
    from solvers.ties import respond

    payoffs = payoffs_of(game)
    coverage = cover_with_margin(payoffs, margin) if margin else cover(payoffs)
    attacked, in_attack_set, defender_value, attacker_value = respond(payoffs, coverage)
    if margin and in_attack_set.sum() > 1:
        raise ValueError(f"a margin of {margin:g} is too small beside these payoffs: the targets still count as tied")
    return Equilibrium(coverage, attacked, in_attack_set.nonzero()[0], defender_value, attacker_value)


def _propose(problem: Problem[Budget], method: str, options: dict[str, Any]) -> Proposal:
    """Run `method` on the targets that are not removed."""
    game, budget = problem.game, problem.budget
    design = methods.load(budget.norm, method)
    for option in options:
        if option not in (known := methods.option_names(budget.norm, method)):
            raise ValueError(f"method {method!r} has no option {option!r}: it takes {', '.join(known) or 'none'}")
    if not has_removed(game):
        return design(problem, **options)
    whole, kept = payoffs_of(game), np.isfinite(game.attacker_penalty)
    rest = Game(*np.array(whole[:4])[:, kept], resources=game.resources)  # type: ignore[misc]
    found = design(Problem(rest, restricted(budget, game, kept), problem.margin, problem.deadline), **options)
    whole.attacker_reward[kept], whole.attacker_penalty[kept] = found.attacker_reward, found.attacker_penalty
    return Proposal(whole.attacker_reward, whole.attacker_penalty, found.upper_bound, found.timed_out)


def _status(gap: float, timed_out: bool) -> Status:
    if gap <= OPTIMALITY:
        return "optimal"
    if timed_out:
        return "time_limit"
    return "heuristic" if math.isinf(gap) else "approximate"
