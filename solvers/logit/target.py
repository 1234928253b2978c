"""One target's share of the surplus, and its exact maximum at given prices."""

import numpy as np

from solvers.support.compiled import Record, kernel

SETTLED = 1e-9
"""A peak is located to within this share of its coverage. The error in its height is of the second order."""


@kernel
def wright_omega(x: float) -> float:
    """The w with w + ln w = x, to 9 digits or more: a guess, then one step of Fritsch's fourth-order iteration."""
    if x < -2.0:
        power = np.exp(x)
        if x < -12.0:
            return power * (1 - power)
        guess = power / (1 + power)
    elif x < 3.0:
        guess = 0.56706 + x * (0.36044 + x * (0.07306 - x * (0.00019 + x * 0.00123)))
    else:
        logarithm = np.log(x)
        guess = x - logarithm + logarithm / x * (1 + (logarithm - 2) / (2 * x))
        if x > 1e4:
            return guess
    residual = x - guess - np.log(guess)
    term = 2 * (1 + guess) * (1 + guess + residual * (2 / 3))
    return guess * (1 + residual / (1 + guess) * (term - residual) / (term - 2 * residual))


@kernel
def best_coverage(edge: float, stake: float, score: float, slope: float, low: float, high: float) -> float:
    """The c in [low, high] that maximises (edge + stake·c) · exp(score − slope·c) − c.

    So `edge` is U − v without coverage, and `score` is net of the guards' log price. The derivative is
    y · exp(score − slope·c) − 1, with y = stake − slope · (edge + stake·c), and crosses 0 once at most.
    """
    bare = stake - slope * edge
    at_low = bare - slope * stake * low
    if at_low <= 0:
        return low
    log_return = np.log(at_low) + score - slope * low
    if log_return <= 0:
        return low
    # From here, t = slope · (c − low) solves log_return + ln(1 − t / reach) = t.
    reach = at_low / stake
    if reach > 1e12 * (1 + log_return):
        shift = log_return
    else:
        omega = wright_omega(np.log(reach) - log_return + reach)
        shift = reach - omega if omega < 8 else log_return + np.log(omega / reach)
    return min(high, low + max(0.0, shift) / slope) if slope > 0 else high


@kernel
def score_on(leg: Record, spend: float, coverage: float) -> float:
    """The score of a target on whose `leg` `spend` goes."""
    return leg.score - leg.slope * coverage + (spend - leg.start) * (leg.rate + leg.rate_slope * coverage)


@kernel
def coverage_for_spend(leg: Record, spend: float, edge: float, guard_price: float) -> float:
    beyond = spend - leg.start
    slope = max(0.0, leg.slope - beyond * leg.rate_slope)
    return best_coverage(edge, leg.stake, leg.score + beyond * leg.rate - guard_price, slope, leg.low, leg.high)


@kernel
def spend_for_coverage(leg: Record, coverage: float, edge: float, money_price: float) -> float:
    """The best spend on a leg that repels. The share is concave in it, with the derivative loss · rate · weight."""
    loss, rate = -(edge + leg.stake * coverage), -(leg.rate + leg.rate_slope * coverage)
    if loss <= 0 or rate <= 0:
        return leg.start
    return leg.start + (leg.score - leg.slope * coverage + np.log(loss * rate) - money_price) / rate


@kernel
def inner_peak(leg: Record, edge: float, guard_price: float, money_price: float) -> float:
    """The coverage at the one peak that a leg of fines can have inside its box, or -1.

    A fine lowers the score by κ·c a unit of spend. With ℓ = v − U and u = stake / ℓ(0), the maximum over the spend has
    a derivative in c of the sign of

        h(c) = score + ln(κ c ℓ / ν) + stake·c / ℓ − q c²,     q = κ π / ν.

    h′ = c (1 / c² + stake² / ℓ² − 2q) is negative just where c (1 − u c) > 1 / (u + √(u² + 2q)). That is one interval,
    so h falls through 0 once at most. On other legs the Hessian's determinant is never positive: peaks lie on the edge.
    """
    if edge >= 0:
        return -1.0
    level = leg.score + np.log(-leg.rate_slope) - money_price
    u, q = -leg.stake / edge, min(1e200, -leg.rate_slope * np.exp(guard_price - money_price))
    turn = 1 / (u + np.sqrt(u * u + 2 * q))
    if not 4 * u * turn < 1:
        return -1.0
    first = 2 * turn / (1 + np.sqrt(1 - 4 * u * turn))
    low, high = max(leg.low, first), min(leg.high, 1 / u - first)
    if low >= high or _rise(low, level, edge, u, q) <= 0 or _rise(high, level, edge, u, q) >= 0:
        return -1.0
    coverage = np.sqrt(low * high)
    for _ in range(200):
        rise = _rise(coverage, level, edge, u, q)
        low, high = (coverage, high) if rise > 0 else (low, coverage)
        # Newton's step in c², in which h is nearly linear.
        step = 2 * rise / (1 + (u * coverage / (1 - u * coverage)) ** 2 - 2 * q * coverage**2)
        if abs(step) < SETTLED or high - low < SETTLED * low:
            break
        coverage *= np.sqrt(max(0.0, 1 - step))
        if not low < coverage < high:
            coverage = np.sqrt(low * high)
    return coverage


@kernel
def _rise(coverage: float, level: float, edge: float, u: float, q: float) -> float:
    """h(c) of `inner_peak`."""
    left = max(1e-300, 1 - u * coverage)
    return level + np.log(-edge * coverage * left) + u * coverage / left - q * coverage**2
