"""`fit_attacker`, and what it returns."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from payoff_env.field.fitting.holdout import ModelScore, score_models
from payoff_env.field.fitting.likelihood import Estimate, log_shares
from payoff_env.field.fitting.models import (
    EFFORT_POWER,
    WEIGHTS,
    Prior,
    attacker_with,
    choices_of,
    estimate,
    require_rational,
    unknowns,
)
from payoff_env.field.fitting.plausible import plausible_attackers
from payoff_env.field.fitting.priors import checked_prior, wide_prior
from payoff_env.field.fitting.records import PAYOFFS, Records, read_records
from payoff_env.files.attackers import Seen, attacker_document, range_warning
from payoff_env.files.disk import FilePath
from payoff_env.files.tables.opening import Source
from payoff_env.play.memoryless import LogitAttacker
from payoff_env.play.mixtures import Mixture
from solvers import Game
from solvers.attackers import rule_to_design_against
from solvers.strategy import Seed
from solvers.support.display import Columns, Tabular, rounded
from solvers.support.validation import Floats, frozen_array, require_choice, signed_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """An attacker fitted to records.

    Attributes
    ----------
    attacker
        A `Quantal`, `Subjective` or `Deterrable`. `solve` warns when a design against him leaves the payoffs in `seen`.
    weights
        His arguments, by name.
    standard_errors
        In the order of `weights`. NaN for a weight that was fixed.
    log_likelihood
        The sum, over the attacks, of the logarithm of each one's probability.
    seen
        The lowest and the highest `attacker_reward` and `attacker_penalty` that the fit rests on.

    Examples
    --------
    >>> from payoff_env import fit_attacker
    >>> fit_attacker("examples/records.csv", "quantal").standard_errors.shape
    (1,)
    """

    attacker: LogitAttacker
    weights: dict[str, float]
    standard_errors: Floats
    log_likelihood: float
    seen: Seen
    _model: str
    _fixed: dict[str, float]
    _records: Records
    _prior: Prior | None = None

    @property
    def covariance(self) -> Floats:
        """The covariance of the estimates, in the order of `weights`. A fixed weight's row and column are 0."""
        free = [index for index, name in enumerate(self.weights) if name not in self._fixed]
        matrix = np.zeros((len(self.weights),) * 2)
        matrix[np.ix_(free, free)] = self._free.covariance[: len(free), : len(free)]
        return matrix

    @property
    def effort_power(self) -> tuple[float, float] | None:
        """The power of `effort_km` that finds follow, and its standard error. None if the fit used no effort."""
        if self._records.effort_km is None:
            return None
        if EFFORT_POWER in self._fixed:
            return self._fixed[EFFORT_POWER], np.nan
        return self._free.weights[-1].item(), self._free.standard_errors[-1].item()

    def plausible(self, count: int, seed: Seed = None) -> Mixture:
        """A `Mixture` of `count` attackers who could have left these records, for `solve` to design against.

        Their weights are drawn from the normal distribution of the estimates, given that all have the usual signs.
        """
        mixture = plausible_attackers(self._model, self.weights, self.covariance, count, seed)
        mixture.caution = self.attacker.caution
        return mixture

    @cached_property
    def _free(self) -> Estimate:
        return _estimated(self._records, self._model, self._fixed, self._prior)

    @cached_property
    def comparison(self) -> dict[str, ModelScore]:
        """For "blind" and for each model, the log-likelihood as `fitted` and on periods `held_out`."""
        return score_models(self._records, self._model, self._fixed, self._prior)

    def columns(self) -> Columns:
        """One row a weight, as `pandas.DataFrame` takes it: its estimate and standard error, and if it was fixed."""
        names, effort = unknowns(self._records, self._model), self.effort_power or ()
        return {
            "weight": names,
            "estimate": [*self.weights.values(), *effort[:1]],
            "standard_error": np.append(self.standard_errors, effort[1:]),
            "fixed": [name in self._fixed for name in names],
        }

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw predicted and observed attacks. Returns the figure, and saves it if given a `path`."""
        from payoff_env.plots.fit import draw_fit

        weights = ", ".join(map(rounded, self.weights.values()))
        title = f"{type(self.attacker).__name__}({weights}), fitted to {sample_size(self)}"
        return draw_fit(*predictions(self), title, path)

    def _heading(self) -> list[str]:
        return [f"{type(self.attacker).__name__}, on {sample_size(self)}, log-likelihood {self.log_likelihood:.3f}"]


def fit_attacker(
    records: Source,
    model: str = "subjective",
    *,
    sites: Game | Source | None = None,
    fixed: Mapping[str, float] | None = None,
    prior: str | Mapping[str, tuple[float, float]] | None = None,
    penalty_sizes: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """The attacker under whom the recorded attacks are likeliest.

    Parameters
    ----------
    records
        A table with `period`, `target`, `coverage`, `attacks`, the attacker's two payoffs and optionally `detection`,
        the chance that an attack there is recorded. Without that, the chance is taken as a power of the column
        `effort_km`, if there is one, and the power is fitted. A path, an open file or a DataFrame.
    model
        `"subjective"`, `"quantal"` or `"deterrable"`.
    sites
        A game or a table of sites, for each payoff that the records lack. Its `catch_rate`, or a column of that name
        in the records, multiplies the coverage.
    fixed
        Weights to hold at known values, such as `{"penalty_weight": 0.3}` or `{"effort_power": 1}`.
    prior
        What is believed before the records are read, so that thin records give a wide answer in place of a refusal.
        Either `"wide"`, or the mean and standard deviation of some weights, such as `{"penalty_weight": (0.3, 0.1)}`.
        The others then take the wide prior. Under any prior, each weight keeps its usual sign or stops at 0.
    penalty_sizes, decimal, encoding, sheet
        As for `read_game`.

    Returns
    -------
    Fit
        A weight of the wrong sign is kept, with a warning.

    Raises
    ------
    ValueError
        For bad records, and without a prior for a weight that they cannot identify or a rationality below 0.

    Examples
    --------
    >>> from payoff_env import fit_attacker
    >>> list(fit_attacker("examples/records.csv").weights)
    ['coverage_weight', 'reward_weight', 'penalty_weight']
    """
    names = WEIGHTS[require_choice("model", model, list(WEIGHTS))]
    if not isinstance(fixed, Mapping | None):
        raise ValueError(f"fixed must map weights to values, such as {{{names[-1]!r}: 0.3}}")
    allowed = [*names, EFFORT_POWER]
    held = {require_choice("weight", name, allowed): signed_number(name, at) for name, at in (fixed or {}).items()}
    attacker_with(model, held)  # refuses a negative rationality
    believed = None if prior is None else checked_prior(prior, allowed, held)
    table = read_records(records, sites, penalty_sizes, decimal, encoding, sheet)
    if table.effort_km is None and EFFORT_POWER in held | (believed or {}):
        raise ValueError(f"{EFFORT_POWER} needs a column effort_km that differs between targets, and no detection")
    if believed is not None:
        believed = wide_prior(table, model) | believed
    free, free_names = _estimated(table, model, held, believed), unknowns(table, model, held)
    values = held | dict(zip(free_names, free.weights.tolist(), strict=True))
    spreads = dict(zip(free_names, free.standard_errors, strict=True))
    weights = {name: values[name] + 0.0 for name in names}
    for name, weight in weights.items():
        if believed and name in spreads and not weight:
            warnings.warn(f"{name} stops at 0, because the records lean to the wrong sign", stacklevel=2)
        try:
            rule_to_design_against(attacker_with(model, {name: weight}))
        except ValueError as error:
            warnings.warn(f"a weight has the wrong sign: {error}", stacklevel=2)
    seen = Seen(*((getattr(table, field).min().item(), getattr(table, field).max().item()) for field in PAYOFFS))
    attacker = attacker_with(model, weights)
    attacker.caution = partial(range_warning, seen)
    errors = frozen_array("standard_errors", [spreads.get(name, np.nan) for name in names])
    return Fit(attacker, weights, errors, free.log_likelihood, seen, model, held, table, believed)


def _estimated(records: Records, model: str, fixed: Mapping[str, float], prior: Prior | None) -> Estimate:
    """The weights that are not fixed, or an error that says what to do."""
    names, offer = unknowns(records, model, fixed), ""
    try:
        choices = choices_of(records, model, fixed)
        flat = [name for name, column in zip(names, choices.features.T, strict=True) if not column.any()]
        if model == "subjective" and "penalty_weight" in flat and "coverage_weight" not in flat:
            offer = "With one fine everywhere, try --model deterrable, who fears a fine as far as it is enforced. "
        free = estimate(choices, model, names, prior)
        require_rational(free, names)
    except ValueError as error:
        advice = "Add records, set a weight with --fix NAME=VALUE, or give --prior wide (in Python, fixed= and prior=)"
        raise ValueError(f"{records.source}: {error}. {offer}{advice}") from None
    return free


def sample_size(fit: Fit) -> str:
    """How much `fit` rests on, in words."""
    attacks, periods = int(fit._records.attacks.sum()), fit._records.sizes.size
    return f"{attacks:,} attack{'s' * (attacks != 1)} in {periods:,} period{'s' * (periods != 1)}"


def predictions(fit: Fit) -> tuple[list[str], Floats, Floats]:
    """Each row's target, its recorded attacks, and those that `fit` expects of its period's total."""
    choices = choices_of(fit._records, fit._model, fit._fixed)
    shares = np.exp(log_shares(choices, fit._free.weights))
    return fit._records.targets, choices.attacks, shares * choices.totals(choices.attacks)


def fit_document(fit: Fit) -> dict[str, Any]:
    """What the attacker's file holds: what `load_attacker` reads, then the evidence."""
    return attacker_document(fit.attacker, fit.seen) | {
        "standard_errors": dict(zip(fit.weights, fit.standard_errors, strict=True)),
        "covariance": fit.covariance.tolist(),
        "fixed": list(fit._fixed),
        "prior": fit._prior and {name: fit._prior[name] for name in unknowns(fit._records, fit._model, fit._fixed)},
        "effort_power": fit.effort_power and dict(zip(("estimate", "standard_error"), fit.effort_power, strict=True)),
        "log_likelihood": fit.log_likelihood,
        "comparison": [{"model": model, **score._asdict()} for model, score in fit.comparison.items()],
    }
