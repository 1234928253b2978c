"""Games and budgets as arrays, so that many can be drawn and played at once."""

import inspect
from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from solvers.budgets import Budget, L0Budget, L1Budget, LinfBudget, floors, limits
from solvers.game import PAYOFF_FIELDS, Game
from solvers.support.validation import Floats, frozen_array

UNCAPPED = frozen_array("floors", [[0.0], [-np.inf]])

KNOWN_FIELDS = {
    Game: (*PAYOFF_FIELDS, "resources", "names", "coordinates"),
    L1Budget: ("total", "reward_cost", "penalty_cost", "step", "deter_only", "max_fine", "min_reward"),
    LinfBudget: ("reward_range", "penalty_range", "deter_only"),
    L0Budget: ("count", "deter_only"),
}
"""The fields that the arrays carry, and `names` and `coordinates`, which are no rules of the game."""


class _Blocks(NamedTuple):
    """The checksums of suites and the records of policies hold these arrays, so their layout never changes."""

    payoffs: Floats
    limits: Floats
    terms: Floats
    floors: Floats = UNCAPPED


def _views(block: int, count: int) -> list[Any]:
    """A property for each place along the second axis of a block."""
    return [property(lambda games, place=place: games[block][:, place]) for place in range(count)]  # type: ignore[misc]


class Games(_Blocks):
    """Games of one size and their budgets of one norm: four arrays, whose first axis is the game.

    The names below are views of them. A limit is a cost (L1) or a range (L∞), and a floor is the least that a payoff
    may be made. `total` is the money (L1) or the count (L0), and `step` is 0 if there is none.
    """

    defender_reward, defender_penalty, attacker_reward, attacker_penalty = _views(0, 4)
    reward_limit, penalty_limit = _views(1, 2)
    resources, total, step, deter_only = _views(2, 4)
    reward_floor, penalty_floor = _views(3, 2)

    def take(self, which: Any) -> "Games":
        """The games that a slice or an array of indices picks."""
        return Games(self.payoffs[which], self.limits[which], self.terms[which], self.floors[which])


class PayoffRows(NamedTuple):
    """Games of one size without their budgets, as kernels take them: one row a game."""

    defender_reward: Floats
    defender_penalty: Floats
    attacker_reward: Floats
    attacker_penalty: Floats
    resources: Floats


def require_packable(game: Game, budget: Budget | None = None) -> None:
    """Refuse by name any rule that the arrays would drop. Whatever plays without `solve` passes this one check."""
    for role, given in (("game", game), ("budget", budget)):
        for name, default in () if given is None else _other_fields(type(given)):
            value = getattr(given, name)
            if value is not default and (default is None or not np.all(value == default)):
                raise ValueError(
                    f"the {role} has {name}, which environments, suites and the agents that play them cannot honour: "
                    "leave it out, or use solve"
                )


@cache
def _other_fields(kind: type) -> tuple[tuple[str, object], ...]:
    """The fields of a game or a budget that are not in `KNOWN_FIELDS`, each with its constructor's default."""
    known = next((names for base, names in KNOWN_FIELDS.items() if issubclass(kind, base)), ())
    parameters = inspect.signature(kind).parameters
    return tuple(
        (each.name, parameters.get(each.name, each).default) for each in fields(kind) if each.name not in known
    )


def blank(count: int, n_targets: int) -> Games:
    """Games to fill in: all zeros, and without caps."""
    lowest = np.empty((count, 2, n_targets))
    lowest[:] = UNCAPPED
    return Games(np.zeros((count, 4, n_targets)), np.zeros((count, 2, n_targets)), np.zeros((count, 4)), lowest)


def pack(pairs: Sequence[tuple[Game, Budget]]) -> Games:
    """Games of one size, each with a budget of one norm. A cap that a payoff starts past is moved out to it."""
    for game, budget in pairs:
        require_packable(game, budget)
    return Games(
        np.array([[getattr(game, field) for field in PAYOFF_FIELDS] for game, _ in pairs]),
        np.array([limits(budget, game) for game, budget in pairs]),
        np.array([_terms(game, budget) for game, budget in pairs], float),
        np.array([floors(budget, game) for game, budget in pairs]),
    )


def payoff_rows(games: Games | Sequence[Game]) -> PayoffRows:
    """The payoffs and the guards of these games."""
    if isinstance(games, Games):
        return PayoffRows(*(getattr(games, field) for field in PayoffRows._fields))
    for game in games:
        require_packable(game)
    return PayoffRows(*(np.array([getattr(game, field) for game in games]) for field in PayoffRows._fields))


def payoff_ranges(games: Games | PayoffRows) -> Floats:
    """Each game's `payoff_range`."""
    spread = games.defender_reward.max(axis=1) - games.defender_penalty.min(axis=1)
    return np.where(spread > 0, spread, 1)


def unpack(games: Games, index: int, norm: str) -> tuple[Game, Budget]:
    """One of `games`, and its budget. The arrays do not record the `norm`."""
    resources, total, step, deter_only = games.terms[index].tolist()
    game = Game(**dict(zip(PAYOFF_FIELDS, games.payoffs[index], strict=True)), resources=resources)
    for_rewards, for_penalties = games.limits[index]
    if norm == "linf":
        return game, LinfBudget(for_rewards, for_penalties, bool(deter_only))
    if norm == "l0":
        return game, L0Budget(total, bool(deter_only))
    least_reward, least_penalty = UNCAPPED if games.floors is UNCAPPED else games.floors[index]
    max_fine = -least_penalty if least_penalty.max() > -np.inf else np.inf
    min_reward = least_reward if least_reward.any() else 0
    return game, L1Budget(total, for_rewards, for_penalties, step or None, bool(deter_only), max_fine, min_reward)


def _terms(game: Game, budget: Budget) -> tuple[float, float, float, bool]:
    total = 0 if isinstance(budget, LinfBudget) else budget.size
    return game.resources, total, getattr(budget, "step", None) or 0, budget.deter_only
