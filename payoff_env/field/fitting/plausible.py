"""Attackers drawn from the uncertainty of a fit, with the signs that solvers need."""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.field.fitting.models import WEIGHTS, attacker_with, usual_signs
from payoff_env.play.mixtures import Mixture
from solvers.attackers import rule_to_design_against
from solvers.opposition import MAX_TYPES
from solvers.strategy import Seed, generator
from solvers.support.validation import Floats, frozen_array, require_choice, whole_number

CANDIDATES = 20_000


def plausible_attackers(
    model: str, weights: Mapping[str, float], covariance: ArrayLike, count: int, seed: Seed = None
) -> Mixture:
    """`count` attackers whose weights are normal about `weights`, given that each has its usual sign.

    `covariance` is in the order of the model's arguments. A weight without variance was fixed, and stays.
    """
    names = WEIGHTS[require_choice("model", model, list(WEIGHTS))]
    if (count := whole_number("count", count, least=1)) > MAX_TYPES:
        raise ValueError(f"{count:,} attackers cannot be drawn: the limit is {MAX_TYPES}")
    matrix, signs = frozen_array("covariance", covariance), usual_signs(model)
    if matrix.shape != (len(names),) * 2 or not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)):
        raise ValueError(f"covariance must be a symmetric matrix of {len(names)} by {len(names)} finite numbers")
    free = matrix.any(axis=0)
    rule_to_design_against(attacker_with(model, {name: weights[name] for name in np.array(names)[~free]}))
    sizes = np.tile(signs * [weights[name] for name in names], (count, 1))
    if free.any():
        spread = (matrix * np.outer(signs, signs))[np.ix_(free, free)]
        sizes[:, free] = _positive_normals(sizes[0, free], spread, count, generator(seed))
    return Mixture([attacker_with(model, dict(zip(names, row, strict=True))) for row in (signs * sizes).tolist()])


def _positive_normals(mean: Floats, covariance: Floats, count: int, rng: Generator) -> Floats:
    """Draws from a normal distribution, given that all entries are >= 0.

    Discarding the other draws would never end for a mean far below 0. So each entry is drawn above 0 given those
    before it (the GHK simulator), and these candidates are resampled by the chance that they had of being so.
    """
    from scipy.special import log_ndtr, ndtri_exp

    try:
        order = np.argsort(mean / np.linalg.norm(np.linalg.cholesky(covariance), axis=1))  # the tightest limit first
        factor = np.linalg.cholesky(covariance[np.ix_(order, order)])
    except np.linalg.LinAlgError:
        raise ValueError("covariance must be positive definite, apart from the zeros of a fixed weight") from None
    noise, log_chances = np.zeros((CANDIDATES, mean.size)), np.zeros(CANDIDATES)
    for entry, row in enumerate(factor):
        log_chance = log_ndtr((mean[order[entry]] + noise @ row) / row[entry])
        noise[:, entry] = -ndtri_exp(log_chance - rng.exponential(size=CANDIDATES))
        log_chances += log_chance
    chosen = np.argsort(-log_chances - rng.gumbel(size=CANDIDATES))[:count]
    return np.maximum(mean + (noise[chosen] @ factor.T)[:, order.argsort()], 0)
