"""`payoff-env fit`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from payoff_cli import options
from payoff_cli.printing import print_json, print_table, say

if TYPE_CHECKING:
    from payoff_env.field.fitting import Fit

NORMAL_95 = 1.959964


def fit(
    records: Annotated[
        Path,
        Argument(metavar="RECORDS", help="A table of period, target, coverage, attacks and the attacker's payoffs."),
    ],
    model: Annotated[str, Option(metavar="{fitted}", help="The attacker to fit.")] = "subjective",
    sites: Annotated[
        Path | None, Option(metavar="FILE", help="A table of sites, for payoffs or catch rates the records lack.")
    ] = None,
    fix: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Hold a weight, as in penalty_weight=0.3. May be repeated.")
    ] = None,
    prior: Annotated[
        list[str] | None,
        Option(
            metavar="wide|NAME=MEAN,SD",
            help="A prior, for thin records. Weights that are not named get a wide one. May be repeated.",
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the attacker as a .json file.")] = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    penalty_sizes: options.PenaltySizes = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Fit an attacker to records of patrols and attacks."""
    from payoff_env.field.fitting.fit import fit_attacker, fit_document
    from payoff_env.files.disk import check_outputs, require_suffix
    from payoff_env.files.strict_json import write_json

    check_outputs([out, plot], [records, sites])
    options.check_plot(plot)
    if out:
        require_suffix(out, "json")
    found = fit_attacker(
        records,
        model,
        sites=sites,
        fixed={name: value for name, (value,) in _settings("--fix", fix or [], "VALUE", "0.3").items()},
        prior=_settings("--prior", [each for each in prior if each != "wide"], "MEAN,SD", "0.3,0.1") if prior else None,
        penalty_sizes=penalty_sizes,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    if out:
        write_json(out, fit_document(found))
    if plot:
        found.plot(plot)
    if as_json:
        print_json(fit_document(found))
    else:
        _print_weights(found)
        _print_comparison(found)


def _settings(flag: str, settings: list[str], shape: str, example: str) -> dict[str, Any]:
    """The numbers that each `NAME=...` gives."""
    given = {}
    for setting in settings:
        name, _, values = map(str.strip, setting.partition("="))
        if (name := name.replace("-", "_")) in given:
            raise ValueError(f"{flag} gives {name} twice")
        try:
            given[name] = tuple(float(value) for value, _ in zip(values.split(","), shape.split(","), strict=True))
        except ValueError:
            raise ValueError(
                f"{flag} must be NAME={shape}, such as penalty_weight={example}, not {setting!r}"
            ) from None
    return given


def _print_weights(found: "Fit") -> None:
    from payoff_env.field.fitting.fit import fit_document, sample_size
    from payoff_env.text import rounded

    rows: list[tuple[object, ...]] = []
    unsure = []
    for name, weight, error, _ in zip(*found.columns().values(), strict=True):
        low, high = weight - NORMAL_95 * error, weight + NORMAL_95 * error
        spread = ("fixed", None) if math.isnan(error) else (error, f"{rounded(low)} to {rounded(high)}")
        rows.append((name, weight, *spread))
        if low <= 0 <= high:
            unsure.append(name)
    print_table((type(found.attacker).__name__, "Estimate", "Standard error", "95% interval"), rows)
    say()
    seen = (
        f"{field} from {rounded(low)} to {rounded(high)}" if low < high else f"{field} always {rounded(low)}"
        for field, (low, high) in vars(found.seen).items()
    )
    say(f"Fitted to {sample_size(found)}, with {' and '.join(seen)}.")
    if found.effort_power:
        say(f"The chance of a find is taken to grow as effort_km to the power {rounded(found.effort_power[0])}.")
    if prior := fit_document(found)["prior"]:
        beliefs = (f"{name} {rounded(mean)} ± {rounded(deviation)}" for name, (mean, deviation) in prior.items())
        say(f"The estimates rest on a prior as well: {', '.join(beliefs)} (mean ± standard deviation).")
    if unsure:
        say(f"The records cannot tell {' or '.join(unsure)} from 0.")


def _print_comparison(found: "Fit") -> None:
    scores = found.comparison
    rows = [(model, *(None if at is None else f"{at:.3f}" for at in score[:2])) for model, score in scores.items()]
    say()
    print_table(("Model", "Log-likelihood", "On periods held out"), rows)
    say()
    for model, score in scores.items():
        if score.reason:
            say(f"Not compared, {model}: {score.reason}.")
    held_out = {model: score.held_out for model, score in scores.items() if score.held_out is not None}
    if len(held_out) > 1:
        say(f"Best on periods held out: {max(held_out, key=held_out.__getitem__)}.")
