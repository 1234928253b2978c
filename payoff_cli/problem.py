"""The flags that state a problem, which `solve` and `sweep` share, and the game, budget and attacker that they give."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from payoff_cli import options
from payoff_cli.printing import progress

if TYPE_CHECKING:
    from payoff_env import Budget, Game, Post, Team


@dataclass(frozen=True)
class Flags:
    """Each field is a parameter of the commands that take these flags."""

    file: options.Sites
    norm: options.Norm = "l1"
    deter_only: options.DeterOnly = False
    step: options.Step = None
    max_fine: options.MaxFine = None
    min_reward: options.MinReward = None
    zones: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Under l1, change all the fines in a zone by the same amount. The column holds the zones.",
        ),
    ] = None
    one_fine: Annotated[bool, Option("--one-fine", help="Under l1, change all the fines by the same amount.")] = False
    surcharges: Annotated[
        str | None, Option(metavar="S,S...", help="Under l1, let a fine grow only by one of these amounts.")
    ] = None
    teams: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A table of posts or of schedules, in place of --resources. Repeatable."),
    ] = None
    catch_rate: Annotated[
        float | None, Option(help="The chance that a guard who is there stops an attack.  [default: the column, or 1]")
    ] = None
    outside_option: Annotated[
        str | None,
        Option(
            metavar="HERS,HIS",
            help="Let the attacker stay home. These are the defender's and the attacker's payoffs if he does. "
            "With --stay-home, give only the defender's.",
        ),
    ] = None
    stay_home: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Let the attacker stay home. This is the share, such as 0.8, who do so without a design.",
        ),
    ] = None
    attacker: options.Attackers = None
    rationality: options.Rationality = None
    weights: options.Weights = None
    types: options.Types = None
    shares: options.Shares = None
    plausible: Annotated[
        int | None,
        Option(metavar="COUNT", help="Design against this many attackers, drawn from the uncertainty of a fit."),
    ] = None
    objective: Annotated[
        str,
        Option(
            metavar="expected|worst|regret",
            help="Against several attackers: the best mean, the best worst case or the least regret.",
        ),
    ] = "expected"
    margin: options.Margin = 0
    time_limit: options.TimeLimit = 60
    gap: options.Gap = None
    penalty_sizes: options.PenaltySizes = False
    decimal: options.Decimal = None
    encoding: options.Encoding = None
    sheet: options.Sheet = None


with_flags = options.sharing(Flags, Flags)


class Problem:
    """What the flags state. No search is run until `with_outside_option`, so all bad input is refused before one."""

    def __init__(
        self,
        flags: Flags,
        resources: float | None,
        outputs: Iterable[Path | None],
        more_inputs: Iterable[Path | None] = (),
    ) -> None:
        from payoff_env.files.disk import check_outputs
        from payoff_env.files.tables.sites import Sites
        from payoff_env.files.tables.types import type_columns

        self.flags = flags
        self.opponents = options.opponents(flags.attacker, flags.rationality, flags.weights)
        inputs = flags.file, flags.types, *(flags.teams or ()), *(each.file for each in self.opponents), *more_inputs
        check_outputs(outputs, inputs)
        if flags.teams and resources is not None:
            raise ValueError(
                "--teams sets the number of guards, so leave out --resources. For more teams, add a column count"
            )
        if flags.zones is not None and flags.one_fine:
            raise ValueError("--one-fine makes one zone of all the sites, so leave out --zones")

        self.sites = Sites(flags.file, flags.decimal, flags.encoding, flags.sheet, flags.zones)
        self.game = self.sites.game(1 if resources is None else resources, flags.penalty_sizes, flags.norm)
        self.in_degrees = self.game.coordinates is not None and not self.sites.table.has("x", "y")
        self.notes = self.sites.assumptions(flags.norm) + [note for each in self.opponents for note in each.assumptions]
        self._add_rules()
        self._terms = self._budget_terms()
        reading = {"penalty_sizes": flags.penalty_sizes, "decimal": flags.decimal, "encoding": flags.encoding}
        titles = list(type_columns(self.sites.table).values())
        reading["sheet"] = flags.sheet if titles and flags.types == flags.file else None  # else they have their own
        self.attacker = options.opposition(
            self.opponents, self.game, flags.types, flags.shares, flags.plausible, **reading
        )
        if titles and not flags.types:
            self.notes.append(f"The column {titles[0]!r} is not used. To read the types, give --types {flags.file}.")

    @property
    def limits(self) -> dict[str, Any]:
        """What ends a search."""
        return {"time_limit": self.flags.time_limit, "gap": self.flags.gap}

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords of `solve`."""
        return self.limits | {"attacker": self.attacker, "margin": self.flags.margin, "objective": self.flags.objective}

    def budget(self, size: float | None) -> "Budget":
        """The budget of this size."""
        flags = self.flags
        terms = flags.norm, flags.step, flags.deter_only, flags.max_fine, flags.min_reward
        return options.budget_of(self.sites, size, *terms, **self._terms)

    def read_teams(self, path: Path) -> "list[Team | Post]":
        """The teams in a file, for this game."""
        from payoff_env import read_teams

        in_degrees = None if self.game.coordinates is None else self.in_degrees
        return read_teams(path, self.game, in_degrees, decimal=self.flags.decimal, encoding=self.flags.encoding)

    def with_outside_option(self) -> "Game":
        """The game, once `--stay-home` has set what staying home is worth to him."""
        from payoff_env import outside_option_for
        from payoff_env.text import rounded

        if (share := self.flags.stay_home) is None:
            return self.game
        settings: dict[str, Any] = {"objective": self.flags.objective, "time_limit": self.flags.time_limit}
        with progress("Finding the outside option", None):
            hers, his = outside_option_for(self.game, share, self.attacker, *self._at_home, **settings)
        self.notes.append(f"--stay-home {share:g} stands for --outside-option {rounded(hers)},{rounded(his, 6)}.")
        if self.flags.objective == "regret":
            self.notes.append(
                "That share holds for a budget of 0. Regrets depend on the budget, so the patrols without the design "
                "do too, and the share that is shown for them can differ."
            )
        return self.game.replace(outside_option=(hers, his))

    def _add_rules(self) -> None:
        flags, table = self.flags, self.sites.table
        self._at_home = (
            [] if flags.outside_option is None else options.numbers("--outside-option", flags.outside_option)
        )
        if self._at_home and len(self._at_home) != (2 if flags.stay_home is None else 1):
            raise ValueError(
                "--outside-option takes the defender's payoff and the attacker's, as in 0,1.5. "
                "With --stay-home it takes only the defender's"
            )
        if len(self._at_home) == 2:
            self.game = self.game.replace(outside_option=self._at_home)
        if flags.catch_rate is not None:
            if table.has("catch_rate"):
                raise ValueError(f"{table.source} has a column catch_rate, so leave out --catch-rate")
            self.game = self.game.replace(catch_rate=flags.catch_rate)
        if flags.teams:
            if table.has("x", "y") and (degrees := self.sites.degrees()) is not None:  # a GPS unit needs those
                self.game, self.in_degrees = self.game.replace(coordinates=degrees), True
            self.game = self.game.replace(teams=[team for path in flags.teams for team in self.read_teams(path)])

    def _budget_terms(self) -> dict[str, Any]:
        flags = self.flags
        zones = ["all"] * self.game.n_targets if flags.one_fine else flags.zones and self.sites.zones()
        surcharges = None if flags.surcharges is None else options.numbers("--surcharges", flags.surcharges)
        return {"zones": zones, "surcharges": surcharges}
