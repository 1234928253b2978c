"""Dropping the changes that buy nothing."""

import numpy as np

from solvers.logit.designs import PRICE, VALUE, Incumbent, line_after
from solvers.logit.fixed import best_value, value_of
from solvers.logit.lagrangian import HEADROOM
from solvers.logit.target import best_coverage
from solvers.support.compiled import kernel
from solvers.support.tolerances import OPTIMALITY, SEARCH

ALLOWANCE = 0.4 * OPTIMALITY
"""The most value that may be given up in all. One change may cost `SEARCH`."""

VISITS = 2_000_000
"""Limits the targets visited in solving the game again without a change."""


@kernel
def drop_idle_changes(best: Incumbent, trims: bool, step: float) -> None:
    """Undo each change that buys next to nothing. If `trims`, also shorten those whose second half does, by `step`s."""
    size, least = best.coverage.size, best.state[VALUE] - ALLOWANCE
    for target in range(size):
        _set(best, target, best.change[0, target], best.change[1, target])
    _drop_under_this_coverage(best, least, False, step)
    _drop_under_new_coverage(best, least)
    if trims:
        _drop_under_this_coverage(best, least, True, step)


@kernel
def _drop_under_this_coverage(best: Incumbent, least: float, trims: bool, step: float) -> None:
    """Undo whole changes or, if `trims`, their idle parts. The two sums behind the value are kept up to date."""
    sites, change = best.sites, best.change
    value, unit = value_of(sites, best.coverage)
    total, allowed = 1.0, max(0.0, value - least) / change.size if trims else SEARCH
    for target in range(best.coverage.size):
        coverage = best.coverage[target]
        utility = sites.floor[target] + sites.stake[target] * coverage
        for row in range(2):
            whole, goal = change[row, target], max(least, value - allowed)
            weight = np.exp(sites.score[target] - sites.slope[target] * coverage - unit)
            if whole == 0 or weight > 0.99 * total:  # the others' weight would be lost in rounding
                continue
            too_little, enough, kept, new_total, new_value = 0.0, 1.0, 0.5 if trims else 0.0, total, value
            for _ in range(60 if trims else 1):
                change[row, target] = _part(whole, kept, step)
                score, slope = line_after(best, target, change[0, target], change[1, target])
                more = np.exp(min(score - slope * coverage - unit, HEADROOM)) - weight
                reached = value + (utility - value) * more / (total + more)
                if reached >= goal and more < total:
                    enough, new_total, new_value = kept, total + more, reached
                elif enough == 1:
                    break
                else:
                    too_little = kept
                kept = (too_little + enough) / 2
            change[row, target], total, value = _part(whole, enough, step), new_total, new_value
            _set(best, target, change[0, target], change[1, target])
    best.state[VALUE] = value


@kernel
def _part(change: float, share: float, step: float) -> float:
    if share in (0, 1):
        return change if share else 0.0
    return np.sign(change) * step * np.ceil(abs(change) * share / step) if step else change * share


@kernel
def _drop_under_new_coverage(best: Incumbent, least: float) -> None:
    """Undo the changes that guards can stand in for. The Lagrangian bound shows that most are needed."""
    sites, change, size = best.sites, best.change, best.coverage.size
    coverage, visits, slack, goal, unit = np.empty(size), 0, np.nan, 0.0, 0.0
    for target in range(size):
        for row in range(2):
            whole = change[row, target]
            if whole == 0 or visits > VISITS:
                continue
            if np.isnan(slack):
                goal, unit = max(least, best.state[VALUE] - SEARCH), value_of(sites, best.coverage)[1]
                slack = np.exp(min(best.state[PRICE] - unit, HEADROOM)) * sites.guards
                for each in range(size):
                    slack += worth(best, each, sites.score[each], sites.slope[each], goal, unit)
            now, change[row, target] = worth(best, target, sites.score[target], sites.slope[target], goal, unit), 0.0
            _set(best, target, change[0, target], change[1, target])
            if slack - now + worth(best, target, sites.score[target], sites.slope[target], goal, unit) >= 0:
                value, price = best_value(sites, goal, best.state[PRICE], coverage)
                visits += 10 * size
                if value >= goal:
                    best.state[VALUE], best.state[PRICE], slack = value, price, np.nan
                    for each in range(size):
                        best.coverage[each] = coverage[each]
                    continue
            change[row, target] = whole
            _set(best, target, change[0, target], change[1, target])


@kernel
def worth(best: Incumbent, target: int, score: float, slope: float, goal: float, unit: float) -> float:
    """The most that a target with this score line adds to the surplus, net of its guards, in units of exp(`unit`)."""
    edge, stake, price = (
        best.sites.floor[target] - goal,
        best.sites.stake[target],
        max(best.state[PRICE], unit - HEADROOM),
    )
    coverage = best_coverage(edge, stake, score - price, slope, 0.0, min(1.0, best.sites.guards))
    share = (edge + stake * coverage) * np.exp(min(score - slope * coverage - unit, HEADROOM))
    return share - np.exp(min(price - unit, HEADROOM)) * coverage


@kernel
def _set(best: Incumbent, target: int, on_reward: float, on_penalty: float) -> None:
    best.sites.score[target], best.sites.slope[target] = line_after(best, target, on_reward, on_penalty)
