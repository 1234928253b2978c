"""A table of records: for each period and target, the coverage, the attacker's payoffs and the attacks."""

import logging
import os
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.disk import MAX_PAYOFF
from payoff_env.files.tables.headers import Schema
from payoff_env.files.tables.notation import FALSE, TRUE
from payoff_env.files.tables.numbers import decimal_mark, read_numbers
from payoff_env.files.tables.opening import Source, read_table
from payoff_env.files.tables.row_checks import check_names, is_totals_row
from payoff_env.files.tables.sites import SCHEMA as SITES
from payoff_env.files.tables.sites import catch_rates, checked_payoff, read_game
from payoff_env.files.tables.table import Table, listed, quoted
from solvers import Game
from solvers.support.display import counted
from solvers.support.validation import Floats, flag

PAYOFFS = ("attacker_reward", "attacker_penalty")
SHARES = ("coverage", "detection")
MAX_ATTACKS = 1e12

SCHEMA = Schema(
    titles={
        "period": ("period", "periods"),
        "coverage": ("coverage",),
        "attacks": ("attacks", "attack count", "number of attacks"),
        "detection": ("detection", "detection probability", "detection chance", "detection rate"),
        "effort_km": ("effort km", "km walked", "walked km"),
        **{field: SITES.titles[field] for field in (*PAYOFFS, "catch_rate")},
    },
    required=("period", "coverage", "attacks"),
    names=SITES.names,
    guarded=("detection", "effort_km", "catch_rate", *PAYOFFS),
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Records:
    """The rows that bear on a fit, by period: targets where an attack could be recorded, in periods that had one."""

    source: str
    sizes: NDArray[np.intp]
    """Each period's number of rows."""
    targets: list[str]
    coverage: Floats
    """Times any catch rate, as every score takes it."""
    attacks: Floats
    detection: Floats
    attacker_reward: Floats
    attacker_penalty: Floats
    effort_km: Floats | None = None
    """The distance walked, if it stands in for the detection and differs within some period."""


def read_records(
    path: Source,
    sites: Game | Source | None = None,
    penalty_sizes: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Records:
    """The records in a table. `sites` gives, by the targets' names, each payoff or catch rate that it lacks."""
    table = _with_counts(_without_totals(read_table(path, SCHEMA, encoding, sheet)))
    with table.faults.gathered():
        periods, targets = _labels(table)
        columns = _figures(table, decimal, flag("penalty_sizes", penalty_sizes))
        missing = [field for field in PAYOFFS if field not in columns]
        if sites is not None:
            if not isinstance(sites, Game):
                code_page = encoding if isinstance(sites, str | os.PathLike) else None
                sites = read_game(sites, penalty_sizes=penalty_sizes, decimal=decimal, encoding=code_page)
            columns |= _from_sites(table, targets, sites)
        elif missing:
            raise ValueError(
                f"{table.source} has no column {' and no '.join(missing)}: "
                "add it, or give a table of sites with --sites (in Python, sites=)"
            )
        columns["coverage"] *= columns.pop("catch_rate", 1)

        for field in PAYOFFS:
            for row in np.flatnonzero(np.isfinite(columns[field]) & (np.abs(columns[field]) > MAX_PAYOFF))[:1]:
                rule = f"{field} must be at most {MAX_PAYOFF:g} in size, not {columns[field][row]:g}"
                table.report(row, None if field in missing else field, "among the sites, " * (field in missing) + rule)

        spared = columns["attacks"] == 0
        present, watched = ~np.isinf(columns["attacker_penalty"]), columns["detection"] != 0
        table.require(present | spared, "attacks", "it must be 0 at a removed target")
        table.require(watched | spared, "attacks", "it must be 0 where detection is 0")
    if "effort_km" in columns:
        watched = columns["effort_km"] > 0
        if stray := int(columns["attacks"][~watched].sum()):
            _log.warning("Left out: %s in rows whose effort_km is 0.", counted(stray, "attack"))
        spared |= ~watched
    if spared.all():
        raise ValueError(f"{table.source}: no weight can be estimated, because the records hold no attacks")
    if not spared.any() and np.ptp(np.bincount(periods)):
        _log.warning("Warning: %s has no row with 0 attacks. Leaving such rows out biases the fit.", table.source)
    kept = np.flatnonzero(present & watched & np.isin(periods, periods[~spared]))
    kept = kept[periods[kept].argsort(kind="stable")]
    sizes = np.unique(periods[kept], return_counts=True)[1]
    columns = {field: values[kept] for field, values in columns.items()}
    if "effort_km" in columns and not np.diff(columns["effort_km"])[np.diff(periods[kept]) == 0].any():
        del columns["effort_km"]
    return Records(table.source, sizes, [targets[row] for row in kept], **columns)


def _without_totals(table: Table) -> Table:
    """The rows that are records. A last row without labels is taken for totals too."""
    if table.names is None:
        raise ValueError(f"{table.source} has no column target")
    periods = table.texts("period")
    totals = np.fromiter(map(cache(is_totals_row), periods, table.names), bool)
    totals[-1] |= not (periods[-1] or table.names[-1])
    if totals.all() or not totals.any():
        return table
    _log.warning("%s: skipped %s", table.source, listed(table.rows[totals], table.row_word, "of totals"))
    return table.only(~totals)


def _with_counts(table: Table) -> Table:
    """Attacks that are given as true or false count as 1 or 0."""
    true, false = table.matches("attacks", TRUE), table.matches("attacks", FALSE)
    words = (true | false) & ~table.matches("attacks", r"[\d.,]+")
    if not words.any():
        return table
    cells = zip(table.column("attacks"), words, true, strict=True)
    return table.with_column("attacks", [int(is_true) if is_word else cell for cell, is_word, is_true in cells])


def _labels(table: Table) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's target, and its period as a rank by name, so that the order of the rows changes no fold."""
    targets = table.names or []
    firsts = {name: row for row, name in reversed(list(enumerate(targets)))}
    check_names(replace(table, names=list(firsts), rows=table.rows[list(firsts.values())]))
    periods, met = table.texts("period"), dict[tuple[str, str], int]()
    for row, (period, target) in enumerate(zip(periods, targets, strict=True)):
        if not period:
            table.report(row, "period", "the cell is empty")
        elif (first := met.setdefault((period, target), row)) != row:
            table.report(row, None, f"a duplicate: {table.place(first)} is also of the period {quoted(period)}")
    ranks = {period: rank for rank, period in enumerate(sorted(set(periods)))}
    return np.array([ranks[period] for period in periods]), targets


def _figures(table: Table, decimal: str | None, penalty_sizes: bool) -> dict[str, Floats]:
    """The columns of numbers that the table has, and `detection` in any case."""
    if table.has("detection", "effort_km"):
        _log.info("%s gives the detection, so effort_km is not read.", table.source)
    unread = ["period", "catch_rate"] + ["effort_km"] * table.has("detection")
    fields = [field for field in table.cells if field not in unread]
    mark, payoffs = decimal_mark(table, fields, decimal), [field for field in PAYOFFS if field in fields]
    columns = {
        field: read_numbers(table, mark, field, shares=field in SHARES)[0] for field in fields if field not in payoffs
    }
    for field, values in zip(payoffs, read_numbers(table, mark, *payoffs), strict=True):
        columns[field] = checked_payoff(table, field, values, penalty_sizes)
    if table.has("catch_rate"):
        columns["catch_rate"] = catch_rates(table, mark, decimal)
    if "detection" not in columns:
        columns["detection"] = np.ones(table.rows.size)
        if like := [title for title in table.unread if "detect" in title.lower()]:
            _log.warning(
                "Warning: %s: the column %r is not read. If it is detection, rename it.", table.source, like[0]
            )
    for field in SHARES:
        table.require((columns[field] >= 0) & (columns[field] <= 1), field, "it must be from 0 to 1")
    if "effort_km" in columns:
        table.require((columns["effort_km"] >= 0) & (columns["effort_km"] < np.inf), "effort_km", "it must be >= 0")
    counts = columns["attacks"]
    table.require((counts >= 0) & (counts == counts.round()), "attacks", "a count must be a whole number >= 0")
    table.require(counts <= MAX_ATTACKS, "attacks", f"a count must be at most {MAX_ATTACKS:g}")
    return columns


def _from_sites(table: Table, targets: list[str], sites: Game) -> dict[str, Floats]:
    """The columns that the records lack and the sites give."""
    offered = [*PAYOFFS] + ["catch_rate"] * ("catch_rate" in sites._in_force())
    if not (fields := [field for field in offered if not table.has(field)]):
        _log.warning("Warning: %s gives both of the attacker's payoffs, so the sites are not read.", table.source)
        return {}
    places = _site_indices(table, targets, sites)
    return {field: np.append(np.full(sites.n_targets, getattr(sites, field)), 0)[places] for field in fields}


def _site_indices(table: Table, targets: list[str], sites: Game) -> list[int]:
    """Each row's target among the sites. Sites without names go by their index, and an unknown one is -1."""
    places = {name: place for place, name in enumerate(sites.names or map(str, range(sites.n_targets)))}
    for row in {target: row for row, target in reversed(list(enumerate(targets))) if target not in places}.values():
        table.report(row, None, "the sites have no target of this name")
    return [places.get(target, -1) for target in targets]
