"""From a designer's attempts on a suite to its score."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from agents.benchmarking.attempts import Attempt
from agents.suites import Suite
from solvers.support.display import Columns, Tabular, counted
from solvers.support.tolerances import OPTIMALITY
from solvers.support.validation import Floats

RESAMPLES = 2000


@dataclass(frozen=True, repr=False)
class Score(Tabular):
    """How a designer did on a suite. A game on which it failed counts as a game left without design.

    Examples
    --------
    >>> import agents
    >>> agents.score(agents.designer("exact"), "paper-l0-10", games=5).hit_rate
    1.0
    """

    games: int
    failed: int
    share: float
    """Σ(value − value without design) / Σ(optimum − value without design). NaN if no gain is possible."""
    interval: tuple[float, float]
    """The share's 95% bootstrap interval over the games."""
    hit_rate: float
    """The fraction of the games on which it reached the optimum."""
    worst_loss: float
    """The largest optimum − value, over the defender's payoff range."""
    quality: float
    """The paper's measure: the mean of (value − p) / (optimum − p), where p is the defender's worst penalty."""
    seconds: float
    """The median time for one design, or for one season's plan."""
    first_error: str | None
    mean_value: float = math.nan
    """The defender's mean value over the games."""
    _gains: tuple[tuple[float, float], ...] = field(default=(), compare=False)
    """On each game: what it gained, and what was possible."""

    def lead_over(self, other: "Score") -> tuple[float, tuple[float, float]]:
        """This share less that of `other` on the same games, and the difference's paired 95% bootstrap interval."""
        if not self._gains or [each[1] for each in self._gains] != [each[1] for each in other._gains]:
            raise ValueError("only two scores on the same games can be paired")
        gain, possible = np.transpose(self._gains)
        return self.share - other.share, _interval(gain - np.transpose(other._gains)[0], possible)

    def columns(self) -> Columns:
        """One row, as `pandas.DataFrame` takes it, with the interval as `share_low` and `share_high`."""
        ends = dict(zip(("share_low", "share_high"), self.interval, strict=True))
        return {title: [value] for title, value in (vars(self) | ends).items() if title not in ("interval", "_gains")}

    def _heading(self) -> list[str]:
        failure = [f"The first failure: {self.first_error}"] if self.first_error else []
        return [f"{counted(self.games, 'game')}, {self.failed:,} failed", *failure]

    def _shown(self) -> Columns:
        titles = ("share", "share_low", "share_high", "hit_rate", "worst_loss", "quality", "seconds")
        return {title: self.columns()[title] for title in titles}


def measure(suite: Suite, attempts: Iterable[Attempt]) -> Score:
    """The score of these attempts, in whatever order they come."""
    ordered = sorted(attempts, key=lambda attempt: attempt.game)
    played = [attempt.game for attempt in ordered]
    errors = [f"game {attempt.game}: {attempt.error}" for attempt in ordered if attempt.value is None]
    failed = np.array([attempt.value is None for attempt in ordered])
    baseline, optimum = suite.baselines[played], suite.optima[played]
    value = np.where(failed, baseline, [attempt.value or 0.0 for attempt in ordered])
    payoff_range = np.array([suite.games[index].payoff_range for index in played])
    worst = np.array([suite.games[index].defender_penalty.min() for index in played])

    # The optimum is known to a tolerance. Values within it are equal, so that no score rests on rounding.
    tolerance = OPTIMALITY * payoff_range
    optimum = np.where(optimum - baseline <= tolerance, baseline, optimum)
    value = np.where(np.abs(optimum - value) <= tolerance, optimum, value)
    gain, possible = value - baseline, optimum - baseline
    return Score(
        games=len(ordered),
        failed=len(errors),
        share=float(gain.sum() / possible.sum()) if possible.any() else math.nan,
        interval=_interval(gain, possible),
        hit_rate=float(np.mean((value >= optimum) & ~failed)),
        worst_loss=float(np.max((optimum - value) / payoff_range)),
        quality=float(np.divide(value - worst, optimum - worst, out=np.ones_like(value), where=optimum > worst).mean()),
        seconds=float(np.median([attempt.seconds for attempt in ordered])),
        first_error=errors[0] if errors else None,
        mean_value=float(value.mean()),
        _gains=tuple(zip(gain.tolist(), possible.tolist(), strict=True)),
    )


def _interval(gain: Floats, possible: Floats) -> tuple[float, float]:
    """The percentile bootstrap of a ratio of sums. Resamples in which nothing can be gained have no ratio."""
    gained, available = (np.einsum("rg,g->r", _resamples(gain.size), each) for each in (gain, possible))
    if not available.any():
        return math.nan, math.nan
    low, high = np.percentile(gained[available > 0] / available[available > 0], [2.5, 97.5])
    return float(low), float(high)


@lru_cache(maxsize=4)
def _resamples(count: int) -> Floats:
    """How often each resample holds each game. Every designer meets the same resamples."""
    return np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(np.float64)
