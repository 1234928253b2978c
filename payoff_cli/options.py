"""Options that several commands share: those that describe a game, a budget and an attacker, and what they mean."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, cast

from typer import Argument, Option

from payoff_cli.printing import note

if TYPE_CHECKING:
    import payoff_env
    import payoff_env.files.tables.sites
    from payoff_env.files.attackers import Seen

USUAL_RATIONALITY = 0.76

Sites = Annotated[Path, Argument(metavar="FILE", help="A CSV, TSV, xlsx or JSON table with one row per target.")]
Resources = Annotated[float, Option(help="The number of guards.")]
Budget = Annotated[float | None, Option(help="Money (l1), every range that has no column (linf), or a count (l0).")]
Norm = Annotated[
    str,
    Option(metavar="l1|linf|l0", help="What the budget is: money, a range for each payoff, or a number of penalties."),
]
DeterOnly = Annotated[bool, Option("--deter-only", help="Never make a target more attractive.")]
Step = Annotated[float | None, Option(help="Under l1, change payoffs only by whole multiples of this.")]
MaxFine = Annotated[float | None, Option(help="Under l1, raise no fine past this size.")]
MinReward = Annotated[float | None, Option(help="Under l1, cut no reward below this.")]

Attacker = Annotated[
    str | None,
    Option(
        metavar="{solvable}|FILE",
        help="The kind of attacker, or a file that `fit` saved.  [default: best, who always takes a best target]",
    ),
]
Rationality = Annotated[
    float | None,
    Option(help=f"How well `quantal` chooses. The default, {USUAL_RATIONALITY}, suits payoffs of size 1 to 10."),
]
Weights = Annotated[str | None, Option(metavar="W,W...", help="The attacker's weights, in order. {weights}")]

Margin = Annotated[float, Option(help="Make the attacked target beat every other by this much, so no tie decides.")]
TimeLimit = Annotated[float, Option(help="Seconds after which a solve returns its best design so far.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result as a .png, .svg or .pdf file.")]

PenaltySizes = Annotated[bool, Option("--penalty-sizes", help="Read penalties that were typed as positive sizes.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it open.")]
Encoding = Annotated[str | None, Option(help="The file's encoding, such as cp1251, if it is guessed wrongly.")]
Sheet = Annotated[str | None, Option(help="The workbook's sheet, if several hold a table.")]


class Opponent(NamedTuple):
    """The attacker that the options describe."""

    attacker: "payoff_env.Attacker"
    file: Path | None = None
    """Where he was read from, which no output may overwrite."""
    seen: "Seen | None" = None
    """The payoffs that he was fitted on."""
    assumptions: tuple[str, ...] = ()
    """Notes for the command to print at its end."""


def name_the_attackers(command: Any) -> None:
    """Complete a command's help from the table of attackers, which is too slow to load for the list of commands."""
    from payoff_env.play.kinds import KINDS, LOGITS, MEMORYLESS, WEIGHTED, parameters

    names = {"playable": "|".join(KINDS), "solvable": "|".join(MEMORYLESS), "fitted": "|".join(LOGITS)}
    names["weights"] = " ".join(f"For `{kind}`: {', '.join(parameters(kind))}." for kind in WEIGHTED)
    for option in command.params:
        option.metavar = option.metavar and option.metavar.format(**names)
        option.help = option.help and option.help.format(**names)


def opponent(
    name: str | None,
    rationality: float | None = None,
    weights: str | None = None,
    *,
    may_learn: bool = False,
    default: object = None,
    **settings: object,
) -> Opponent:
    """`--attacker` and its settings. What they leave open comes from `default`, such as a design's own attacker."""
    from payoff_env.files.attackers import read_attacker_file
    from payoff_env.play.kinds import KINDS, MEMORYLESS, WEIGHTED, kind_of, parameters

    kinds = KINDS if may_learn else MEMORYLESS
    usual = kind_of(default) if default else "best"
    name = usual if name is None else name
    is_file = name not in KINDS and (name.lower().endswith(".json") or Path(name).is_file())
    if name not in kinds and not is_file:
        raise ValueError(f"--attacker cannot be {name!r}: choose from {', '.join(kinds)}, or a file that `fit` saved")
    settings |= {"rationality": rationality, "weights": weights}
    given = {setting: value for setting, value in settings.items() if value is not None}
    for setting in given:
        owners = WEIGHTED if setting == "weights" else [kind for kind in kinds if setting in parameters(kind)]
        if name not in owners:
            raise ValueError(f"--{setting} is for --attacker {' or '.join(owners)}, not {name}")

    if is_file:
        saved = read_attacker_file(name)
        return Opponent(saved.attacker, Path(name), saved.seen)
    if default and name == usual and not given:
        return Opponent(cast("payoff_env.Attacker", default))
    if name in WEIGHTED:
        names = parameters(name)
        if weights is None or len(listed := numbers("--weights", weights)) != len(names):
            count = {2: "two", 3: "three"}.get(len(names), len(names))
            raise ValueError(f"--attacker {name} needs {count} --weights: {','.join(names)}")
        return Opponent(KINDS[name](*listed))
    if name == "quantal" and not given:
        assumed = (
            f"Assumed: --rationality {USUAL_RATIONALITY}, which suits a few targets with payoffs of size 1 to 10. "
            "The verdict can turn on it, so try others."
        )
        return Opponent(KINDS[name](USUAL_RATIONALITY), assumptions=(assumed,))
    return Opponent(KINDS[name](**given))


def budget_of(
    sites: "payoff_env.files.tables.sites.Sites",
    size: float | None,
    norm: str,
    step: float | None,
    deter_only: bool,
    max_fine: float | None,
    min_reward: float | None,
) -> "payoff_env.Budget":
    """`--budget` and its settings, with the costs, caps or ranges of the table."""
    if size is None and not sites.gives_ranges(norm):
        raise ValueError("--budget is missing: give 0 to play the game as it is")
    budget = sites.budget(size or 0, norm, step, deter_only, max_fine, min_reward)
    if size is not None and sites.gives_ranges(norm):
        note("--budget is not used, because the table gives every range.")
    return budget


def numbers(flag: str, *texts: str) -> list[float]:
    """The numbers in an option such as `--resources 1,2,3`."""
    parts = [part for text in texts for part in text.replace(",", " ").split()]
    try:
        # "000" is what is left of a thousands separator.
        if parts and not any(part[0] == "0" and part[1:2].isdigit() for part in parts):
            return [float(part) for part in parts]
    except ValueError:
        pass
    raise ValueError(f"{flag} must be numbers with commas between them, such as 1,2.5,1000, not {' '.join(texts)!r}")


def check_plot(path: Path | None) -> None:
    """Refuse a picture's name before the work, and without loading matplotlib if there is none."""
    if path is not None:
        from payoff_env.plots.base import picture_format

        picture_format(path)
