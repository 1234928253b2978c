"""How much of a design is an accident of the cells and the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from payoff_env.analysis import variations
from payoff_env.analysis.comparison import Comparison, baseline, compare
from payoff_env.field.sightings import Grid
from payoff_env.files.designs import Design, as_design
from payoff_env.files.disk import FilePath
from payoff_env.text import rounded
from solvers import Solution, solve
from solvers.budgets import changes
from solvers.game import target_column
from solvers.results import Status
from solvers.support.display import Columns, Tabular, counted, largest
from solvers.support.interrupts import pressed
from solvers.support.validation import Floats, number, require_type, whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTABLE = 0.1
"""A site counts as chosen, or as patrolled, from this share of the largest change, or of the largest coverage."""

NEGLIGIBLE = 1e-4
"""The share of the payoff range below which a gain counts as none, however exact the searches were."""

MAX_RESAMPLES = 1000


class Run(NamedTuple):
    """The best design for one variation. Shares are of the area of each of the first design's sites."""

    variation: str
    before: float
    gain: float
    chosen: Floats
    patrolled: Floats
    status: Status


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Tabular):
    """What `stability` returns.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, solve, stability
    >>> design = solve(Game([0, 0, 0], [-9, -2, -1], [9, 2, 1], [0, 0, 0]), L0Budget(1, deter_only=True))
    >>> stability(design).chosen.tolist()
    [1.0, 0.0, 0.0]
    """

    comparison: Comparison
    """The design that was tested."""
    cells: Grid | None
    runs: list[Run]
    untried: list[str]
    """A sentence for each variation that could not be solved, with the reason."""
    gap: float = NEGLIGIBLE
    """The share of the payoff range below which a gain may be only the slack of the searches, and counts as none."""

    @cached_property
    def own(self) -> Run:
        """The tested design, in the same terms as the `runs`."""
        return _run("This plan", self.comparison.design, self.comparison.before.value, self.gap)

    @property
    def chosen(self) -> Floats:
        """For each site, the share of the runs in which its payoffs change."""
        return np.mean([run.chosen for run in self.runs or [self.own]], axis=0)

    @property
    def patrolled(self) -> Floats:
        """For each site, the share of the runs in which it is patrolled."""
        return np.mean([run.patrolled for run in self.runs or [self.own]], axis=0)

    @property
    def gains(self) -> Floats:
        """What the best design of each run adds to that run's best patrols."""
        return np.array([run.gain for run in self.runs])

    @property
    def value_if_closures_fail(self) -> float | None:
        """The value if the closed sites can be attacked after all, and the patrols stay. None if none is closed."""
        design, closed = self.comparison.design, self.comparison.removed
        if not closed.any():
            return None
        penalty = np.where(closed, design.game.attacker_penalty, design.designed_game.attacker_penalty)
        opened = design.designed_game.redesigned(None, penalty)
        return design._opposition.play(opened, design.coverage.copy()).defender_value

    def kept(self, field: str, runs: Sequence[Run] | None = None) -> Floats:
        """For each run, the share of the area `"chosen"` or `"patrolled"` that is so again. Empty if there is none."""
        area, runs = getattr(self.own, field) > 0, self.runs if runs is None else runs
        return np.array([getattr(run, field)[area].mean() for run in runs if area.any()]).round(9)

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The titles and the rows of a table for people, with one row for each kind of variation."""
        rows = []
        for name in dict.fromkeys(run.variation for run in [self.own, *self.runs]):
            runs = [run for run in [self.own, *self.runs] if run.variation == name]
            figures = span([run.before for run in runs]), span([run.gain for run in runs])
            shares = (self.kept(field, runs) for field in ("chosen", "patrolled"))
            rows.append([name, str(len(runs)), *figures, *(f"{at.mean():.0%}" if at.size else "" for at in shares)])
        return ["Variation", "Runs", "Value before", "Gain", "Changed area kept", "Patrolled area kept"], rows

    def findings(self) -> list[str]:
        """What the runs show, in plain sentences."""
        lines = []
        if self.runs:
            what = (
                "other cells and resampled sightings" if self.cells else "random errors in each site's reward and loss"
            )
            lines.append(
                f"The plan was made again {counted(len(self.runs), 'time')}, with {what}. {self._gain_range()}"
            )
            gain = self.comparison.after.value - self.comparison.before.value
            if not self.own.gain and gain > NEGLIGIBLE * self.comparison.design.game.payoff_range:
                lines.append(f"This plan's gain of {span([gain])} counts as none, because it is within --gap.")
            if not self.own.gain and (gaining := int((self.gains > 0).sum())):
                verdict = "not stable" if gaining > len(self.runs) / 2 else "only partly stable"
                lines.append(f"The advice to change nothing is {verdict}: changes gained in {counted(gaining, 'run')}.")
        for field, verb in (("chosen", "changes"), ("patrolled", "patrols")):
            if (shares := self.kept(field)).size:
                mean, poor = shares.mean(), int((shares < 0.5).sum())
                verdict = "not stable" if mean < 0.5 else "only partly stable" if poor or mean < 0.75 else "stable"
                worst = f"under half in {counted(poor, 'run')}" if poor else f"never less than {shares.min():.0%}"
                again = f"On average {mean:.0%} of it was picked again, and {worst}"
                lines.append(
                    f"The area that this plan {verb} is {verdict}. {'Every run picked it' if mean == 1 else again}."
                )
        if (failed := self.value_if_closures_fail) is not None:
            values = failed, self.comparison.after.value, self.comparison.before.value
            word, sign = ("loss", -1) if max(values) <= 0 else ("value", 1)
            lines.append(
                "If the closures fail and the patrols stay as planned, the {} is {} in place of {}. "
                "With no closures, and patrols to match, it is {}.".format(
                    word, *(rounded(sign * at, 3) for at in values)
                )
            )
        if late := sum(run.status == "time_limit" for run in self.runs):
            lines.append(f"The time limit cut {counted(late, 'run')} short, so those gains may be too high or too low.")
        return lines + self.untried

    def columns(self) -> Columns:
        """One row a site, as `pandas.DataFrame` takes it: whether this design chooses it, and how often the runs do."""
        return {
            "target": target_column(self.comparison.design.game),
            "chosen_here": self.own.chosen.astype(int),
            "chosen": self.chosen,
            "patrolled_here": self.own.patrolled.astype(int),
            "patrolled": self.patrolled,
        }

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Map how often each site is chosen. Returns the figure, and saves it if given a .png, .svg or .pdf `path`."""
        from payoff_env.plots.maps import Layer, draw_layers

        layers = [
            Layer("Share of runs that change the site", self.chosen, "Oranges", 1, self.own.chosen > 0),
            Layer("Share of runs that patrol the site", self.patrolled, "Blues", 1, self.own.patrolled > 0),
        ]
        return draw_layers(self.comparison.design.game, layers, "in this plan", self._foremost, path)

    def _gain_range(self) -> str:
        line = f"The gain was {span(self.gains)}"
        if max(run.before for run in [self.own, *self.runs]) >= 0 or self.comparison.design.objective == "regret":
            return f"{line}, and is {span([self.own.gain])} here."
        shares = span([round(100 * run.gain / -run.before) for run in self.runs])
        here = f"{span([self.own.gain])}, or {self.own.gain / -self.own.before:.0%}"
        return f"{line}, or {shares}% of the loss. Here it is {here}."

    def _heading(self) -> list[str]:
        return [counted(len(self.runs), "run"), *self.findings()]

    def _foremost(self, count: int) -> Any:
        return largest(count, self.chosen, self.patrolled)


