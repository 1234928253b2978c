"""The designer that follows the look-ahead columns of the observation: a rule with no search and no tuning."""

import numpy as np
from numpy.typing import NDArray

from agents.climbing import episode_of
from payoff_env.envs.engine import DETER, EASE_PENALTY, LURE, RAISE_REWARD, play_moves
from solvers import Budget, Game

Columns = dict[str, NDArray[np.float32]]
Flags = NDArray[np.bool_]


def look_ahead(game: Game, budget: Budget) -> Game:
    """Aim the attack at the target with the best outlook: lure him to it, or deter him where that frees most guards.

    The columns assume a best-responding attacker, and so does this rule.
    """
    batch, choose = episode_of(game, budget), _l1_move if budget.norm == "l1" else _switch
    while (is_open := batch.masks()[0, 1:].reshape(game.n_targets, -1)).any():
        columns = dict(zip(batch.view.columns, batch.observe().reshape(game.n_targets, -1).T, strict=True))
        aim = int(np.maximum(columns["lured_value"], columns["deterred_value"]).argmax())
        if (chosen := choose(columns, is_open, aim)) is None:
            break
        batch.play(play_moves, np.array([1 + chosen[0] * is_open.shape[1] + chosen[1]]))
    return batch.designed_game(0)


def _l1_move(columns: Columns, is_open: Flags, aim: int) -> tuple[int, int] | None:
    savings = np.stack([columns["cut_saving"], columns["penalty_saving"]], axis=1)  # in the order of the moves
    deterrent = _best_elsewhere(savings, is_open[:, :RAISE_REWARD], aim)
    lures = (EASE_PENALTY, RAISE_REWARD) if columns["easing_edge"][aim] > 0 else (RAISE_REWARD, EASE_PENALTY)
    lure = next(((aim, move) for move in lures if is_open[aim, move]), None)
    luring_pays = columns["luring_edge"][aim] > 0 or columns["deterred"][aim] < 0
    return (lure or deterrent) if luring_pays else (deterrent or lure)


def _switch(columns: Columns, is_open: Flags, aim: int) -> tuple[int, int] | None:
    if is_open[aim, LURE] and columns["luring_edge"][aim] > 0:
        return aim, LURE
    return _best_elsewhere(columns["reward"][:, None], is_open[:, [DETER]], aim)


def _best_elsewhere(worth: NDArray[np.float32], is_open: Flags, aim: int) -> tuple[int, int] | None:
    """The target, other than `aim`, and the open move that is worth most."""
    worth = np.where(is_open, worth, -np.inf)
    worth[aim] = -np.inf
    return divmod(int(worth.argmax()), worth.shape[1]) if worth.max() > -np.inf else None
