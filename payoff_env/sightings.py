"""From records of where animals were seen to a table of grid cells that `read_game` reads."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from payoff_env.io.files import MAX_ROWS, FilePath
from payoff_env.tables.degrees import read_degrees
from payoff_env.tables.headers import LATITUDE, LONGITUDE, Schema
from payoff_env.tables.opening import read_table
from solvers.support.validation import Floats, number, whole_number

SCHEMA = Schema({"latitude": LATITUDE, "longitude": LONGITUDE}, required=("latitude", "longitude"))


class Box(NamedTuple):
    """An area in degrees, edges included. `east` may pass 180, for an area that lies across the date line."""

    south: float
    north: float
    west: float
    east: float

    def __str__(self) -> str:
        return f"latitude {self.south:.8g} to {self.north:.8g}, longitude {self.west:.8g} to {self.east:.8g}"


@dataclass(frozen=True, eq=False)
class Census:
    """Sightings counted on a grid, whose first row is the northernmost and first column the westernmost."""

    box: Box
    counts: NDArray[np.intp]
    skipped: dict[str, NDArray[np.intp]]
    """The numbers of the file's rows that were not counted, by reason."""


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
            number(field.replace("_", "-"), value, positive=field in ("top_reward", "fine_cost"))


def count_sightings(
    path: FilePath, rows: int, cols: int, box: Box | None = None, encoding: str | None = None, sheet: str | None = None
) -> Census:
    """Count each record of a file once, in the cell where it lies. Without a `box`, the grid just holds them all."""
    if whole_number("rows", rows, least=1) * whole_number("cols", cols, least=1) > MAX_ROWS:
        raise ValueError(f"a grid of {rows} by {cols} is too large: the limit is {MAX_ROWS:,} cells")
    if box and not (-90 <= box.south < box.north <= 90 and -180 <= box.west < box.east <= min(box.west, 0) + 360):
        raise ValueError(f"the box must run from south to north and from west to east, in degrees, not {box}")
    table = read_table(path, SCHEMA, encoding, sheet)
    latitude, longitude = read_degrees(table, "latitude"), read_degrees(table, "longitude")
    faults = {
        "with no valid latitude": np.isnan(latitude),
        "with no valid longitude": np.isnan(longitude) & ~np.isnan(latitude),
        "at exactly (0, 0), which stands for no fix": (latitude == 0) & (longitude == 0),
    }
    usable = ~np.logical_or.reduce(list(faults.values()))
    if not usable.any():
        raise ValueError(f"{table.source}: no row has both a latitude and a longitude in degrees")
    extent = Box(latitude[usable].min(), latitude[usable].max(), longitude[usable].min(), longitude[usable].max())
    if box is None and (extent.south == extent.north or extent.west == extent.east):
        raise ValueError(f"{table.source}: the sightings span no area ({extent}), so give a --box")
    box = box or extent
    longitude = longitude - 360 * np.floor((longitude - box.west) / 360)  # a whole turn is the same place
    inside = usable & (box.south <= latitude) & (latitude <= box.north) & (longitude <= box.east)
    if not inside.any():
        raise ValueError(f"{table.source}: no sighting is in the box ({box}); they lie at {extent}")
    faults["outside the box"] = usable & ~inside
    counts, *_ = np.histogram2d(latitude[inside], longitude[inside], (rows, cols), (box[:2], box[2:]))
    skipped = {reason: table.rows[at_fault] for reason, at_fault in faults.items() if at_fault.any()}
    return Census(box, counts[::-1].astype(np.intp), skipped)


def site_columns(census: Census, assumed: Assumptions) -> dict[str, Any]:
    """The columns of the game's table, with one row per cell. Rewards are locked: no budget moves the animals."""
    (rows, cols), box, counts = census.counts.shape, census.box, census.counts.ravel()
    reward = assumed.top_reward * counts / counts.max()
    meridians = np.round(np.linspace(box.west, box.east, cols + 1), 9)
    parallels = np.round(np.linspace(box.north, box.south, rows + 1), 9)
    return {
        "target": [f"r{row + 1}c{col + 1}" for row in range(rows) for col in range(cols)],
        "defender_reward": np.full(counts.size, assumed.catch_reward),
        "defender_penalty": 0.0 - assumed.loss_ratio * reward,
        "attacker_reward": reward,
        "attacker_penalty": np.full(counts.size, 0.0 - assumed.fine),
        "reward_cost": np.full(counts.size, np.inf),
        "penalty_cost": np.full(counts.size, assumed.fine_cost),
        "longitude": np.tile(_centres(box.west, box.east, cols), rows),
        "latitude": np.repeat(_centres(box.north, box.south, rows), cols),
        "sightings": counts,
        "west": np.tile(meridians[:-1], rows),
        "south": np.repeat(parallels[1:], cols),
        "east": np.tile(meridians[1:], rows),
        "north": np.repeat(parallels[:-1], cols),
    }


def _centres(start: float, stop: float, count: int) -> Floats:
    return np.round(start + (np.arange(count) + 0.5) * (stop - start) / count, 9)
