"""`payoff-env train`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from payoff_cli import options
from payoff_cli.printing import note, print_json, print_table, progress, say

if TYPE_CHECKING:
    from agents.learning.checkpoint import Checkpoint


def train(
    out: Annotated[Path, Option(metavar="FILE", help="The checkpoint to write.")] = Path("policy.safetensors"),
    norm: Annotated[str | None, Option(metavar="l1|linf|l0", help="The kind of budget.  [default: l1]")] = None,
    family: Annotated[
        str | None,
        Option(help="Any of paper, zero_sum, spread and fines, with commas between them.  [default: paper]"),
    ] = None,
    targets: Annotated[str | None, Option(help="The sizes of the games, such as 6,10,30.  [default: 10]")] = None,
    steps: Annotated[int | None, Option(help="Environment steps in all.  [default: 500000]")] = None,
    policy: Annotated[
        str | None, Option(metavar="shared|mlp", help="Shared across targets, or a stock flat MLP.  [default: shared]")
    ] = None,
    slices: Annotated[int | None, Option(help="Turns an episode.  [default: the environment's]")] = None,
    seed: Annotated[int | None, Option(help="One seed gives one policy.  [default: 0]")] = None,
    defender: Annotated[
        bool, Option("--defender", help="Train a defender for repeated attacks, by default on the family mixed.")
    ] = False,
    attacker: Annotated[
        str | None, Option(metavar="any|logit|learners", help="Whom a --defender meets.  [default: any]")
    ] = None,
    validation_games: Annotated[int, Option(help="Games of each family and size to evaluate on.")] = 100,
    resume: Annotated[bool, Option("--resume", help="Go on with the run in --out, with its own settings.")] = False,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Train a designer with MaskablePPO, or a defender, and compare it with the optimum as it learns."""
    from dataclasses import replace

    from payoff_env.io.files import check_outputs, require_suffix

    require_suffix(out, "safetensors")
    check_outputs([out, plot])
    options.check_plot(plot)
    given = {"norm": norm, "steps": steps, "policy": policy, "slices": slices, "seed": seed, "attacker": attacker}
    lists = {
        "families": None if family is None else family.replace(",", " ").split(),
        "sizes": None if targets is None else options.numbers("--targets", targets),
    }
    changes = {name: value for name, value in (given | lists).items() if value is not None}
    training, settings = _trainer(defender, out if resume else None)
    if unused := [name for name in changes if not hasattr(settings, name)]:
        raise ValueError(f"--{unused[0]} does not apply here ({settings.title}): see --help")
    settings = replace(settings, **changes)

    with progress("Training", settings.steps) as advance:
        shown = 0

        def show(checkpoint: "Checkpoint") -> None:
            nonlocal shown
            advance(min(checkpoint.steps, settings.steps) - shown)
            shown, last = checkpoint.steps, checkpoint.curve[-1]
            if last.steps == checkpoint.steps:
                mean = sum(last.shares.values()) / len(last.shares)
                note(f"{last.steps:,} steps, {last.seconds:.0f} s: {mean:.1%} of the possible gain")

        try:
            trained = training.train(settings, out, resume=resume, validation_games=validation_games, on_progress=show)
        except KeyboardInterrupt:
            if out.exists():
                note(f"Stopped. To go on: payoff-env train --out {out} --resume")
            raise

    if plot:
        from agents.learning.curve import draw_curve

        draw_curve(trained, plot)
    if as_json:
        print_json(trained.record())
    else:
        first, last = trained.curve[0].shares, trained.curve[-1].shares
        rows = [(*name.split(), f"{first[name]:.1%}", f"{last[name]:.1%}") for name in last]
        print_table(("Family", "Targets", "Share of the gain\nuntrained", "Share of the gain\ntrained"), rows)
        if shown:
            say(f"Saved {out} after {trained.steps:,} steps.")
        else:
            say(f"{out} already has its {trained.steps:,} steps: raise --steps to go on.")


def _trainer(defender: bool, resumed: Path | None) -> tuple[Any, Any]:
    """The module that trains, and the settings that the flags change. A resumed run knows what it is."""
    from agents.defending import checkpoint as defenders
    from agents.defending import training as defending
    from agents.learning import training as designing
    from agents.learning.checkpoint import load_checkpoint
    from agents.learning.settings import Settings

    if defender or (resumed and defenders.holds_defender(resumed)):
        return defending, defenders.load_checkpoint(resumed).settings if resumed else defenders.Settings()
    return designing, load_checkpoint(resumed).settings if resumed else Settings()
