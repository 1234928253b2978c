"""The three kinds of design budget, and the one check that a design keeps to its budget."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.game import Game, has_removed
from solvers.support.display import Columns, Tabular, rounded
from solvers.support.frozen import Frozen
from solvers.support.ordering import Indices
from solvers.support.tolerances import OVERSPEND
from solvers.support.validation import (
    Floats,
    flag,
    flags,
    frozen_array,
    number,
    require_each,
    target_label,
    whole_number,
)

CHANGED_FIELDS = ("attacker_reward", "attacker_penalty")
_FIXED_FIELDS = tuple(each.name for each in fields(Game) if each.name not in (*CHANGED_FIELDS, "names", "coordinates"))


class Budget(Tabular, Frozen, ABC):
    """What the defender may change: an `L1Budget`, an `LinfBudget` or an `L0Budget`.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget
    >>> game = Game([1, 1], [-4, -1], [4, 1], [-1, -1])
    >>> L1Budget(5).spent(game, game.redesigned(attacker_penalty=[-3, -1]))
    2.0
    """

    norm: ClassVar[str]
    deter_only: bool
    _unit: ClassVar[str]
    """What its size counts."""
    _per_target: ClassVar[tuple[str, ...]] = ()
    """The fields that `limits` gives."""

    def spent(self, game: Game, designed: Game) -> float:
        """How much of the budget `designed` uses. Raises `ValueError` if the budget does not allow it."""
        change = changes(game, designed)
        if has_removed(game):
            _refuse(game, (change != 0) & np.isinf(game.attacker_penalty), "changed, but the target was removed")
        if self.deter_only:
            _refuse(game, change > 0, "rose, which deter_only forbids")
        return self._spent(game, change)

    def columns(self) -> Columns:
        """Its arguments, as `pandas.DataFrame` takes them: one row a target, or one row if none differs by target."""
        settings = self._settings()
        count = max((value.size for value in settings.values() if isinstance(value, np.ndarray)), default=1)
        return {field: value if isinstance(value, np.ndarray) else [value] * count for field, value in settings.items()}

    def _shown(self) -> Columns:
        lists = {field: values for field, values in vars(self).items() if isinstance(values, np.ndarray)}
        count = min((values.size for values in lists.values()), default=0)  # only a game shows which length is right
        return {"target": range(count), **lists} if lists else {}

    def _heading(self) -> list[str]:
        settings = ((field, value) for field, value in self._settings().items() if not isinstance(value, np.ndarray))
        return [", ".join(f"{field}={rounded(at, 7) if isinstance(at, float) else at}" for field, at in settings)]

    @property
    @abstractmethod
    def size(self) -> float:
        """The money (L1), the count (L0), or 1 for the ranges as they are (L∞)."""

    @abstractmethod
    def resized(self, size: float) -> Self:
        """The same rules, at another `size`."""

    @abstractmethod
    def _spent(self, game: Game, change: Floats) -> float: ...

    @abstractmethod
    def _parts(self, game: Game, change: Floats) -> Floats:
        """What each target uses."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class L1Budget(Budget):
    """A sum of money. Each cost and cap is one number, or one a target.

    Parameters
    ----------
    total
        The money.
    reward_cost, penalty_cost
        What moving that payoff by one unit takes, up or down. Above 0; `inf` locks it.
    step
        If given, every change is a whole multiple of it.
    deter_only
        Forbids making any target more attractive.
    max_fine, min_reward
        The largest size that a penalty may be given, and the least that a reward may be cut to. A payoff that starts
        past its cap may stay, and moves no further out.
    zones
        One label a target. The penalties in a zone all change by the same amount, and each target's cost is paid.
    surcharges
        The only amounts by which a penalty may grow. It may also stay as it is.

    Examples
    --------
    >>> from payoff_env import Game, L1Budget, solve
    >>> solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L1Budget(9, float("inf"), max_fine=2, deter_only=True)).spent
    1.0
    """

    norm: ClassVar[str] = "l1"
    _unit: ClassVar[str] = "money"
    _rules: ClassVar = {"zones": None, "surcharges": None}
    _per_target: ClassVar[tuple[str, ...]] = ("reward_cost", "penalty_cost")
    total: float
    reward_cost: float | Floats
    penalty_cost: float | Floats
    step: float | None
    deter_only: bool
    max_fine: float | Floats
    min_reward: float | Floats
    zones: NDArray[np.object_] | None
    surcharges: tuple[float, ...] | None

    def __init__(
        self,
        total: float,
        reward_cost: ArrayLike = 1,
        penalty_cost: ArrayLike = 1,
        step: float | None = None,
        deter_only: bool = False,
        max_fine: ArrayLike = np.inf,
        min_reward: ArrayLike = 0,
        zones: Iterable[int | str] | None = None,
        surcharges: ArrayLike | None = None,
    ) -> None:
        if surcharges is not None and step is not None:
            raise ValueError("surcharges and step both say by what a fine may change: give only one of them")
        self._set(
            total=number("the budget's total", total),
            reward_cost=checked_limit("reward_cost", reward_cost),
            penalty_cost=checked_limit("penalty_cost", penalty_cost),
            step=None if step is None else number("step", step, positive=True),
            deter_only=flag("deter_only", deter_only),
            max_fine=checked_limit("max_fine", max_fine),
            min_reward=checked_limit("min_reward", min_reward),
            zones=None if zones is None else _labels(zones),
            surcharges=None if surcharges is None else _amounts(surcharges),
        )

    @property
    def size(self) -> float:
        return self.total

    def resized(self, size: float) -> Self:
        return self._with(total=size)

    @np.errstate(invalid="ignore")
    def _parts(self, game: Game, change: Floats) -> Floats:
        return np.fmax(np.abs(change) * limits(self, game), 0).sum(axis=0)  # fmax turns 0 × inf into 0

    def _spent(self, game: Game, change: Floats) -> float:
        if is_capped(self):
            before = np.array([game.attacker_reward, game.attacker_penalty])
            beyond = before + change < floors(self, game) - 2 * _resolution(game, change)
            _refuse(game, beyond & [[True], [False]], "was cut below min_reward")
            _refuse(game, beyond, "passes max_fine")
        money = float(self._parts(game, change).sum())
        if money > self.total * (1 + OVERSPEND):
            _refuse(game, (change != 0) & np.isinf(limits(self, game)), "changed, but it is locked")
            raise ValueError(f"the design costs {money:.12g}, but the budget is {self.total:.12g}")
        if self.step:
            off_grid = np.abs(change - self.step * np.round(change / self.step))
            _refuse(game, off_grid > OVERSPEND * self.step + _resolution(game, change), "did not move by whole steps")
        if self.zones is not None or self.surcharges:
            self._check_fines(game, change)
        return min(money, self.total)

    def _check_fines(self, game: Game, change: Floats) -> None:
        kept, fines = np.isfinite(game.attacker_penalty), np.array([[False], [True]])
        slack = np.where(kept, OVERSPEND * np.abs(change[1]) + 4 * np.finfo(float).eps * -game.attacker_penalty, np.inf)
        if self.surcharges:
            off_list = np.abs(change[1, :, None] + (0, *self.surcharges)).min(axis=1)
            _refuse(game, fines & (off_list > slack), "did not grow by one of the surcharges")
        zone, least, most = zones_of(self, game), np.full(game.n_targets, np.inf), np.full(game.n_targets, -np.inf)
        np.minimum.at(least, zone, change[1] + slack)
        np.maximum.at(most, zone, change[1] - slack)
        _refuse(game, fines & (most > least)[zone], "did not change as the others in its zone did")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LinfBudget(Budget):
    """A range by which each payoff may move.

    Parameters
    ----------
    reward_range, penalty_range
        How far, up or down: one number, or one a target.
    deter_only
        Forbids making any target more attractive.

    Examples
    --------
    >>> from payoff_env import Game, LinfBudget, solve
    >>> round(solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), LinfBudget(1, 1)).value, 3)
    1.0
    """

    norm: ClassVar[str] = "linf"
    _unit: ClassVar[str] = "range of each payoff"
    _per_target: ClassVar[tuple[str, ...]] = ("reward_range", "penalty_range")
    reward_range: float | Floats
    penalty_range: float | Floats
    deter_only: bool

    def __init__(self, reward_range: ArrayLike, penalty_range: ArrayLike, deter_only: bool = False) -> None:
        self._set(
            reward_range=checked_limit("reward_range", reward_range),
            penalty_range=checked_limit("penalty_range", penalty_range),
            deter_only=flag("deter_only", deter_only),
        )

    @property
    def size(self) -> float:
        return 1

    def resized(self, size: float) -> Self:
        return self._with(reward_range=size * self.reward_range, penalty_range=size * self.penalty_range)

    @np.errstate(divide="ignore", invalid="ignore")
    def _parts(self, game: Game, change: Floats) -> Floats:
        return np.fmax(np.abs(change) / limits(self, game), 0).max(axis=0)  # fmax turns 0 / 0 into 0

    def _spent(self, game: Game, change: Floats) -> float:
        used = self._parts(game, change).max()
        if used > 1 + OVERSPEND:
            allowed = limits(self, game) * (1 + OVERSPEND) + _resolution(game, change)
            _refuse(game, np.isinf(change) | (np.abs(change) > allowed), "moved past its range")
        return min(float(used), 1.0)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class L0Budget(Budget):
    """A number of targets whose attacker penalty may be set to anything, `-inf` included.

    Parameters
    ----------
    count
        How many targets.
    deter_only
        Forbids making any target more attractive.
    locked
        One flag a target: whether its penalty must stay as it is.

    Examples
    --------
    >>> from payoff_env import Game, L0Budget, solve
    >>> solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1)).value
    1.0
    """

    norm: ClassVar[str] = "l0"
    _unit: ClassVar[str] = "penalties changed"
    _rules: ClassVar = {"locked": False}
    count: int
    deter_only: bool
    locked: bool | NDArray[np.bool_]

    def __init__(self, count: int, deter_only: bool = False, locked: ArrayLike = False) -> None:
        self._set(
            count=whole_number("the budget's count", count),
            deter_only=flag("deter_only", deter_only),
            locked=flags("locked", locked),
        )

    @property
    def size(self) -> float:
        return self.count

    def resized(self, size: float) -> Self:
        return self._with(count=size)

    def _parts(self, game: Game, change: Floats) -> Floats:
        return (change[1] != 0).astype(np.float64)

    def _spent(self, game: Game, change: Floats) -> float:
        _refuse(game, change[:1] != 0, "changed, but an L0 budget changes penalties only")
        _refuse(game, (change != 0) & _fitting(self, "locked", game), "changed, but it is locked")
        count = int(np.count_nonzero(change))
        if count > self.count:
            raise ValueError(f"the design changes {count} penalties, but the budget is {self.count}")
        return count


