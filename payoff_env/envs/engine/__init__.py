"""What the environments run on. `agents` may use the names in `__all__`, which are not public."""

from payoff_env.envs.engine.batch import Batch, Pair
from payoff_env.envs.engine.features import N_FEATURES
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
from payoff_env.envs.engine.repeated.minds import MIND, POPULATIONS, attacker_with, draw_minds
from payoff_env.envs.engine.repeated.scores import best_guards
from payoff_env.envs.engine.repeated.series import Series
from payoff_env.envs.engine.source import GameSource
from payoff_env.envs.engine.state import L1, errs

__all__ = [
    "DETER",
    "EASE_PENALTY",
    "FIRST",
    "HINTED",
    "L1",
    "LURE",
    "MIND",
    "MOVES_PER_TARGET",
    "N_FEATURES",
    "PLAIN",
    "POPULATIONS",
    "RAISE_REWARD",
    "STOP",
    "VIEWS",
    "Batch",
    "GameSource",
    "Pair",
    "Series",
    "View",
    "attacker_with",
    "best_guards",
    "draw_minds",
    "errs",
    "history",
    "mask_moves",
    "play_moves",
    "play_together",
    "take_move",
]
