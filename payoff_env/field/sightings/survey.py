"""The sightings that count, apart from any grid, so that other cells can be laid over them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from payoff_env.field.sightings.areas import Areas
from payoff_env.field.sightings.boxes import Box, east_of, size_km
from payoff_env.files.tables.table import quoted
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

BLOCK = 4_000_000
FEW = 5
"""Below this many sightings in the top cell, it is no news that one animal made most of them."""


class Lattice(NamedTuple):
    """A box, cut into rows from north to south and columns from west to east."""

    box: Box
    shape: tuple[int, int]

    @property
    def names(self) -> list[str]:
        """Each cell's name."""
        return [f"r{row + 1}c{col + 1}" for row in range(self.shape[0]) for col in range(self.shape[1])]

    @property
    def bounds(self) -> Floats:
        """Each cell's west, south, east and north."""
        (rows, cols), box = self.shape, self.box
        meridians = np.round(np.linspace(box.west, box.east, cols + 1), 9)
        parallels = np.round(np.linspace(box.north, box.south, rows + 1), 9)
        west, north = np.meshgrid(meridians[:-1], parallels[:-1])
        east, south = np.meshgrid(meridians[1:], parallels[1:])
        return np.stack([west, south, east, north], axis=-1).reshape(-1, 4)

    @property
    def centres(self) -> Floats:
        """Each cell's longitude and latitude."""
        (rows, cols), box = self.shape, self.box
        ends = ((box.west, box.east, cols), (box.north, box.south, rows))
        axes = (np.round(start + (np.arange(count) + 0.5) * (stop - start) / count, 9) for start, stop, count in ends)
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)

    @property
    def cell_km(self) -> Floats:
        """A cell's height and width."""
        return np.divide(size_km(self.box), self.shape)

    def cells_of(self, latitude: Floats, longitude: Floats) -> Indices:
        """The cell that holds each point, or that lies nearest to it. An edge belongs to the north and the east."""
        (rows, cols), box = self.shape, self.box
        row = np.linspace(box.south, box.north, rows + 1)[1:-1].searchsorted(latitude, "right")
        col = np.linspace(box.west, box.east, cols + 1)[1:-1].searchsorted(self.near(longitude), "right")
        return (rows - 1 - row) * cols + col

    def near(self, longitude: Floats) -> Floats:
        """The same meridians, within half a turn of the box's middle."""
        return east_of((self.box.west + self.box.east) / 2 - 180, longitude)


class Groups(NamedTuple):
    """A label for each sighting, such as its animal. An empty label stands for an unknown one."""

    labels: list[str]
    members: Indices

    @classmethod
    def of(cls, labels: Iterable[Any]) -> "Groups":
        """The groups of sightings with equal labels."""
        numbers: dict[str, int] = {}
        members = np.fromiter((numbers.setdefault(label, len(numbers)) for label in labels), np.intp)
        return cls(list(numbers), members)


@dataclass(frozen=True, eq=False)
class Survey:
    """Sightings, those beyond the area included: smoothing reaches across its edge."""

    latitude: Floats
    longitude: Floats
    weights: Floats
    inside: NDArray[np.bool_]
    groups: dict[str, Groups]
    """By "animal" and by "month", where the table tells several apart."""
    smooth_km: float | None
    boundary: Areas | None

    def counts(self, lattice: Lattice) -> Floats:
        """The weight of the sightings in each cell."""
        cells = lattice.cells_of(self.latitude[self.inside], self.longitude[self.inside])
        return np.bincount(cells, self.weights[self.inside], np.prod(lattice.shape)).astype(float)

    def density(self, lattice: Lattice) -> Floats:
        """What rewards are in proportion to: the counts, after any smoothing."""
        if self.smooth_km is None:
            return self.counts(lattice)
        blocks = np.array_split(np.arange(self.weights.size), self.weights.size * sum(lattice.shape) // BLOCK + 1)
        total = np.zeros(lattice.shape)
        for block in blocks:
            by_row, by_col = self._spread(lattice, self.smooth_km, block)
            total += (by_row.T * self.weights[block]) @ by_col
        return np.round(total.ravel(), 9)

    def dominance(self, lattice: Lattice, top: int) -> dict[str, str]:
        """By "animal" and by "month", words for one that makes most of the cell `top`."""
        if self.smooth_km is None:
            parts = self.weights * self.inside * (lattice.cells_of(self.latitude, self.longitude) == top)
        else:
            west, south, east, north = lattice.bounds[top]
            by_row, by_col = self._spread(Lattice(Box(south, north, west, east), (1, 1)), self.smooth_km, slice(None))
            parts = self.weights * (by_row * by_col).ravel()
        facts = {}
        for kind, (labels, members) in self.groups.items():
            sums = np.bincount(members, parts)
            if np.count_nonzero(parts) >= FEW and sums.max() > sums.sum() / 2 and (label := labels[sums.argmax()]):
                share, cell = sums.max() / sums.sum(), lattice.names[top]
                facts[kind] = f"one {kind}, {quoted(label)}, makes {share:.0%} of the top cell, {cell}"
        return facts

    @property
    def unit(self) -> str:
        """What is drawn again in a resampling."""
        return next(iter(self.groups), "sighting")

    def resampled(self, rng: Generator) -> "Survey":
        """As many of the `unit` as were seen in the area, drawn from them with replacement."""
        members = self.groups[self.unit].members if self.groups else np.arange(self.weights.size)
        seen = np.unique(members[self.inside])
        times = np.ones(members.max() + 1)
        times[seen] = rng.multinomial(seen.size, np.full(seen.size, 1 / seen.size))
        return replace(self, weights=self.weights * times[members])

    def _spread(self, lattice: Lattice, deviation_km: float, which: Indices | slice) -> tuple[Floats, Floats]:
        """The share of a normal kernel round each sighting that falls in each row, and in each column."""
        from scipy.special import ndtr

        (rows, cols), box, (height, width) = lattice.shape, lattice.box, size_km(lattice.box)
        down = (box.north - self.latitude[which]) / (box.north - box.south) * height
        across = (lattice.near(self.longitude[which]) - box.west) / (box.east - box.west) * width
        by_row, by_col = (
            np.diff(ndtr((np.linspace(0, side, count + 1) - km[:, None]) / deviation_km))
            for km, side, count in ((down, height, rows), (across, width, cols))
        )
        return by_row, by_col