BUDGETS: dict[str, type[Budget]] = {kind.norm: kind for kind in (L1Budget, LinfBudget, L0Budget)}
NORMS = tuple(BUDGETS)


def checked_limit(field: str, values: ArrayLike) -> float | Floats:
    """A valid cost, range or cap: one number, or one per target."""
    array = frozen_array(field, values)
    if array.ndim > 1 or not array.size:
        raise ValueError(f"{field} must be one number, or one per target")
    if field.endswith("cost"):
        require_each(array > 0, field, array, "a number > 0 (inf locks the payoff)")
    elif field == "max_fine":
        require_each(array >= 0, field, array, "the size of a fine: a number >= 0")
    else:
        require_each((array >= 0) & (array < np.inf), field, array, "a finite number >= 0")
    return array if array.ndim else float(array)


def limits(budget: Budget, game: Game) -> Floats:
    """The costs (L1) or ranges (L∞) of rewards and of penalties, as two rows. Zeros under L0."""
    result = np.zeros((2, game.n_targets))
    for row, field in enumerate(budget._per_target):
        result[row] = _fitting(budget, field, game)
    return result


def is_capped(budget: Budget) -> bool:
    """Whether `budget` has a `max_fine` or a `min_reward`."""
    if not isinstance(budget, L1Budget):
        return False
    fine, reward = budget.max_fine, budget.min_reward
    if isinstance(fine, float) and isinstance(reward, float):  # the usual case, on a hot path
        return fine < np.inf or reward > 0
    return bool(np.min(fine) < np.inf or np.max(reward) > 0)


