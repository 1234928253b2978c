"""A table of sites, one a row, as a game and a budget."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from payoff_env.files.tables.groups import labels, without_xy
from payoff_env.files.tables.headers import GEOMETRY, LATITUDE, LONGITUDE, Schema
from payoff_env.files.tables.locks import COSTS, LOCKS, RANGES, read_locked, warn_of_lost_locks
from payoff_env.files.tables.numbers import Mark, decimal_mark, read_numbers
from payoff_env.files.tables.opening import Source, read_table
from payoff_env.files.tables.places import BOUNDS, Places, coordinates_of, places_of
from payoff_env.files.tables.row_checks import check_names, check_sums
from payoff_env.files.tables.table import Table
from solvers import Budget, Game, L0Budget, L1Budget, LinfBudget
from solvers.budgets import NORMS, checked_limit
from solvers.game import PAYOFF_FIELDS
from solvers.support.validation import Floats, flag, number, require_choice

CAPS = ("max_fine", "min_reward")
LIMITS = {"l1": COSTS + CAPS, "linf": RANGES, "l0": ()}
"""The columns that only one norm reads."""
ADVICE = {
    **dict.fromkeys(COSTS, "Write inf to lock the payoff"),
    "max_fine": "Write inf where there is no cap",
    "min_reward": "Write 0 where there is no cap",
}


def _payoff_titles(player: str, words: tuple[str, str], state: str) -> tuple[str, ...]:
    """A payoff by its name, or as papers give it: the player's utility at a covered or an uncovered target."""
    names = (player, player[:3], *(["adversary"] if player == "attacker" else []))
    orders = ("{0} {1}", "{0} {1} {2}", "{0} {2} {1}", "{1} {0} {2}")
    return (
        *(f"{name} {word}" for name in names[:2] for word in words),
        *dict.fromkeys(o.format(name, state, noun) for name in names for o in orders for noun in ("utility", "payoff")),
        *(f"{words[0][0]}{player[0]}", f"U{player[0]}{state[0]}", f"U{state[0]}{player[0]}"),
    )


SCHEMA = Schema(
    titles={
        "defender_reward": _payoff_titles("defender", ("reward", "rewards"), "covered"),
        "defender_penalty": _payoff_titles("defender", ("penalty", "penalties"), "uncovered"),
        "attacker_reward": _payoff_titles("attacker", ("reward", "rewards"), "uncovered"),
        "attacker_penalty": _payoff_titles("attacker", ("penalty", "penalties"), "covered"),
        **{field: (field, f"{field}s", f"attacker {field}") for field in ("reward_cost", *RANGES)},
        "penalty_cost": ("penalty cost", "penalty costs", "attacker penalty cost", "fine cost", "fine costs"),
        "max_fine": ("max fine", "max fines", "maximum fine", "maximum fines", "fine cap", "fine limit"),
        "min_reward": ("min reward", "min rewards", "minimum reward", "minimum rewards", "reward floor"),
        "locked": ("locked", "lock", "is locked"),
        "catch_rate": ("catch rate", "catch rates"),
        "x": ("x", "easting"),
        "y": ("y", "northing"),
        "longitude": LONGITUDE,
        "latitude": LATITUDE,
        "geometry": GEOMETRY,
        **{field: (field,) for field in BOUNDS},
    },
    required=PAYOFF_FIELDS,
    names=("target", "target name", "site name", "name", "site", "names", "targets", "sites", "location", "cell", "id"),
    guarded=(*COSTS, *RANGES, *CAPS, "locked", "catch_rate"),
    lenient=(*BOUNDS, "geometry"),
)

_log = logging.getLogger(__name__)


