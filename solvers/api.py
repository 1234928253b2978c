"""`equilibrium` and `solve`: validate, call a method, then check and score what it returns."""

import copy
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers import methods
from solvers.attackers import ChoiceRule, LogitChoice, rule_of, rule_to_design_against
from solvers.best_response.best_attack import cover_with_margin
from solvers.best_response.levels import cover_by_newton
from solvers.budgets import Budget, require_fit, restricted
from solvers.game import Game, Payoffs, checked_coverage, has_removed, payoffs_of
from solvers.problem import Problem, Proposal
from solvers.results import Equilibrium, Solution, Status
from solvers.support import clock
from solvers.support.interrupts import plain_interrupt
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import Floats, MarginNotMet, number, require_type

DEFAULT_FIXED = "origami_bs"


@plain_interrupt()
def equilibrium(game: Game, method: str = DEFAULT_FIXED, *, margin: float = 0, attacker: object = None) -> Equilibrium:
    """The defender's best coverage of `game`, and the attack that answers it.

    Parameters
    ----------
    game
        The targets and the guards.
    method
        The algorithm. The default stands for the best one against `attacker`.
    margin
        How far the attacked target must beat every other in the attacker's utility.
    attacker
        A `Quantal` or a `Subjective`. By default he never errs, and breaks ties in her favour: the strong Stackelberg
        equilibrium.

    Returns
    -------
    Equilibrium
        Against an attacker who errs, it may leave guards unused.

    Raises
    ------
    ValueError
        For bad input, or a margin that no coverage meets.

    Examples
    --------
    >>> from payoff_env import Game, Quantal, equilibrium
    >>> game = Game([1, 1], [-4, -1], [4, 1], [-1, -1])
    >>> equilibrium(game).coverage.round(3)
    array([0.714, 0.286])
    >>> equilibrium(game, attacker=Quantal(0.76)).coverage.round(3)
    array([0.797, 0.203])
    """
    require_type("game", game, Game)
    margin, payoffs = number("margin", margin), payoffs_of(game)
    rule = rule_to_design_against(attacker, margin)
    if method == DEFAULT_FIXED:
        method = methods.method_names(methods.FIXED, attacker=rule.solvers)[0]
    cover = methods.load(methods.FIXED, method, [methods.MARGIN] if margin else [], rule.solvers)
    if isinstance(rule, LogitChoice):
        return rule.outcome(payoffs, cover(payoffs, rule.logit))
    return _play(payoffs, cover_with_margin(payoffs, margin) if margin else cover(payoffs), margin, rule)


def expected_value(game: Game, coverage: ArrayLike, attacker: object) -> float:
    """The defender's exact expected payoff from one attack.

    Parameters
    ----------
    game
        The targets and the guards.
    coverage
        The probability that each target is guarded.
    attacker
        One without memory: a `BestResponse`, a `Quantal` or a `Subjective`.

    Returns
    -------
    float
        What the mean of `simulate` tends to.

    Examples
    --------
    >>> from payoff_env import Game, Quantal, expected_value
    >>> expected_value(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [0.5, 0.5], Quantal(0))
    -0.75
    """
    coverage = checked_coverage(coverage, require_type("game", game, Game)).copy()
    return rule_of(attacker).outcome(payoffs_of(game), coverage).defender_value


