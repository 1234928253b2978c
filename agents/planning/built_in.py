"""What the built-in planners share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env import AttackerPrior
from payoff_env.envs.engine import SeasonGames, season
from solvers import Budget, Game
from solvers.strategy import generator
from solvers.support.validation import Floats, frozen_array, require_each


class Setting(NamedTuple):
    """What a built-in planner is told before any game."""

    prior: AttackerPrior
    seasons: int = season.SEASONS
    attacks: int = season.ATTACKS


class BuiltInPlanner(ABC):
    """Checks the calls of the protocol, and turns a spending into a designed game."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._game: Game | None = None
        self._plan: tuple[Floats, Floats] | None = None

    def reset(self, game: Game, budget: Budget, rng: Generator) -> None:
        self._games = SeasonGames.one(game, budget)
        self._game, self._plan, self._rng = game, None, generator(rng)
        self._begin()

    def plan(self) -> tuple[Game, Floats]:
        if self._game is None:
            raise ValueError("call reset(game, budget, rng) before plan")
        if self._plan is None:
            self._plan = self._choose()
        return season.surcharged(self._game, self._games, self._plan[0]), self._plan[1].copy()

    def observe(self, recorded: ArrayLike) -> None:
        if self._game is None or self._plan is None:
            raise ValueError("call plan before observe: records mean nothing without the plan that led to them")
        counts, attacks = frozen_array("recorded", recorded), self._setting.attacks
        if counts.shape != (self._game.n_targets,):
            raise ValueError(f"recorded must list one count for each of the {self._game.n_targets} targets")
        require_each((counts >= 0) & (counts == counts.round()), "recorded", counts, "a count", self._game.names)
        if counts.sum() > attacks:
            raise ValueError(f"{counts.sum():g} attacks were recorded, but the planner was made for attacks={attacks}")
        self._learn(*self._plan, counts)
        self._plan = None

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _choose(self) -> tuple[Floats, Floats]:
        """The coming season's spending and coverage."""

    @abstractmethod
    def _learn(self, spending: Floats, coverage: Floats, recorded: Floats) -> None: ...
