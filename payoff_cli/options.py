"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Sites = Annotated[Path, Argument(metavar="FILE", help="A CSV, TSV, xlsx or JSON table with one row per target.")]
Norm = Annotated[
    str,
    Option(metavar="l1|linf|l0", help="What the budget is: money, a range for each payoff, or a number of penalties."),
]
DeterOnly = Annotated[bool, Option("--deter-only", help="Never make a target more attractive.")]
Step = Annotated[float | None, Option(help="Under l1, change payoffs only by whole multiples of this.")]
Margin = Annotated[float, Option(help="Make the attacked target beat every other by this much, so no tie decides.")]
TimeLimit = Annotated[float, Option(help="Seconds after which a solve returns its best design so far.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result as a .png, .svg or .pdf file.")]

PenaltySizes = Annotated[bool, Option("--penalty-sizes", help="Read penalties that were typed as positive sizes.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it open.")]
Encoding = Annotated[str | None, Option(help="The file's encoding, such as cp1251, if it is guessed wrongly.")]
Sheet = Annotated[str | None, Option(help="The workbook's sheet, if several hold a table.")]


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
