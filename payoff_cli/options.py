"""Options that several commands share: those that describe a game, a budget and an attacker, and what they mean."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, cast

from typer import Argument, Option

from payoff_cli.printing import note

if TYPE_CHECKING:
    import payoff_env
    import payoff_env.files.tables.sites
    from payoff_env.files.attackers import Seen

USUAL_RATIONALITY = 0.76

Command = Callable[..., None]

Sites = Annotated[Path, Argument(metavar="FILE", help="A CSV, TSV, xlsx or JSON table with one row per target.")]
Design = Annotated[Path, Argument(metavar="DESIGN", help="A .json file that `solve --out` saved.")]
Resources = Annotated[float, Option(help="The number of guards.")]
Budget = Annotated[
    float | None,
    Option(
        help="The money to spend (l1), the largest change in a payoff that has no column of ranges (linf), or the "
        "number of penalties to change (l0)."
    ),
]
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
        help="The kind of attacker, or a file that `fit` saved.  [default: best, a best-responding attacker]",
    ),
]
Attackers = Annotated[
    list[str] | None,
    Option(
        metavar="{solvable}|FILE",
        help="The kind of attacker, or a file that `fit` saved. `best` is a best-responding attacker, and the others "
        "are logit attackers. Parameters may follow a colon, as in quantal:0.3 or subjective:-5,0.4,0.3. Repeat the "
        "option to design against several attackers.  [default: best]",
    ),
]
Types = Annotated[
    Path | None, Option(metavar="FILE", help="A table of types of attacker, each with his own reach and payoffs.")
]
Shares = Annotated[
    str | None, Option(metavar="S,S...", help="How often each attacker or type comes.  [default: equal]")
]
Rationality = Annotated[
    float | None,
    Option(
        help=f"How strongly `quantal` prefers the better targets; at 0 he chooses blindly. "
        f"The default, {USUAL_RATIONALITY}, suits payoffs of size 1 to 10."
    ),
]
Weights = Annotated[str | None, Option(metavar="W,W...", help="The attacker's weights, in order. {weights}")]
Deviations = Annotated[
    str | None,
    Option(
        metavar="W,A,F",
        help="For planners, the standard deviations of the log of each of the attacker's weights, of each target's "
        "appeal, and of the log of his fear there.  [default: 0.5,1,1]",
    ),
]

Margin = Annotated[
    float, Option(help="Make a best-responding attacker prefer his target by this much, so that no tie decides.")
]
TimeLimit = Annotated[float, Option(help="Seconds after which a solve returns its best design so far.")]
Gap = Annotated[
    float | None,
    Option(
        help="Stop once the bound is within this share of the defender's payoff range from the value. "
        "For the paper's MILPs, this is their relative gap."
    ),
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result as a .png, .svg or .pdf file.")]

PenaltySizes = Annotated[bool, Option("--penalty-sizes", help="Read penalties that were typed as positive sizes.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if the file's numbers are ambiguous.")]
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
    covariance: Any = None
    """That of his fitted weights."""


def prior(median: object, deviations: str | None) -> "payoff_env.AttackerPrior":
    """The hidden attackers of a planner: those about `median`, or about the default one if that is None."""
    from payoff_env import AttackerPrior

    listed = () if deviations is None else numbers("--deviations", deviations)
    if deviations is not None and len(listed) != 3:
        raise ValueError("--deviations needs three numbers: for the weights, the appeal and the fear")
    return AttackerPrior(median, *listed)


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
    from payoff_env.play.kinds import KINDS, LOGITS, MEMORYLESS, WEIGHTED, kind_of, parameters

    kinds = KINDS if may_learn else MEMORYLESS
    settings |= {"rationality": rationality, "weights": weights}
    given = {setting: value for setting, value in settings.items() if value is not None}
    if name and ":" in name and name.partition(":")[0] in LOGITS:
        if given:
            raise ValueError(f"--attacker {name} has his own settings, so leave out --{next(iter(given))}")
        kind, _, listed = name.partition(":")
        return Opponent(_weighing(kind, listed, f"--attacker {name}", "after the colon"))
    if name is None and hasattr(default, "_types"):
        if given:
            raise ValueError(f"--{next(iter(given))} needs an --attacker, since the design is made for types")
        return Opponent(cast("payoff_env.Attacker", default))
    usual = kind_of(default) if type(default) in KINDS.values() else None
    name = usual or "best" if name is None else name
    is_file = name not in KINDS and (name.lower().endswith(".json") or Path(name).is_file())
    if name not in kinds and not is_file:
        raise ValueError(f"--attacker cannot be {name!r}: choose from {', '.join(kinds)}, or a file that `fit` saved")
    for setting in given:
        owners = WEIGHTED if setting == "weights" else [kind for kind in kinds if setting in parameters(kind)]
        if name not in owners:
            raise ValueError(f"--{setting} is for --attacker {' or '.join(owners)}, not {name}")

    if is_file:
        saved = read_attacker_file(name)
        return Opponent(saved.attacker, Path(name), saved.seen, covariance=saved.covariance)
    if default and name == usual and not given:
        return Opponent(cast("payoff_env.Attacker", default))
    if name in WEIGHTED:
        return Opponent(_weighing(name, weights, "--weights", "--weights"))
    if name == "quantal" and not given:
        assumed = (
            f"Assumed: --rationality {USUAL_RATIONALITY}, which suits a few targets with payoffs of size 1 to 10. "
            "The result can depend on it, so try other values."
        )
        return Opponent(KINDS[name](USUAL_RATIONALITY), assumptions=(assumed,))
    return Opponent(KINDS[name](**given))


def opponents(
    names: list[str] | None, rationality: float | None, weights: str | None, **settings: Any
) -> list[Opponent]:
    """Each `--attacker`. Only one who stands alone takes his settings from other flags."""
    from payoff_env.play.kinds import KINDS, MEMORYLESS

    if names and len(names) > 1:
        flags = {"rationality": rationality, "weights": weights} | settings
        if given := [
            flag for flag, value in flags.items() if value is not None and flag not in ("may_learn", "default")
        ]:
            raise ValueError(f"--{given[0]} is for one --attacker: give each his own settings, as in quantal:0.3")
        if learners := [name for name in names if name in KINDS.keys() - MEMORYLESS.keys()]:
            raise ValueError(f"--attacker {learners[0]} learns as he plays, so he cannot be one of several")
        return [opponent(name) for name in names]
    return [opponent(names[0] if names else None, rationality, weights, **settings)]


def opposition(
    named: list[Opponent],
    game: "payoff_env.Game",
    types: Path | None,
    shares: str | None,
    plausible: int | None = None,
    **reading: Any,
) -> Any:
    """The one attacker, or the `Mixture` that several make, or `--types`, or the draws of `--plausible`."""
    from payoff_env import Mixture, read_types

    attackers: list[Any] = [each.attacker for each in named]
    weights = None if shares is None else numbers("--shares", shares)
    if plausible is not None:
        if types or weights or len(named) > 1:
            raise ValueError("--plausible draws from one fit, so it takes one --attacker, and no --types or --shares")
        return _plausible(named[0], plausible)
    if not types and len(attackers) == 1 and weights is None:
        return attackers[0]
    if types:
        if any(hasattr(each, "_types") for each in attackers):
            raise ValueError("--types needs an --attacker that says how they choose, and no saved type or mixture")
        mixture = read_types(types, game, attackers, **reading)
    else:
        mixture = attackers[0] if len(attackers) == 1 and isinstance(attackers[0], Mixture) else Mixture(attackers)
    if weights is None:
        return mixture
    if len(weights) != len(mixture.attackers) or not min(weights) >= 0 or not 0 < sum(weights) < float("inf"):
        count = len(mixture.attackers)
        raise ValueError(
            f"--shares must give each of the {count} attackers a number >= 0, and not all 0, not {shares!r}"
        )
    return Mixture(mixture.attackers, weights)


def range_warnings(named: list[Opponent], designed: "payoff_env.Game") -> list[str]:
    """Where a design leaves the payoffs that the attackers were fitted on."""
    from payoff_env.files.attackers import range_warning

    return list(dict.fromkeys(filter(None, (range_warning(each.seen, designed) for each in named))))


def _weighing(kind: str, listed: str | None, flag: str, where: str) -> "payoff_env.Attacker":
    from payoff_env.play.kinds import KINDS, parameters

    names = parameters(kind)
    if listed is None or len(weights := numbers(flag, listed)) != len(names):
        count = {1: "one", 2: "two", 3: "three"}.get(len(names), len(names))
        raise ValueError(f"--attacker {kind} needs {count} {where}: {','.join(names)}")
    return KINDS[kind](*weights)


def _plausible(fitted: Opponent, count: int) -> "payoff_env.Mixture":
    from payoff_env.field.fitting.plausible import plausible_attackers
    from payoff_env.play.kinds import arguments_of, kind_of

    if fitted.covariance is None:
        lacks = f"{fitted.file} has none" if fitted.file else "--attacker names no file"
        raise ValueError(f"--plausible needs a fit's covariance, but {lacks}: save one with fit --out attacker.json")
    return plausible_attackers(kind_of(fitted.attacker), arguments_of(fitted.attacker), fitted.covariance, count, 0)


def budget_of(
    sites: "payoff_env.files.tables.sites.Sites",
    size: float | None,
    norm: str,
    step: float | None,
    deter_only: bool,
    max_fine: float | None,
    min_reward: float | None,
    **fines: Any,
) -> "payoff_env.Budget":
    """`--budget` and its settings, with the costs, caps or ranges of the table."""
    if size is None and not sites.gives_ranges(norm):
        raise ValueError("--budget is missing: give 0 to plan the patrols without changing any payoff")
    budget = sites.budget(size or 0, norm, step, deter_only, max_fine, min_reward, **fines)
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


def sharing(source: Callable[..., Any], gather: Callable[..., Any]) -> Callable[[Command], Command]:
    """Give a command the parameters of `source` as options. It gets `gather` of them as its first argument."""

    def decorate(command: Command) -> Command:
        shared, own = inspect.signature(source).parameters, list(inspect.signature(command).parameters.values())[1:]

        @functools.wraps(command)
        def run(**given: Any) -> None:
            command(gather(**{name: given.pop(name) for name in shared}), **given)

        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate
