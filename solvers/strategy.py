"""A mixed strategy: the days that the defender draws from, and the coverage that they give."""

import reprlib
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from solvers.game import Game, checked_coverage
from solvers.support.display import Columns, Tabular, counted, largest
from solvers.support.ordering import Indices
from solvers.support.tolerances import OVERSPEND
from solvers.support.validation import Floats, frozen_array, whole_number
from solvers.teams import Route, team_label

Flags = NDArray[np.bool_]
Seed = int | Generator | None
Day = tuple[Route, ...]

MAX_ROUNDS = 10_000_000
MAX_PATROL_CELLS = 500_000_000
BLOCK_CELLS = 2**16
TICKS = 2**36
"""A day is drawn as an *offset*: one of this many equally likely whole numbers."""
SLIVER = 16
"""A day with no more offsets than this comes from rounding, and is not listed."""


class Strategy(Tabular):
    """What the guards do: each morning, one of `days` is drawn with its probability.

    Parameters
    ----------
    probabilities
        One for each day. They sum to 1.
    days
        Each has one route for each team, in the order of `Game.teams`, and each route lists targets by index.
    n_targets
        The number of targets in the game.

    Examples
    --------
    >>> from payoff_env import Strategy
    >>> strategy = Strategy([0.75, 0.25], [[(0, 1)], [(2,)]], n_targets=3)
    >>> strategy.coverage
    array([0.75, 0.75, 0.25])
    >>> strategy.sample(30, seed=0).shape
    (30, 3)
    """

    coverage: Floats
    """Each target's chance of a guard."""

    def __init__(self, probabilities: ArrayLike, days: Iterable[Iterable[Iterable[int]]], n_targets: int) -> None:
        chances, n_targets = frozen_array("probabilities", probabilities), whole_number("n_targets", n_targets, least=1)
        try:
            listed = tuple(tuple(tuple(_target(each, n_targets) for each in route) for route in day) for day in days)
        except TypeError:
            raise ValueError("days must list, for each day and each team, the indices of its targets") from None
        if chances.shape != (len(listed),) or not (chances >= 0).all() or abs(chances.sum() - 1) > OVERSPEND:
            raise ValueError(f"probabilities must give the {len(listed)} days one number >= 0 each, and sum to 1")
        self._mixture = chances, listed
        self._guarded = np.zeros((len(listed), n_targets), bool)
        for row, day in zip(self._guarded, listed, strict=True):
            row[[target for route in day for target in route]] = True
        self.coverage = frozen_array("coverage", np.minimum(chances @ self._guarded, 1))

    @property
    def probabilities(self) -> Floats:
        """One for each day."""
        return self._mixture[0]

    @property
    def days(self) -> tuple[Day, ...]:
        """Each has one route for each team, and each route is a tuple of target indices."""
        return self._mixture[1]

    def sample(self, days: int, seed: Seed = None) -> Flags:
        """Which targets are guarded on each of so many independent days: a row for each, and a column a target."""
        count = checked_rounds(days, self.coverage.size)
        offsets, patrols = draw_offsets(count, generator(seed)), np.empty((count, self.coverage.size), bool)
        for block in blocks(count, self.coverage.size):
            patrols[block] = self._patrols(offsets[block])
        return patrols

    def draw(self, days: int, seed: Seed = None) -> list[Day]:
        """The routes of the very days that `sample` gives with this seed."""
        return self._routes_at(draw_offsets(checked_rounds(days), generator(seed)))

    def columns(self) -> Columns:
        """One row a day, as `pandas.DataFrame` takes it: its `probability` and its `routes`."""
        return {"day": np.arange(len(self.days)), "probability": self.probabilities, "routes": list(self.days)}

    def __eq__(self, other: object) -> bool:
        is_like = isinstance(other, Strategy) and self.days == other.days
        return is_like and np.array_equal(self.probabilities, other.probabilities)  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self.days)

    def _heading(self) -> list[str]:
        return [f"{counted(len(self.days), 'day')} on {counted(self.coverage.size, 'target')}"]

    def _foremost(self, count: int) -> Indices:
        return largest(count, self.probabilities)

    def _days_at(self, offsets: Indices) -> Indices:
        ends = self.probabilities.cumsum()
        return (ends * (TICKS / ends[-1]))[:-1].searchsorted(offsets, "right")

    def _routes_at(self, offsets: Indices) -> list[Day]:
        return [self.days[day] for day in self._days_at(offsets)]

    def _guards(self, offsets: Indices, targets: Indices) -> Flags:
        """Whether the day at each offset guards its target."""
        return self._guarded[self._days_at(offsets), targets]

    def _patrols(self, offsets: Indices) -> Flags:
        """One row an offset, and one column a target."""
        return self._guarded[self._days_at(offsets)]


class Comb(Strategy):
    """The strategy of guards who can stand anywhere, by comb sampling.

    The coverages lie end to end under a comb whose teeth are one guard apart, and each tooth guards its target. Lengths
    are whole ticks, rounded down, so that no rounding error adds a guard or leaves a fully covered target open. With
    one coverage a row, `_patrols` takes one offset for each.
    """

    def __init__(self, coverage: Floats) -> None:
        self.coverage = coverage

    @cached_property
    def _spans(self) -> tuple[Indices, Indices]:
        """Where each target starts, and its width."""
        widths = (self.coverage * TICKS).astype(np.int64)
        return widths.cumsum(axis=-1) - widths, widths

    @cached_property
    def _mixture(self) -> tuple[Floats, tuple[Day, ...]]:  # type: ignore[override]
        """The patrol changes only where a tooth passes from one target to the next."""
        starts, widths = self._spans
        offsets = np.unique(np.append(starts + widths, 0) % TICKS)
        offsets = offsets[np.diff(offsets, append=TICKS) > SLIVER]
        return np.diff(offsets, append=TICKS + offsets[0]) / TICKS, tuple(self._routes_at(offsets))

    def _routes_at(self, offsets: Indices) -> list[Day]:
        guards = -(-int(self._spans[1].sum()) // TICKS)
        guarded = [self._patrols(offset[None])[0].nonzero()[0].tolist() for offset in offsets]
        return [(*((target,) for target in day), *[()] * (guards - len(day))) for day in guarded]

    def _guards(self, offsets: Indices, targets: Indices | slice) -> Flags:
        starts, widths = self._spans
        distance = offsets - starts[targets]
        distance &= TICKS - 1
        return distance < widths[targets]

    def _patrols(self, offsets: Indices) -> Flags:
        return self._guards(offsets[:, None], slice(None))


def checked_strategy(plan: Strategy | ArrayLike, game: Game) -> Strategy:
    """A strategy that the guards of `game` can carry out. A coverage stands for one, unless the game has teams."""
    if not isinstance(plan, Strategy) or isinstance(plan, Comb):
        return Comb(checked_coverage(plan.coverage if isinstance(plan, Comb) else plan, game))
    if not game.teams:
        checked_coverage(plan.coverage, game)
        if (most := plan._guarded.sum(axis=1).max()) > np.ceil(game.resources):
            raise ValueError(f"a day guards {counted(int(most), 'target')} with {counted(game.resources, 'guard')}")
        return plan
    if plan.coverage.size != game.n_targets:
        raise ValueError(f"the strategy is for {plan.coverage.size} targets, but the game has {game.n_targets}")
    owners = [index for index, team in enumerate(game.teams) for _ in range(team.count)]
    checked: set[tuple[int, Route]] = set()
    for number, day in enumerate(plan.days):
        if len(day) != len(owners):
            raise ValueError(f"day {number} has {counted(len(day), 'route')} for {counted(len(owners), 'team')}")
        for index, route in set(zip(owners, day, strict=True)) - checked:
            if not game._routes[index].allows(route):
                raise ValueError(f"on day {number}, {team_label(game.teams[index], index)} cannot guard {list(route)}")
            checked.add((index, route))
    return plan


def draw_offsets(rounds: int, rng: Generator) -> Indices:
    """One for each round."""
    return rng.integers(TICKS, size=rounds)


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


def _target(index: object, n_targets: int) -> int:
    if isinstance(index, bool) or not isinstance(index, int | np.integer) or not 0 <= index < n_targets:
        raise ValueError(f"a route holds {index!r}, but a target's index runs from 0 to {n_targets - 1}")
    return int(index)
