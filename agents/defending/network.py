"""The defender's network. Its forward pass is written once, for NumPy to play and for PyTorch to train."""

import numpy as np
from numpy.typing import NDArray

from agents.learning.network import NUMPY, Array, Backend, Weights
from payoff_env.envs.engine import history
from solvers.support.compiled import kernel
from solvers.support.validation import Floats

Rows = NDArray[np.float32]

WIDTH = 48
BLOCKS = 3
N_INPUTS = history.N_COLUMNS + 4

LAYERS = {
    "embed": (N_INPUTS, WIDTH),
    **{f"own{block}": (WIDTH, WIDTH) for block in range(BLOCKS)},
    **{f"all{block}": (2 * WIDTH, WIDTH) for block in range(BLOCKS)},
    "urge": (WIDTH, 1),
}
"""The numbers of each layer's inputs and outputs."""

_GAINS = np.full(history.N_COLUMNS, 2, np.float32)
_GAINS[history.LAGS_OF_ATTACKS : history.RISES_AT_ATTACKS] = 4
_GAINS[history.RISES_AT_ATTACKS : history.ATTACKS] = _GAINS[history.RISE_WHEN_ATTACKED] = 8
_GAINS[history.ROUNDS_LEFT] = 0  # a `Defender` is not told when play will end


def inputs_of(rows: Rows) -> Rows:
    """The observations of `RepeatedAttack-v1`, one row a target, brought to a like size, and four combinations."""
    attacks, usual = rows[..., history.ATTACKS], rows[..., history.VIEWS + history.MEAN_COVERAGE]
    utility = usual * rows[..., history.DEFENDER_REWARD] + (1 - usual) * rows[..., history.DEFENDER_PENALTY]
    inputs = np.empty((*attacks.shape, N_INPUTS), np.float32)
    inputs[..., : history.N_COLUMNS] = rows * _GAINS
    inputs[..., -4] = 4 * (utility - (attacks * utility).sum(axis=1, keepdims=True))
    inputs[..., -3] = np.log(0.1 + attacks * rows.shape[1])
    inputs[..., -2] = np.log(0.02 + usual) / 2 + 1
    inputs[..., -1] = np.log((0.02 + rows[..., history.EQUILIBRIUM]) / (1.02 - rows[..., history.EQUILIBRIUM]))
    return inputs


def urges(weights: Weights, inputs: Array, backend: Backend = NUMPY) -> Array:
    """How much each target wants a guard, as log-odds. With all weights 0, about those of the equilibrium.

    Every target passes through the same layers. Each residual block also sees the mean and the maximum over targets,
    which is all that one target learns of the others, so any number of them will do.
    """

    def layer(name: str, values: Array) -> Array:
        flat = values.reshape(-1, values.shape[-1])
        return backend.linear(flat, weights[f"{name}.weight"], weights[f"{name}.bias"]).reshape(
            len(inputs), -1, LAYERS[name][1]
        )

    hidden = backend.relu(layer("embed", inputs))
    for block in range(BLOCKS):
        pooled = backend.join([hidden.mean(1), backend.highest(hidden)], 1)
        hidden = hidden + backend.relu(layer(f"own{block}", hidden) + layer(f"all{block}", pooled))
    return inputs[..., -1] + layer("urge", hidden)[..., 0]


def play(weights: Weights, rows: Rows, guards: Floats) -> Floats:
    """A policy's coverage for each of a batch of histories."""
    inputs = inputs_of(rows)
    return coverage_of(urges(weights, inputs), inputs, guards)[0]


def coverage_of(urge: Rows, inputs: Rows, guards: Floats) -> tuple[Floats, Floats]:
    """The coverage whose log-odds are the urges less a price, and the least price >= 0 at which the guards suffice."""
    return _ration(np.where(inputs[..., history.REMOVED], -np.inf, urge.clip(-60, 60)).astype(np.float64), guards)


@kernel
def _ration(urge: Floats, guards: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the demand for guards, which is concave in exp(−price), and so is neared from below."""
    coverage, prices = np.zeros(urge.shape), np.zeros(guards.size)
    for slot in range(guards.size):
        odds, discount = np.exp(urge[slot]), 0.0
        for _ in range(200):
            demand, slope = 0.0, 0.0
            for target in range(odds.size):
                open_share = 1 / (1 + discount * odds[target])
                coverage[slot, target] = discount * odds[target] * open_share
                demand, slope = demand + coverage[slot, target], slope + odds[target] * open_share**2
            if discount == 1 or guards[slot] - demand <= 1e-6 * guards[slot]:
                break
            discount = min(1.0, discount + (guards[slot] - demand) / slope)
        prices[slot] = -np.log(discount)
    return np.minimum(coverage, 1.0), prices