@plain_interrupt()
def solve(
    game: Game,
    budget: Budget,
    method: str = "exact",
    *,
    margin: float = 0,
    time_limit: float = 60,
    attacker: object = None,
    progress: Callable[[float, float], object] | None = None,
    **method_options: Any,
) -> Solution:
    """Design the attacker's payoffs within `budget`, and play the designed game.

    Parameters
    ----------
    game
        The targets and the guards.
    budget
        What the defender may change.
    method
        `"exact"`, or one of the paper's, which assume an attacker who never errs.
    margin
        How far the attacked target must beat every other in the attacker's utility.
    time_limit
        After this many seconds the best design so far is returned, with a valid bound.
    attacker
        A `Quantal` or a `Subjective`. By default he never errs, and breaks ties in her favour.
    progress
        Called now and then in a long exact search, with the best value so far and the bound.
    **method_options
        The method's own. `exact` takes `gap`, and may stop once its bound is within that share of the defender's
        payoff range.

    Returns
    -------
    Solution
        The design, its coverage and value, and a bound on what any design can give.

    Raises
    ------
    ValueError
        For bad input, a method that does not apply, or a margin that cannot be met.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, Quantal, solve
    >>> game = Game([1, 1], [-4, -1], [4, 1], [-1, -1])
    >>> found = solve(game, L1Budget(2, deter_only=True), attacker=Quantal(0.76))
    >>> found.status, round(found.value, 3)
    ('optimal', -0.214)
    """
    start = clock.now()
    require_type("game", game, Game)
    require_fit(require_type("budget", budget, Budget), game)  # type: ignore[type-abstract]
    margin, deadline = number("margin", margin), start + number("time_limit", time_limit, finite=False)
    if not (progress is None or callable(progress)):
        raise ValueError(f"progress must be a function of the value and the bound, not {progress!r}")
    gap = number("gap", method_options.pop("gap", 0)) if method == "exact" else 0.0
    problem = Problem(game, budget, margin, deadline, rule_to_design_against(attacker, margin), gap, progress)
    with clock.limited(deadline):
        proposal = _propose(problem, method, method_options)

    designed = game.redesigned(proposal.attacker_reward, proposal.attacker_penalty)
    try:
        spent = budget.spent(game, designed)
        coverage = None if proposal.coverage is None else checked_coverage(proposal.coverage, game).copy()
    except ValueError as error:
        raise RuntimeError(f"method {method!r} broke its budget: {error}") from error
    payoffs = payoffs_of(designed)
    if coverage is None:
        coverage = _cover_design(payoffs, margin, proposal.timed_out)
    played = _play(payoffs, coverage, margin, problem.attacker)
    value = played.defender_value
    bound = _upheld_bound(game, method, float(proposal.upper_bound), value)
    status = _status((bound - value) / game.payoff_range, proposal.timed_out)
    if (caution := getattr(attacker, "caution", None)) and (warning := caution(designed)):
        warnings.warn(warning, stacklevel=3)
    seconds = clock.now() - start
    found = value, bound, status, designed, coverage, played.attacked, spent, seconds, played.attack_probabilities
    return Solution(*found, game, budget, copy.copy(attacker), margin)


def _propose(problem: Problem[Budget], method: str, options: dict[str, Any]) -> Proposal:
    """Run `method` on the targets that are not removed."""
    game, budget, attacker = problem.game, problem.budget, problem.attacker.solvers
    design = methods.load(budget.norm, method, problem.demands(), attacker)
    for option in options:
        if option not in (known := methods.option_names(budget.norm, method, attacker)):
            raise ValueError(f"method {method!r} has no option {option!r}: it takes {', '.join(known) or 'none'}")
    if not has_removed(game):
        return design(problem, **options)
    whole, kept = payoffs_of(game), np.isfinite(game.attacker_penalty)
    found = design(replace(problem, game=game.subset(kept), budget=restricted(budget, game, kept)), **options)
    whole.attacker_reward[kept], whole.attacker_penalty[kept] = found.attacker_reward, found.attacker_penalty
    coverage = None
    if found.coverage is not None:
        coverage = np.zeros(game.n_targets)
        coverage[kept] = found.coverage
    return Proposal(whole.attacker_reward, whole.attacker_penalty, found.upper_bound, found.timed_out, coverage)


def _cover_design(payoffs: Payoffs, margin: float, timed_out: bool) -> Floats:
    try:
        return cover_with_margin(payoffs, margin) if margin else cover_by_newton(payoffs)
    except MarginNotMet:
        if timed_out:
            raise ValueError(f"no design that meets a margin of {margin:g} was found in the time limit") from None
        raise MarginNotMet(f"a margin of {margin:g} cannot be met: no such design exists within the budget") from None


def _play(payoffs: Payoffs, coverage: Floats, margin: float, attacker: ChoiceRule) -> Equilibrium:
    played = attacker.outcome(payoffs, coverage)
    if margin and played.attack_set.size > 1:
        raise ValueError(f"a margin of {margin:g} is too small beside these payoffs: the targets still count as tied")
    return played


def _upheld_bound(game: Game, method: str, bound: float, value: float) -> float:
    """A method's `bound`, unless its own design's `value` refutes it."""
    if value <= bound + OPTIMALITY * game.payoff_range:
        return max(bound, value)
    warnings.warn(
        f"the design of method {method!r} is worth {value:.9g}, above that method's own bound of {bound:.9g}, so the "
        "defender's largest reward stands in as the bound. The design may gain from the tolerance for ties",
        RuntimeWarning,
        stacklevel=4,
    )
    return max(float(game.defender_reward.max()), value)


def _status(gap: float, timed_out: bool) -> Status:
    if gap <= OPTIMALITY:
        return "optimal"
    if timed_out:
        return "time_limit"
    return "heuristic" if math.isinf(gap) else "approximate"
