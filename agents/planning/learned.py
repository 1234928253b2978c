"""A saved policy as a planner. It needs no PyTorch."""

import warnings
from pathlib import Path

import numpy as np

from agents.learning.checkpoint import Checkpoint
from agents.learning.planner.network import Episodes
from agents.planning.built_in import BuiltInPlanner, Setting
from payoff_env import AttackerPrior
from payoff_env.envs.engine import season
from solvers.support.validation import Floats

SHIPPED = Path(__file__).with_name("policy.safetensors")


class LearnedPlanner(BuiltInPlanner):
    """One pass through the network a season. She knows only the prior that she was trained on."""

    def __init__(self, checkpoint: Checkpoint, setting: Setting) -> None:
        super().__init__(setting)
        self._weights = {name: array.astype(np.float32) for name, array in checkpoint.weights.items()}
        self._prior = checkpoint.settings.prior
        if not any(_alike(setting.prior, prior) for prior in (self._prior, AttackerPrior())):
            advice = "train one for him with payoff-env train --planner"
            warnings.warn(f"this planner was trained on another attacker, and may do harm: {advice}", stacklevel=1)

    def _begin(self) -> None:
        self._episodes = Episodes(self._weights, self._games.take(np.newaxis), self._prior, self._setting.seasons)

    def _choose(self) -> tuple[Floats, Floats]:
        (spending,), (coverage,) = np.array(self._episodes.plan(), float)
        games = self._games  # single precision may have passed a limit
        return season.rationed(spending, games.limit, 1), season.rationed(coverage, games.kept, games.guards)

    def _learn(self, spending: Floats, coverage: Floats, recorded: Floats) -> None:
        self._episodes.observe(*np.array([spending, coverage, recorded / self._setting.attacks], np.float32)[:, None])


def _alike(first: AttackerPrior, second: AttackerPrior) -> bool:
    one, other = (
        np.r_[each._weights.ravel(), each._shares, each.deviation, each.appeal_deviation, each.fear_deviation]
        for each in (first, second)
    )
    return one.shape == other.shape and np.allclose(one, other)