def floors(budget: Budget, game: Game) -> Floats:
    """The least that each of the attacker's rewards, and each of his penalties, may be made: two rows."""
    result = np.zeros((2, game.n_targets))
    result[1] = -np.inf
    if isinstance(budget, L1Budget):
        np.minimum(game.attacker_reward, _fitting(budget, "min_reward", game), out=result[0])
        np.minimum(game.attacker_penalty, -_fitting(budget, "max_fine", game), out=result[1])
    return result


def zones_of(budget: Budget, game: Game) -> Indices:
    """Each target's zone, numbered from 0. Without zones, each target is its own."""
    if getattr(budget, "zones", None) is None:
        return np.arange(game.n_targets)
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in _fitting(budget, "zones", game)])


def locks(budget: Budget, game: Game) -> NDArray[np.bool_]:
    """Which targets an L0 budget locks. Other norms lock by their costs and ranges."""
    return np.full(game.n_targets, getattr(budget, "locked", False))


def require_fit(budget: Budget, game: Game) -> None:
    """Raise `ValueError` unless all that `budget` gives per target is given for the targets of `game`."""
    for field, values in vars(budget).items():
        if isinstance(values, np.ndarray):
            _fitting(budget, field, game)


def _fitting(budget: Budget, field: str, game: Game) -> Any:
    values = getattr(budget, field)
    if isinstance(values, np.ndarray) and values.size != game.n_targets:
        raise ValueError(f"{field} has {values.size} values, but the game has {game.n_targets} targets")
    return values


