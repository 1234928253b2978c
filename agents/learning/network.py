"""The networks' forward passes. The shared one is written once, for NumPy to play and for PyTorch to train."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from agents.learning.settings import Settings
from payoff_env.envs.engine import MOVES_PER_TARGET

Array = Any  # NumPy's or PyTorch's
Weights = Mapping[str, Array]

WIDTH = 48
BLOCKS = 2


class Backend(NamedTuple):
    """The operations that NumPy and PyTorch spell differently."""

    linear: Callable[[Array, Array, Array], Array]
    relu: Callable[[Array], Array]
    highest: Callable[[Array], Array]
    """The largest entry along axis 1."""
    join: Callable[[list[Array], int], Array]


NUMPY = Backend(lambda x, weight, bias: x @ weight.T + bias, lambda x: np.maximum(x, 0), lambda x: x.max(1), np.concat)


def shared_layers(columns: int, moves: int) -> dict[str, tuple[int, int]]:
    """The shared network's layers, with the numbers of their inputs and outputs."""
    layers = {"embed": (columns, WIDTH)}
    for block in range(BLOCKS):
        layers |= {f"own{block}": (WIDTH, WIDTH), f"all{block}": (2 * WIDTH, WIDTH)}
    return layers | {"move": (WIDTH, moves), "summary": (2 * WIDTH + 1, WIDTH), "stop": (WIDTH, 1), "value": (WIDTH, 1)}


def shared_forward(weights: Weights, observations: Array, backend: Backend = NUMPY) -> tuple[Array, Array]:
    """The logits and the value of each observation, for any number of targets.

    Every target passes through the same layers. Each residual block also sees the mean and the maximum over
    targets, which is all that one target learns of the others.
    """

    def layer(name: str, inputs: Array) -> Array:
        return backend.linear(inputs, weights[f"{name}.weight"], weights[f"{name}.bias"])

    def pooled(hidden: Array) -> Array:
        return backend.join([hidden.mean(1), backend.highest(hidden)], 1)

    rows = observations.reshape(len(observations), -1, weights["embed.weight"].shape[1])
    hidden = backend.relu(layer("embed", rows))
    for block in range(BLOCKS):
        hidden = hidden + backend.relu(layer(f"own{block}", hidden) + layer(f"all{block}", pooled(hidden))[:, None])
    size = 0 * observations[:, :1] + math.log10(rows.shape[1]) - 1
    summary = backend.relu(layer("summary", backend.join([pooled(hidden), size], 1)))
    logits = backend.join([layer("stop", summary), layer("move", hidden).reshape(len(rows), -1)], 1)
    return logits, layer("value", summary)


def logits(policy: str, weights: Weights, observations: Array) -> Array:
    """A saved policy's preference for each action. `mlp` is the actor of Stable-Baselines3's stock `MlpPolicy`."""
    if policy == "shared":
        own = {name.removeprefix("mlp_extractor."): tensor for name, tensor in weights.items()}
        return shared_forward(own, observations)[0]
    hidden = observations
    for name in ("mlp_extractor.policy_net.0", "mlp_extractor.policy_net.2"):
        hidden = np.tanh(NUMPY.linear(hidden, weights[f"{name}.weight"], weights[f"{name}.bias"]))
    return NUMPY.linear(hidden, weights["action_net.weight"], weights["action_net.bias"])


def has_layers(weights: Weights, layers: dict[str, tuple[int, int]]) -> bool:
    """Whether `weights` are those of these `layers`, each given with the numbers of its inputs and outputs."""
    shapes: dict[str, tuple[int, ...]] = {
        f"{name}.weight": (outputs, inputs) for name, (inputs, outputs) in layers.items()
    }
    shapes |= {f"{name}.bias": (outputs,) for name, (_, outputs) in layers.items()}
    return shapes == {name: tensor.shape for name, tensor in weights.items()}


def fits(settings: Settings, weights: Weights) -> bool:
    """Whether `weights` give one logit an action in the games of `settings`."""
    n_targets = settings.sizes[0]
    try:
        scores = logits(settings.policy, weights, np.zeros((1, n_targets * len(settings.view.columns)), np.float32))
    except (LookupError, TypeError, ValueError):
        return False
    return scores.shape == (1, 1 + n_targets * MOVES_PER_TARGET[settings.norm])
