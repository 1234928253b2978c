"""Supervised learning of the exact solver's designs."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from agents.learning.checkpoint import Checkpoint
from agents.learning.imitation.demonstrations import Examples, examples, solve_tasks
from agents.learning.imitation.playing import forward, imitation_network
from agents.learning.policy import TORCH

ROWS = 2400
"""Targets in a batch, over all its games."""
BATCHES = 20
"""In a turn."""
MOMENTUM, SMOOTHING, DECAY = 0.93, 0.99, 0.02
WARM_UP = 0.01
"""The share of the run in which the learning rate rises."""
QUANTILE = 0.35
"""Money cannot be taken back, so the network learns a low quantile of each amount."""
AT_THE_LIMIT = 0.1
"""A move that goes as far as it can is taught this log share, or any more."""


class ImitationLearner:
    """Square layers learn by orthogonalised momentum (Muon), and the rest by Adam."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self._tasks = checkpoint, solve_tasks(checkpoint.settings)
        self._rng = np.random.default_rng([checkpoint.settings.seed or 0, checkpoint.steps, 1])
        checkpoint.weights = checkpoint.weights or self._first_weights()
        self._weights = {
            name: torch.tensor(array, dtype=torch.float32, requires_grad=True)
            for name, array in checkpoint.weights.items()
        }
        self._moments = {
            f"{name}.{order}": torch.tensor(checkpoint.optimizer.get(f"{name}.{order}", 0 * array), dtype=torch.float32)
            for name, array in checkpoint.weights.items()
            for order in (1, 2)
        }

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
            done = steps / settings.steps
            self._step(settings.rate * max(0, min(done / WARM_UP, 1 - done)))
        self.checkpoint.weights, self.checkpoint.optimizer = (
            {name: tensor.detach().numpy().copy() for name, tensor in tensors.items()}
            for tensors in (self._weights, self._moments)
        )
        if steps >= settings.steps:  # half the size, and it plays as well
            self.checkpoint.weights = {
                name: array.astype(np.float16) for name, array in self.checkpoint.weights.items()
            }
        self.checkpoint.steps = steps
        return {"train/loss": float(np.mean(losses))}

    def _first_weights(self) -> dict[str, np.ndarray]:
        weights = {}
        for name, (width, outputs) in imitation_network(self.checkpoint.settings.norm).layers().items():
            scale = 1 if name.startswith(("embed", "own")) else 0.2
            weights[f"{name}.weight"] = self._rng.normal(0, scale / width**0.5, (outputs, width)).astype(np.float32)
            weights[f"{name}.bias"] = np.zeros(outputs, np.float32)
        return weights

    def _loss(self, batch: Examples) -> Tensor:
        """Is each move wanted? Is the surest one? And under L1, how much money does each take?"""
        rows, pools, affordable, is_open, shares = (
            torch.from_numpy(np.ascontiguousarray(array)) for array in (*batch.seen, batch.is_open, batch.shares)
        )
        wanted, amount = forward(self.checkpoint.settings.norm, self._weights, rows, pools, TORCH)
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

    @torch.no_grad()
    def _step(self, rate: float) -> None:
        torch.nn.utils.clip_grad_norm_(self._weights.values(), 10.0)
        for name, weight in self._weights.items():
            if weight.grad is None:
                continue
            mean, square = self._moments[f"{name}.1"], self._moments[f"{name}.2"]
            mean.lerp_(weight.grad, 1 - MOMENTUM)
            if weight.ndim == 2 and len(weight) > 4:
                weight.mul_(1 - rate * DECAY).sub_(_orthogonal(weight.grad.lerp(mean, MOMENTUM)), alpha=rate)
            else:
                square.lerp_(weight.grad**2, 1 - SMOOTHING)
                weight.addcdiv_(mean, square.sqrt() + 1e-8, value=-rate / 5)
            weight.grad = None


def _orthogonal(matrix: Tensor) -> Tensor:
    """`matrix` with its singular values brought near 1, by Newton and Schulz's iteration with Muon's coefficients."""
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix
