"""Saved policies as designers."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from agents.learning.checkpoint import Checkpoint, load_checkpoint
from agents.learning.rollout import roll_out
from payoff_env.envs.engine import GameSource
from payoff_env.io import FilePath
from solvers import Budget, Game, L1Budget

SHIPPED = Path(__file__).with_name("policies")


def policy_designer(path: FilePath | None = None) -> Callable[[Game, Budget], Game]:
    """The designer that plays the checkpoint in `path`, or else the shipped policy that fits each budget.

    A design is one deterministic episode of `SequentialDesign-v0`, with no search. It needs no PyTorch.
    """
    return checkpoint_designer(None if path is None else load_checkpoint(path), path)


def checkpoint_designer(own: Checkpoint | None, path: FilePath | None) -> Callable[[Game, Budget], Game]:
    """`policy_designer`, for a checkpoint that has been read from `path` already."""

    def design(game: Game, budget: Budget) -> Game:
        GameSource(game=game, budget=budget)  # checks them
        checkpoint = own or _shipped(_fitting(budget))
        settings = checkpoint.settings
        if budget.norm != settings.norm:
            raise ValueError(f"the policy {path} was trained for {settings.norm} budgets, not {budget.norm}")
        if settings.policy == "mlp" and game.n_targets != settings.sizes[0]:
            raise ValueError(f"the policy {path} fits {settings.sizes[0]} targets only, not {game.n_targets}")
        return roll_out(checkpoint, [(game, budget)])[0]

    return design


def _fitting(budget: Budget) -> str:
    only_fines = isinstance(budget, L1Budget) and np.isinf(budget.reward_cost).all()
    return "l1-fines" if only_fines else budget.norm


@cache
def _shipped(name: str) -> Checkpoint:
    return load_checkpoint(SHIPPED / f"{name}.safetensors")
