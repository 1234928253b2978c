"""`equilibrium` and `solve`: validate, call a method, then check and score what it returns."""

import copy
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers import methods
from solvers.attackers import ChoiceRule, LogitChoice
from solvers.best_response.best_attack import cover_with_margin
from solvers.best_response.levels import cover_by_newton
from solvers.budgets import Budget, L0Budget, require_fit, restricted
from solvers.game import Game, Payoffs, has_removed, payoffs_of
from solvers.opposition import Opposition, TypeRule
from solvers.problem import BEST_RESPONSE_ALONE, Problem, Proposal
from solvers.results import Equilibrium, Solution, Status
from solvers.strategy import Strategy, checked_strategy
from solvers.support import clock
from solvers.support.interrupts import plain_interrupt
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import Floats, MarginNotMet, number, require_type

DEFAULT_FIXED = "origami_bs"

_NO_DESIGN = L0Budget(0)

LARGE_GAME = 2000
"""From this many targets on, the general solver can take seconds to find its first plan."""

SHARE_FOR_START = 0.2
"""The most of the time that then goes on a plan from a fast solver."""


class _Checked(NamedTuple):
    """A method's proposal, once it is verified and scored."""

    designed: Game
    spent: float
    played: Equilibrium
    optima: Floats | None


@plain_interrupt()
def equilibrium(
    game: Game,
    method: str = DEFAULT_FIXED,
    *,
    margin: float = 0,
    attacker: object = None,
    time_limit: float = 60,
    gap: float | None = None,
    objective: str = "expected",
) -> Equilibrium:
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
        A logit attacker such as `Quantal`, an `AttackerType` or a `Mixture`. By default he takes a best target, and
        breaks ties in her favour: the strong Stackelberg equilibrium.
    time_limit, gap, objective
        As in `solve`. A plain game with one attacker needs no search, and is always solved exactly.

    Returns
    -------
    Equilibrium
        Against a logit attacker, it may leave guards unused.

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
    problem = _problem(game, _NO_DESIGN, margin, time_limit, attacker, gap, objective)
    if rules := game._in_force() + problem.opposition.demands():
        if method != DEFAULT_FIXED:
            raise ValueError(f"method {method!r} takes no {rules[0]}: leave the method out")
        return _solved(problem, "exact", {}).played
    margin, payoffs, rule = problem.margin, payoffs_of(game), problem.attacker
    if method == DEFAULT_FIXED:
        method = methods.usual_fixed(rule.solvers)
    cover = methods.load(methods.FIXED, method, [methods.MARGIN] if margin else [], rule.solvers)
    if isinstance(rule, LogitChoice):
        return rule.outcome(payoffs, cover(payoffs, rule.logit))
    return _play(payoffs, cover_with_margin(payoffs, margin) if margin else cover(payoffs), margin, rule)


