"""Areas in degrees on a round earth: the least that holds some points, its size in km, and the points far outside."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.support.validation import Floats

KM_PER_DEGREE = 111.195  # on a sphere of the earth's mean radius
FAR = 6
"""A point is far at this many times the distance from the middle within which three quarters of the places lie."""

_SLACK = Decimal("0.0001")  # degrees, about 11 m


class Box(NamedTuple):
    """An area in degrees, edges included. `east` may pass 180, for an area that lies across the date line."""

    south: float
    north: float
    west: float
    east: float

    def __str__(self) -> str:
        return f"latitude {self.south:.8g} to {self.north:.8g}, longitude {self.west:.8g} to {self.east:.8g}"


def checked_box(edges: Sequence[float]) -> Box:
    """The box with these edges. One from 179 to -179 crosses the date line; one from 31 to 30 is a slip."""
    try:
        given = box = Box(*map(float, () if isinstance(edges, str) else edges))
    except (TypeError, ValueError):
        raise ValueError(f"the box must be four numbers: south, north, west and east, not {edges!r}") from None
    if box.east < 0 and box.west - box.east > 180:
        box = box._replace(east=round(box.east + 360, 10))
    if not (-90 <= box.south < box.north <= 90 and -180 <= box.west < box.east <= min(box.west, 0) + 360):
        raise ValueError(f"the box must run from south to north and from west to east, in degrees, not {given}")
    return box


def east_of(west: float, longitude: Floats) -> Floats:
    """The same meridians, counted on from `west` for one turn."""
    turns = np.floor((longitude - west + 1e-9) / 360)  # a point that was rounded onto `west` takes no further turn
    return np.maximum(np.where(turns == 0, longitude, np.round(longitude - 360 * turns, 10)), west)


def extent(latitude: Floats, longitude: Floats) -> Box:
    """The least box that holds these points: it leaves out the widest gap between their meridians."""
    west = longitude.min()
    if np.ptp(longitude) > 180:
        meridians = np.unique(east_of(-180, longitude))
        west = meridians[np.diff(meridians, prepend=meridians[-1] - 360).argmax()]
    return Box(*map(float, (latitude.min(), latitude.max(), west, east_of(west, longitude).max())))


def size_km(box: Box) -> tuple[float, float]:
    """The height of a box, and its width at its middle."""
    return (box.north - box.south) * KM_PER_DEGREE, (box.east - box.west) * KM_PER_DEGREE * _narrowing(box)


def grown(box: Box, height_km: float, width_km: float) -> Box:
    """A box of this size round the same middle, as far as the poles and one turn allow."""
    height, width = size_km(box)
    taller = max(height_km - height, 0) / KM_PER_DEGREE / 2
    wider = min(max(width_km - width, 0) / KM_PER_DEGREE / _narrowing(box), 360 - (box.east - box.west)) / 2
    turn = 360 * (box.west - wider < -180) - 360 * (box.east + wider > 360)
    return Box(
        max(box.south - taller, -90), min(box.north + taller, 90), box.west - wider + turn, box.east + wider + turn
    )


def far_points(latitude: Floats, longitude: Floats) -> NDArray[np.bool_]:
    """Which points lie far from the rest. A place counts once, so a camp with many records makes nothing far."""
    points = east_of(extent(latitude, longitude).west, longitude) + 1j * latitude
    places = np.unique(points)
    if places.size < 4:
        return np.zeros(points.size, bool)
    middle = complex(np.median(places.real), np.median(places.imag))

    def distance(to: NDArray[np.complex128]) -> Floats:
        return np.hypot((to - middle).real * math.cos(math.radians(middle.imag)), (to - middle).imag)

    return distance(points) > FAR * np.quantile(distance(places), 0.75, method="lower")


def box_option(box: Box) -> str:
    """The `--box` that just holds `box`, in few digits."""
    edges = []
    for low, high in (box[:2], box[2:]):
        first, last = (
            Decimal(repr(low)).quantize(_SLACK, ROUND_FLOOR),
            Decimal(repr(high)).quantize(_SLACK, ROUND_CEILING),
        )
        edges += [first, last] if first < last else [first - _SLACK, last + _SLACK]
    return "--box " + ",".join(f"{float(edge):.10g}" for edge in edges)


def _narrowing(box: Box) -> float:
    """How much closer meridians are at the middle of a box than at the equator."""
    return math.cos(math.radians((box.south + box.north) / 2))
