"""A grid's cells as a table of sites: the counts, and the payoffs that are assumed from them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from payoff_env.field.sightings.census import EVENED, Census, count_sightings
from payoff_env.field.sightings.selection import Values
from payoff_env.files.disk import MAX_PAYOFF, FilePath, require_suffix
from payoff_env.files.safe_csv import write_columns
from payoff_env.files.tables.opening import Source
from payoff_env.files.tables.places import AXES, BOUNDS
from solvers.support.display import Columns, Tabular, largest, rounded
from solvers.support.validation import number

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assumptions:
    """What sightings cannot tell."""

    top_reward: float
    """The attacker's reward in the cell with the most sightings. Other cells get their share of it."""
    fine: float
    """The size of the attacker's penalty."""
    fine_cost: float
    """The cost of changing one cell's fine by 1."""
    loss_ratio: float
    """What the defender loses for each unit that the attacker gains."""
    catch_reward: float
    """The defender's reward."""

    def __post_init__(self) -> None:
        for field, value in vars(self).items():
            name = field.replace("_", "-")
            size = number(name, value, positive=field in ("top_reward", "fine_cost"))
            if size and not 1 / MAX_PAYOFF <= size <= MAX_PAYOFF:
                raise ValueError(f"{name} must be from {1 / MAX_PAYOFF:g} to {MAX_PAYOFF:g} in size, not {size:g}")
        if (loss := self.top_reward * self.loss_ratio) > MAX_PAYOFF:
            raise ValueError(f"top-reward times loss-ratio must be at most {MAX_PAYOFF:g}, not {loss:g}")


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Tabular):
    """Cells laid over sightings, as `grid_sightings` returns them. `read_game` and `read_budget` take it as a table.

    Examples
    --------
    >>> from payoff_env import grid_sightings
    >>> len(grid_sightings("examples/sightings.csv", rows=2, cols=2).columns()["target"])
    4
    """

    census: Census
    """The box, the counts as a matrix, and the rows that were skipped."""
    assumptions: Assumptions

    def columns(self) -> Columns:
        """The table of sites, one row a cell, as `pandas.DataFrame` takes it."""
        return site_columns(self.census, self.assumptions)

    def save(self, path: FilePath) -> None:
        """Write the table of sites as CSV."""
        require_suffix(path, "csv")
        write_columns(path, self.columns())

    def summary(self) -> list[str]:
        """What was counted, on which cells, and what was assumed. `census.notes` says what was left out."""
        counts, box, cells = self.census.counts, self.census.box, self.census.cells
        height, width = (rounded(side, 3) for side in self.census.lattice.cell_km)
        assumed = " ".join(f"--{field.replace('_', '-')} {value:g}" for field, value in vars(self.assumptions).items())
        survey = self.census.survey  # weights that even the animals out are no counts
        total = survey.inside.sum() if survey and EVENED in self.census.choices else round(counts.sum(), 6)
        return [
            f"Counted {total:,.15g} sightings in {(counts > 0).sum():,} of {cells.size:,} cells: {box}.",
            f"The grid is {counts.shape[0]} by {counts.shape[1]}, and a cell is {height} km by {width} km.",
            f"Assumed: {assumed}",
        ]

    def _heading(self) -> list[str]:
        return self.summary()

    def _shown(self) -> Columns:
        columns = self.columns()
        return {title: columns[title] for title in ("target", "sightings", "attacker_reward", "longitude", "latitude")}

    def _foremost(self, count: int) -> Any:
        return largest(count, self.census.density[self.census.cells])