def restricted(budget: Budget, game: Game, targets: ArrayLike) -> Budget:
    """The same budget for a game that holds only `targets`."""
    require_fit(budget, game)
    lists = {field: values for field, values in vars(budget).items() if isinstance(values, np.ndarray)}
    return budget._with(**{field: values[np.asarray(targets)] for field, values in lists.items()})


def changes(game: Game, designed: Game) -> Floats:
    """What `designed` adds to the attacker's rewards and to his penalties, as two rows."""
    for field in _FIXED_FIELDS:
        before, after = getattr(game, field), getattr(designed, field)
        if before is not after and not np.array_equal(before, after):
            raise ValueError(f"the design changes {field}, but only the attacker's payoffs may change")
    change = np.zeros((2, game.n_targets))
    np.subtract(designed.attacker_reward, game.attacker_reward, out=change[0])
    before, after = game.attacker_penalty, designed.attacker_penalty
    np.subtract(after, before, out=change[1], where=after != before if has_removed(game) else True)
    return change


def spent_per_target(budget: Budget, game: Game, designed: Game) -> Floats:
    """Each target's money (L1), count (L0) or largest share of a range (L∞)."""
    return budget._parts(game, changes(game, designed))


def _labels(zones: Iterable[int | str]) -> NDArray[np.object_]:
    if isinstance(zones, str) or not isinstance(zones, Iterable):
        raise ValueError(f"zones must list one label for each target, not {zones!r}")
    labels = [label.item() if isinstance(label, np.generic) else label for label in zones]
    for target, label in enumerate(labels):
        if not isinstance(label, int | float | str) or label != label or not str(label).strip():
            raise ValueError(f"zones must give each target a name or a number, but target {target} has {label!r}")
    array = np.array(labels, object)
    array.flags.writeable = False
    return array


def _amounts(surcharges: ArrayLike) -> tuple[float, ...]:
    amounts = np.atleast_1d(frozen_array("surcharges", surcharges))
    if amounts.ndim > 1 or not amounts.size:
        raise ValueError("surcharges must list at least one amount")
    if faulty := [amount for amount in amounts if not 0 <= amount < np.inf]:
        raise ValueError(f"surcharges are what a fine grows by, so each must be finite and >= 0, not {faulty[0]:g}")
    return tuple(np.unique(amounts).tolist())


def _resolution(game: Game, change: Floats) -> Floats:
    """The error with which floats can hold each changed payoff."""
    size = np.abs([game.attacker_reward, game.attacker_penalty]) + np.abs(change)
    return np.where(change != 0, np.finfo(float).eps * size, 0)


def _refuse(game: Game, faults: np.ndarray, reason: str) -> None:
    if faults.any():
        row, index = np.argwhere(faults)[0]
        raise ValueError(f"{CHANGED_FIELDS[row]} of {target_label(index, game.names)} {reason}")
