"""`payoff-env roster`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from payoff_cli import options
from payoff_cli.printing import MAX_PRINTED, print_table, say

if TYPE_CHECKING:
    from payoff_env import Roster


def roster(
    file: options.Design,
    days: Annotated[int, Option(help="The number of days to draw.")] = 30,
    start: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The first date.  [default: today]")] = None,
    seed: Annotated[
        int | None, Option(help="The same seed gives the same days, so keep it secret.  [default: a fresh one]")
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Save it: .csv for the office, .gpx for a GPS unit, .geojson for a map. Repeatable."
        ),
    ] = None,
    plot: options.Plot = None,
) -> None:
    """Draw each team's dated routes from a saved design."""
    import payoff_env
    from payoff_env.files.disk import check_outputs

    check_outputs([*(out or ()), plot], [file])
    options.check_plot(plot)
    drawn = payoff_env.roster(payoff_env.load_design(file), days, start, seed)
    for path in out or ():
        drawn._format(path)  # so that no file is written if one is refused
    if plot:
        drawn.plot(plot)
    for path in out or ():
        drawn.save(path)
    _print_patrols(drawn)
    say(f"Seed: {drawn.seed}. Anyone who has it and the design can draw the same days.")


def _print_patrols(drawn: "Roster") -> None:
    rows = [
        (
            patrol.date,
            patrol.team,
            ", ".join(stop.name for stop in patrol.stops if stop.role == "guard") or "(stays in)",
            patrol.stops[-1].total_distance if patrol.stops else None,
        )
        for patrol in drawn.patrols[:MAX_PRINTED]
    ]
    print_table(("Date", "Team", "Stops", "Distance"), rows, text_columns=3)
    if len(rows) < len(drawn.patrols):
        say(f"These are the first {len(rows)} of {len(drawn.patrols):,} patrols; --out FILE.csv lists all.")
    say()