def expected_value(game: Game, coverage: ArrayLike | Strategy, attacker: object) -> float:
    """The defender's exact expected payoff from one attack.

    Parameters
    ----------
    game
        The targets and the guards.
    coverage
        The probability that each target is guarded, or a `Strategy`. A game with teams needs the strategy.
    attacker
        One without memory, such as a `BestResponse` or a `Quantal`, or a `Mixture` of those.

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
    strategy = checked_strategy(coverage, require_type("game", game, Game))
    return Opposition.of(attacker).play(game, strategy.coverage).defender_value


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
    gap: float | None = None,
    objective: str = "expected",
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
        `"exact"`, or one of the paper's, which assume a best-responding attacker.
    margin
        How far the attacked target must beat every other in the attacker's utility.
    time_limit
        After this many seconds the best design so far is returned, with a valid bound.
    attacker
        A logit attacker such as `Quantal`, an `AttackerType` or a `Mixture`. By default he takes a best target, and
        breaks ties in her favour.
    progress
        Called now and then in a long exact search, with the best value so far and the bound.
    gap
        `exact` may stop once its bound is within this share of the defender's payoff range. By default it proves the
        optimum of a plain game. With further rules or several attackers it reaches 1e-4, and then makes a short try
        for the proof.
    objective
        Against a `Mixture`: the `"expected"` value, the `"worst"` one, or the least `"regret"`.
    **method_options
        The method's own.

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
    if not (progress is None or callable(progress)):
        raise ValueError(f"progress must be a function of the value and the bound, not {progress!r}")
    if method != "exact" and gap is not None:  # a MILP's own
        method_options["gap"], gap = gap, None
    problem = _problem(game, budget, margin, time_limit, attacker, gap, objective, progress)
    designed, spent, played, optima = _solved(problem, method, method_options)
    if (caution := getattr(attacker, "caution", None)) and (warning := caution(designed)):
        warnings.warn(warning, stacklevel=3)
    return Solution(
        value=played.defender_value,
        upper_bound=played.upper_bound,
        status=played.status,
        game=designed,
        coverage=played.coverage,
        attacked=played.attacked,
        spent=spent,
        seconds=clock.now() - start,
        attack_probabilities=played.attack_probabilities,
        original_game=game,
        budget=budget,
        attacker=attacker and copy.copy(attacker),
        margin=problem.margin,
        objective=objective,
        strategy=played.strategy,
        values=played.values,
        optima=optima,
    )


def _problem(
    game: Game,
    budget: Budget,
    margin: float,
    time_limit: float,
    attacker: object,
    gap: float | None,
    objective: str,
    progress: Callable[[float, float], object] | None = None,
) -> Problem[Budget]:
    margin, deadline = number("margin", margin), clock.now() + number("time_limit", time_limit, finite=False)
    is_usual = attacker is None and objective == "expected"  # building it anew is a tenth of a small solve
    opposition = BEST_RESPONSE_ALONE if is_usual else Opposition.of(attacker, objective).for_design(margin)
    return Problem(game, budget, margin, deadline, opposition, None if gap is None else number("gap", gap), progress)


def _solved(problem: Problem[Budget], method: str, options: dict[str, Any]) -> _Checked:
    game, margin = problem.game, problem.margin
    with clock.limited(problem.deadline):
        proposal = _propose(problem, method, options)
    designed = game.redesigned(proposal.attacker_reward, proposal.attacker_penalty)
    try:
        spent = problem.budget.spent(game, designed)
        strategy = None if proposal.coverage is None else checked_strategy(proposal.coverage, game)
    except ValueError as error:
        raise RuntimeError(f"method {method!r} broke its budget: {error}") from error
    if strategy is not None and isinstance(proposal.coverage, Strategy):
        played = replace(problem.opposition, optima=proposal.optima).play(designed, strategy.coverage.copy())
    else:
        payoffs = payoffs_of(designed)
        coverage = _cover_design(payoffs, margin, proposal.timed_out) if strategy is None else strategy.coverage.copy()
        played = _play(payoffs, coverage, margin, problem.attacker)
    bound = _upheld_bound(game, method, float(proposal.upper_bound), played.defender_value)
    status = _status((bound - played.defender_value) / game.payoff_range, proposal.timed_out)
    vars(played).update(upper_bound=bound, status=status, strategy=strategy or played.strategy)
    return _Checked(designed, spent, played, proposal.optima)


def _propose(problem: Problem[Budget], method: str, options: dict[str, Any]) -> Proposal:
    """Run `method`. All but the general solver see only the targets that are not removed."""
    game, budget, attacker = problem.game, problem.budget, problem.attacker.solvers
    design = methods.load(budget.norm, method, problem.demands(), attacker)
    for option in options:
        if option not in (known := methods.option_names(budget.norm, method, attacker)):
            raise ValueError(f"method {method!r} has no option {option!r}: it takes {', '.join(known) or 'none'}")
    if design.__module__ == methods.GENERAL:
        return design(_with_plain_start(problem), **options)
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


def _with_plain_start(problem: Problem[Budget]) -> Problem[Budget]:
    """A large game starts from the plan for its plain form. Free guards can carry that out under any further rule."""
    game = problem.game
    if game.n_targets < LARGE_GAME or game.teams:
        return problem
    budget = _NO_DESIGN if problem.budget._in_force() else problem.budget
    plain, first_type = game.replace(outside_option=None, catch_rate=1), Opposition((TypeRule(problem.attacker),))
    simpler = replace(problem.with_time(SHARE_FOR_START), game=plain, budget=budget, opposition=first_type)
    found = _solved(replace(simpler, progress=None), "exact", {})
    designed = game.redesigned(found.designed.attacker_reward, found.designed.attacker_penalty)
    return replace(problem, start=(designed, found.played.strategy))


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
        stacklevel=5,
    )
    return max(float(game.defender_reward.max()), value)


def _status(gap: float, timed_out: bool) -> Status:
    if gap <= OPTIMALITY:
        return "optimal"
    if timed_out:
        return "time_limit"
    return "heuristic" if math.isinf(gap) else "approximate"
