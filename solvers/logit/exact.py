"""The optimal design and coverage against a logit attacker, under any budget."""

from dataclasses import replace

import numpy as np

from solvers import methods
from solvers.attackers import Logit, LogitChoice, origin_of
from solvers.budgets import Budget, L1Budget, changes, floors, limits, locks
from solvers.game import Game, Payoffs, payoffs_of
from solvers.logit.designs import Incumbent, offer
from solvers.logit.fixed import ScoreLines, fill_lines, usable_sharpness, value_of
from solvers.logit.idle import drop_idle_changes
from solvers.logit.legs import holds_every_optimum, legs_of, moved, score_legs
from solvers.logit.search import ceiling, search
from solvers.logit.steps import round_to_steps
from solvers.problem import BEST_RESPONSE_ALONE, Problem, Proposal
from solvers.support import clock
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

SHARP = 100.0
"""Where a score passes this, the optimum against a best response is a good first design."""

SHARE_OF_TIME = 0.2
"""The most of the time that goes on that first design, and the least that is kept for whole steps."""


def design(problem: Problem[Budget]) -> Proposal:
    assert isinstance(problem.attacker, LogitChoice)
    game, budget, asked = problem.game, problem.budget, problem.attacker.logit
    step = getattr(budget, "step", None) or 0.0
    logit, lowest = asked._replace(sharpness=usable_sharpness(payoffs_of(game), asked)), floors(budget, game)
    order, first_twin = _twins_together(game, budget, lowest)
    best = _unchanged(game, order, lowest, logit)

    legs = legs_of(game, budget, logit)[order]
    score_legs(legs, best.payoffs, best.lowest, best.lines, logit)
    if logit.expectation and best.lines.score.max() > SHARP:
        offer(best, _against_best_response(problem).take(order, axis=1))
    scale = value_of(best.lines, best.coverage)[1]
    divisible = problem.with_time(1 - SHARE_OF_TIME) if step else problem
    with clock.limited(divisible.deadline):
        bound, timed_out = search(divisible, legs, first_twin, best, scale)
    if step:
        continuous, best = best.change, _unchanged(game, order, lowest, logit)
        step = round_to_steps(problem, best, continuous, order)
        timed_out = timed_out or not problem.seconds_left()
    drop_idle_changes(best, isinstance(budget, L1Budget), step)

    back = order.argsort()
    reward, penalty = _designed(best.payoffs, best.lowest, best.change)[:, back]
    is_proof = logit == asked and holds_every_optimum(game, budget, logit)
    bound = (bound if is_proof else ceiling(best.lines)) * game.payoff_range
    return Proposal(reward, penalty, bound, timed_out, best.coverage[back])


def _twins_together(game: Game, budget: Budget, lowest: Floats) -> tuple[Indices, Indices]:
    """An order of the targets in which identical ones are neighbours, and where in it each one's first twin stands."""
    traits = np.concatenate([payoffs_of(game)[:4], limits(budget, game), lowest, [locks(budget, game)]])
    rewards = traits[2, order := traits[2].argsort()]
    if (rewards[1:] != rewards[:-1]).all():
        return order, np.arange(order.size)
    order = np.lexsort(traits)
    traits, is_first = traits[:, order], np.ones(order.size, bool)
    is_first[1:] = (traits[:, 1:] != traits[:, :-1]).any(axis=0)
    return order, np.maximum.accumulate(np.arange(order.size) * is_first)


def _unchanged(game: Game, order: Indices, lowest: Floats, logit: Logit) -> Incumbent:
    payoffs = Payoffs._make([*(values[order] for values in payoffs_of(game)[:4]), game.resources])
    lines, change = ScoreLines(*np.empty((4, order.size)), game.resources), np.zeros((2, order.size))  # type: ignore[call-arg]
    fill_lines(lines, payoffs, logit)
    origin, state = origin_of(logit, payoffs.attacker_reward, payoffs.attacker_penalty), np.full(2, -np.inf)
    best = Incumbent(payoffs, lowest.take(order, axis=1), logit, origin, lines, change, np.zeros(order.size), state)
    offer(best, change)
    return best


def _against_best_response(problem: Problem[Budget]) -> Floats:
    budget = replace(problem.budget, step=None) if isinstance(problem.budget, L1Budget) else problem.budget
    simpler = replace(problem.with_time(SHARE_OF_TIME), budget=budget, opposition=BEST_RESPONSE_ALONE, progress=None)
    found = methods.load(budget.norm, "exact")(simpler)
    return changes(problem.game, problem.game.redesigned(found.attacker_reward, found.attacker_penalty))


@kernel
def _designed(payoffs: Payoffs, lowest: Floats, change: Floats) -> Floats:
    designed = np.empty(change.shape)
    for target in range(change.shape[1]):
        designed[0, target], designed[1, target] = moved(payoffs, lowest, target, change[0, target], change[1, target])
    return designed
