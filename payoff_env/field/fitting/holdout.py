"""How well each model predicts periods that it was not fitted on."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from payoff_env.field.fitting.likelihood import Choices, log_likelihood
from payoff_env.field.fitting.models import WEIGHTS, choices_of, estimate, require_rational
from payoff_env.field.fitting.records import Records

MAX_FOLDS = 10


class ModelScore(NamedTuple):
    """A model's log-likelihoods. Higher is better."""

    fitted: float | None
    held_out: float | None
    """The sum over all periods, each predicted by a fit that left out its fold."""
    reason: str | None = None
    """Why a figure is missing."""


def score_models(records: Records, fixed: Mapping[str, float]) -> dict[str, ModelScore]:
    """The scores of blind choice and of each model. A model keeps those of its weights that are `fixed`."""
    blind = log_likelihood(choices_of(records, "quantal", {}), np.zeros(1))
    scores = {model: _score(choices_of(records, model, fixed), model, fixed) for model in WEIGHTS}
    return {"blind": ModelScore(blind, blind), **scores}


def _score(choices: Choices, model: str, fixed: Mapping[str, float]) -> ModelScore:
    try:
        whole = estimate(choices, model, fixed)
        require_rational(whole, model)
    except ValueError as error:
        return ModelScore(None, None, str(error))
    if choices.sizes.size < 2:
        return ModelScore(whole.log_likelihood, None, "only one period has attacks, so none can be held out")
    folds, held_out = np.arange(choices.sizes.size) % MAX_FOLDS, 0.0
    for fold in np.unique(folds):
        try:
            weights = estimate(choices.only(folds != fold), model, fixed).weights
        except ValueError as error:
            return ModelScore(whole.log_likelihood, None, f"with some periods held out, {error}")
        held_out += log_likelihood(choices.only(folds == fold), weights)
    return ModelScore(whole.log_likelihood, held_out)
