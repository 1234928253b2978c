"""`payoff-env simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from payoff_cli import options
from payoff_cli.printing import MAX_PRINTED, note, print_json, print_table, say

if TYPE_CHECKING:
    from payoff_env.play.trial import Trial

FORMAT_VERSION = 1  # of what --json prints


def simulate(
    file: Annotated[Path, Argument(metavar="DESIGN", help="A .json file that `solve --out` saved.")],
    attacker: Annotated[
        str | None,
        Option(
            metavar="best|quantal|subjective|learning|FILE",
            help="He never errs, errs at random, has weights of his own, learns from the patrols, or is as `fit` saved "
            "him.  [default: the design's own]",
        ),
    ] = None,
    ties: Annotated[
        str | None, Option(metavar="defender|worst|random", help="How `best` breaks ties.  [default: defender]")
    ] = None,
    rationality: options.Rationality = None,
    weights: options.Weights = None,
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
    from payoff_env.attacker_files import range_warning
    from payoff_env.designs import load_design
    from payoff_env.io.files import check_outputs, require_suffix
    from payoff_env.play.patrols import checked_rounds
    from payoff_env.play.trial import check_schedule, run_trial, write_schedule

    checked_rounds(rounds)
    design = load_design(file)
    opponent = options.opponent(
        attacker, rationality, weights, ties=ties, memory=memory, kinds=options.PLAYABLE, default=design.attacker
    )
    check_outputs([plot, schedule], [file, opponent.file])
    options.check_plot(plot)
    if schedule:
        require_suffix(schedule, "csv")
        check_schedule(design, rounds)

    trial = run_trial(design, opponent.attacker, rounds, seed)
    if schedule:
        write_schedule(trial, schedule)
    if plot:
        trial.plot(plot)
    if as_json:
        run = {"format_version": FORMAT_VERSION, "attacker": repr(trial.attacker), "rounds": rounds, "seed": seed}
        print_json(run | {"names": design.game.names, "before": vars(trial.before), "after": vars(trial.after)})
    else:
        _print_targets(trial)
        _print_summary(trial)
    if warning := range_warning(opponent.seen, design.designed_game):
        note(f"Warning: {warning}.")
    for assumption in opponent.assumptions:
        note(assumption)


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
    from payoff_env.text import attacker_name, opponent_name, rounded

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
    say(f"Attacker: {attacker_name(trial.attacker)}. Rounds: {trial.rounds:,}. Seed: {trial.seed}.")
    say(f"Before and after, the patrols and the promise are made for {opponent_name(trial.design.attacker)}.")
