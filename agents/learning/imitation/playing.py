"""One episode of `SequentialDesign-v1`, with many moves to a forward pass. No move is tried out or taken back."""

from functools import cache

import numpy as np

from agents.learning.imitation.signals import LATER_SIGNALS, inputs
from agents.learning.network import NUMPY, Array, Backend, PooledNetwork, Weights, layer
from payoff_env.envs.engine import MOVES_PER_TARGET, PLAIN, Batch, play_together
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

WIDTH = 64
PASSES = 72
SHARE_OF_MOVES = {"l1": 0.6, "linf": 0.25, "l0": 0.25}
"""A pass makes this share of the moves that the network expects to be left, and at least one."""
SHARE_OF_MONEY = 0.2
"""It spends no more than this share of the money left, or than `LEAST_MONEY` of the total if that is more."""
LEAST_MONEY = 0.03
CAUTION = 0.8
"""A move that does not go as far as it can gets this much less, in the logarithm, than the network says."""
SPENT = 1e-6
"""With less than this share of the budget left, the episode ends."""
LEAST_ODDS = 0.05
"""It also ends once no move is this likely to be wanted."""


@cache
def imitation_network(norm: str) -> PooledNetwork:
    """Its blocks see two means over targets: by coverage, and by the chance of an attack."""
    signals = inputs(np.zeros((1, len(PLAIN.columns)), np.float32), norm).rows.shape[2]
    heads = dict.fromkeys(("wanted", "amount"), (WIDTH, MOVES_PER_TARGET[norm]))
    return PooledNetwork(signals, WIDTH, 4, heads, means=2, projects=True)


def fits(norm: str, weights: Weights) -> bool:
    """Whether `weights` are those of the network, with or without its later signals."""
    network = imitation_network(norm)
    return network.fits(weights) or network._replace(inputs=network.inputs - LATER_SIGNALS.get(norm, 0)).fits(weights)


def forward(norm: str, weights: Weights, rows: Array, pools: Array, backend: Backend = NUMPY) -> tuple[Array, Array]:
    """For each move, the log-odds that the best design still wants it, and its log share of what it could take."""
    hidden = imitation_network(norm).encode(weights, rows[..., : weights["embed.weight"].shape[1]], backend, pools)
    return layer(weights, "wanted", hidden, backend), layer(weights, "amount", hidden, backend)


def play(weights: Weights, batch: Batch, keep_best: bool = False) -> None:
    """Play out every episode of `batch`, which shows plain observations.

    With `keep_best`, each ends on the best design that it passed through. The first of those is no design at all.
    """
    best_values, best_targets = batch.episodes["value"].copy(), batch.targets.copy()
    weights, running = {name: array.astype(np.float32) for name, array in weights.items()}, batch.slots
    for _ in range(PASSES):
        amounts = np.zeros((batch.slots.size, batch.n_moves - 1))
        amounts[running] = _choose(weights, batch, running)
        play_together(batch.episodes, batch.targets, amounts.reshape(*batch.targets.shape, -1))
        better = batch.episodes["value"] > best_values
        best_values[better], best_targets[better] = batch.episodes["value"][better], batch.targets[better]
        running = (amounts.any(axis=1) & (batch.episodes["left"] > SPENT * batch.episodes["total"])).nonzero()[0]
        if not running.size:
            break
    if keep_best:
        batch.targets[:] = best_targets


def _choose(weights: Weights, batch: Batch, slots: Indices) -> Floats:
    """The surest open moves of each episode: the money for each, or 1 where the budget is not money."""
    seen = inputs(batch.observe(slots), batch.source.norm)
    wanted, amount = forward(batch.source.norm, weights, seen.rows, seen.pools)
    wanted = np.where(batch.masks(slots)[slots, 1:].reshape(wanted.shape), wanted, -np.inf)
    left, total = batch.episodes["left"][slots, None], batch.episodes["total"][slots, None]
    if batch.source.norm == "l1":
        asked = (left[:, None] * seen.affordable * np.exp(np.minimum(amount - CAUTION * (amount < 0), 1))).reshape(
            slots.size, -1
        )
        allowance = np.maximum(SHARE_OF_MONEY * left, LEAST_MONEY * total)
    else:
        wanted[wanted < wanted.max(axis=2, keepdims=True)] = -np.inf  # a target moves once
        asked, allowance = np.ones((slots.size, wanted[0].size)), left

    wanted = wanted.reshape(asked.shape)
    ranked = np.arange(slots.size)[:, None], np.argsort(-wanted, axis=1, kind="stable")
    odds = (1 + np.tanh(wanted[ranked] / 2)) / 2
    expected = odds.sum(axis=1, keepdims=True)
    chosen = (np.arange(odds.shape[1]) < SHARE_OF_MOVES[batch.source.norm] * expected) & (odds > LEAST_ODDS)
    chosen[:, :1] |= expected > 0.5  # one of many alike, each of which is unlikely
    queue = asked[ranked] * chosen
    asked[ranked] = np.clip(allowance - (queue.cumsum(axis=1) - queue), 0, queue)
    return asked
