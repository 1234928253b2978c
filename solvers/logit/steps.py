"""A good design in whole steps: the continuous optimum, rounded, then improved by moving money between payoffs."""

import math
from dataclasses import replace

import numpy as np

from solvers.budgets import Budget, L1Budget, limits
from solvers.logit.designs import VALUE, Incumbent, line_after, offer
from solvers.logit.fixed import value_of
from solvers.logit.idle import worth
from solvers.problem import Problem
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices
from solvers.support.tolerances import ROUNDING, SEARCH
from solvers.support.validation import Floats

COUNTABLE_BITS = 45

SHORTLIST = 200
"""How many of the most promising ways to save money, and to spend it, are paired in a round."""


@np.errstate(all="ignore")  # counts of steps may be infinite
def round_to_steps(problem: Problem[Budget], best: Incumbent, continuous: Floats, order: Indices) -> float:
    """Improve `best`, whose targets stand in `order`, from the changes of a `continuous` design.

    Returns the step used: a multiple of the budget's, if that is too fine for floats to count.
    """
    assert isinstance(problem.budget, L1Budget) and problem.budget.step
    doublings = math.frexp(np.abs(continuous).max() or problem.budget.step)[1] - math.frexp(problem.budget.step)[1]
    budget = replace(problem.budget, step=math.ldexp(problem.budget.step, max(0, doublings - COUNTABLE_BITS)))
    grid = _Grid(budget, limits(problem.budget, problem.game)[:, order].ravel(), best)
    for start in (grid.rounded(continuous.ravel()), np.zeros(continuous.size)):
        local = best._replace(change=best.change.copy(), coverage=best.coverage.copy(), state=np.full(2, -np.inf))
        offer(local, grid.change(start))
        while problem.seconds_left() and grid.improve(local, problem):
            pass
        offer(best, local.change)
        if order.size > SHORTLIST:  # building a large design up from nothing takes too long
            break
    return grid.step


class _Grid:
    """Designs as a count of steps for each payoff: first the rewards, then the penalties."""

    def __init__(self, budget: L1Budget, costs: Floats, best: Incumbent) -> None:
        self.step, self.total = budget.step or 0.0, budget.total * (1 + ROUNDING)
        payoffs, free = np.r_[best.payoffs.attacker_reward, best.payoffs.attacker_penalty], np.isfinite(costs)
        highest = payoffs if budget.deter_only else np.repeat([np.inf, 0], costs.size // 2)
        self.price = np.where(free, costs * self.step, 1.0)
        self.least = -np.where(free, _whole((payoffs - best.lowest.ravel()) / self.step), 0)
        self.most = np.where(free, _whole((highest - payoffs) / self.step), 0)

    def change(self, steps: Floats) -> Floats:
        return self.step * steps.reshape(2, -1)

    def rounded(self, change: Floats) -> Floats:
        """Round towards no change, then away from it by the largest remainders, while the money lasts."""
        exact = np.clip(change / self.step, self.least, self.most)
        steps = np.trunc(exact)
        remainder, left = np.abs(exact - steps), self.total - self.price @ np.abs(steps)
        for payoff in np.argsort(-remainder)[: np.count_nonzero(remainder)]:
            if self.price[payoff] <= left:
                steps[payoff] += np.sign(exact[payoff])
                left -= self.price[payoff]
        return steps

    def improve(self, best: Incumbent, problem: Problem[Budget]) -> bool:
        """Take steps back from one payoff, or none, and spend on another. Returns whether that raised the value."""
        steps, value = np.round(best.change.ravel() / self.step), best.state[VALUE]
        left, used = self.total - self.price @ np.abs(steps), np.flatnonzero(steps)
        givers = np.tile(used, 4)
        kept = np.maximum(np.abs(steps[used]) - np.array([[1], [2], [3], [np.inf]]), 0).ravel() * np.sign(steps[givers])
        freed = self.price[givers] * np.abs(steps[givers] - kept)
        lost = _gains(best, givers, kept * self.step)
        cheapest = np.argsort(-lost / freed)[:SHORTLIST]
        givers, kept, freed, lost = (np.r_[each[cheapest], 0] for each in (givers, kept, freed, lost))
        kept[-1] = steps[0]  # the last takes nothing back

        takers = np.tile(np.arange(steps.size), 2)
        signs = np.repeat([-1.0, 1.0], steps.size)
        one_more = np.clip(steps[takers] + signs, self.least[takers], self.most[takers])
        promise = np.where(one_more != steps[takers], _gains(best, takers, one_more * self.step), -np.inf)
        shortlist = np.argsort(-promise / self.price[takers])[: min(SHORTLIST, np.isfinite(promise).sum())]
        takers, signs = takers[shortlist], signs[shortlist]

        # A taker goes one step further, or as far as the money goes. Axes: how far, giver, taker.
        affordable = np.floor((left + freed[:, None]) / self.price[takers]) + np.abs(steps[takers])
        furthest = np.clip(signs * affordable, self.least[takers], self.most[takers])
        reached = np.array([np.clip(one_more[shortlist], -affordable, affordable), furthest])
        hopes = _gains(best, np.broadcast_to(takers, reached.shape).flatten(), reached.ravel() * self.step)
        hopes = hopes.reshape(reached.shape) + lost[:, None]
        hopes[:, (givers[:, None] == takers) & (freed[:, None] > 0)] = -np.inf
        for move in np.argsort(-hopes, axis=None)[:SHORTLIST]:
            far, giver, taker = np.unravel_index(move, hopes.shape)
            if hopes[far, giver, taker] == -np.inf or not problem.seconds_left():
                break
            trial = steps.copy()
            trial[givers[giver]], trial[takers[taker]] = kept[giver], reached[far, giver, taker]
            offer(best, self.change(trial))
            if best.state[VALUE] > value:
                return bool(best.state[VALUE] > value + SEARCH / 100)
        return False


def _whole(steps: Floats) -> Floats:
    return np.floor(steps * (1 + ROUNDING))


@kernel
def _gains(best: Incumbent, payoffs: Indices, changes: Floats) -> Floats:
    """What giving each of `payoffs` its change, and no other, would add to the Lagrangian bound on the surplus."""
    lines, size, gains = best.lines, best.coverage.size, np.empty(changes.size)
    for target in range(size):
        lines.score[target], lines.slope[target] = line_after(
            best, target, best.change[0, target], best.change[1, target]
        )
    goal, unit = value_of(lines, best.coverage)
    for index in range(gains.size):
        target, is_reward = payoffs[index] % size, payoffs[index] < size
        on_reward = changes[index] if is_reward else best.change[0, target]
        score, slope = line_after(best, target, on_reward, best.change[1, target] if is_reward else changes[index])
        now = worth(best, target, lines.score[target], lines.slope[target], goal, unit)
        gains[index] = worth(best, target, score, slope, goal, unit) - now
    return gains