def grid_sightings(
    sightings: Source,
    rows: int | None = None,
    cols: int | None = None,
    *,
    cell_km: float | None = None,
    box: Sequence[float] | None = None,
    count: str | None = None,
    keep_flagged: bool = False,
    columns: Mapping[str, str] | None = None,
    since: object = None,
    until: object = None,
    date_order: str | None = None,
    species: Values | None = None,
    where: Mapping[str, Values] | None = None,
    unless: Mapping[str, Values] | None = None,
    equal_animals: bool = False,
    smooth_km: float | None = None,
    boundary: Source | None = None,
    zones: Source | None = None,
    top_reward: float = 10,
    fine: float = 1,
    fine_cost: float = 1,
    loss_ratio: float = 1,
    catch_reward: float = 0,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Grid:
    """Lay cells over sightings, as `payoff-env grid` does. Rows that are skipped or in doubt are logged as warnings.

    Parameters
    ----------
    sightings
        A table, GeoJSON, GPX or a zip, by its name or open; a DataFrame; or a dict of columns.
    rows, cols
        The number of cells from north to south, and from west to east.
    cell_km
        The side of a cell, in place of `rows` and `cols`. In a given `box`, the nearest size that fills it.
    box
        South, north, west and east, in degrees. By default the grid just holds every sighting.
    count
        The title of a column that weighs the rows, such as "individualCount".
    keep_flagged
        Whether to count rows that the export marks as absences, outliers or invalid.
    columns
        The titles of columns that are not recognised, such as `{"latitude": "N", "animal": "tag"}`. The keys are
        `latitude`, `longitude`, `position` (both in one), `date`, `time`, `species`, `animal` and `zone`.
    since, until
        The first and the last day to count, such as "2024-05-31". "2024-05" or "2024" stands for all of it.
    date_order
        "dmy", "mdy" or "ymd", for a table whose dates could be read two ways.
    species
        One name or several, common or scientific, as the table writes them.
    where, unless
        Values by column, such as `{"sex": "f"}` or `{"tag": [7, 9]}`. A row must have one in each column of `where`,
        and none in any column of `unless`.
    equal_animals
        Whether each animal's rows together weigh the same, however many it has.
    smooth_km
        The standard deviation of a normal kernel that spreads each sighting over the cells around it.
    boundary
        Polygons, such as a GeoJSON file. Cells that lie wholly outside them are left out.
    zones
        Polygons with a property `zone` or `name`. Each cell gets that of the polygons that hold most of it.
    top_reward
        The attacker's reward in the cell with the most sightings. Other cells get their share of it.
    fine, fine_cost
        What a caught attacker loses today, and the cost of changing that by 1 in one cell.
    loss_ratio, catch_reward
        What the defender loses for each unit that the attacker gains, and what she gains from a catch.
    decimal, encoding, sheet
        As for `read_game`. `sheet` also chooses a file in a zip, or a layer of GPX.

    Returns
    -------
    Grid

    Examples
    --------
    >>> from payoff_env import grid_sightings, read_game
    >>> cells = grid_sightings({"lat": [-2.1, -2.2, -2.4], "lon": [30.1, 30.1, 30.4]}, rows=2, cols=2)
    >>> read_game(cells, resources=1).attacker_reward
    array([10.,  0.,  0.,  5.])
    """
    assumptions = Assumptions(top_reward, fine, fine_cost, loss_ratio, catch_reward)
    census = count_sightings(
        sightings,
        rows,
        cols,
        box,
        encoding,
        sheet,
        cell_km=cell_km,
        count=count,
        keep_flagged=keep_flagged,
        decimal=decimal,
        columns=columns,
        since=since,
        until=until,
        date_order=date_order,
        species=species,
        where=where,
        unless=unless,
        equal_animals=equal_animals,
        smooth_km=smooth_km,
        boundary=boundary,
        zones=zones,
    )
    for note in census.notes:
        _log.warning("%s", note)
    return Grid(census, assumptions)


def site_columns(census: Census, assumed: Assumptions) -> dict[str, Any]:
    """The columns of the game's table, with one row per cell. Rewards are locked: no budget moves the animals."""
    lattice, cells, density = census.lattice, census.cells, census.density[census.cells]
    reward = assumed.top_reward * density / density.max()
    is_smoothed = census.survey is not None and census.survey.smooth_km is not None
    return {
        "target": np.array(lattice.names)[cells].tolist(),
        "defender_reward": np.full(cells.size, assumed.catch_reward),
        "defender_penalty": 0.0 - assumed.loss_ratio * reward,
        "attacker_reward": reward,
        "attacker_penalty": np.full(cells.size, 0.0 - assumed.fine),
        "reward_cost": np.full(cells.size, np.inf),
        "penalty_cost": np.full(cells.size, assumed.fine_cost),
        **dict(zip(AXES, lattice.centres[cells].T, strict=True)),
        "sightings": census.counts.ravel()[cells],
        **dict(zip(BOUNDS, lattice.bounds[cells].T, strict=True)),
        **({"smoothed": density} if is_smoothed else {}),
        **({"zone": [census.zones[cell] for cell in cells]} if census.zones else {}),
    }
