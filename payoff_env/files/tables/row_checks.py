"""Rows that are not sites of their own: duplicates, and totals."""

import re
from itertools import pairwise

import numpy as np

from payoff_env.files.tables.faults import MAX_FAULTS
from payoff_env.files.tables.table import Table
from solvers.support.validation import Floats

_WORDS = "(?:grand |sub.?)?totals?|sum|average|mean|summe|gesamt|totale|totaal|somme|suma|итого|合計|合计"
_SUMMARY = re.compile(rf"\W*(?:{_WORDS})\W*", re.IGNORECASE)
_HINT = re.compile(rf"\b(?:{_WORDS}|all|overall)\b", re.IGNORECASE)


def check_names(table: Table) -> None:
    """Refuse a row with no name, with another's name, or with a name such as "Total"."""
    first: dict[str, int] = {}
    found = 0
    with table.faults.gathered():
        for index, name in enumerate(table.names or ()):
            if not name:
                cause = "the site has no name. If the row holds totals or units, delete it"
            elif _SUMMARY.fullmatch(name):
                cause = "this looks like a totals row. Delete it, or rename it if it is a site"
            elif first.setdefault(name, index) != index:
                cause = f"a duplicate site: {table.place(first[name])} has the same name"
            else:
                continue
            table.report(index, None, cause)
            if (found := found + 1) > MAX_FAULTS:
                break


def is_totals_row(*labels: str) -> bool:
    """Whether a row with these labels sums up others: one is "Total", or one is like "May total" and another empty."""
    return any(map(_SUMMARY.fullmatch, labels)) or (not all(labels) and any(map(_HINT.search, labels)))


def check_sums(table: Table, payoffs: Floats) -> None:
    """Refuse a row that adds up others: one with a name such as "North total", or the last under any name."""
    hinted = [index for index, name in enumerate(table.names or ()) if _HINT.search(name)]
    sites, last = np.delete(payoffs, hinted, axis=1), payoffs.shape[1] - 1
    with np.errstate(over="ignore", invalid="ignore"):
        whole = _sum(sites, least=2)
        suspects = [(index, whole) for index in hinted] + [(last, _sum(payoffs[:, :last], least=3))]
        suspects += [(index, _sum(payoffs[:, top + 1 : index], least=2)) for top, index in pairwise([-1, *hinted])]
    for index, sums in suspects:
        if sums is not None and np.allclose(sums, payoffs[:, index], rtol=1e-3, atol=0):
            cause = "this looks like a totals row: it is the sum of others. Delete it, or rename and move it if not"
            table.report(index, None, cause)


def _sum(payoffs: Floats, least: int) -> Floats | None:
    """The sum of at least `least` rows. With fewer, a real site could equal it by chance."""
    return payoffs.sum(axis=1) if np.count_nonzero(payoffs.any(axis=0)) >= least else None
