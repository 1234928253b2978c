"""The best coverage of a fixed game.

For a goal v, a target's share of the surplus is concave in its coverage up to its peak, so one price of guards gives
the coverage with the largest surplus. The value that this reaches is the next goal (Dinkelbach's method), until one is
out of reach. Against a sharp attacker those steps are short, and bisection takes over.
"""

import warnings
from typing import NamedTuple

import numpy as np

from solvers.attackers import Logit, appeal, origin_of
from solvers.game import Payoffs
from solvers.logit.target import best_coverage
from solvers.support.compiled import kernel, must_stop
from solvers.support.validation import Floats

ACCURACY = 1e-11
"""The value is found to within this share of the defender's payoff range."""

LARGEST_SCORE = 1e11
"""Beyond it, floats cannot tell apart the coverages that the attacker does."""


class ScoreLines(NamedTuple):
    """Under coverage c, an attack gives the defender `floor + stake·c`, and has the score `score − slope·c`."""

    floor: Floats
    stake: Floats
    score: Floats
    """-inf for a removed target."""
    slope: Floats
    guards: float


def cover(payoffs: Payoffs, logit: Logit) -> Floats:
    """The defender's best coverage against `logit`."""
    if (sharpness := usable_sharpness(payoffs, logit)) < logit.sharpness:
        warnings.warn(
            f"the attacker's scores pass {LARGEST_SCORE:g}, where floats cannot follow his choice: this is the best "
            f"coverage against one who is {sharpness / logit.sharpness:.3g} times as sharp",
            RuntimeWarning,
            stacklevel=4,
        )
    return best_play(payoffs, logit)[0]


@kernel
def best_play(payoffs: Payoffs, logit: Logit) -> tuple[Floats, float]:
    """The best coverage, and its value in the defender's own units."""
    size = payoffs.defender_reward.size
    lines = ScoreLines(np.empty(size), np.empty(size), np.empty(size), np.empty(size), payoffs.resources)
    unit, coverage = fill_lines(lines, payoffs, logit), np.empty(size)
    value, _ = best_value(lines, -np.inf, np.nan, coverage)
    return coverage, value * unit


@kernel
def usable_sharpness(payoffs: Payoffs, logit: Logit) -> float:
    """The sharpness of `logit`, blunted if it must be so that no score passes `LARGEST_SCORE`."""
    largest, mildest = 0.0, -np.inf
    least, _ = origin_of(logit, payoffs.attacker_reward, payoffs.attacker_penalty)
    for target in range(payoffs.attacker_reward.size):
        reward, penalty = payoffs.attacker_reward[target], payoffs.attacker_penalty[target]
        if penalty > -np.inf:  # a huge fine only sends a weight to 0, which floats can hold
            largest = max(largest, abs(appeal(logit, reward - least, 0.0, 0.0)) - logit.coverage_weight)
            mildest = max(mildest, penalty)
    largest = max(largest, -(logit.expectation + logit.enforcement) * mildest)  # unless every fine is huge
    return min(logit.sharpness, LARGEST_SCORE / max(largest, 1e-297))


@kernel
def fill_lines(lines: ScoreLines, payoffs: Payoffs, logit: Logit) -> float:
    """Fill in the game as `logit` sees it. Returns the unit of the defender's payoffs there."""
    size, highest, lowest = payoffs.defender_reward.size, 0.0, 0.0
    for target in range(size):
        highest, lowest = max(highest, payoffs.defender_reward[target]), min(lowest, payoffs.defender_penalty[target])
    unit, sharpness = highest - lowest if highest > lowest else 1.0, usable_sharpness(payoffs, logit)
    logit = Logit(sharpness, *logit[1:])
    origin = origin_of(logit, payoffs.attacker_reward, payoffs.attacker_penalty)
    for target in range(size):
        lines.floor[target] = payoffs.defender_penalty[target] / unit
        lines.stake[target] = abs(payoffs.defender_reward[target] / unit - lines.floor[target])  # never -0.0
        reward, penalty = payoffs.attacker_reward[target], payoffs.attacker_penalty[target]
        lines.score[target], lines.slope[target] = score_line(logit, origin, reward, penalty)
    return unit


@kernel
def score_line(logit: Logit, origin: tuple[float, float], reward: float, penalty: float) -> tuple[float, float]:
    """A target's score without coverage, and how far full coverage lowers it."""
    if penalty == -np.inf:
        return -np.inf, 0.0
    fall = logit.expectation * (reward - penalty) - logit.enforcement * penalty - logit.coverage_weight
    score = logit.sharpness * appeal(logit, reward - origin[0], penalty - origin[1], 0.0)
    return max(-1e300, score), min(1e300, abs(logit.sharpness * fall))


