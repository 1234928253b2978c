"""A suite's games, drawn again on each load, and the same on every machine and NumPy release.

NumPy may change what a seed gives, so the numbers come from SHAKE-256 of the suite's name. No seed of a NumPy
generator gives that stream, so training cannot meet these games.
"""

import hashlib
import math
from typing import cast

import numpy as np
from numpy.random import Generator

from payoff_env.families import Games, draw_games
from solvers.support.validation import Floats

DECIMALS = 6  # platforms differ in the last bit of a power, and rounding removes that


class _HashStream:
    """The part of NumPy's `Generator` that the families use."""

    def __init__(self, name: str) -> None:
        self._name, self._draws = name, 0

    def uniform(self, low: float, high: float, size: int | tuple[int, ...]) -> Floats:
        shape = (size,) if isinstance(size, int) else size
        self._draws += 1
        data = hashlib.shake_256(f"{self._name}/{self._draws}".encode()).digest(8 * math.prod(shape))
        return low + (high - low) * ((np.frombuffer(data, "<u8") >> 11) / 2**53).reshape(shape)

    def integers(self, low: int, high: int, size: int | tuple[int, ...]) -> Floats:
        return low + np.floor(self.uniform(0, high - low, size))


def frozen_games(name: str, count: int) -> Games:
    """The games of the suite with this name, FAMILY-NORM-TARGETS."""
    family, norm, n_targets = name.split("-")
    games = draw_games(family, norm, int(n_targets), cast(Generator, _HashStream(name)), count)
    return Games(games.payoffs.round(DECIMALS), games.limits.round(DECIMALS), games.terms)


def digest(games: Games) -> str:
    """A checksum of every number in `games`. Adding 0 turns -0.0 into 0.0."""
    return hashlib.sha256(b"".join((array + 0).astype("<f8").tobytes() for array in games[:3])).hexdigest()
