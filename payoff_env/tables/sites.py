"""A table of sites, one a row, as a game and a budget."""

import logging
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from payoff_env.families import NORMS
from payoff_env.io.files import FilePath
from payoff_env.tables.columns import Mark, decimal_mark, read_numbers
from payoff_env.tables.degrees import read_degrees
from payoff_env.tables.headers import LATITUDE, LONGITUDE, Schema
from payoff_env.tables.opening import read_table
from payoff_env.tables.rows import check_names, check_sums
from payoff_env.tables.table import quoted
from solvers import Budget, Game, L0Budget, L1Budget, LinfBudget
from solvers.budgets import checked_limit
from solvers.game import PAYOFF_FIELDS
from solvers.support.validation import Floats, flag, number, require_choice

COSTS = ("reward_cost", "penalty_cost")
RANGES = ("reward_range", "penalty_range")
CAPS = ("max_fine", "min_reward")
BOUNDS = ("west", "south", "east", "north")
ADVICE = {
    **dict.fromkeys(COSTS, "Write inf to lock the payoff"),
    "max_fine": "Write inf where there is no cap",
    "min_reward": "Write 0 where there is no cap",
}

SCHEMA = Schema(
    titles={
        "defender_reward": ("defender reward", "defender rewards", "def reward", "Rd"),
        "defender_penalty": ("defender penalty", "defender penalties", "def penalty", "Pd"),
        "attacker_reward": ("attacker reward", "attacker rewards", "att reward", "Ra"),
        "attacker_penalty": ("attacker penalty", "attacker penalties", "att penalty", "Pa"),
        **{field: (field, f"{field}s", f"attacker {field}") for field in ("reward_cost", *RANGES)},
        "penalty_cost": ("penalty cost", "penalty costs", "attacker penalty cost", "fine cost", "fine costs"),
        "max_fine": ("max fine", "max fines", "maximum fine", "maximum fines", "fine cap", "fine limit"),
        "min_reward": ("min reward", "min rewards", "minimum reward", "minimum rewards", "reward floor"),
        "x": ("x", "easting"),
        "y": ("y", "northing"),
        "longitude": LONGITUDE,
        "latitude": LATITUDE,
        **{field: (field,) for field in BOUNDS},
    },
    required=PAYOFF_FIELDS,
    names=("target", "target name", "site name", "name", "site", "names", "targets", "sites", "location", "cell", "id"),
    guarded=COSTS + RANGES + CAPS,
    lenient=BOUNDS,
)

_log = logging.getLogger(__name__)


