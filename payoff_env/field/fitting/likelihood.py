"""The conditional logit, on plain arrays.

Row i has the score s_i = features_i · w + offset_i, and draws the share p_i = exp(s_i) / Σ exp(s_j) of its period's
attacks. The log-likelihood Σ attacks_i ln p_i is concave in w, so Newton's method finds its maximum.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.support.validation import Floats

MAX_STEPS = 200
MAX_HALVINGS = 200
CONVERGED = 1e-14
"""The gain in log-likelihood per attack at which a step is the last."""


class Choices(NamedTuple):
    """One row for each period and target that could be attacked. A period's rows stand together."""

    features: Floats
    """One column a weight."""
    attacks: Floats
    sizes: NDArray[np.intp]
    """Each period's number of rows, at least 1."""
    offsets: Floats
    """The known part of each score."""

    @property
    def starts(self) -> NDArray[np.intp]:
        """Each period's first row."""
        return self.sizes.cumsum() - self.sizes

    def totals(self, values: Floats) -> Floats:
        """For each row, the sum of `values` over its period."""
        return np.add.reduceat(values, self.starts).repeat(self.sizes, axis=0)

    def only(self, periods: NDArray[np.bool_]) -> "Choices":
        """These periods alone."""
        rows = periods.repeat(self.sizes)
        return Choices(self.features[rows], self.attacks[rows], self.sizes[periods], self.offsets[rows])


class Estimate(NamedTuple):
    """The likeliest weights."""

    weights: Floats
    covariance: Floats
    """The inverse of the curvature at the maximum."""
    log_likelihood: float

    @property
    def standard_errors(self) -> Floats:
        """One for each weight."""
        return np.sqrt(self.covariance.diagonal())


def log_shares(choices: Choices, weights: Floats) -> Floats:
    """Each row's ln p."""
    scores = choices.features @ weights + choices.offsets
    scores -= np.maximum.reduceat(scores, choices.starts).repeat(choices.sizes)
    return scores - np.log(choices.totals(np.exp(scores)))


def log_likelihood(choices: Choices, weights: Floats) -> float:
    """Σ attacks ln p."""
    return float(choices.attacks @ log_shares(choices, weights))


def maximise(
    choices: Choices,
    start: Floats | None = None,
    prior: tuple[Floats, Floats] | None = None,
    signs: Floats | None = None,
) -> Estimate:
    """The likeliest weights, searched from `start` or from 0.

    They exist if `identification.obstacle` finds none, and always under a `prior`: the means and standard deviations
    of independent normal weights. A weight whose entry in `signs` is not 0 keeps that sign, or stops at 0.
    Raises `ValueError` if the search does not settle.
    """
    unit = np.abs(choices.features).max(axis=0)
    unit[unit == 0] = 1
    scaled = choices._replace(features=choices.features / unit)  # so that no square overflows
    zeros = np.zeros(unit.size)
    mean, precision = (zeros, zeros) if prior is None else (prior[0] * unit, (prior[1] * unit) ** -2.0)
    weights = zeros if start is None else start * unit
    counts = choices.totals(choices.attacks)
    negligible = CONVERGED * max(choices.attacks.sum(), 1)

    def evaluate(weights: Floats) -> tuple[float, Floats]:
        logs = log_shares(scaled, weights)
        return float(choices.attacks @ logs - precision @ (weights - mean) ** 2 / 2), logs

    height, logs = evaluate(weights)
    for _ in range(MAX_STEPS):
        shares = np.exp(logs)
        centred = scaled.features - scaled.totals(shares[:, None] * scaled.features)
        slope = choices.attacks @ centred - precision * (weights - mean)
        curvature = (centred.T * (counts * shares)) @ centred + np.diag(precision)
        # Far from the maximum, all shares but one can underflow, and leave no curvature to divide by.
        curvature += np.diag(1e-14 * curvature.diagonal() + 1e-30)
        covariance = np.linalg.inv(curvature)
        step = covariance @ slope
        if signs is not None and (signs * (weights + step) < 0).any():
            step = _keeping_signs(weights + step, curvature, signs) - weights
        if abs(slope @ step) <= negligible:
            with np.errstate(over="ignore"):
                covariance = (covariance + covariance.T) / 2 / unit / unit[:, None]
            return Estimate(weights / unit, covariance, float(choices.attacks @ logs))
        floor = height - negligible - CONVERGED * abs(height)  # rounding must not refuse the last steps
        for _ in range(MAX_HALVINGS):
            height, logs = evaluate(weights + step)
            if height >= floor:
                break
            step /= 2
        weights = weights + step
    raise ValueError("the likelihood is too flat for its maximum to be found")


def _keeping_signs(peak: Floats, curvature: Floats, signs: Floats) -> Floats:
    """The highest point with these signs on the quadratic whose top is at `peak`."""
    from scipy.optimize import lsq_linear

    root, limits = np.linalg.cholesky(curvature).T, (np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf))
    return np.clip(lsq_linear(root, root @ peak, limits, method="bvls", tol=1e-14).x, *limits)
