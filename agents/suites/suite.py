"""A suite: games with their values without design and their certified optima."""

import logging
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from agents.suites import seasonal
from payoff_env import AttackerPrior
from payoff_env.envs.engine import SeasonalAttacker, SeasonGames
from payoff_env.families.packing import require_packable
from solvers import Budget, Game, Solution, equilibrium, solve
from solvers.attackers import BEST_RESPONSE, rule_to_design_against
from solvers.budgets import require_fit
from solvers.support.validation import Floats, frozen_array, require_type, whole_number

STREAM = zlib.crc32(b"benchmark")  # joins the seed, so that training with the same seed meets other draws


class Case(NamedTuple):
    """One game of a suite."""

    number: int
    game: Game
    budget: Budget
    attacker: Any = None
    """None for a best response, and a `SeasonalAttacker` in a game for planners."""

    @property
    def is_seasonal(self) -> bool:
        return isinstance(self.attacker, SeasonalAttacker)


@dataclass(frozen=True, eq=False)
class Suite:
    """Games on which designers are scored, from `load_suite` or `make_suite`. Each sequence has one entry a game.

    Examples
    --------
    >>> import agents
    >>> suite = agents.load_suite("paper-l1-10")
    >>> bool((suite.optima >= suite.baselines).all())
    True
    """

    name: str
    games: tuple[Game, ...] = field(repr=False)
    budgets: tuple[Budget, ...] = field(repr=False)
    baselines: Floats = field(repr=False)
    """The defender's values without design."""
    optima: Floats = field(repr=False)
    """Her values under the best designs."""
    upper_bounds: Floats = field(repr=False)
    """The proved bounds, each within the optimality tolerance of its optimum."""
    attackers: tuple[Any, ...] = field(default=(), repr=False)
    """Each a logit attacker, a planner's hidden one, or None for a best response, which is the default."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "attackers", self.attackers or (None,) * len(self.games))


def make_suite(
    games: Iterable[Game],
    budgets: Budget | Iterable[Budget],
    attackers: object = None,
    *,
    name: str = "own",
    time_limit: float = 60,
    seed: int = 0,
) -> Suite:
    """A suite of your own games. Each is solved, to certify its optimum.

    Parameters
    ----------
    games
        Of any sizes.
    budgets
        One for all the games, or one for each.
    attackers
        A `Quantal` or a `Subjective` for all the games, or one for each. None stands for a best response. An
        `AttackerPrior` makes a suite for planners: each game's hidden attacker is drawn from it.
    name
        What the scores call it.
    time_limit
        Seconds for each game. If no proof comes in that time, a warning is logged and the upper bound stands in for
        the optimum, so that no share is overstated.
    seed
        For the draws from an `AttackerPrior`.

    Returns
    -------
    Suite
        For `score`.

    Examples
    --------
    >>> import agents
    >>> from payoff_env import Game, L1Budget, Quantal
    >>> suite = agents.make_suite([Game([1, 1], [-4, -1], [4, 1], [-1, -1])], L1Budget(2), Quantal(0.76))
    >>> agents.score("exact", suite).share
    1.0
    """
    return certified(name, checked_cases(games, budgets, attackers, seed), time_limit)


def checked_cases(games: Iterable[Game], budgets: object, attackers: object, seed: int = 0) -> list[Case]:
    """The arguments of `make_suite`, game by game. Every fault is found before anything is solved."""
    if not isinstance(games, Iterable) or not (games := list(games)):
        raise ValueError("games must be a list of at least one Game")
    parts = zip(games, _each("budgets", budgets, len(games)), _each("attackers", attackers, len(games)), strict=True)
    cases, rng = [], np.random.default_rng([whole_number("seed", seed), STREAM, 1])
    for number, (game, budget, attacker) in enumerate(parts):
        try:
            require_type("each game", game, Game)
            require_fit(require_type("each budget", budget, Budget), game)  # type: ignore[type-abstract]
            require_packable(game, budget)
            if isinstance(attacker, AttackerPrior):
                SeasonGames.one(game, budget)
                attacker = SeasonalAttacker.drawn(attacker, rng, game.n_targets)
            elif rule_to_design_against(attacker) == BEST_RESPONSE:
                attacker = None
        except ValueError as error:
            raise ValueError(f"game {number}: {error}") from None
        cases.append(Case(number, game, budget, attacker))
    if len({case.is_seasonal for case in cases}) > 1:
        raise ValueError("either every game has an AttackerPrior, for planners, or none has")
    return cases


def certified(
    name: str, cases: Sequence[Case], time_limit: float, on_solved: Callable[[], None] = lambda: None
) -> Suite:
    """The suite of these cases, each of which is solved."""
    solved = []
    for case in cases:
        solved.append(solved_case(case, time_limit))
        on_solved()
    if unproved := [number for number, solution in enumerate(solved) if solution.status != "optimal"]:
        logging.getLogger("agents").warning(
            f"{name}: {len(unproved)} of {len(solved)} optima are not proved, first that of game {unproved[0]}. "
            "Their upper bounds stand in for them, so shares may be too low."
        )
    optima = [solution.value if solution.status == "optimal" else solution.upper_bound for solution in solved]
    return assembled(name, cases, optima, [solution.upper_bound for solution in solved])


def solved_case(case: Case, time_limit: float) -> Solution:
    """The best design for one who is told the attacker."""
    if case.is_seasonal:
        return seasonal.told_solution(case, time_limit)
    return solve(case.game, case.budget, time_limit=time_limit, attacker=case.attacker)


def assembled(name: str, cases: Sequence[Case], optima: Sequence[float], upper_bounds: Sequence[float]) -> Suite:
    """The suite of these cases, given their optima."""
    _, games, budgets, attackers = zip(*cases, strict=True)
    baselines = [
        seasonal.baseline_value(case)
        if case.is_seasonal
        else equilibrium(case.game, attacker=case.attacker).defender_value
        for case in cases
    ]
    values = (frozen_array("values", each) for each in (baselines, optima, upper_bounds))
    return Suite(name, games, budgets, next(values), next(values), next(values), attackers)


def cases_of(suite: Suite, numbers: Iterable[int]) -> list[Case]:
    """These games of `suite`."""
    return [Case(number, suite.games[number], suite.budgets[number], suite.attackers[number]) for number in numbers]


def _each(name: str, given: object, count: int) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given] * count
    if len(listed := list(given)) != count:
        raise ValueError(f"{name} has {len(listed)} entries, but there are {count} games")
    return listed