@kernel
def best_value(lines: ScoreLines, to_beat: float, price: float, coverage: Floats) -> tuple[float, float]:
    """Fill in the best `coverage`. Returns its value, and the guards' log price, for which `price` is a guess or NaN.

    Where the best does not pass `to_beat`, any coverage will do, and one is returned soon.
    """
    size, ceiling = coverage.size, -np.inf
    trial, spare = np.empty(size), np.empty((3, size))
    for target in range(size):
        coverage[target] = min(1.0, lines.guards / size) if lines.score[target] > -np.inf else 0.0
        ceiling = max(ceiling, lines.floor[target] + lines.stake[target])
    value, log_weight = value_of(lines, coverage)
    price = price if np.isfinite(price) else log_weight
    goal, best_price, last_step = max(value, to_beat) + ACCURACY, price, np.inf
    while True:
        price = _clear_market(lines, goal, price, trial, spare)
        reached, _ = value_of(lines, trial)
        step = reached - goal
        if reached >= value - ACCURACY / 100:  # at a tie, the later coverage is the more accurate
            for target in range(size):
                coverage[target] = trial[target]
            value, best_price = reached, price
        if not step > -ACCURACY / 2:  # a surplus can be too small to show in the value, so a tie is no failure
            ceiling = goal
        least = max(value, to_beat)
        if not ceiling - least > 2 * ACCURACY or must_stop(10 * size):
            return value, best_price
        crawling = step > last_step / 2 or -ACCURACY / 2 < step <= 0
        goal, last_step = (least + ceiling) / 2 if crawling else least + ACCURACY, step if step > 0 else last_step


@kernel
def value_of(lines: ScoreLines, coverage: Floats) -> tuple[float, float]:
    """The defender's expected value, and the logarithm of the sum of the weights."""
    top, total, value = -np.inf, 0.0, 0.0
    for target in range(coverage.size):
        top = max(top, lines.score[target] - lines.slope[target] * coverage[target])
    for target in range(coverage.size):
        weight = np.exp(lines.score[target] - lines.slope[target] * coverage[target] - top)
        total += weight
        value += weight * (lines.floor[target] + lines.stake[target] * coverage[target])
    return value / total, top + np.log(total)


@kernel
def _clear_market(lines: ScoreLines, goal: float, price: float, coverage: Floats, spare: Floats) -> float:
    """Fill in the feasible `coverage` with the largest surplus over `goal`, and return the guards' log price.

    This is Newton's method on the demand for guards, within a bracket. Where the demand jumps, the bracket's ends mix.
    """
    fall, over, under = spare[0], spare[1], spare[2]
    too_many, dear, stride = 0.0, -np.inf, 1.0
    for target in range(coverage.size):
        stake, slope = lines.stake[target], lines.slope[target]
        bare = stake - slope * (lines.floor[target] - goal)
        wanted = bare > 0 and lines.score[target] > -np.inf
        over[target], under[target] = min(1.0, bare / (slope * stake)) if wanted else 0.0, 0.0  # its peak, and none
        too_many += over[target]
        if wanted:
            dear = max(dear, lines.score[target] + bare - 1)  # ln x <= x − 1
    cheap, too_few = -np.inf, 0.0
    if too_many <= lines.guards or lines.guards == 0:
        for target in range(coverage.size):
            coverage[target] = over[target] if lines.guards else 0.0
        return -np.inf
    price, last_excess = min(price, dear) if price > -np.inf else dear, np.inf
    for turn in range(4000):
        demand, total_fall = _demand(lines, goal, price, coverage, fall)
        excess = demand - lines.guards
        step = excess / total_fall if excess else 0.0
        if abs(step) < 1e-6 and _shift(coverage, fall, step):
            return price + step
        if excess > 0:
            cheap, too_many = price, demand
        else:
            dear, too_few = price, demand
        end = over if excess > 0 else under
        for target in range(coverage.size):
            end[target] = coverage[target]
        if dear - cheap <= 1e-12 + 1e-15 * abs(price) or must_stop(turn * coverage.size):
            break
        price, stalled, last_excess = price + step, abs(excess) > last_excess / 2, abs(excess)
        if stalled or not cheap < price < dear:
            stride *= 4
            price = max((cheap + dear) / 2, dear - stride) if excess < 0 else min((cheap + dear) / 2, cheap + stride)
    share = (lines.guards - too_few) / (too_many - too_few)
    for target in range(coverage.size):
        coverage[target] = min(1.0, under[target] + share * (over[target] - under[target]))
    return dear


@kernel
def _demand(lines: ScoreLines, goal: float, price: float, coverage: Floats, fall: Floats) -> tuple[float, float]:
    """Fill in each target's best `coverage` at `price`, and its `fall` for a unit rise of that. Returns their sums."""
    demand, total_fall = 0.0, 0.0
    for target in range(coverage.size):
        edge, stake, slope = lines.floor[target] - goal, lines.stake[target], lines.slope[target]
        covered = best_coverage(edge, stake, lines.score[target] - price, slope, 0.0, 1.0)
        gain = max(0.0, stake - slope * (edge + stake * covered))
        coverage[target], fall[target] = covered, gain / (slope * (gain + stake)) if 0 < covered < 1 else 0.0
        demand, total_fall = demand + covered, total_fall + fall[target]
    return demand, total_fall


@kernel
def _shift(coverage: Floats, fall: Floats, step: float) -> bool:
    """Follow a small `step` of the price along the tangent, unless a coverage would leave [0, 1]."""
    for target in range(coverage.size):
        if not 0 <= coverage[target] - step * fall[target] <= 1:
            return False
    for target in range(coverage.size):
        coverage[target] -= step * fall[target]
    return True
