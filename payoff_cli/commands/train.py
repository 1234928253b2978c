"""`payoff-env train`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from payoff_cli import options
from payoff_cli.printing import note, print_json, print_table, progress, say

if TYPE_CHECKING:
    from agents.learning.checkpoint import Checkpoint

AS_GIVEN = (
    *("defender", "planner", "seasons", "attacks", "resume", "validation_games", "tensorboard"),
    *("norm", "steps", "policy", "slices", "seed", "games", "learning_rate", "start_from"),
)


def _ppo(text: str) -> Any:
    return Option(help=text, rich_help_panel="PPO")


def train(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="A table to train on, in place of a family.")] = None,
    out: Annotated[Path, Option(metavar="FILE", help="The checkpoint to write.")] = Path("policy.safetensors"),
    norm: Annotated[str | None, Option(metavar="l1|linf|l0", help="The kind of budget.  [default: l1]")] = None,
    family: Annotated[
        str | None,
        Option(
            help="Any of paper, zero_sum, spread, fines, mixed, varied, wide, wide_fines and module:function, with "
            "commas between them.  [default: paper]"
        ),
    ] = None,
    targets: Annotated[str | None, Option(help="The sizes of the games, such as 6,10,30.  [default: 10]")] = None,
    attacker: Annotated[
        str | None,
        Option(
            help="As for solve, or a population: logit, any, varied, wide or module:function. A --defender meets any, "
            "logit or learners.  [default: best, or any for a --defender]"
        ),
    ] = None,
    rationality: options.Rationality = None,
    weights: options.Weights = None,
    defender: Annotated[
        bool, Option("--defender", help="Train a defender for repeated attacks, by default on the family mixed.")
    ] = False,
    planner: Annotated[
        bool,
        Option(
            "--planner",
            help="Train a planner over seasons, by default on the family fines. Her attackers are drawn about the "
            "--attacker.",
        ),
    ] = False,
    deviations: options.Deviations = None,
    seasons: Annotated[int | None, Option(help="The seasons in a --planner's episode.  [default: 12]")] = None,
    attacks: Annotated[int | None, Option(help="The attacks in each of them.  [default: 20]")] = None,
    env: Annotated[
        str | None,
        Option(
            metavar="ID",
            help="SequentialDesign-v1, or -v0, whose look-ahead columns do most of the work. Choose -v1 for new work.  "
            "[default: -v1 with a table, an attacker, hints or imitation; else -v0]",
        ),
    ] = None,
    hints: Annotated[bool, Option("--hints", help="Add the look-ahead columns to those of -v1.")] = False,
    steps: Annotated[int | None, Option(help="Environment steps, or examples, in all.  [default: 500000]")] = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="shared|mlp|imitation",
            help="PPO on a network shared across targets, or on a stock flat one; or imitation of the exact solver.  "
            "[default: shared]",
        ),
    ] = None,
    games: Annotated[int | None, Option(help="How many games imitation solves.  [default: 20000]")] = None,
    slices: Annotated[int | None, Option(help="Turns an episode.  [default: the environment's]")] = None,
    seed: Annotated[int | None, Option(help="One seed gives one policy.  [default: 0]")] = None,
    learning_rate: Annotated[
        float | None,
        Option(help="At the start; it falls to 0.  [default: shared 0.003, mlp 0.001, imitation 0.02, planner 0.015]"),
    ] = None,
    entropy: Annotated[float | None, _ppo("The entropy bonus.  [default: shared 0.05, mlp 0.01]")] = None,
    envs: Annotated[int | None, _ppo("Episodes played side by side.  [default: 128]")] = None,
    rollout_steps: Annotated[int | None, _ppo("Steps of each between updates.  [default: 16]")] = None,
    batch_size: Annotated[int | None, _ppo("Steps in a minibatch.  [default: 512]")] = None,
    epochs: Annotated[int | None, _ppo("Passes over each rollout.  [default: 2]")] = None,
    gamma: Annotated[float | None, _ppo("The discount.  [default: 1]")] = None,
    gae_lambda: Annotated[float | None, _ppo("The lambda of the advantage estimate.  [default: 0.9]")] = None,
    clip_range: Annotated[float | None, _ppo("How far one update may move the odds.  [default: 0.2]")] = None,
    validation_games: Annotated[int, Option(help="Games of each family and size to evaluate on.")] = 100,
    resume: Annotated[bool, Option("--resume", help="Go on with the run in --out, with its own settings.")] = False,
    start_from: Annotated[
        str | None, Option(metavar="FILE", help="Begin with the weights of this checkpoint, or of the policy learned.")
    ] = None,
    tensorboard: Annotated[Path | None, Option(metavar="FOLDER", help="Log the run there, for TensorBoard.")] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    resources: Annotated[float | None, Option(help="The table's number of guards.  [default: 1]")] = None,
    budget: options.Budget = None,
    deter_only: options.DeterOnly = False,
    step: options.Step = None,
    max_fine: options.MaxFine = None,
    min_reward: options.MinReward = None,
    penalty_sizes: options.PenaltySizes = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Train a designer, a defender or a planner, and compare it with the optimum as it learns."""
    flags = dict(locals())
    import agents
    from payoff_env.files.disk import check_outputs

    check_outputs([out, plot], [file])
    options.check_plot(plot)
    trained, went_on = _run(out, _arguments(flags))
    if plot:
        agents.plot_training(out, plot)
    if as_json:
        print_json(trained.record())
        return
    if trained.curve:
        first, last = trained.curve[0].shares, trained.curve[-1].shares
        rows = [(*name.rsplit(maxsplit=1), f"{first[name]:.1%}", f"{last[name]:.1%}") for name in last]
        print_table(("Family", "Targets", "Share of the gain\nuntrained", "Share of the gain\ntrained"), rows)
    if went_on:
        say(f"Saved {out} after {trained.steps:,} steps.")
    else:
        say(f"{out} already has its {trained.steps:,} steps: raise --steps to go on.")


