"""`payoff-env simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from payoff_cli import options
from payoff_cli.printing import MAX_PRINTED, note, print_json, print_table, say

if TYPE_CHECKING:
    from payoff_env.play import Attacker
    from payoff_env.play.trial import Trial

USUAL_RATIONALITY = 0.76
FORMAT_VERSION = 1  # of what --json prints


def simulate(
    file: Annotated[Path, Argument(metavar="DESIGN", help="A .json file that `solve --out` saved.")],
    attacker: Annotated[
        str,
        Option(metavar="best|quantal|learning", help="He responds best, makes mistakes, or learns from the patrols."),
    ] = "best",
    ties: Annotated[
        str | None, Option(metavar="defender|worst|random", help="How `best` breaks ties.  [default: defender]")
    ] = None,
    rationality: Annotated[
        float | None,
        Option(help=f"How well `quantal` chooses. The default, {USUAL_RATIONALITY}, suits payoffs of size 1 to 10."),
    ] = None,
    memory: Annotated[int | None, Option(help="How many patrols `learning` remembers.  [default: all]")] = None,
    rounds: Annotated[int, Option(help="The number of attacks, one a day.")] = 10_000,
    seed: Annotated[int, Option(help="The same seed gives the same patrols. Keep that of a real schedule secret.")] = 0,
    as_json: options.Json = False,
    plot: options.Plot = None,
    schedule: Annotated[
        Path | None, Option(metavar="FILE", help="Write the design's simulated patrols as a .csv file, one row a day.")
    ] = None,
) -> None:
    """Play a saved design against an attacker, beside the game without it."""
    from payoff_env.designs import load_design
    from payoff_env.io.files import check_outputs, require_suffix
    from payoff_env.play.patrols import checked_rounds
    from payoff_env.play.trial import check_schedule, run_trial, write_schedule

    opponent = _attacker(attacker, ties, rationality, memory)
    checked_rounds(rounds)
    check_outputs([plot, schedule], [file])
    options.check_plot(plot)
    design = load_design(file)
    if schedule:
        require_suffix(schedule, "csv")
        check_schedule(design, rounds)

    trial = run_trial(design, opponent, rounds, seed)
    if schedule:
        write_schedule(trial, schedule)
    if plot:
        from payoff_env.plots.simulation import draw_trial

        draw_trial(trial, plot)
    if as_json:
        run = {"format_version": FORMAT_VERSION, "attacker": repr(opponent), "rounds": rounds, "seed": seed}
        print_json(run | {"names": design.game.names, "before": vars(trial.before), "after": vars(trial.after)})
    else:
        _print_targets(trial)
        _print_summary(trial)
    if attacker == "quantal" and rationality is None:
        note(
            f"Assumed: --rationality {USUAL_RATIONALITY}, which suits a few targets with payoffs of size 1 to 10. "
            "The verdict can turn on it, so try others."
        )


def _attacker(name: str, ties: str | None, rationality: float | None, memory: int | None) -> "Attacker":
    from payoff_env.play import BestResponse, Learning, Quantal
    from solvers.support.validation import require_choice

    settings = {"best": ("--ties", ties), "quantal": ("--rationality", rationality), "learning": ("--memory", memory)}
    require_choice("attacker", name, list(settings))
    for owner, (flag, value) in settings.items():
        if value is not None and owner != name:
            raise ValueError(f"{flag} is for --attacker {owner}, not {name}")
    if name == "quantal":
        return Quantal(USUAL_RATIONALITY if rationality is None else rationality)
    return Learning(memory) if name == "learning" else BestResponse("defender" if ties is None else ties)


def _print_targets(trial: "Trial") -> None:
    from payoff_env.text import target_name

    game, sides = trial.design.game, (trial.before, trial.after)
    rows = [
        (
            target_name(game, target),
            *(f"{side.coverage[target]:.3f}" for side in sides),
            *(f"{side.attacks[target]:,}" for side in sides),
        )
        for target in trial.foremost(MAX_PRINTED)
    ]
    print_table(("Target", "Coverage\nbefore", "Coverage\nafter", "Attacks\nbefore", "Attacks\nafter"), rows)
    if len(rows) < game.n_targets:
        say(f"These are the {len(rows)} of {game.n_targets:,} targets attacked most; --json lists all.")


def _print_summary(trial: "Trial") -> None:
    from payoff_env.text import rounded

    sides = (trial.before, trial.after)
    say()
    print_table(
        ("", "Before", "After"),
        [
            ("Promised value", *(side.promised for side in sides)),
            ("Simulated mean", *(side.mean for side in sides)),
            ("  95% interval", *(" to ".join(map(rounded, side.interval)) for side in sides)),
            ("Catch rate", *(f"{side.catch_rate:.1%}" for side in sides)),
        ],
    )
    say()
    say(f"Attacker: {trial.attacker!r}. Rounds: {trial.rounds:,}. Seed: {trial.seed}.")
