"""`fit_attacker`, and what it returns."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from payoff_env.field.fitting.holdout import ModelScore, score_models
from payoff_env.field.fitting.likelihood import log_shares
from payoff_env.field.fitting.models import WEIGHTS, attacker_with, choices_of, estimate, require_rational
from payoff_env.field.fitting.records import PAYOFFS, Records, read_records
from payoff_env.files.attackers import Seen, attacker_document, range_warning
from payoff_env.files.disk import FilePath
from payoff_env.files.tables.opening import Source
from payoff_env.play.memoryless import LogitAttacker
from solvers import Game
from solvers.attackers import rule_to_design_against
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
        A `Quantal` or a `Subjective`. `solve` warns when a design against him leaves the payoffs in `seen`.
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

    @cached_property
    def comparison(self) -> dict[str, ModelScore]:
        """For "blind", "quantal" and "subjective", the log-likelihood as `fitted` and on periods `held_out`."""
        return score_models(self._records, self._fixed)

    def columns(self) -> Columns:
        """One row a weight, as `pandas.DataFrame` takes it: its estimate and standard error, and if it was fixed."""
        return {
            "weight": list(self.weights),
            "estimate": list(self.weights.values()),
            "standard_error": self.standard_errors,
            "fixed": [name in self._fixed for name in self.weights],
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
        the chance that an attack there is recorded. A path, an open file or a DataFrame.
    model
        `"subjective"` or `"quantal"`.
    sites
        A game or a table of sites, for each payoff that the records lack.
    fixed
        Weights to hold at known values, such as `{"penalty_weight": 0.3}`.
    penalty_sizes, decimal, encoding, sheet
        As for `read_game`.

    Returns
    -------
    Fit
        A weight of the wrong sign is kept, with a warning.

    Raises
    ------
    ValueError
        For bad records, a weight that they cannot identify, or a rationality below 0.

    Examples
    --------
    >>> from payoff_env import fit_attacker
    >>> list(fit_attacker("examples/records.csv").weights)
    ['coverage_weight', 'reward_weight', 'penalty_weight']
    """
    names = WEIGHTS[require_choice("model", model, list(WEIGHTS))]
    if not isinstance(fixed, Mapping | None):
        raise ValueError(f"fixed must map weights to values, such as {{{names[-1]!r}: 0.3}}")
    held = {require_choice("weight", name, names): signed_number(name, value) for name, value in (fixed or {}).items()}
    attacker_with(model, held)  # refuses a negative rationality
    table = read_records(records, sites, penalty_sizes, decimal, encoding, sheet)
    try:
        free = estimate(choices_of(table, model, held), model, held)
        require_rational(free, model)
    except ValueError as error:
        advice = "Add records, or set a weight with --fix NAME=VALUE (in Python, fixed=)"
        raise ValueError(f"{table.source}: {error}. {advice}") from None

    is_free = np.array([name not in held for name in names])
    values, errors = np.array([held.get(name, 0.0) for name in names]), np.full(len(names), np.nan)
    values[is_free], errors[is_free] = free.weights, free.standard_errors
    weights = dict(zip(names, values.tolist(), strict=True))
    for name, weight in weights.items():
        try:
            rule_to_design_against(attacker_with(model, {name: weight}))
        except ValueError as error:
            warnings.warn(f"a weight has the wrong sign: {error}", stacklevel=2)
    seen = Seen(*((getattr(table, field).min().item(), getattr(table, field).max().item()) for field in PAYOFFS))
    attacker = attacker_with(model, weights)
    attacker.caution = partial(range_warning, seen)
    return Fit(
        attacker, weights, frozen_array("standard_errors", errors), free.log_likelihood, seen, model, held, table
    )


def sample_size(fit: Fit) -> str:
    """How much `fit` rests on, in words."""
    attacks, periods = int(fit._records.attacks.sum()), fit._records.sizes.size
    return f"{attacks:,} attack{'s' * (attacks != 1)} in {periods:,} period{'s' * (periods != 1)}"


def predictions(fit: Fit) -> tuple[list[str], Floats, Floats]:
    """Each row's target, its recorded attacks, and those that `fit` expects of its period's total."""
    choices = choices_of(fit._records, fit._model, fit.weights)
    shares = np.exp(log_shares(choices, np.zeros(0)))
    return fit._records.targets, choices.attacks, shares * choices.totals(choices.attacks)


def fit_document(fit: Fit) -> dict[str, object]:
    """What the attacker's file holds: what `load_attacker` reads, then the evidence."""
    return attacker_document(fit.attacker, fit.seen) | {
        "standard_errors": dict(zip(fit.weights, fit.standard_errors, strict=True)),
        "fixed": list(fit._fixed),
        "log_likelihood": fit.log_likelihood,
        "comparison": [{"model": model, **score._asdict()} for model, score in fit.comparison.items()],
    }
