"""The optimiser of the imitating designer and of the planner."""

from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from agents.learning.checkpoint import Checkpoint, Tensors
from agents.learning.network import PooledNetwork

MOMENTUM, SMOOTHING, DECAY = 0.93, 0.99, 0.02
WARM_UP = 0.01
"""The share of the run in which the learning rate rises. It then falls to 0."""


class Muon:
    """A checkpoint's `weights` as tensors. Square layers learn by orthogonalised momentum, and the rest by Adam."""

    def __init__(self, checkpoint: Checkpoint, network: PooledNetwork, rng: Generator) -> None:
        self._checkpoint = checkpoint
        checkpoint.weights = checkpoint.weights or _first_weights(network, rng)
        for tensors, suffixes in (checkpoint.weights, [""]), (checkpoint.optimizer, [".1", ".2"]):
            for name in tensors.keys() & {f"embed.weight{suffix}" for suffix in suffixes}:
                # Inputs that are newer than the checkpoint begin with no effect.
                tensors[name] = np.pad(tensors[name], ((0, 0), (0, network.inputs - tensors[name].shape[1])))
        self.weights = {
            name: torch.tensor(array, dtype=torch.float32, requires_grad=True)
            for name, array in checkpoint.weights.items()
        }
        self._moments = {
            f"{name}.{order}": torch.tensor(checkpoint.optimizer.get(f"{name}.{order}", 0 * array), dtype=torch.float32)
            for name, array in checkpoint.weights.items()
            for order in (1, 2)
        }

    @torch.no_grad()
    def step(self, highest_rate: float, steps: int) -> None:
        """Follow the gradients and clear them, `steps` into the run."""
        done = steps / self._checkpoint.settings.steps
        rate = highest_rate * max(0, min(done / WARM_UP, 1 - done))
        is_finite = torch.nn.utils.clip_grad_norm_(self.weights.values(), 10.0).isfinite()
        for name, weight in self.weights.items():
            gradient, weight.grad = weight.grad, None
            if gradient is None or not is_finite:
                continue
            mean, square = self._moments[f"{name}.1"], self._moments[f"{name}.2"]
            mean.lerp_(gradient, 1 - MOMENTUM)
            if weight.ndim == 2 and len(weight) > 4:
                weight.mul_(1 - rate * DECAY).sub_(_orthogonal(gradient.lerp(mean, MOMENTUM)), alpha=rate)
            else:
                square.lerp_(gradient**2, 1 - SMOOTHING)
                weight.addcdiv_(mean, square.sqrt() + 1e-8, value=-rate / 5)

    def store(self, steps: int) -> None:
        """Bring the checkpoint up to date. A finished policy is halved in size, and plays as well."""
        checkpoint = self._checkpoint
        kind: Any = np.float16 if steps >= checkpoint.settings.steps else np.float32
        weights = {name: tensor.detach().numpy().astype(kind) for name, tensor in self.weights.items()}
        moments = {name: tensor.numpy().copy() for name, tensor in self._moments.items()}
        checkpoint.weights, checkpoint.optimizer, checkpoint.steps = weights, moments, steps


def _first_weights(network: PooledNetwork, rng: Generator) -> Tensors:
    weights = {}
    for name, (width, outputs) in network.layers().items():
        scale = 1 if name.startswith(("embed", "own")) else 0.2
        weights[f"{name}.weight"] = rng.normal(0, scale / width**0.5, (outputs, width)).astype(np.float32)
        weights[f"{name}.bias"] = np.zeros(outputs, np.float32)
    return weights


def _orthogonal(matrix: Tensor) -> Tensor:
    """`matrix` with its singular values brought near 1, by Newton and Schulz's iteration with Muon's coefficients."""
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix
