"""Saved policies as designers."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from agents.learning.checkpoint import Checkpoint, load_checkpoint
from agents.learning.rollout import roll_out
from payoff_env.envs.engine import GameSource
from payoff_env.files import FilePath
from solvers import Budget, Game

SHIPPED = Path(__file__).with_name("policies")


def policy_designer(path: FilePath | None = None) -> Callable[..., Game]:
    """A policy as a designer. A design is one deterministic episode, with no search. It needs no PyTorch.

    Parameters
    ----------
    path
        A checkpoint. By default, the shipped policy of each budget's norm plays.

    Returns
    -------
    callable
        `(game, budget, attacker=None) -> designed game`. A policy of `SequentialDesign-v0` does not see the attacker.

    Examples
    --------
    >>> from agents.learning import policy_designer
    >>> from payoff_env import Game, L0Budget, Quantal
    >>> game = Game([1, 1, 1], [-9, -1, -1], [4, 1, 1], [-1, -1, -1])
    >>> policy_designer()(game, L0Budget(1), Quantal(0.76)).attacker_penalty
    array([-inf,  -1.,  -1.])
    """
    return checkpoint_designer(None if path is None else load_checkpoint(path), path)


def checkpoint_designer(own: Checkpoint | None, path: FilePath | None) -> Callable[..., Game]:
    """`policy_designer`, for a checkpoint that has been read from `path` already."""

    def design(game: Game, budget: Budget, attacker: object = None) -> Game:
        GameSource(game=game, budget=budget)  # checks them
        checkpoint = own or _shipped(budget.norm)
        settings = checkpoint.settings
        if budget.norm != settings.norm:
            raise ValueError(f"the policy {path} was trained for {settings.norm} budgets, not {budget.norm}")
        if settings.policy == "mlp" and game.n_targets != settings.sizes[0]:
            raise ValueError(f"the policy {path} fits {settings.sizes[0]} targets only, not {game.n_targets}")
        return roll_out(checkpoint, [(game, budget)], [attacker])[0]

    return design


@cache
def _shipped(name: str) -> Checkpoint:
    return load_checkpoint(SHIPPED / f"{name}.safetensors")
