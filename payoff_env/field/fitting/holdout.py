"""How well each model predicts periods that it was not fitted on."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from payoff_env.field.fitting.likelihood import Choices, log_likelihood
from payoff_env.field.fitting.models import (
    EFFORT_POWER,
    WEIGHTS,
    Prior,
    choices_of,
    estimate,
    require_rational,
    unknowns,
)
from payoff_env.field.fitting.priors import wide_prior
from payoff_env.field.fitting.records import Records

MAX_FOLDS = 10


class ModelScore(NamedTuple):
    """A model's log-likelihoods. Higher is better."""

    fitted: float | None
    held_out: float | None
    """The sum over all periods, each predicted by a fit that left out its fold."""
    reason: str | None = None
    """Why a figure is missing."""


def score_models(
    records: Records, model: str, fixed: Mapping[str, float], prior: Prior | None
) -> dict[str, ModelScore]:
    """The scores of blind choice and of each model.

    Weights of one name mean different things in different models, so only `model` takes those in `fixed` and `prior`.
    All take what is known of the effort, and under a prior the others take the wide one.
    """

    def score(other: str, held: Mapping[str, float]) -> ModelScore:
        shared = unknowns(records, model) if other == model else [EFFORT_POWER]
        held = {name: fixed[name] for name in shared if name in fixed} | dict(held)
        believed = prior and wide_prior(records, other) | {name: prior[name] for name in shared}
        return _score(choices_of(records, other, held), other, unknowns(records, other, held), believed)

    return {"blind": score("quantal", {"rationality": 0}), **{other: score(other, {}) for other in WEIGHTS}}


def _score(choices: Choices, model: str, names: list[str], prior: Prior | None) -> ModelScore:
    try:
        whole = estimate(choices, model, names, prior)
        require_rational(whole, names)
    except ValueError as error:
        return ModelScore(None, None, str(error))
    if not names:
        return ModelScore(whole.log_likelihood, whole.log_likelihood)
    if choices.sizes.size < 2:
        return ModelScore(whole.log_likelihood, None, "only one period has attacks, so none can be held out")
    folds, held_out = np.arange(choices.sizes.size) % MAX_FOLDS, 0.0
    for fold in np.unique(folds):
        try:
            weights = estimate(choices.only(folds != fold), model, names, prior).weights
        except ValueError as error:
            return ModelScore(whole.log_likelihood, None, f"with some periods held out, {error}")
        held_out += log_likelihood(choices.only(folds == fold), weights)
    return ModelScore(whole.log_likelihood, held_out)
