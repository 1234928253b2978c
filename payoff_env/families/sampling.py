"""The random draws of which recipes are made."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from solvers.support.validation import Floats


class Sampler:
    """Draws of one shape. All come from `rng.uniform`, which the frozen suites replace with a stream of their own."""

    def __init__(self, rng: Generator, *shape: int) -> None:
        self._rng, self._shape = rng, shape

    def uniform(self, low: float = 0, high: float = 1) -> Floats:
        return self._rng.uniform(low, high, self._shape)

    def log_uniform(self, low: float, high: float) -> Floats:
        return np.exp(self.uniform(math.log(low), math.log(high)))

    def chance(self, probability: Floats | float) -> NDArray[np.bool_]:
        return self.uniform() < probability

    def sometimes(self, probability: float, low: float, high: float) -> Floats:
        """Uniform with this probability, and otherwise 0."""
        return self.chance(probability) * self.uniform(low, high)
