"""`--report` and its settings, which `solve` and `stability` share."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

Report = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write one .html page with the advice, maps, a roster, checks and assumptions."),
]
Unit = Annotated[str | None, Option(help="For --report: the unit of the fines, such as 'thousand francs'.")]
Start = Annotated[
    datetime | None,
    Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="For --report: its roster's first day.  [default: today]"),
]
RosterSeed = Annotated[
    int | None, Option(min=0, metavar="SEED", help="For --report: its roster's secret seed.  [default: a fresh one]")
]


def writer(
    path: Path | None, unit: str | None, start: datetime | None, seed: int | None
) -> Callable[..., object] | None:
    """What writes the report, if one is asked for. Bad settings are refused here, before any search."""
    if path is None:
        for flag, value in {"--unit": unit, "--start": start, "--roster-seed": seed}.items():
            if value is not None:
                raise ValueError(f"{flag} is a setting of the report, so give --report FILE.html too")
        return None
    from payoff_env import save_report
    from payoff_env.files.disk import require_suffix

    require_suffix(path, "html", "htm")
    return partial(save_report, path=path, unit=unit or "", start=start and start.date(), seed=seed)
