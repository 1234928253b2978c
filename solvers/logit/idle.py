"""Dropping the changes that buy nothing."""

import numpy as np

from solvers.logit.designs import PRICE, VALUE, Incumbent, line_after
from solvers.logit.fixed import best_value, value_of
from solvers.logit.lagrangian import HEADROOM
from solvers.logit.target import best_coverage
from solvers.support.compiled import LIGHT, kernel, kernel_for, must_stop
from solvers.support.tolerances import OPTIMALITY, SEARCH

ALLOWANCE = 0.4 * OPTIMALITY
"""The most value that may be given up in all. One change may cost `SEARCH`."""

SMALLEST_EXPONENT = -1000.0

VISITS = 2_000_000
"""Limits the targets visited in solving the game again without a change."""


@kernel_for(small=LIGHT)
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
    """Undo whole changes or, if `trims`, their idle parts. The value and the total weight are kept up to date."""
    lines, change = best.lines, best.change
    value, log_total = value_of(lines, best.coverage)
    allowed = max(0.0, value - least) / change.size if trims else SEARCH
    for target in range(best.coverage.size):
        if target % 10_000 == 0 and must_stop(20 * target):
            break
        if change[0, target] == change[1, target] == 0:
            continue
        others = _without(best, target, value, log_total)
        for row in range(2):
            whole, goal = change[row, target], max(least, value - allowed)
            # Bisect on the binary logarithm of the share that is kept.
            too_little, enough, kept = SMALLEST_EXPONENT, 0.0, -1.0 if trims else -np.inf
            for _ in range(0 if whole == 0 else 60 if trims else 1):
                change[row, target] = _part(whole, 2.0**kept, step)
                reached, log_weight = _with(best, target, others)
                if reached >= goal:
                    enough, value, log_total = kept, reached, log_weight
                elif enough == 0:
                    break
                else:
                    too_little = kept
                kept = (too_little + enough) / 2
            change[row, target] = _part(whole, 2.0**enough, step)
        _set(best, target, change[0, target], change[1, target])
    best.state[VALUE] = value


@kernel
def _without(best: Incumbent, target: int, value: float, log_total: float) -> tuple[float, float]:
    """The value of an attack on any other target, and the logarithm of their weight."""
    lines, coverage = best.lines, best.coverage[target]
    share = np.exp(lines.score[target] - lines.slope[target] * coverage - log_total)
    if share < 0.9:
        utility = lines.floor[target] + lines.stake[target] * coverage
        return (value - share * utility) / (1 - share), log_total + np.log1p(-share)
    lines.score[target] = -np.inf  # taking its share away would leave only rounding
    value, log_total = value_of(lines, best.coverage)
    return (0.0, -np.inf) if np.isnan(value) else (value, log_total)


@kernel
def _with(best: Incumbent, target: int, others: tuple[float, float]) -> tuple[float, float]:
    """The reverse of `_without`, under the present change of `target`."""
    (value, log_others), coverage = others, best.coverage[target]
    score, slope = line_after(best, target, best.change[0, target], best.change[1, target])
    score -= slope * coverage
    utility = best.lines.floor[target] + best.lines.stake[target] * coverage
    return value + (utility - value) / (1 + np.exp(log_others - score)), np.logaddexp(score, log_others)


@kernel
def _part(change: float, share: float, step: float) -> float:
    if share in (0, 1):
        return change if share else 0.0
    return np.sign(change) * step * np.ceil(abs(change) * share / step) if step else change * share


@kernel
def _drop_under_new_coverage(best: Incumbent, least: float) -> None:
    """Undo the changes that guards can stand in for. The Lagrangian bound shows that most are needed."""
    lines, change, size = best.lines, best.change, best.coverage.size
    coverage, visits, slack, goal, unit = np.empty(size), 0, np.nan, 0.0, 0.0
    for target in range(size):
        for row in range(2):
            whole = change[row, target]
            if whole == 0 or visits > VISITS:
                continue
            if np.isnan(slack):
                goal, unit = max(least, best.state[VALUE] - SEARCH), value_of(lines, best.coverage)[1]
                slack = np.exp(min(best.state[PRICE] - unit, HEADROOM)) * lines.guards
                for each in range(size):
                    slack += worth(best, each, lines.score[each], lines.slope[each], goal, unit)
            now, change[row, target] = worth(best, target, lines.score[target], lines.slope[target], goal, unit), 0.0
            _set(best, target, change[0, target], change[1, target])
            if slack - now + worth(best, target, lines.score[target], lines.slope[target], goal, unit) >= 0:
                value, price = best_value(lines, goal, best.state[PRICE], coverage)
                visits += VISITS if must_stop(10 * size) else 10 * size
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
        best.lines.floor[target] - goal,
        best.lines.stake[target],
        max(best.state[PRICE], unit - HEADROOM),
    )
    coverage = best_coverage(edge, stake, score - price, slope, 0.0, min(1.0, best.lines.guards))
    share = (edge + stake * coverage) * np.exp(min(score - slope * coverage - unit, HEADROOM))
    return share - np.exp(min(price - unit, HEADROOM)) * coverage


@kernel
def _set(best: Incumbent, target: int, on_reward: float, on_penalty: float) -> None:
    best.lines.score[target], best.lines.slope[target] = line_after(best, target, on_reward, on_penalty)