def read_game(
    path: Source,
    resources: float = 1,
    *,
    penalty_sizes: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Game:
    """The game in a table that has a row for each target, a column for each payoff, and optionally `catch_rate`.

    Parameters
    ----------
    path
        A CSV, TSV, xlsx or JSON file, by its name or open; a DataFrame; or a dict of columns.
    resources
        The number of guards.
    penalty_sizes
        Whether penalties were typed as positive sizes.
    decimal, encoding, sheet
        The decimal mark ("." or ","), the code page and the sheet, where the file leaves them open.

    Returns
    -------
    Game

    Raises
    ------
    ValueError
        With the row, column and cause of each of up to ten faults.

    Examples
    --------
    >>> from payoff_env import read_game
    >>> read_game({"target": ["Lake", "Gate"], "Rd": [1, 2], "Pd": [-5, -3], "Ra": [6, 4], "Pa": -2}).names
    ('Lake', 'Gate')
    """
    return Sites(path, decimal, encoding, sheet).game(resources, penalty_sizes)


def read_budget(
    path: Source,
    total: float,
    norm: str = "l1",
    *,
    step: float | None = None,
    deter_only: bool = False,
    max_fine: ArrayLike | None = None,
    min_reward: ArrayLike | None = None,
    zones: str | Iterable[int | str] | None = None,
    surcharges: ArrayLike | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Budget:
    """A budget with a table's costs, caps or ranges. A site that is `locked` stays as it is under every norm.

    Parameters
    ----------
    path, decimal, encoding, sheet
        As for `read_game`.
    total
        Under "l1", money; a cost without a column is 1. Under "linf", every range that has no column. Under "l0", the
        number of penalties that may change.
    norm
        "l1", "linf" or "l0".
    step, deter_only, max_fine, min_reward, surcharges
        As for `L1Budget`. Where a cap is both a column and an argument, the tighter holds.
    zones
        The title of the column that holds each site's zone, or the labels themselves.

    Returns
    -------
    Budget

    Examples
    --------
    >>> from payoff_env import read_budget
    >>> read_budget({"Rd": 1, "Pd": -5, "Ra": [6, 4], "Pa": -2, "fine cost": [0.5, 2]}, 10).penalty_cost
    array([0.5, 2. ])
    """
    sites = Sites(path, decimal, encoding, sheet, zones if isinstance(zones, str) else None)
    zones = sites.zones() if isinstance(zones, str) else zones
    return sites.budget(total, norm, step, deter_only, max_fine, min_reward, zones, surcharges)


def read_places(path: Source, *, encoding: str | None = None, sheet: str | None = None) -> Places:
    """The places in a table of sites, for a map.

    Parameters
    ----------
    path, encoding, sheet
        As for `read_game`.

    Returns
    -------
    Places
        What `save_geojson` needs beyond the game.

    Examples
    --------
    >>> from payoff_env import read_places
    >>> read_places("examples/park.csv").in_degrees
    False
    """
    return Sites(path, None, encoding, sheet).places()


def schema_with(titles: Mapping[str, tuple[str, ...]]) -> Schema:
    """That of the sites, with further columns whose titles only the user knows."""
    return replace(SCHEMA, titles={**SCHEMA.titles, **titles})


def catch_rates(table: Table, mark: Mark, decimal: str | None) -> Floats:
    """The column `catch_rate`. `mark` is the decimal mark of the payoffs."""
    own = decimal_mark(table, ["catch_rate"], decimal)
    (rates,) = read_numbers(table, own if own.sign else mark, "catch_rate", shares=True)
    table.require((rates > 0) & (rates <= 1), "catch_rate", "it must be above 0 and at most 1, or 100%")
    return rates


def checked_payoff(table: Table, field: str, values: Floats, as_sizes: bool) -> Floats:
    """A column of payoffs, with its faults reported. Penalties that were typed as sizes get their sign."""
    positive, negative = values > 0, values < 0
    if field.endswith("reward"):
        table.require(values >= 0, field, "a reward must be >= 0")
    elif positive.any() and negative.any():
        rule = "--penalty-sizes needs them all >= 0" if as_sizes else "a penalty must be <= 0"
        table.require(~(negative if as_sizes else positive), field, f"the column mixes signs, and {rule}")
    elif not as_sizes:
        advice = "If the column holds sizes, pass --penalty-sizes (in Python, penalty_sizes=True)"
        table.require(~positive, field, "a penalty must be <= 0", advice, once=True)
    if field != "attacker_penalty":
        table.require(np.isfinite(values), field, "it must be finite")
    return values if field.endswith("reward") else 0.0 - np.abs(values)


class Sites:
    """A table that is read once, for its game and any number of budgets."""

    def __init__(
        self, path: Source, decimal: str | None, encoding: str | None, sheet: str | None, zones: str | None = None
    ) -> None:
        """`zones` is the title of the column that holds them."""
        self._zones = SCHEMA.field(zones) or "zone"
        self.table = read_table(
            path, schema_with({"zone": (zones,)}) if zones and not SCHEMA.field(zones) else SCHEMA, encoding, sheet
        )
        if zones is not None and not self.table.has(self._zones):
            others = ", ".join(map(repr, self.table.unread[:12])) or "none"
            raise ValueError(
                f"{self.table.source} has no column {zones!r} for the zones: its other columns are {others}"
            )
        self._decimal = decimal
        self._limits: dict[str, Floats | None] = {}
        self._locked: NDArray[np.bool_] | bool = False
        self._norms_checked: set[str | None] = set()

    def gives_ranges(self, norm: str) -> bool:
        """Whether the table alone makes a budget of this norm."""
        return norm == "linf" and self.table.has(*RANGES)

    def assumptions(self, norm: str) -> list[str]:
        """What a budget of this norm takes for granted, for a command to say."""
        missing = [field for field in COSTS if norm == "l1" and not self.table.has(field)]
        foreign = [(field, owner) for owner in LIMITS if owner != norm for field in LIMITS[owner]]
        note = "The column {} is not used: it applies to an {} budget, not to {}."
        return [
            *(f"Assumed: {field} is 1, as the table has no such column. A cost of inf locks." for field in missing),
            *(note.format(field, owner, norm) for field, owner in foreign if self.table.has(field)),
        ]

    def game(self, resources: float, penalty_sizes: bool = False, norm: str | None = None) -> Game:
        """The game, played with `resources` guards. Faults in the columns of a `norm` are reported with its own."""
        as_sizes, players = flag("penalty_sizes", penalty_sizes), (PAYOFF_FIELDS[:2], PAYOFF_FIELDS[2:])
        with self.table.faults.gathered():
            self._read_limits(norm)
            payoffs = np.concatenate([read_numbers(self.table, self._mark, *fields) for fields in players])
            check_sums(self.table, payoffs)
            for field, values in zip(PAYOFF_FIELDS, payoffs, strict=True):
                values[:] = checked_payoff(self.table, field, values, as_sizes)
            coordinates = coordinates_of(self.table, self._mark)
            rates = catch_rates(self.table, self._mark, self._decimal) if self.table.has("catch_rate") else 1
        if np.isinf(payoffs[3]).all():
            raise ValueError(f"{self.table.source}: attacker_penalty is -inf in every row, but one target must stay")
        return Game(
            payoffs[0], payoffs[1], payoffs[2], payoffs[3], resources, self.table.names, coordinates, None, rates
        )

    def budget(
        self,
        total: float,
        norm: str,
        step: float | None = None,
        deter_only: bool = False,
        max_fine: ArrayLike | None = None,
        min_reward: ArrayLike | None = None,
        zones: Iterable[int | str] | None = None,
        surcharges: ArrayLike | None = None,
    ) -> Budget:
        """A budget of this size and norm."""
        self._read_limits(require_choice("norm", norm, NORMS))
        if norm == "l1":
            caps = (
                self._cap("max_fine", max_fine, np.inf, np.minimum),
                self._cap("min_reward", min_reward, 0, np.maximum),
            )
            return L1Budget(total, *self._with_locks(norm, 1), step, deter_only, *caps, zones, surcharges)
        terms = {"step": step, "max_fine": max_fine, "min_reward": min_reward, "zones": zones, "surcharges": surcharges}
        for name, value in terms.items():
            if value is not None:
                raise ValueError(f"{name} applies to an l1 budget, not to {norm}")
        if norm == "l0":
            return L0Budget(total, deter_only, self._locked)  # type: ignore[arg-type]
        return LinfBudget(*self._with_locks(norm, number("the budget", total)), deter_only)

    def places(self) -> Places:
        """What a map of the sites needs."""
        return places_of(self.table)

    def degrees(self) -> Floats | None:
        """Each site's longitude and latitude, if the table gives them, even beside the x and y that a game keeps."""
        return coordinates_of(without_xy(self.table), self._mark)

    def zones(self) -> list[str]:
        """Each site's zone."""
        return labels(self.table, self._zones)

    @cached_property
    def _mark(self) -> Mark:
        return decimal_mark(
            self.table, list(filter(self.table.has, PAYOFF_FIELDS + COSTS + RANGES + CAPS)), self._decimal
        )

    def _read_limits(self, norm: str | None) -> None:
        """Check the names, and read the columns of a budget of this norm."""
        if norm in self._norms_checked:
            return
        with self.table.faults.gathered():
            check_names(self.table)
            if norm in LIMITS:
                for field in filter(self.table.has, LIMITS[norm]):
                    self._limit(field, np.nan)
                self._locked = read_locked(self.table)
                warn_of_lost_locks(self.table, norm, self._locked)
        self._norms_checked.add(norm)

    def _with_locks(self, norm: str, default: float) -> tuple[Floats | float, Floats | float]:
        """The costs or the ranges of rewards and of penalties."""
        fields, lock = LOCKS[norm]
        reward, penalty = (np.where(self._locked, lock, self._limit(field, default)) for field in fields)
        return reward, penalty

    def _limit(self, field: str, default: float) -> Floats | float:
        if field not in self._limits:
            self._limits[field] = self._read_limit(field)
        return default if (values := self._limits[field]) is None else values

    def _cap(self, field: str, given: ArrayLike | None, loosest: float, tighter: np.ufunc) -> Floats | float:
        column = self._limit(field, loosest) if self.table.has(field) else loosest
        if given is None:
            return column
        cap, count = checked_limit(field, given), self.table.rows.size
        if np.ndim(cap) and np.size(cap) != count:
            raise ValueError(f"{field} has {np.size(cap)} values, but the table has {count} targets")
        return tighter(column, cap)

    def _read_limit(self, field: str) -> Floats | None:
        if not self.table.has(field):
            if like := [title for title in self.table.unread if field.split("_")[1] in title.lower()]:
                message = "Warning: %s has no column %s, and its column %r is not read. If it is that one, rename it."
                _log.warning(message, self.table.source, field, like[0])
            return None
        (values,) = read_numbers(self.table, self._mark, field, advice=ADVICE.get(field, ""))
        if field in COSTS:
            self.table.require(values > 0, field, "a cost must be > 0", ADVICE[field])
        elif field == "max_fine":
            self.table.require(values >= 0, field, "it is the size of a fine, so it must be >= 0", ADVICE[field])
        else:
            what = "a range" if field in RANGES else "it"
            self.table.require((values >= 0) & np.isfinite(values), field, f"{what} must be finite and >= 0")
        return values
