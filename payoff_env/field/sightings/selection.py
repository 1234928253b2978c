"""Which rows of a table a user wants: by date, by species or by any column."""

import logging
import re
import reprlib
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.tables.table import Table, first_few, no_column, quoted
from payoff_env.files.tables.times import Times

SPECIES = (
    *("species", "species name", "scientific name", "common name", "vernacular name", "taxon", "taxon name"),
    *("individual taxon canonical name", "species guess", "subject subtype"),
)

Values = str | Iterable[str]
Reasons = Iterable[tuple[str, NDArray[np.bool_]]]
"""Each reason to skip rows, and which rows it holds for."""

_log = logging.getLogger(__name__)


def listed_values(what: str, values: Values | None) -> list[str]:
    """One value or several, as a list of texts."""
    several = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    texts = [] if values is None else [str(value).strip() for value in several]
    if values is not None and not texts:
        raise ValueError(f"{what} needs at least one value")
    return texts


class Conditions:
    """Rows must have one of the values in each column of `where`, and none of those in `unless`. Case is ignored."""

    def __init__(self, where: Mapping[str, Values] | None, unless: Mapping[str, Values] | None) -> None:
        self._rules = {}
        for option, given in (("where", where), ("unless", unless)):
            if not isinstance(given, Mapping | None):
                raise ValueError(f"{option} must map columns to values, such as {{'sex': 'f'}}: {reprlib.repr(given)}")
            for title, values in (given or {}).items():
                self._rules[f"{option} {title}"] = str(title), listed_values(option, values), option == "where"

    @property
    def titles(self) -> dict[str, str]:
        """The columns that a schema must name."""
        return {field: title for field, (title, _, _) in self._rules.items()}

    def failures(self, table: Table) -> Reasons:
        """The rows that fail each condition."""
        for field, (title, values, wanted) in self._rules.items():
            if not table.has(field):
                raise no_column(table, f"{title!r} to select by")
            found = _among(table, [field], values, wanted)
            yield f"whose {title!r} is {'not ' * wanted}{' or '.join(map(quoted, values))}", found != wanted


def other_species(table: Table, species: Values | None) -> Reasons:
    """The rows in which no column of species names one of these."""
    if names := listed_values("species", species):
        if not (fields := list(filter(table.has, SPECIES))):
            raise no_column(table, "of species (name it with --column species=TITLE)")
        yield "of another species", ~_among(table, fields, names, True)


def out_of_time(times: Times, since: object, until: object) -> Reasons:
    """The rows outside these dates. A year or a month stands for all of it."""
    yield "with no valid date", np.isnan(times.seconds)
    if since is not None:
        yield f"before {since}", times.seconds < _second("since", since, 0)
    if until is not None:
        yield f"after {until}", times.seconds >= _second("until", until, 1)


def _among(table: Table, fields: list[str], values: list[str], expected: bool) -> NDArray[np.bool_]:
    """Which rows have one of `values`. One that no row has gets a note, or is refused if they are `expected`."""
    columns = [[text.casefold() for text in table.texts(field)] for field in fields]
    present, wanted = set().union(*columns), {value.casefold() for value in values}
    if absent := [value for value in values if value.casefold() not in present]:
        found = first_few([quoted(text) for text in dict.fromkeys(table.texts(fields[0]))])
        slip = f"{table.source}: no row has {absent[0]!r}. The column {table.titles[fields[0]]!r} has {found}"
        if expected:
            raise ValueError(slip)
        _log.info("%s", slip)
    return np.any([[text in wanted for text in column] for column in columns], axis=0)


def _second(option: str, day: object, later: int) -> int:
    try:
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", text := str(day).removesuffix(" 00:00:00")):
            step = np.array(later, f"timedelta64[{'YMD'[text.count('-')]}]")
            return int((np.datetime64(text) + step).astype("datetime64[s]").astype(np.int64))
    except ValueError:
        pass
    raise ValueError(f"{option} must be a date such as 2024-05-31, 2024-05 or 2024, not {day!r}")
