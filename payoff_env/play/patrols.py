"""Patrols drawn from a coverage by comb sampling, and the limits on how many."""

import reprlib
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from solvers.game import checked_coverage
from solvers.support.validation import Floats, whole_number

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Seed = int | Generator | None

MAX_ROUNDS = 10_000_000
MAX_PATROL_CELLS = 500_000_000
BLOCK_CELLS = 2**16
TICKS = 2**36  # to a guard


class Comb:
    """The coverages lie end to end under a comb whose teeth are one guard apart. Each tooth guards its target.

    A patrol is one random offset of the comb. Lengths are whole ticks, rounded down, so that no rounding error
    adds a guard or leaves a fully covered target open. With one coverage a row, `patrols` takes one offset for each.
    """

    def __init__(self, coverage: Floats) -> None:
        self.widths = (coverage * TICKS).astype(np.int64)
        self.starts = self.widths.cumsum(axis=-1) - self.widths

    def guards(self, offsets: Integers, targets: Integers | slice) -> Flags:
        """Whether the patrol at each offset guards its target."""
        distance = offsets - self.starts[targets]
        distance &= TICKS - 1
        return distance < self.widths[targets]

    def patrols(self, offsets: Integers) -> Flags:
        """One row an offset, and one column a target."""
        return self.guards(offsets[:, None], slice(None))


def draw_offsets(rounds: int, rng: Generator) -> Integers:
    """The comb's position in each round."""
    return rng.integers(TICKS, size=rounds)


def sample_patrols(coverage: ArrayLike, rounds: int, seed: Seed = None) -> Flags:
    """Which targets are guarded in each of `rounds` independent rounds.

    Parameters
    ----------
    coverage
        Each target's chance of being guarded. No round takes more guards than their sum, rounded up.
    rounds
        How many.
    seed
        `simulate` plays these very patrols when it is given the same seed.

    Returns
    -------
    ndarray
        Flags, with a row for each round and a column for each target.

    Examples
    --------
    >>> from payoff_env import sample_patrols
    >>> sample_patrols([0.5, 0.5, 1], rounds=3, seed=0).sum(axis=1)
    array([2, 2, 2])
    """
    coverage = checked_coverage(coverage)
    rounds = checked_rounds(rounds, coverage.size)
    comb, offsets = Comb(coverage), draw_offsets(rounds, generator(seed))
    patrols = np.empty((rounds, coverage.size), bool)
    for block in blocks(rounds, coverage.size):
        patrols[block] = comb.patrols(offsets[block])
    return patrols


def blocks(rounds: int, cells_a_round: int = 1) -> Iterator[slice]:
    """Runs of rounds whose working arrays fit the processor's cache."""
    size = max(1, BLOCK_CELLS // cells_a_round)
    return (slice(start, min(start + size, rounds)) for start in range(0, rounds, size))


def checked_rounds(rounds: object, n_targets: int = 1) -> int:
    """A number of rounds within the limits. Pass `n_targets` where each round's whole patrol is needed."""
    if isinstance(rounds, int | float | np.number) and rounds > MAX_ROUNDS:
        raise ValueError(f"too many rounds: the limit is {MAX_ROUNDS:,}")
    count = whole_number("rounds", rounds, least=1)
    if count * n_targets > MAX_PATROL_CELLS:
        raise ValueError(
            f"too many rounds for {n_targets:,} targets: the limit is {MAX_PATROL_CELLS // n_targets:,},"
            f" or {MAX_PATROL_CELLS:,} rounds × targets"
        )
    return count


def generator(seed: Seed) -> Generator:
    """The random numbers of `seed`. None takes fresh ones."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(f"seed must be a whole number >= 0, a Generator or None, not {reprlib.repr(seed)}") from None
