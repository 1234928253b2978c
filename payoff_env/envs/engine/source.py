"""Where an environment's games come from: the arguments and reset options that every environment shares."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from payoff_env.families import FAMILIES, NORMS, Games, draw_game, draw_games, pack
from payoff_env.families.packing import require_packable
from solvers.budgets import Budget, require_fit
from solvers.game import Game
from solvers.support.validation import require_choice, require_type, whole_number

Pair = tuple[Game, Budget]
Family = str | Callable[[Generator, int], Pair]


class GameSource:
    """A family of games, or one fixed game. Every game has `n_targets` targets and a budget of the kind `norm`.

    The defaults are the `paper` family, `l1` and 10 targets. A callable family that comes without a norm is
    called once to find it. Unless `needs_budget`, a game may come without a budget. Unless
    `takes_steps`, a budget with a `step` is refused.
    """

    def __init__(
        self,
        family: Family | None = None,
        norm: str | None = None,
        n_targets: int | None = None,
        game: Game | None = None,
        budget: Budget | None = None,
        *,
        needs_budget: bool = True,
        takes_steps: bool = True,
    ) -> None:
        self._needs_budget, self._takes_steps = needs_budget, takes_steps
        self.family = "paper" if family is None else family
        self.n_targets = 10 if n_targets is None else whole_number("n_targets", n_targets, least=1)
        self.norm = "l1" if norm is None else require_choice("norm", norm, NORMS)
        self.fixed: tuple[Game, Budget | None] | None = None
        if game is not None or budget is not None:
            if family is not None:
                raise ValueError("pass either family, or game and budget, but not both")
            if n_targets is None and isinstance(game, Game):
                self.n_targets = game.n_targets
            if norm is None and isinstance(budget, Budget):
                self.norm = budget.norm
            self.fixed = self.checked(game, budget)
        elif not callable(self.family):
            require_choice("family", self.family, FAMILIES)
        elif norm is None:
            self.norm = getattr(self._call_family(np.random.default_rng(0))[1], "norm", self.norm)

    def draw(self, rng: Generator) -> tuple[Game, Budget | None]:
        """The next episode's game and budget."""
        if self.fixed is not None:
            return self.fixed
        if isinstance(self.family, str):
            return draw_game(self.family, self.norm, self.n_targets, rng)
        return self.checked(*self._call_family(rng))

    def draw_packed(
        self, rng: Generator, count: int, pairs: Sequence[Pair] | None = None
    ) -> tuple[Games, Sequence[Pair] | None]:
        """`pairs`, or else the next `count` games, as arrays. Also the user's own objects, where there are any."""
        if pairs is None and self.fixed is not None:
            fixed = [cast(Pair, self.fixed)]
            return pack(fixed).take(np.zeros(count, np.intp)), fixed * count
        if pairs is None and isinstance(self.family, str):
            return draw_games(self.family, self.norm, self.n_targets, rng, count), None
        pairs = pairs or [cast(Pair, self.draw(rng)) for _ in range(count)]
        return pack(pairs), pairs

    def requested(self, options: Mapping[str, Any]) -> tuple[Game, Budget | None]:
        """The game and budget that `reset`'s options ask for. Where they are fixed, it may replace just one of them."""
        for option in options:
            require_choice("reset option", option, ("game", "budget"))
        game, budget = self.fixed or (None, None)
        return self.checked(options.get("game", game), options.get("budget", budget))

    def checked(self, game: object, budget: object) -> tuple[Game, Budget | None]:
        """`game` and `budget`, which must fit each other and this environment."""
        game = require_type("game", game, Game)
        if game.n_targets != self.n_targets:
            raise ValueError(f"the game has {game.n_targets} targets, but the environment has {self.n_targets}")
        if budget is None and not self._needs_budget:
            require_packable(game)
            return game, None
        if not isinstance(budget, Budget):
            raise ValueError(f"budget must be an L1Budget, LinfBudget or L0Budget, not {type(budget).__name__}")
        if budget.norm != self.norm:
            raise ValueError(f"the budget's norm is {budget.norm}, but the environment's is {self.norm}")
        if not self._takes_steps and getattr(budget, "step", None):
            raise ValueError("the budget has step, which seasonal design cannot honour: leave it out, or use solve")
        require_packable(game, budget)
        require_fit(budget, game)
        return game, budget

    def _call_family(self, rng: Generator) -> tuple[object, object]:
        assert callable(self.family)
        pair: object = self.family(rng, self.n_targets)
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ValueError(f"family must return (game, budget), not {type(pair).__name__}")
        return pair[0], pair[1]
