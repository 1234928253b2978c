"""What the environments run on. `agents` may use the names in `__all__`, which are not public."""

from payoff_env.envs.engine.batch import Batch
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
from payoff_env.envs.engine.repeated.attackers import Attackers, draw_attackers
from payoff_env.envs.engine.repeated.rules import best_guards
from payoff_env.envs.engine.repeated.series import Series
from payoff_env.envs.engine.seasons import model as season
from payoff_env.envs.engine.seasons.model import Scores, SeasonGames
from payoff_env.envs.engine.seasons.prior import SeasonalAttacker, baseline_coverage
from payoff_env.envs.engine.source import GameSource, Pair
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
    "Attackers",
    "Batch",
    "GameSource",
    "Pair",
    "Scores",
    "SeasonGames",
    "SeasonalAttacker",
    "Series",
    "View",
    "baseline_coverage",
    "best_guards",
    "draw_attackers",
    "errs",
    "history",
    "logit_in",
    "mask_moves",
    "play_moves",
    "play_together",
    "season",
    "take_move",
]
