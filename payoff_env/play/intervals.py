"""95% intervals for the expected value of a run's mean payoff.

The spread of one run's own payoffs would not do. A few rounds may all come out alike, and an attacker with
memory can keep to one target for most of a run, however long, and to another in the next run.
"""

import math

import numpy as np

from solvers.support.validation import Floats

RUNS = 20
NORMAL_QUANTILE = 1.96
STUDENT_QUANTILE = 2.093  # with RUNS - 1 degrees of freedom


def from_distribution(mean: float, rounds: int, payoffs: Floats, chances: Floats) -> tuple[float, float]:
    """For independent rounds, each of which pays one of `payoffs` with these `chances`."""
    error = _deviation(payoffs, chances) / math.sqrt(rounds)
    return _around(mean, NORMAL_QUANTILE * error, rounds, payoffs[chances > 0])


def from_runs(means: Floats, rounds: int, payoffs: Floats) -> tuple[float, float]:
    """Around the first of the `means` of RUNS independent runs, whose rounds each pay one of `payoffs`."""
    error = _deviation(means, np.ones(RUNS)) * math.sqrt(RUNS / (RUNS - 1))
    return _around(means[0], STUDENT_QUANTILE * error, rounds, payoffs)


def _deviation(values: Floats, weights: Floats) -> float:
    unit = np.abs(values[weights > 0]).max() or 1.0  # squares of raw payoffs could overflow or vanish
    scaled, weights = values[weights > 0] / unit, weights[weights > 0]
    return unit * math.sqrt(np.average((scaled - np.average(scaled, weights=weights)) ** 2, weights=weights))


def _around(mean: float, reach: float, rounds: int, payoffs: Floats) -> tuple[float, float]:
    """A continuity correction, half of what one round can move the mean, makes up for few rounds and rare payoffs."""
    lowest, highest = min(mean, payoffs.min()), max(mean, payoffs.max())
    reach += (highest - lowest) / (2 * rounds)
    return float(max(lowest, mean - reach)), float(min(highest, mean + reach))