def read_game(
    path: FilePath,
    resources: float = 1,
    *,
    penalty_sizes: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Game:
    """The game in a CSV, TSV, xlsx or JSON table that has a row for each target and a column for each payoff.

    `penalty_sizes` reads penalties that were typed as positive sizes. `decimal` ("." or ","), `encoding` and `sheet`
    are needed only where the file leaves them open. Raises `ValueError` with the file, row, column and cause.
    """
    return Sites(path, decimal, encoding, sheet).game(resources, penalty_sizes)


def read_budget(
    path: FilePath,
    total: float,
    norm: str = "l1",
    *,
    step: float | None = None,
    deter_only: bool = False,
    max_fine: ArrayLike | None = None,
    min_reward: ArrayLike | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Budget:
    """A budget with the table's costs, caps or ranges. The other options are those of `read_game` and `L1Budget`.

    Under "l1", `total` is money, and a cost without a column is 1. Under "linf" it is every range that has no column.
    Under "l0" it is the number of penalties that may change. Where a cap is both a column and an argument, the
    tighter holds.
    """
    return Sites(path, decimal, encoding, sheet).budget(total, norm, step, deter_only, max_fine, min_reward)


class Places(NamedTuple):
    """What a table says of its sites' places, beyond the coordinates that a game keeps."""

    in_degrees: bool
    """Whether the game's coordinates were titled as longitude and latitude."""
    bounds: Floats | None
    """Each cell's west, south, east and north, if the table gives them. Across the date line, longitudes pass 180."""


def read_places(path: FilePath, *, encoding: str | None = None, sheet: str | None = None) -> Places:
    """The places in a table of sites, for a map. `Sites.places` gives them without reading the table again."""
    return Sites(path, None, encoding, sheet).places()


class Sites:
    """A table that is read once, for its game and any number of budgets."""

    def __init__(self, path: FilePath, decimal: str | None, encoding: str | None, sheet: str | None) -> None:
        self.table = read_table(path, SCHEMA, encoding, sheet)
        self._decimal = decimal
        self._limits: dict[str, Floats | None] = {}
        check_names(self.table)

    def has(self, *fields: str) -> bool:
        """Whether the table has all of these columns."""
        return all(field in self.table.cells for field in fields)

    def gives_ranges(self, norm: str) -> bool:
        """Whether the table alone makes a budget of this norm."""
        return norm == "linf" and self.has(*RANGES)

    def assumptions(self, norm: str) -> list[str]:
        """What a budget of this norm takes for granted, for a command to say."""
        missing = [field for field in COSTS if norm == "l1" and not self.has(field)]
        unused = [field for field in CAPS if norm != "l1" and self.has(field)]
        return [
            *(f"Assumed: {field} is 1, as the table has no such column. A cost of inf locks." for field in missing),
            *(f"The column {field} is not used: it applies to an l1 budget, not to {norm}." for field in unused),
        ]

    def game(self, resources: float, penalty_sizes: bool = False) -> Game:
        """The game, played with `resources` guards."""
        players = (PAYOFF_FIELDS[:2], PAYOFF_FIELDS[2:])
        payoffs = np.concatenate([read_numbers(self.table, self._mark, *fields) for fields in players])
        check_sums(self.table, payoffs)
        for field, values in zip(PAYOFF_FIELDS, payoffs, strict=True):
            if field.endswith("penalty"):
                values[:] = self._penalties(field, values, flag("penalty_sizes", penalty_sizes))
            else:
                self._require(values >= 0, field, "a reward must be >= 0")
            if field != "attacker_penalty":
                self._require(np.isfinite(values), field, "it must be finite")
        if np.isinf(payoffs[3]).all():
            raise ValueError(f"{self.table.source}: attacker_penalty is -inf in every row, but one target must stay")
        return Game(payoffs[0], payoffs[1], payoffs[2], payoffs[3], resources, self.table.names, self._coordinates())

    def budget(
        self,
        total: float,
        norm: str,
        step: float | None = None,
        deter_only: bool = False,
        max_fine: ArrayLike | None = None,
        min_reward: ArrayLike | None = None,
    ) -> Budget:
        """A budget of this size and norm."""
        if require_choice("norm", norm, NORMS) == "l1":
            caps = (
                self._cap("max_fine", max_fine, np.inf, np.minimum),
                self._cap("min_reward", min_reward, 0, np.maximum),
            )
            return L1Budget(total, self._limit(COSTS[0], 1), self._limit(COSTS[1], 1), step, deter_only, *caps)
        for name, value in (("step", step), ("max_fine", max_fine), ("min_reward", min_reward)):
            if value is not None:
                raise ValueError(f"{name} applies to an l1 budget, not to {norm}")
        if norm == "l0":
            return L0Budget(total, deter_only)  # type: ignore[arg-type]
        total = number("the budget", total)
        return LinfBudget(self._limit(RANGES[0], total), self._limit(RANGES[1], total), deter_only)

    def places(self) -> Places:
        """Whether the coordinates are degrees and, if so, the bounds of the cells."""
        in_degrees = self.has("longitude", "latitude") and not self.has("x", "y")
        if not (in_degrees and self.has(*BOUNDS)):
            return Places(in_degrees, None)
        axes = ("longitude", "latitude") * 2
        bounds = [read_degrees(self.table, field, axis) for field, axis in zip(BOUNDS, axes, strict=True)]
        for field, values in zip(BOUNDS, bounds, strict=True):
            self._require(np.isfinite(values), field, "a cell's edge must be in degrees")
        west, south, east, north = bounds
        east[(east < 0) & (west - east > 180)] += 360
        self._require(~(east <= west), "east", "it must lie east of the cell's west")
        self._require(~(north <= south), "north", "it must lie north of the cell's south")
        return Places(True, np.column_stack(bounds))

    @cached_property
    def _mark(self) -> Mark:
        return decimal_mark(self.table, list(filter(self.has, PAYOFF_FIELDS + COSTS + RANGES + CAPS)), self._decimal)

    def _penalties(self, field: str, values: Floats, as_sizes: bool) -> Floats:
        positive, negative = values > 0, values < 0
        if positive.any() and negative.any():
            if as_sizes:
                self._require(~negative, field, "the column mixes signs, and --penalty-sizes needs them all >= 0")
            self._require(~positive, field, "the column mixes signs, and a penalty must be <= 0")
        if not as_sizes:
            advice = "If the column holds sizes, pass --penalty-sizes (in Python, penalty_sizes=True)"
            self._require(~positive, field, "a penalty must be <= 0", advice)
        return 0.0 - np.abs(values)

    def _limit(self, field: str, default: float) -> Floats | float:
        if field not in self._limits:
            self._limits[field] = self._read_limit(field)
        return default if (values := self._limits[field]) is None else values

    def _cap(self, field: str, given: ArrayLike | None, loosest: float, tighter: np.ufunc) -> Floats | float:
        column = self._limit(field, loosest) if self.has(field) else loosest
        if given is None:
            return column
        cap, count = checked_limit(field, given), self.table.rows.size
        if np.ndim(cap) and np.size(cap) != count:
            raise ValueError(f"{field} has {np.size(cap)} values, but the table has {count} targets")
        return tighter(column, cap)

    def _read_limit(self, field: str) -> Floats | None:
        if not self.has(field):
            if like := [title for title in self.table.unread if field.split("_")[1] in title.lower()]:
                message = "Warning: %s has no column %s, and its column %r is not read. If it is that one, rename it."
                _log.warning(message, self.table.source, field, like[0])
            return None
        try:
            (values,) = read_numbers(self.table, self._mark, field)
        except ValueError as error:
            raise ValueError(f"{error}. {ADVICE[field]}" if field in ADVICE else error) from None
        if field in COSTS:
            self._require(values > 0, field, "a cost must be > 0", ADVICE[field])
        elif field == "max_fine":
            self._require(values >= 0, field, "it is the size of a fine, so it must be >= 0", ADVICE[field])
        else:
            what = "a range" if field in RANGES else "it"
            self._require((values >= 0) & np.isfinite(values), field, f"{what} must be finite and >= 0")
        return values

    def _coordinates(self) -> Floats | None:
        # Coordinates are often pasted from elsewhere, so their decimal mark is their own.
        if self.has("x", "y"):
            axes, mark = ("x", "y"), decimal_mark(self.table, ("x", "y"), None)
            columns = read_numbers(self.table, mark if mark.sign else self._mark, *axes)
        elif self.has("longitude", "latitude"):
            axes = ("longitude", "latitude")
            columns = [read_degrees(self.table, axis) for axis in axes]
        else:
            return None
        for axis, values in zip(axes, columns, strict=True):
            self._require(np.isfinite(values), axis, "it must be a coordinate")
        return np.column_stack(columns)

    def _require(self, holds: np.ndarray, field: str, rule: str, advice: str = "") -> None:
        if not holds.all():
            index = int(np.argmin(holds))
            cause = f"{rule}, not {quoted(self.table.cell(index, field))}"
            raise self.table.fault(index, field, f"{cause}. {advice}" if advice else cause)
