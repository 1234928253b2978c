"""Whom the defender plans against in each design episode."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from payoff_env.families.populations import POPULATIONS, draw_logits
from payoff_env.play.kinds import logit_of
from solvers.game import Game
from solvers.support.validation import Floats, require_choice


class Opponents:
    """One attacker without memory, the name of a population, or a callable `(rng, game) -> attacker`."""

    def __init__(self, attacker: Any = None) -> None:
        self.attacker = attacker
        self._logit: Floats | None = None
        if isinstance(attacker, str):
            require_choice("attacker", attacker, list(POPULATIONS))
        elif isinstance(attacker, type):
            raise ValueError(f"attacker must be an object, not a class: write {attacker.__name__}(...)")
        elif not callable(attacker):
            self._logit = np.array([logit_of(attacker)])

    def draw(self, rng: Generator, payoffs: Floats, game: Callable[[int], Game]) -> Floats:
        """One row of logits for each game of `payoffs`. `game` gives one of them whole, by its place."""
        if self._logit is not None:
            return self._logit.repeat(len(payoffs), axis=0)
        if isinstance(self.attacker, str):
            return draw_logits(self.attacker, rng, payoffs)
        return np.array([logit_of(self.attacker(rng, game(place))) for place in range(len(payoffs))])
