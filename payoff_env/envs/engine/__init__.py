"""What the environments run on. `agents` may use the names in `__all__`, which are not public."""

from payoff_env.envs.engine.batch import Batch, Pair
from payoff_env.envs.engine.moves import (
    DETER,
    EASE_PENALTY,
    LURE,
    MOVES_PER_TARGET,
    RAISE_REWARD,
    STOP,
    mask_moves,
    play_moves,
    play_together,
    take_move,
)
from payoff_env.envs.engine.observations import FIRST, HINTED, PLAIN, VIEWS, View
from payoff_env.envs.engine.repeated import history
from payoff_env.envs.engine.repeated.rules import best_guards
from payoff_env.envs.engine.repeated.series import Series
from payoff_env.envs.engine.source import GameSource
from payoff_env.envs.engine.state import L1, errs, logit_in

__all__ = [
    "DETER",
    "EASE_PENALTY",
    "FIRST",
    "HINTED",
    "L1",
    "LURE",
    "MOVES_PER_TARGET",
    "PLAIN",
    "RAISE_REWARD",
    "STOP",
    "VIEWS",
    "Batch",
    "GameSource",
    "Pair",
    "Series",
    "View",
    "best_guards",
    "errs",
    "history",
    "logit_in",
    "mask_moves",
    "play_moves",
    "play_together",
    "take_move",
]
