"""The forward pass, written once for NumPy to play and for PyTorch to train."""

from functools import cache

import numpy as np

from agents.learning.imitation.signals import inputs
from agents.learning.network import NUMPY, Array, Backend, Weights, has_layers
from agents.learning.settings import Settings
from payoff_env.envs.engine import MOVES_PER_TARGET, PLAIN

WIDTH = 64
BLOCKS = 4


@cache
def layers(norm: str) -> dict[str, tuple[int, int]]:
    """The layers, with the numbers of their inputs and outputs."""
    shapes = {"embed": (inputs(np.zeros((1, len(PLAIN.columns)), np.float32), norm).rows.shape[2], WIDTH)}
    for block in range(BLOCKS):
        shapes |= {f"own{block}": (WIDTH, WIDTH), f"all{block}": (3 * WIDTH, WIDTH), f"out{block}": (WIDTH, WIDTH)}
    return shapes | {"wanted": (WIDTH, MOVES_PER_TARGET[norm]), "amount": (WIDTH, MOVES_PER_TARGET[norm])}


def forward(weights: Weights, rows: Array, pools: Array, backend: Backend = NUMPY) -> tuple[Array, Array]:
    """For each move, the log-odds that the best design still wants it, and the log of its share of what it could take.

    Every target passes through the same layers. Each residual block also sees two means and the maximum over targets.
    """

    def layer(name: str, values: Array) -> Array:
        return backend.linear(values, weights[f"{name}.weight"], weights[f"{name}.bias"])

    hidden = layer("embed", rows)
    for block in range(BLOCKS):
        pooled = backend.join([(pools @ hidden).reshape(len(rows), -1), backend.highest(hidden)], 1)
        mixed = layer(f"own{block}", hidden) + layer(f"all{block}", pooled)[:, None]
        hidden = hidden + layer(f"out{block}", backend.relu(mixed))
    return layer("wanted", hidden), layer("amount", hidden)


def fits(settings: Settings, weights: Weights) -> bool:
    """Whether `weights` are those of this network."""
    return has_layers(weights, layers(settings.norm))
