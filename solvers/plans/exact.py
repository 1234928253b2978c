"""The entry of the general solver."""

from dataclasses import replace

import numpy as np

from solvers.budgets import Budget
from solvers.opposition import Opposition
from solvers.plans.best_response import BestResponseSearch
from solvers.plans.logit import LogitSearch
from solvers.plans.model import Model
from solvers.plans.search import Search
from solvers.problem import Problem, Proposal
from solvers.support import clock
from solvers.support.tolerances import OPTIMALITY, SEARCH

USUAL_GAP = 1e-4
"""Where no gap is given the search reaches this, and then tries for a proof with a limited amount of work."""

SOLVES_FOR_PROOF = 30_000
"""That work: so many linear programs, divided by the number of targets and types."""

SHARE_ALONE = 0.4
"""The most of the time that goes on the types one by one, where their own optima are needed."""

MOST_TRIMS = 200
"""How many changes are tried for whether they buy anything."""


def design(problem: Problem[Budget]) -> Proposal:
    opposition, unit, doubt = problem.opposition, problem.game.payoff_range, 0.0
    is_regret, alone = opposition.objective == "regret", []
    if is_regret or (opposition.is_logit and opposition.objective == "expected" and len(opposition.types) > 1):
        alone = _each_alone(problem, is_regret)
    if is_regret:
        # An optimum that is not proved is taken at its bound, so that the regret is never understated.
        gaps = np.array([max(0.0, each.bound - each.best.value) for each in alone])
        gaps[gaps <= OPTIMALITY] = 0
        optima, doubt = (np.array([each.best.value for each in alone]) + gaps) * unit, float(gaps.max())
        problem = replace(problem, opposition=replace(opposition, optima=optima))

    search = _search(problem, alone)
    if search.model.is_mean and alone:
        # Types who nearly agree make a flat ridge for the search, but their own optima then bound the mean closely.
        loss = float(opposition.weights @ [each.best.value for each in alone]) - search.best.value
        if loss < (gap := problem.gap or USUAL_GAP):
            for each in alone:
                each.model.problem = replace(each.model.problem, gap=problem.gap and (gap - loss) / 2)
                _close(each, 0.0, (gap - loss) / 2)
            search = _search(problem, alone)
    _close(search, doubt)
    _drop_idle_changes(search)

    plan, timed_out = search.best.plan, not problem.seconds_left()
    designed, bound = (
        search.designs.designed(plan.changes),
        min(search.bound + doubt, 0 if is_regret else np.inf) * unit,
    )
    payoffs = designed.attacker_reward, designed.attacker_penalty
    return Proposal(*payoffs, bound, timed_out, plan.strategy, problem.opposition.optima)


def _search(problem: Problem[Budget], alone: list[Search]) -> Search:
    """One that starts from the plans and the bounds against the types `alone`, if there are any."""
    model = Model(problem)
    if alone:
        model.ceilings = np.minimum(model.ceilings, [each.bound for each in alone])
    search = (LogitSearch if problem.opposition.is_logit else BestResponseSearch)(model)
    if problem.start:
        designed, strategy = problem.start
        search.best.keep(search.best.scored(search.designs.changes_to(designed), strategy))
    for each in alone:
        search.adopt(each)
        if not problem.seconds_left():  # each plan is played against all the types
            break
    return search


def _each_alone(problem: Problem[Budget], is_regret: bool) -> list[Search]:
    """The finished search against each type. Regret needs their optima, and a mean only rough bounds."""
    types, shared, searches = problem.opposition.types, problem.with_time(SHARE_ALONE), list[Search]()
    gap = (problem.gap and problem.gap / 4) if is_regret else max(problem.gap or 0, 10 * USUAL_GAP)
    for index, each in enumerate(types):
        own = shared.with_time(min(1, 2 / (len(types) - index)))
        searches.append(search := _search(replace(own, opposition=Opposition((each,)), gap=gap, progress=None), []))
        _close(search, 0.0, USUAL_GAP / 4)
    return searches


def _close(search: Search, doubt: float, usual_gap: float = USUAL_GAP) -> None:
    problem, model, designs = search.model.problem, search.model, search.designs
    if isinstance(search, BestResponseSearch) and not model.game.teams and (designs.low == designs.high).all():
        usual_gap = OPTIMALITY  # only the attacks are left to settle, so a proof costs hardly more than any gap
    gap = usual_gap if problem.gap is None else max(problem.gap, OPTIMALITY)
    with clock.limited(problem.deadline):
        search.close(max(gap, usual_gap) - min(doubt, gap / 2))
        if problem.gap is None:
            search.most_solves = search.solves + SOLVES_FOR_PROOF // (model.n_targets * model.n_types + 50)
            search.close(OPTIMALITY)
        elif gap < usual_gap:
            search.close(gap)
    search.most_solves = np.inf


def _drop_idle_changes(search: Search) -> None:
    """Undo each change that buys nothing, and then spend no more on the rest than they need.

    Under L0 a fine has no limit, so a vast one can stand in for a removal. The removal is taken if it does as well.
    """
    best, designs, least = search.best, search.designs, search.best.value - SEARCH

    def suffices(changes: np.ndarray) -> bool:
        plan = search.replanned(changes) if search.may_go_on else None
        if plan is None or plan.value < least:
            return False
        best.plan = plan
        return True

    if not best.plan.changes.any() or suffices(np.zeros(designs.size)):
        return
    for index in search.doubtful_changes()[:MOST_TRIMS]:
        suffices(np.where(np.arange(designs.size) == index, 0, best.plan.changes))
    is_fined = (designs.removal < best.plan.changes) & (best.plan.changes < 0) & (designs.fee > 0)
    for index in np.flatnonzero(is_fined)[:MOST_TRIMS]:
        suffices(np.where(np.arange(designs.size) == index, designs.removal, best.plan.changes))
    whole, too_little, enough, share = best.plan.changes, 0.0, 1.0, 0.999
    while designs.cost.any() and enough - too_little > 1.5e-3:
        is_enough = suffices(designs.rounded(whole * share, downwards=True))
        too_little, enough = (too_little, share) if is_enough else (share, enough)
        share = (too_little + enough) / 2
