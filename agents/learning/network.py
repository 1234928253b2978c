"""The one network that weighs every target alike. It is written once, for NumPy to play and for PyTorch to train."""

import math
from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

Array = Any  # NumPy's or PyTorch's
Weights = Mapping[str, Array]


class Backend(NamedTuple):
    """The operations that NumPy and PyTorch spell differently."""

    linear: Callable[[Array, Array, Array], Array]
    relu: Callable[[Array], Array]
    highest: Callable[[Array], Array]
    """The largest entry along axis 1."""
    join: Callable[[list[Array], int], Array]
    library: Any
    """For the functions that both spell alike."""
    home: str
    """Where a copy of a planner finds it again, since a module cannot be pickled."""

    def __reduce__(self) -> tuple[Any, ...]:
        return resolve_name, (self.home,)


NUMPY = Backend(
    lambda x, weight, bias: x @ weight.T + bias,
    lambda x: np.maximum(x, 0),
    lambda x: x.max(1),
    np.concat,
    np,
    f"{__name__}:NUMPY",
)


def layer(weights: Weights, name: str, inputs: Array, backend: Backend = NUMPY) -> Array:
    """The linear layer of this name."""
    return backend.linear(inputs, weights[f"{name}.weight"], weights[f"{name}.bias"])


def pooled(hidden: Array, backend: Backend, pools: Array = None) -> Array:
    """The mean over targets, or one for each row of weights in `pools`, and then the maximum."""
    means = hidden.mean(1) if pools is None else (pools @ hidden).reshape(len(hidden), -1)
    return backend.join([means, backend.highest(hidden)], 1)


class PooledNetwork(NamedTuple):
    """Every target passes through the same layers, so any number of targets will do.

    Each residual block also sees what is `pooled` over the targets, which is all that one learns of the others.
    """

    inputs: int
    width: int
    blocks: int
    heads: dict[str, tuple[int, int]]
    """The layers that follow the blocks, with the numbers of their inputs and outputs."""
    means: int = 1
    projects: bool = False
    """Whether each block ends in a layer of its own. The embedding is then linear."""

    def layers(self) -> dict[str, tuple[int, int]]:
        """Every layer by its name in a checkpoint, with the numbers of its inputs and outputs."""
        layers, square = {"embed": (self.inputs, self.width)}, (self.width, self.width)
        for block in range(self.blocks):
            layers |= {f"own{block}": square, f"all{block}": ((self.means + 1) * self.width, self.width)}
            layers |= {f"out{block}": square} if self.projects else {}
        return layers | self.heads

    def fits(self, weights: Weights) -> bool:
        """Whether `weights` are those of this network."""
        shapes: dict[str, tuple[int, ...]] = {}
        for name, (inputs, outputs) in self.layers().items():
            shapes |= {f"{name}.weight": (outputs, inputs), f"{name}.bias": (outputs,)}
        return shapes == {name: tensor.shape for name, tensor in weights.items()}

    def encode(self, weights: Weights, rows: Array, backend: Backend, pools: Array = None) -> Array:
        """What the heads take, from `rows` with the axes (game, target, input)."""
        hidden = layer(weights, "embed", rows, backend)
        hidden = hidden if self.projects else backend.relu(hidden)
        for block in range(self.blocks):
            of_all = layer(weights, f"all{block}", pooled(hidden, backend, pools), backend)
            change = backend.relu(layer(weights, f"own{block}", hidden, backend) + of_all[:, None])
            hidden = hidden + (layer(weights, f"out{block}", change, backend) if self.projects else change)
        return hidden


def shared_network(columns: int, moves: int, width: int = 48) -> PooledNetwork:
    """That of the policy `shared`."""
    heads = {"move": (width, moves), "summary": (2 * width + 1, width), "stop": (width, 1), "value": (width, 1)}
    return PooledNetwork(columns, width, 2, heads)


def shared_forward(weights: Weights, observations: Array, backend: Backend = NUMPY) -> tuple[Array, Array]:
    """The logits and the value of each observation."""
    network = shared_network(weights["embed.weight"].shape[1], len(weights["move.bias"]))
    hidden = network.encode(weights, observations.reshape(len(observations), -1, network.inputs), backend)
    size = 0 * observations[:, :1] + math.log10(hidden.shape[1]) - 1
    summary = backend.relu(layer(weights, "summary", backend.join([pooled(hidden, backend), size], 1), backend))
    moves = layer(weights, "move", hidden, backend).reshape(len(hidden), -1)
    return backend.join([layer(weights, "stop", summary, backend), moves], 1), layer(weights, "value", summary, backend)


def logits(policy: str, weights: Weights, observations: Array) -> Array:
    """A saved policy's preference for each action. `mlp` is the actor of Stable-Baselines3's stock `MlpPolicy`."""
    if policy == "shared":
        own = {name.removeprefix("mlp_extractor."): tensor for name, tensor in weights.items()}
        return shared_forward(own, observations)[0]
    hidden = observations
    for name in ("mlp_extractor.policy_net.0", "mlp_extractor.policy_net.2"):
        hidden = np.tanh(layer(weights, name, hidden))
    return layer(weights, "action_net", hidden)
