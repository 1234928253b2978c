"""What is believed of the weights before any record is read."""

import reprlib
from collections.abc import Mapping, Sequence

import numpy as np

from payoff_env.field.fitting.models import EFFORT_POWER, WEIGHTS, Prior, choices_of, features, usual_signs
from payoff_env.field.fitting.records import Records
from solvers.support.validation import number, require_choice, signed_number

WIDE = "wide"
USUAL_EFFECT = 3.0
"""What one weight may add to a score: enough to make one target 20 times as likely as another."""


def checked_prior(prior: object, names: Sequence[str], fixed: Mapping[str, float]) -> Prior:
    """The mean and the standard deviation of each weight that a user's `prior` names."""
    if isinstance(prior, str) and prior == WIDE:
        return {}
    if not isinstance(prior, Mapping):
        example = f"{{{names[0]!r}: (mean, standard deviation)}}"
        raise ValueError(f"prior must be {WIDE!r}, or a dict such as {example}, not {reprlib.repr(prior)}")
    checked = {}
    for name, pair in prior.items():
        if require_choice("weight", name, names) in fixed:
            raise ValueError(f"{name} cannot both be fixed and have a prior")
        if np.shape(pair) != (2,):
            raise ValueError(f"the prior of {name} must be a mean and a standard deviation, not {reprlib.repr(pair)}")
        mean = signed_number(f"the prior mean of {name}", pair[0])
        deviation = number(f"the prior standard deviation of {name}", pair[1], positive=True)
        if not (abs(mean) < 1e30 and 1e-30 < deviation < 1e30):
            raise ValueError(f"the prior of {name} must have a size under 1e30, and a standard deviation over 1e-30")
        checked[name] = mean, deviation
    return checked


def wide_prior(records: Records, model: str) -> Prior:
    """A prior that gives each weight its usual sign, and says little more. It follows the units of the payoffs."""
    payoffs, guarded = (records.attacker_reward, records.attacker_penalty), np.ones(records.coverage.size)
    sizes = np.abs([features(model, *payoffs, share * guarded) for share in (0, 1)]).max(axis=(0, 1))
    sizes[sizes == 0] = 1
    choices = choices_of(records, model, {})
    highest, lowest = (end.reduceat(choices.features, choices.starts) for end in (np.maximum, np.minimum))
    spans = (highest - lowest).max(axis=0)[: sizes.size]
    means, deviations = usual_signs(model) * USUAL_EFFECT / sizes, USUAL_EFFECT / np.where(spans > 0, spans, sizes)
    pairs = zip(means.tolist(), deviations.tolist(), strict=True)
    return dict(zip(WEIGHTS[model], pairs, strict=True)) | {EFFORT_POWER: (1.0, 1.0)}