def stability(
    design: Design | Solution | Comparison,
    cells: Grid | None = None,
    *,
    sizes: Sequence[float] = (0.75, 1.5),
    resamples: int = 10,
    seed: int = 0,
    time_limit: float = 10,
    gap: float | None = NEGLIGIBLE,
    progress: Callable[[str, float], object] | None = None,
) -> Stability:
    """Solve a design's problem again on other cells and resampled data, as `payoff-env stability` does.

    Every rule of the design is kept. Schedules and matrices of travel times cannot move to other cells, so with those
    only the resampling is done, and `untried` says so.

    Parameters
    ----------
    design
        What `solve`, `load_design` or `compare` returned.
    cells
        What `grid_sightings` returned, if the design's game was read from it. Without it the sites stay, and each
        one's reward and loss are multiplied by a random factor with a standard deviation of about 25%.
    sizes
        The other sides of a cell to try, as multiples of that of `cells`.
    resamples, seed
        How often the data are drawn again, and from which seed. Animals are drawn if the sightings name several,
        or else months, or else single sightings.
    time_limit, gap
        As in `solve`, for each of the two searches of a run: with the design, and without.
    progress
        Called before each run, with its name and the share of the runs that is done.

    Returns
    -------
    Stability
        `chosen` and `patrolled` have one share for each site, and `gains` has one figure for each of the `runs`.

    Examples
    --------
    >>> from payoff_env import L0Budget, grid_sightings, read_game, solve, stability
    >>> cells = grid_sightings("examples/sightings.geojson", rows=4, cols=6)
    >>> found = stability(solve(read_game(cells, 2), L0Budget(3, deter_only=True)), cells, resamples=3)
    >>> len(found.runs), found.value_if_closures_fail < found.comparison.after.value
    (8, True)
    """
    rng, resamples = np.random.default_rng(whole_number("seed", seed)), whole_number("resamples", resamples)
    if resamples > MAX_RESAMPLES:
        raise ValueError(f"resamples must be at most {MAX_RESAMPLES:,}, not {resamples:,}")
    if faulty := [size for size in sizes if not 0.1 <= number("each of sizes", size) <= 10]:
        raise ValueError(f"each of sizes is a multiple of the cell's side, from 0.1 to 10, not {faulty[0]:g}")
    tested = design.design if isinstance(design, Comparison) else as_design(design)
    if cells is None:
        planned = variations.with_other_stakes(tested, resamples, rng)
    else:
        planned = variations.on_other_cells(tested, require_type("cells", cells, Grid), sizes, resamples, rng)
    limits: dict[str, Any] = {"time_limit": time_limit, "gap": gap}
    runs, untried, slack = [], [], max(NEGLIGIBLE, number("gap", gap or 0))
    # A rougher search without the design would add its own slack to the design's gain.
    own_gap = gap and min(gap, NEGLIGIBLE)
    comparison = design if isinstance(design, Comparison) else compare(tested, time_limit=time_limit, gap=own_gap)
    for done, (name, vary) in enumerate(planned):
        if progress:
            progress(name, done / len(planned))
        if pressed.is_set():
            untried.append("The other runs were stopped by Ctrl-C.")
            break
        try:
            game, budget, attacker, overlap = vary()
            found = solve(game, budget, attacker=attacker, objective=tested.objective, margin=tested.margin, **limits)
        except ValueError as error:
            untried.append(f"{name} could not be tried: {error}.")
            continue
        without = baseline(other := as_design(found), **limits)
        run = _run(name, other, other._opposition.value(without.values), slack)
        status = "time_limit" if without.status == "time_limit" else run.status
        runs.append(run._replace(chosen=overlap @ run.chosen, patrolled=overlap @ run.patrolled, status=status))
    return Stability(comparison, cells, runs, list(dict.fromkeys(untried)), slack)


def span(values: Sequence[float] | Floats) -> str:
    """Such as "0.2 to 1.5", or one figure if they all read alike."""
    return " to ".join(dict.fromkeys(rounded(end, 3) for end in (min(values), max(values))))


def _run(name: str, design: Design, before: float, gap: float) -> Run:
    gain = design.value - before
    if abs(gain) <= gap * design.game.payoff_range:
        gain = 0.0
    chosen = _notable(np.abs(changes(design.game, design.designed_game)).sum(axis=0)) * (gain > 0)
    return Run(name, before, gain, chosen, _notable(design.coverage), design.status)


def _notable(sizes: Floats) -> Floats:
    return ((sizes > 0) & (sizes >= NOTABLE * sizes.max(where=np.isfinite(sizes), initial=0))).astype(float)
