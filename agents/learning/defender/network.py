"""The defender's network."""

import numpy as np
from numpy.typing import NDArray

from agents.learning.network import NUMPY, Array, Backend, PooledNetwork, Weights, layer
from payoff_env.envs.engine import history
from solvers.support.compiled import kernel
from solvers.support.validation import Floats

Rows = NDArray[np.float32]

N_INPUTS = history.N_COLUMNS + 4
HEAD = "urge"  # its name in checkpoints
NETWORK = PooledNetwork(N_INPUTS, 48, 3, {HEAD: (48, 1)})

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


def _flat_linear(inputs: Array, weight: Array, bias: Array) -> Array:
    """One product of matrices, which for her many small games is quicker than one a game."""
    return NUMPY.linear(inputs.reshape(-1, inputs.shape[-1]), weight, bias).reshape(*inputs.shape[:-1], -1)


_FLAT = NUMPY._replace(linear=_flat_linear)


def log_odds_of(weights: Weights, inputs: Array, backend: Backend = _FLAT) -> Array:
    """The log-odds of a guard at each target, before rationing. With all weights 0, about the equilibrium's."""
    return inputs[..., -1] + layer(weights, HEAD, NETWORK.encode(weights, inputs, backend), backend)[..., 0]


def play(weights: Weights, rows: Rows, guards: Floats) -> Floats:
    """A policy's coverage for each of a batch of histories."""
    inputs = inputs_of(rows)
    return coverage_of(log_odds_of(weights, inputs), inputs, guards)[0]


def coverage_of(log_odds: Rows, inputs: Rows, guards: Floats) -> tuple[Floats, Floats]:
    """The coverage at `log_odds` less a price, and the least price >= 0 at which the guards suffice."""
    return _ration(np.where(inputs[..., history.REMOVED], -np.inf, log_odds.clip(-60, 60)).astype(np.float64), guards)


@kernel
def _ration(log_odds: Floats, guards: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the demand for guards, which is concave in exp(−price), and so is neared from below."""
    coverage, prices = np.zeros(log_odds.shape), np.zeros(guards.size)
    for slot in range(guards.size):
        odds, discount = np.exp(log_odds[slot]), 0.0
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
