"""A design on trial against one attacker, beside the game as it was: the figures behind the `simulate` command."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from payoff_env.analysis.comparison import baseline
from payoff_env.files.designs import Design, as_design
from payoff_env.files.disk import MAX_CELLS, MAX_ROWS, FilePath
from payoff_env.files.safe_csv import write_csv
from payoff_env.play.attackers import Attacker
from payoff_env.play.memoryless import BestResponse
from payoff_env.play.simulation import HOME, simulate
from payoff_env.text import attacker_name, rounded, target_name
from solvers import Game, Solution, Strategy
from solvers.game import target_column
from solvers.strategy import checked_rounds
from solvers.support.display import Columns, Tabular, counted, largest
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Result:
    """What a plan promises the defender, and what came of it. `attacks` and `catches` are counts per target."""

    promised: float
    """Against a `Mixture`, the mean of its values, whatever the objective."""
    mean: float
    interval: tuple[float, float]
    catch_rate: float
    coverage: Floats
    attacks: Indices
    catches: Indices
    stay_home: float = 0
    """The share of the rounds without an attack."""


@dataclass(frozen=True, eq=False, repr=False)
class Trial(Tabular):
    """`before` plays the original game, and `after` the design, with the same seed.

    Both coverages are planned for the design's own attacker, whoever is played, so the design gets no credit for
    what re-planning the patrols would gain alone.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, run_trial, solve
    >>> design = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1))
    >>> run_trial(design, rounds=100).after.catch_rate
    1.0
    """

    design: Design
    attacker: Attacker
    rounds: int
    seed: int
    before: Result
    after: Result

    def foremost(self, count: int) -> NDArray[np.intp]:
        """The `count` targets that were attacked most, or else guarded most, in the table's order."""
        guarded = np.maximum(self.before.coverage, self.after.coverage)
        return largest(count, self.before.attacks + self.after.attacks, guarded)

    def columns(self) -> Columns:
        """One row a target, as `pandas.DataFrame` takes it: its coverage, attacks and catches, before and after."""
        return {"target": target_column(self.design.game)} | {
            f"{field}_{when}": getattr(getattr(self, when), field)
            for field in ("coverage", "attacks", "catches")
            for when in ("before", "after")
        }

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw the values and attacks. Returns the figure, and saves it if given a .png, .svg or .pdf `path`."""
        from payoff_env.plots.simulation import MAX_SHOWN, Side, draw_trial

        game, shown = self.design.game, self.foremost(MAX_SHOWN)

        def side(result: Result) -> Side:
            attacks, catches = result.attacks[shown] / self.rounds, result.catches[shown] / self.rounds
            return Side(result.promised, result.mean, result.interval, result.catch_rate, attacks, catches)

        names = [target_name(game, target) for target in shown]
        title = f"{counted(self.rounds, 'round')} against {attacker_name(self.attacker)}"
        if game.outside_option:
            title += f"\nStay home or comply: {self.before.stay_home:.1%} before, {self.after.stay_home:.1%} after"
        return draw_trial(side(self.before), side(self.after), names, game.n_targets, title, path)

    def _heading(self) -> list[str]:
        lines = [f"{counted(self.rounds, 'round')} against {attacker_name(self.attacker)}"]
        for when, side in (("Before", self.before), ("After", self.after)):
            interval = " to ".join(map(rounded, side.interval))
            home = f", {side.stay_home:.1%} at home" * bool(self.design.game.outside_option)
            lines.append(
                f"{when}: promised {rounded(side.promised)}, mean {rounded(side.mean)} (95%: {interval}){home}"
            )
        return lines

    _foremost = foremost


def run_trial(
    design: Design | Solution,
    attacker: Attacker | None = None,
    rounds: int = 10_000,
    seed: int = 0,
    *,
    time_limit: float = 60,
    gap: float | None = None,
) -> Trial:
    """Simulate the game without the design, and with it: the analysis that the command `simulate` prints.

    Parameters
    ----------
    design
        What `solve` or `load_design` returned.
    attacker
        By default, the one that it was made for.
    rounds
        The number of attacks on each side.
    seed
        The same seed gives the same patrols.
    time_limit, gap
        As in `solve`, for the search for the patrols without the design.

    Returns
    -------
    Trial
        `before` and `after` each have the `promised` value, the `mean` and its `interval`.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, run_trial, solve
    >>> design = solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1))
    >>> run_trial(design, rounds=100).after.mean
    1.0
    """
    design = as_design(design)
    if attacker is None:
        attacker = design.attacker or BestResponse()

    def result(game: Game, strategy: Strategy, values: Floats) -> Result:
        run, promised = simulate(game, strategy, attacker, rounds, seed), float(design._opposition.weights @ values)
        came = run.attacked != HOME
        attacks, catches = (np.bincount(run.attacked[which], minlength=game.n_targets) for which in (came, run.caught))
        counts = attacks, catches, 1 - float(came.mean())
        return Result(promised, run.mean, run.interval, run.catch_rate, strategy.coverage, *counts)

    plain = baseline(design, time_limit=time_limit, gap=gap)
    before = result(design.game, plain.strategy, plain.values)
    return Trial(design, attacker, rounds, seed, before, result(design.designed_game, design.strategy, design.values))


def check_schedule(design: Design, rounds: int) -> None:
    """Before any work, refuse a schedule that is past the limits of a table."""
    most = min(MAX_ROWS, MAX_CELLS // design.game.n_targets)
    if checked_rounds(rounds) > most:
        raise ValueError(f"too many rounds for a schedule of {design.game.n_targets:,} targets: the limit is {most:,}")


def write_schedule(trial: Trial, path: FilePath) -> None:
    """Write the patrols that were played after the design: one row a day, with 1 under each guarded target."""
    game = trial.design.game
    patrols = trial.design.strategy.sample(trial.rounds, trial.seed).view(np.uint8)
    header = ["day", *(target_name(game, target) for target in range(game.n_targets))]
    write_csv(path, header, ([day, *patrol.tolist()] for day, patrol in enumerate(patrols, 1)))
