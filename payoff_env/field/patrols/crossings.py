"""Legs, cut where they cross the edge of a cell or midnight."""

from typing import NamedTuple

import numpy as np

from payoff_env.field.patrols.tracks import length_km
from payoff_env.field.sightings.boxes import east_of
from payoff_env.files import progress
from payoff_env.files.disk import MAX_CELLS
from payoff_env.files.tables.times import DAY
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

BATCH = 200_000
"""The pieces that are held at once."""
GRAZE = 1e-9
"""The share of a leg that rounding alone can put in a cell whose corner it passes."""


class Cells:
    """Rectangles that do not overlap. The lines through their edges make a lattice, in which places are looked up."""

    def __init__(self, bounds: Floats, names: list[str], source: str) -> None:
        self.names, bounds = names, bounds.round(9)  # 30.1 + 0.1 is the edge 30.2
        self.meridians, self.parallels = np.unique(bounds[:, ::2]), np.unique(bounds[:, 1::2])
        self.middle = float(self.meridians[0] + self.meridians[-1]) / 2
        if self.meridians.size * self.parallels.size > MAX_CELLS:
            raise ValueError(f"{source}: the cells' edges do not line up in rows and columns")
        self._owners = np.full((self.meridians.size + 1, self.parallels.size + 1), -1)
        across, up = self.meridians.searchsorted(bounds[:, ::2]) + 1, self.parallels.searchsorted(bounds[:, 1::2]) + 1
        for cell, (columns, rows) in enumerate(zip(across.tolist(), up.tolist(), strict=True)):
            block = self._owners[slice(*columns), slice(*rows)]
            if (other := block.max()) >= 0:
                raise ValueError(f"{source}: the cells {names[other]!r} and {names[cell]!r} overlap")
            block[:] = cell

    def holding(self, longitude: Floats, latitude: Floats) -> Indices:
        """The cell that holds each point, or -1. As in `grid`, an inner edge belongs to the north and the east."""
        axes = (self.meridians, east_of(self.middle - 180, longitude)), (self.parallels, latitude)
        column, row = (edges.searchsorted(values, "right") - (values == edges[-1]) for edges, values in axes)
        return self._owners[column, row]


class Visits(NamedTuple):
    """One entry for each day and cell that a track entered."""

    days: Indices
    """Since 1970."""
    cells: Indices
    km: Floats


def visits_of(legs: Floats, cells: Cells) -> Visits:
    """How far these legs went in each cell on each day. The cell -1 stands for everywhere else."""
    first, last = legs[:, :, 2].min() // DAY, legs[:, :, 2].max() // DAY
    edges = cells.meridians, cells.parallels, DAY * np.arange(first, last + 1)
    lowest = np.array([each.searchsorted(legs[:, :, axis].min(axis=1), "right") for axis, each in enumerate(edges)])
    beyond = np.array([each.searchsorted(legs[:, :, axis].max(axis=1)) for axis, each in enumerate(edges)])
    crossed = np.maximum(beyond - lowest, 0)
    pieces = (1 + crossed.sum(axis=0)).cumsum()
    keys, lengths, places = [], [], len(cells.names) + 1
    for batch in np.split(np.arange(len(legs)), pieces.searchsorted(np.arange(BATCH, pieces[-1], BATCH))):
        starts, ends = _cut(legs[batch], edges, lowest[:, batch], crossed[:, batch])
        longitude, latitude, seconds = (starts + ends).T / 2
        key = (seconds // DAY).astype(np.intp) * places + cells.holding(longitude, latitude) + 1
        distinct, which = np.unique(key, return_inverse=True)
        keys.append(distinct)
        lengths.append(np.bincount(which, length_km(starts, ends)))
        progress.report("Sharing the tracks among the cells", batch.max(initial=0) + 1, len(legs))
    distinct, which = np.unique(np.concatenate(keys), return_inverse=True)
    return Visits(distinct // places, distinct % places - 1, np.bincount(which, np.concatenate(lengths)).astype(float))


def _cut(legs: Floats, edges: tuple[Floats, ...], lowest: Indices, crossed: Indices) -> tuple[Floats, Floats]:
    """The start and the end of each piece. On each axis, a leg crosses `crossed` edges from the `lowest` on."""
    origins, steps, each = legs[:, 0], legs[:, 1] - legs[:, 0], np.arange(len(legs))
    owners, shares = [each, each], [np.zeros(each.size), np.ones(each.size)]
    for axis, counts in enumerate(crossed):
        owner = each.repeat(counts)
        edge = edges[axis][(lowest[axis] - counts.cumsum() + counts)[owner] + np.arange(owner.size)]
        owners.append(owner)
        shares.append((edge - origins[owner, axis]) / steps[owner, axis])
    owner, share = np.concatenate(owners), np.concatenate(shares)
    order = np.lexsort([share, owner])
    owner, share = owner[order], share[order]
    points = origins[owner] + share[:, None] * steps[owner]
    whole = np.flatnonzero(np.diff(share) > GRAZE)  # between two legs, the share falls back to 0
    return points[whole], points[whole + 1]
