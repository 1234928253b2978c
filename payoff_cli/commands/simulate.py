"""`payoff-env simulate`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from payoff_cli import options
from payoff_cli.printing import MAX_PRINTED, note, print_json, print_table, say

if TYPE_CHECKING:
    from payoff_env import Attacker, Design, Simulation
    from payoff_env.analysis.trial import Trial

FORMAT_VERSION = 1  # of what --json prints
SIDE_KEYS = ("promised", "mean", "interval", "catch_rate", "coverage", "attacks", "catches", "stay_home")
FIXED = "the design's equilibrium"


def simulate(
    file: options.Design,
    attacker: Annotated[
        list[str] | None,
        Option(
            metavar="{playable}|FILE",
            help="The kind of attacker, or a file that `fit` saved. Repeatable.  [default: the design's own]",
        ),
    ] = None,
    ties: Annotated[
        str | None, Option(metavar="defender|worst|random", help="How `best` breaks ties.  [default: defender]")
    ] = None,
    rationality: Annotated[
        float | None,
        Option(
            help=f"How strongly `quantal` or `learning` prefers the better targets. "
            f"By default `quantal` has {options.USUAL_RATIONALITY}, "
            "which suits payoffs of size 1 to 10, and `learning` responds best."
        ),
    ] = None,
    weights: options.Weights = None,
    types: options.Types = None,
    shares: options.Shares = None,
    memory: Annotated[int | None, Option(help="How many patrols `learning` remembers.  [default: all]")] = None,
    rate: Annotated[float | None, Option(help="The learning rate of `bandit`.  [default: 0.1]")] = None,
    exploration: Annotated[float | None, Option(help="How often `bandit` picks blindly.  [default: 0.1]")] = None,
    defender: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Play the design with a defender who adapts, beside its equilibrium: equilibrium, adaptive, bayes, "
            "learned, a checkpoint's path or module:Class.",
        ),
    ] = None,
    rounds: Annotated[
        int | None,
        Option(help="The number of days, with one attack on each.  [default: 10000, or 100 with --defender]"),
    ] = None,
    seed: Annotated[
        int | None,
        Option(help="The same seed gives the same patrols. Keep that of a real schedule secret.  [default: 0]"),
    ] = None,
    time_limit: options.TimeLimit = 60,
    gap: options.Gap = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    schedule: Annotated[
        Path | None, Option(metavar="FILE", help="Write the design's simulated patrols as a .csv file, one row a day.")
    ] = None,
) -> None:
    """Simulate attacks with a saved design, and without it."""
    from payoff_env.analysis.trial import check_schedule, run_trial, write_schedule
    from payoff_env.files.designs import load_design
    from payoff_env.files.disk import check_outputs, require_suffix
    from payoff_env.text import attacker_name
    from solvers.strategy import checked_rounds

    rounds = checked_rounds((10_000 if defender is None else 100) if rounds is None else rounds)
    if defender is not None and schedule:
        raise ValueError("--schedule needs fixed patrols, and those of a --defender depend on the attacks")
    design = load_design(file)
    opponents = options.opponents(
        attacker,
        rationality,
        weights,
        ties=ties,
        memory=memory,
        rate=rate,
        exploration=exploration,
        may_learn=True,
        default=design.attacker,
    )
    check_outputs([plot, schedule], [file, types, *(each.file for each in opponents)])
    played = options.opposition(opponents, design.game, types, shares)
    if _has_own_payoffs(design.attacker) and not _has_own_payoffs(played):
        note(
            "Warning: --attacker replaces the design's types, so he has the game's payoffs and can reach every site. "
            "To keep the types' own payoffs and reach, also give --types FILE."
        )
    options.check_plot(plot)
    if schedule:
        require_suffix(schedule, "csv")
        check_schedule(design, rounds)
        if seed is None:
            note("Warning: anyone with the design can repeat this schedule. Give a long, random, secret --seed.")
    seed = seed or 0

    run = {"format_version": FORMAT_VERSION, "attacker": repr(played), "rounds": rounds, "seed": seed}
    if defender is None:
        trial = run_trial(design, played, rounds, seed, time_limit=time_limit, gap=gap)
        if schedule:
            write_schedule(trial, schedule)
        if plot:
            trial.plot(plot)
        if as_json:
            sides = {"before": trial.before, "after": trial.after}
            figures = {when: {key: getattr(side, key) for key in SIDE_KEYS} for when, side in sides.items()}
            print_json(run | {"names": design.game.names} | figures)
        else:
            _print_targets(trial)
            _print_summary(trial)
    else:
        runs = _play_defender(design, defender, played, rounds, seed, plot)
        if as_json:
            print_json(run | {"defender": defender, "fixed": _figures(runs[0]), "defended": _figures(runs[1])})
        else:
            _print_runs(runs, defender)
            say(f"Attacker: {attacker_name(played)}. Rounds: {rounds:,}. Seed: {seed}.")
    for warning in options.range_warnings(opponents, design.designed_game):
        note(f"Warning: {warning}.")
    for assumption in (line for each in opponents for line in each.assumptions):
        note(assumption)


def _has_own_payoffs(attacker: object) -> bool:
    return any(each.own for each in getattr(attacker, "_types", ()))


def _play_defender(
    design: "Design", name: str, attacker: "Attacker", rounds: int, seed: int, plot: Path | None
) -> "list[Simulation]":
    """The designed game under its own coverage, and under the defender, on one seed."""
    import payoff_env
    from agents.defending.defenders import find
    from payoff_env.files.disk import check_outputs
    from payoff_env.text import attacker_name

    with redirect_stdout(sys.stderr):  # a user's defender may print
        found = find(name, seed)
        check_outputs([plot], found.files)
        plans = design.strategy, found.player()
        runs = [payoff_env.simulate(design.designed_game, plan, attacker, rounds, seed) for plan in plans]
        for run in runs:
            _ = run.interval  # its extra runs are played when it is first read
    if plot:
        from payoff_env.plots.simulation import draw_running_means

        lines = {title: (run.defender_payoffs, run.interval) for title, run in zip((FIXED, name), runs, strict=True)}
        draw_running_means(lines, f"Against {attacker_name(attacker)}", plot)
    return runs


def _figures(run: "Simulation") -> dict[str, object]:
    return {"mean": run.mean, "interval": run.interval, "catch_rate": run.catch_rate}


def _print_runs(runs: "list[Simulation]", defender: str) -> None:
    from payoff_env.text import rounded

    rows = [
        (name, run.mean, " to ".join(map(rounded, run.interval)), f"{run.catch_rate:.1%}")
        for name, run in zip((FIXED, defender), runs, strict=True)
    ]
    print_table(("Defender", "Simulated mean", "95% interval", "Attacks stopped"), rows)
    say()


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
    at_home = ("Stay home or comply", *(f"{side.stay_home:.1%}" for side in sides))
    say()
    print_table(
        ("", "Before", "After"),
        [
            ("Promised value", *(side.promised for side in sides)),
            ("Simulated mean", *(side.mean for side in sides)),
            ("  95% interval", *(" to ".join(map(rounded, side.interval)) for side in sides)),
            ("Attacks stopped", *(f"{side.catch_rate:.1%}" for side in sides)),
            *([at_home] if trial.design.game.outside_option else []),
        ],
    )
    say()
    say(f"Attacker: {attacker_name(trial.attacker)}. Rounds: {trial.rounds:,}. Seed: {trial.seed}.")
    say(f"Before and after, the patrols and the promise are made for {opponent_name(trial.design.attacker)}.")
