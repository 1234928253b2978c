"""Supervised learning of the exact solver's designs."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from agents.learning.checkpoint import Checkpoint
from agents.learning.imitation.demonstrations import Examples, examples, solve_tasks
from agents.learning.imitation.playing import forward, imitation_network
from agents.learning.muon import Muon
from agents.learning.policy import TORCH

ROWS = 2400
"""Targets in a batch, over all its games."""
BATCHES = 20
"""In a turn."""
QUANTILE = 0.35
"""Money cannot be taken back, so the network learns a low quantile of each amount."""
AT_THE_LIMIT = 0.1
"""A move that goes as far as it can is taught this log share, or any more."""


class ImitationLearner:
    """Trains the policy of `checkpoint`, which it keeps up to date."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self._tasks = checkpoint, solve_tasks(checkpoint.settings)
        self._rng = np.random.default_rng([checkpoint.settings.seed or 0, checkpoint.steps, 1])
        self._optimizer = Muon(checkpoint, imitation_network(checkpoint.settings.norm), self._rng)

    def take_turn(self) -> dict[str, float]:
        """Learn from some batches, and return figures to log. The checkpoint changes only once that is complete."""
        settings, steps, losses = self.checkpoint.settings, self.checkpoint.steps, []
        for _ in range(BATCHES):
            for task in self._rng.choice(len(self._tasks), 2):  # two sizes to a step, or it would favour one
                solved = self._tasks[task]
                count = max(1, ROWS // 2 // solved.amounts.shape[1])
                loss = self._loss(examples(solved, settings.norm, count, self._rng))
                (loss / count**0.75).backward()
                steps += count
                losses.append(loss.item() / count)
            self._optimizer.step(settings.rate, steps)
        self._optimizer.store(steps)
        return {"train/loss": float(np.mean(losses))}

    def _loss(self, batch: Examples) -> Tensor:
        """Is each move wanted? Is the surest one? And under L1, how much money does each take?"""
        rows, pools, affordable, is_open, shares = (
            torch.from_numpy(np.ascontiguousarray(array)) for array in (*batch.seen, batch.is_open, batch.shares)
        )
        wanted, amount = forward(self.checkpoint.settings.norm, self._optimizer.weights, rows, pools, TORCH)
        good = (shares > 0).float()
        n_good = good.sum((1, 2))
        each = functional.binary_cross_entropy_with_logits(wanted, good, is_open, reduction="none")
        loss = (each.sum((1, 2)) / (1 + n_good).sqrt()).sum()
        of_all, of_good = ((wanted - 1e4 * (1 - among)).flatten(1).logsumexp(1) for among in (is_open, good))
        loss = loss + ((of_all - of_good) * (n_good > 0)).sum()
        if self.checkpoint.settings.norm != "l1":
            return loss
        taught = ((shares + 1e-9) / (affordable + 1e-9)).log()
        short = torch.where(taught > -1e-3, (AT_THE_LIMIT - amount).relu(), taught - amount)
        return loss + (torch.maximum(QUANTILE * short, (QUANTILE - 1) * short) * shares.sqrt()).sum()