def _arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """Those of `agents.train`. How `--attacker` and a table are read may depend on the run that is resumed."""
    from agents.learning.checkpoint import load_checkpoint
    from agents.learning.settings import PPO_SETTINGS

    earlier = load_checkpoint(flags["out"]).settings if flags["resume"] else None
    family, targets, env = flags["family"], flags["targets"], flags["env"]
    arguments = {name: flags[name] for name in (*AS_GIVEN, *PPO_SETTINGS)} | {
        "families": None if family is None else family.replace(",", " ").split(),
        "sizes": None if targets is None else options.numbers("--targets", targets),
        "environment": env and env.removeprefix("payoff_env:"),
        "hints": flags["hints"] or None,
    }
    attacker = {name: flags[name] for name in ("attacker", "rationality", "weights")}
    role = next((role for role in ("defender", "planner") if flags[role]), getattr(earlier, "role", "designer"))
    if role != "defender":
        attacker = {"attacker": _attacker(*attacker.values())}
    if role != "planner":
        attacker["deviations"] = flags["deviations"]  # to be refused
    elif attacker["attacker"] or flags["deviations"]:
        attacker["attacker"] = options.prior(attacker["attacker"], flags["deviations"])
    return arguments | attacker | _table(flags, flags["norm"] or getattr(earlier, "norm", "l1"))


def _flag(name: str) -> str:
    return {"game": "a table", "environment": "--env"}.get(name, "--" + name.replace("_", "-"))


def _attacker(name: str | None, rationality: float | None, weights: str | None) -> object:
    """A population's name, or one attacker."""
    from agents.importing import REFERENCE
    from agents.learning.settings import TRAINING_POPULATIONS

    is_alone = rationality is None and weights is None
    is_function = name is not None and REFERENCE.fullmatch(name) and not Path(name).exists()
    if is_alone and (is_function or name in (None, *TRAINING_POPULATIONS)):
        return name
    opponent = options.opponent(name, rationality, weights)
    for assumption in opponent.assumptions:
        note(assumption)
    return opponent.attacker


def _table(flags: dict[str, Any], norm: str) -> dict[str, Any]:
    """The table's game and budget, if there is one."""
    from payoff_env.files.tables.sites import Sites

    reading, terms = ("decimal", "encoding", "sheet"), ("step", "deter_only", "max_fine", "min_reward")
    has_table = flags["file"] is not None
    for name in ("family", "targets") if has_table else ("resources", "budget", "penalty_sizes", *terms, *reading):
        if flags[name] is not None and flags[name] is not False:
            raise ValueError(
                f"{_flag(name)} is {'not ' * has_table}for a table" + ": name one, as for solve" * (not has_table)
            )
    if not has_table:
        return {}
    sites = Sites(flags["file"], *(flags[name] for name in reading))
    game = sites.game(1 if flags["resources"] is None else flags["resources"], flags["penalty_sizes"], norm)
    budget = options.budget_of(sites, flags["budget"], norm, *(flags[name] for name in terms))
    for assumption in sites.assumptions(norm):
        note(assumption)
    return {"game": game, "budget": budget}


def _run(out: Path, arguments: dict[str, Any]) -> "tuple[Checkpoint, bool]":
    """The trained policy, and whether any step was left to take."""
    from agents.training import UnusedSetting, train

    shown, advance = 0, None

    def show(checkpoint: "Checkpoint") -> None:
        nonlocal shown, advance
        advance = advance or bar.enter_context(progress("Training", checkpoint.settings.steps))
        advance(min(checkpoint.steps, checkpoint.settings.steps) - shown)
        shown, last = checkpoint.steps, checkpoint.curve[-1]
        if last.steps == checkpoint.steps:
            mean = sum(last.shares.values()) / len(last.shares)
            note(f"{last.steps:,} steps, {last.seconds:.0f} s: {mean:.1%} of the possible gain")

    with ExitStack() as bar:
        try:
            return train(out, on_progress=show, **arguments), shown > 0
        except UnusedSetting as error:
            raise ValueError(f"{UnusedSetting(_flag(error.args[0]), error.args[1])}: see --help") from None
        except KeyboardInterrupt:
            if out.exists():
                note(f"Stopped. To go on: payoff-env train --out {out} --resume")
            raise
