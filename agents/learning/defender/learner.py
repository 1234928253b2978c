"""Gradient ascent on the defender's expected payoff.

In training the hidden attacker is known, and with him each round's expected payoff as a smooth function of the
coverage. Its exact gradient takes the place of the estimate that reinforcement learning would make from sampled
rewards. The network sees the history alone, so it learns the best coverage given what that reveals. It makes the most
of the coming round, and never gives up payoff to probe or to mislead him.
"""

import numpy as np
import torch
from numpy.random import Generator

from agents.learning.checkpoint import Checkpoint
from agents.learning.defender.network import HEAD, N_INPUTS, NETWORK, Rows, coverage_of, inputs_of, log_odds_of
from agents.learning.defender.tasks import ROUNDS, new_series
from agents.learning.policy import TORCH
from payoff_env.envs.engine import history
from solvers.support.validation import Floats

TARGETS_PLAYED = 1280
TARGETS_LEARNED_FROM = 2560
"""In one turn, over all its series."""
ROUNDS_REMEMBERED = 3 * ROUNDS

LEARNING_RATE = 3e-3
DECAY = 0.7
"""The last share of the run, over which the rate falls to 0."""
LARGEST_GRADIENT = 0.3
"""Of one round. A sharp attacker's are rare and huge."""
RESTRAINT = 2e-5
"""A pull on the log-odds towards 0, so that no coverage saturates for good."""
WEIGHT_OF_LEARNERS = 0.4
"""Of their rounds, whose gains are larger and would otherwise fill the network."""


class ReplayBuffer:
    """Series of one family and size under the present policy, and their last rounds."""

    def __init__(self, family: str, n_targets: int, population: str, rng: Generator) -> None:
        self._task, self._rng = (family, n_targets, population), rng
        self.size = max(4, TARGETS_PLAYED // n_targets)
        self._series, self.played = new_series(*self._task, self.size, rng), 0
        self._inputs = np.zeros((ROUNDS_REMEMBERED, self.size, n_targets, N_INPUTS), np.float32)
        self._lines = np.zeros((ROUNDS_REMEMBERED, self.size, 4, n_targets))
        self._terms = np.zeros((ROUNDS_REMEMBERED, self.size, 2))

    def play(self, checkpoint: Checkpoint) -> None:
        """One round of every series."""
        if self._series.over.all():
            self._series = new_series(*self._task, self.size, self._rng)
        series, place = self._series, self.played % ROUNDS_REMEMBERED
        rows = series.history.rows
        reward, penalty = rows[..., history.DEFENDER_REWARD], rows[..., history.DEFENDER_PENALTY]
        self._inputs[place] = inputs = inputs_of(rows)
        scores, guards = series.attackers.score_lines(series.chances(series.coverage)), series.games.resources
        self._lines[place] = np.stack([*scores, penalty, reward - penalty], axis=1)
        self._terms[place] = np.column_stack([guards, np.where(series.attackers.see_coverage, 1, WEIGHT_OF_LEARNERS)])
        series.play(coverage_of(log_odds_of(checkpoint.weights, inputs), inputs, guards)[0], self._rng)
        self.played += 1

    def sample(self) -> tuple[Rows, Floats, Floats]:
        """Some remembered rounds: the network's inputs, the lines of `payoff_gradient`, and the guards and weights."""
        count = self.size * TARGETS_LEARNED_FROM // TARGETS_PLAYED
        places = self._rng.integers((min(self.played, ROUNDS_REMEMBERED), self.size), size=(count, 2)).T
        return self._inputs[*places], self._lines[*places], self._terms[*places]


def payoff_gradient(coverage: Floats, prices: Floats, lines: Floats) -> Floats:
    """How each round's expected payoff changes with the log-odds that gave `coverage`.

    `lines` holds a, s, u and d: an attack has odds exp(a − s·c), and gives her U = u + d·c. With p his chances and v
    her value, ∂v/∂c = p·(d − s·(U − v)). Where guards have a price, what one target gains the others lose.
    """
    score, slope, floor, stake = lines.transpose(1, 0, 2)
    scores, utility = score - slope * coverage, floor + stake * coverage
    chances = np.exp(scores - scores.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    gradient = chances * (stake - slope * (utility - (chances * utility).sum(axis=1, keepdims=True)))
    response = coverage * (1 - coverage)
    mean = (response * gradient).sum(axis=1) / (response.sum(axis=1) + 1e-300)
    return response * (gradient - np.where(prices > 0, mean, 0)[:, None])


class DefenderLearner:
    """Trains the policy of `checkpoint`, whose weights and optimizer it keeps up to date."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        settings, self._checkpoint = checkpoint.settings, checkpoint
        rng = np.random.default_rng([settings.seed, checkpoint.steps])
        checkpoint.weights = {
            name: tensor.astype(np.float32) for name, tensor in (checkpoint.weights or _initial(rng)).items()
        }
        self._parameters = {
            name: torch.from_numpy(tensor).requires_grad_() for name, tensor in sorted(checkpoint.weights.items())
        }
        self._optimizer = torch.optim.Adam(self._parameters.values(), betas=(0.9, 0.99), fused=True)
        for name, parameter in self._parameters.items():
            for part, shape in (("step", ()), ("exp_avg", parameter.shape), ("exp_avg_sq", parameter.shape)):
                stored = checkpoint.optimizer.get(f"{name}.{part}")
                state = np.zeros(shape, np.float32) if stored is None else stored.astype(np.float32).reshape(shape)
                checkpoint.optimizer[f"{name}.{part}"] = state
                self._optimizer.state[parameter][part] = torch.from_numpy(state)
        self._buffers = [ReplayBuffer(family, size, settings.attacker, rng) for family, size in settings.tasks]

    def take_turn(self) -> None:
        """One new round and one step of the optimizer, in each task."""
        checkpoint = self._checkpoint
        for buffer in self._buffers:
            for _ in range(1 if buffer.played else ROUNDS):  # so that the first samples hold rounds of every age
                buffer.play(checkpoint)
            left = max(0.0, 1 - checkpoint.steps / checkpoint.settings.steps)
            self._optimizer.param_groups[0]["lr"] = LEARNING_RATE * min(1, left / DECAY)
            self._learn(*buffer.sample())
            checkpoint.steps += buffer.size

    def _learn(self, inputs: Rows, lines: Floats, terms: Floats) -> None:
        guards, weights = terms.T.copy()
        log_odds = log_odds_of(self._parameters, torch.from_numpy(inputs), TORCH)
        values = log_odds.detach().numpy()
        gradient = payoff_gradient(*coverage_of(values, inputs, guards), lines)
        sizes = np.linalg.norm(gradient, axis=1)
        gradient *= (weights * LARGEST_GRADIENT / np.maximum(sizes, LARGEST_GRADIENT))[:, None]
        self._optimizer.zero_grad()
        log_odds.backward(torch.from_numpy((RESTRAINT * values - gradient) / len(inputs)).float())
        self._optimizer.step()


def _initial(rng: Generator) -> dict[str, Rows]:
    """The last layer starts at 0, so that training starts near the equilibrium."""
    weights, layers = {}, NETWORK.layers()
    for name in sorted(layers, key=lambda name: (name == HEAD, name.startswith("all"))):  # as the shipped one was drawn
        inputs, outputs = layers[name]
        reach = 0 if name == HEAD else inputs**-0.5
        weights[f"{name}.weight"] = rng.uniform(-reach, reach, (outputs, inputs)).astype(np.float32)
        weights[f"{name}.bias"] = np.zeros(outputs, np.float32)
    return weights
