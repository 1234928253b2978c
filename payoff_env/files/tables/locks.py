"""Which payoffs a table of sites locks: by the column `locked` under every norm, or by one norm's own columns."""

import logging

import numpy as np
from numpy.typing import NDArray

from payoff_env.files.tables.notation import FALSE, TRUE
from payoff_env.files.tables.table import Table

COSTS = ("reward_cost", "penalty_cost")
RANGES = ("reward_range", "penalty_range")
LOCKS = {"l1": (COSTS, np.inf), "linf": (RANGES, 0)}
"""A norm's columns for rewards and for penalties, and the value in them that locks the payoff."""

# Cells are matched and not read as numbers, since their faults matter only under their own norm.
_SPELLINGS = {np.inf: r"\+?(inf|infinity|∞)", 0: r"\D*0[0.,]*\D*"}

_log = logging.getLogger(__name__)


def read_locked(table: Table) -> NDArray[np.bool_] | bool:
    """Whether each site is locked, or False if none is."""
    if not table.has("locked"):
        return False
    locked = table.matches("locked", f"{TRUE}|x|locked")
    table.require(locked | table.matches("locked", f"{FALSE}|"), "locked", "it must be true, false or empty")
    return locked if locked.any() else False


def warn_of_lost_locks(table: Table, norm: str, locked: NDArray[np.bool_] | bool) -> None:
    """Say so if another norm's columns lock a payoff that this norm may change."""
    advice = "To lock a site under every norm, write true in a column locked"
    if norm in LOCKS:
        advice += f"; to lock one payoff, {LOCKS[norm][1]} in {' or '.join(LOCKS[norm][0])}"
    for other, (fields, lock) in LOCKS.items():
        if other == norm or not any(map(table.has, fields)):
            continue
        if (lost := _locked_under(table, other) & ~(_locked_under(table, norm) | locked)).any():
            titles = " and ".join(field for field, sites in zip(fields, lost, strict=True) if sites.any())
            first, *others = np.flatnonzero(lost.any(axis=0)).tolist()
            sites = table.place(first) + f" and {len(others):,} more" * bool(others)
            message = "Warning: %s in %s locks nothing under %s, so the design may change %s. %s."
            _log.warning(message, lock, titles, norm, sites, advice)


def _locked_under(table: Table, norm: str) -> NDArray[np.bool_]:
    """Which rewards, and which penalties, a norm and its columns lock: two rows."""
    if norm == "l0":
        return np.array([[True], [False]])  # it changes no reward
    (fields, lock), none = LOCKS[norm], np.zeros(table.rows.size, bool)
    return np.array([table.matches(field, _SPELLINGS[lock]) if table.has(field) else none for field in fields])
