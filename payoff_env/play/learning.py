"""An attacker who is not told the coverage, and has to watch the patrols."""

from collections import deque

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.play.attackers import BuiltIn
from payoff_env.play.memoryless import Quantal, pick
from solvers.attackers import Logit, logit_weights
from solvers.game import Game
from solvers.strategy import Flags, Strategy, blocks
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, number, whole_number
from solvers.ties import attack_set

_EXPECTED_UTILITY = Quantal(1)._logit()


class Learning(BuiltIn):
    """Takes each target's coverage to be the share of patrols that guarded it, and responds to that.

    Before the first patrol, he supposes that the guards are spread evenly. This is fictitious play, and with a
    `rationality` the cautious fictitious play of Fudenberg and Levine (1995).

    Parameters
    ----------
    memory
        How many of the last patrols he remembers. By default, all.
    rationality
        With it, he chooses as `Quantal(rationality)` does. By default he responds best, and breaks ties at random.

    Examples
    --------
    >>> from payoff_env import Game, Learning, simulate
    >>> game = Game([1, 1], [-4, -1], [4, 1], [-1, -1])
    >>> simulate(game, [1, 0], Learning(memory=5), rounds=4, seed=0).attacked
    array([0, 1, 1, 1])
    """

    rationality: float | None = None  # for those pickled without one

    def __init__(self, memory: int | None = None, rationality: float | None = None) -> None:
        self.memory = None if memory is None else whole_number("memory", memory, least=1)
        self.rationality = None if rationality is None else number("rationality", rationality)

    def __repr__(self) -> str:
        noise = "" if self.rationality is None else f", rationality={self.rationality!r}"
        return f"{type(self).__name__}(memory={self.memory!r}{noise})"

    def reset(self, game: Game, rng: Generator) -> None:
        """Forget every patrol, and get ready for `game`."""
        super().reset(game, rng)
        self._guarded, self._seen = np.zeros(game.n_targets + 1, np.int64), 0  # the last count is home's
        self._remembered = deque[Flags]()

    def attack(self, coverage: ArrayLike) -> int | None:
        """This round's target. He does not look at `coverage`."""
        game, rng = self._started()
        seen = self._guarded[None], np.array([self._seen])
        return self._target(_attacks(*_outlook(self, game), *seen, rng.random(1)).item())

    def chances(self, coverage: ArrayLike) -> Floats:
        """Each target's probability of attack in this round, whatever the `coverage`."""
        weights = learner_weights(*_outlook(self, self._started()[0]), self._guarded, self._seen)
        return (weights / weights.sum())[: self._guarded.size - 1]

    def observe(self, patrol: ArrayLike) -> None:
        """Count this patrol, and forget the oldest if his memory is full."""
        guarded = np.append(self._checked_patrol(patrol), False)
        if self._seen == self.memory:
            self._guarded -= self._remembered.popleft()
        else:
            self._seen += 1
        self._guarded += guarded
        if self.memory:
            self._remembered.append(guarded)


def learned_attacks(learner: Learning, game: Game, strategy: Strategy, offsets: Indices, rng: Generator) -> Indices:
    """All attacks of `learner` at once, which is possible because they do not affect what he sees."""
    rounds = offsets.size
    memory, outlook = min(learner.memory or rounds, rounds), _outlook(learner, game)
    attacked, guarded = np.empty(rounds, np.int64), np.zeros(game.n_targets, np.int64)
    for block in blocks(rounds, game.n_targets):
        numbers = np.arange(block.start, block.stop)
        news = strategy._patrols(offsets[block]).astype(np.int64)
        forgotten = numbers[numbers >= memory] - memory
        news[numbers.size - forgotten.size :] -= strategy._patrols(offsets[forgotten])
        after = guarded + news.cumsum(axis=0)
        before = np.pad(after - news, ((0, 0), (0, 1)))
        attacked[block] = _attacks(*outlook, before, np.minimum(numbers, memory), rng.random(numbers.size))
        guarded = after[-1]
    return attacked


def learner_logit(learner: Learning) -> Logit:
    """How he answers his estimate of the coverage. The sharpness is `inf` if he takes a best target."""
    return _EXPECTED_UTILITY._replace(sharpness=np.inf if learner.rationality is None else float(learner.rationality))


def _outlook(learner: Learning, game: Game) -> tuple[Floats, Floats, float, Logit]:
    """The first arguments of `learner_weights`. His penalty becomes what he expects where there is a guard."""
    reward, guards = game.attacker_reward.copy(), game.resources
    penalty = game.catch_rate * game.attacker_penalty + (1 - game.catch_rate) * reward
    if game.outside_option:  # home pays the same either way, and must not thin the guards that he first expects
        guards *= 1 + 1 / np.isfinite(penalty).sum()
        reward, penalty = np.append(reward, game.outside_option[1]), np.append(penalty, game.outside_option[1])
    return reward, penalty, guards, learner_logit(learner)


@kernel
def learner_weights(
    reward: Floats, penalty: Floats, guards: float, logit: Logit, guarded: Indices, seen: int
) -> Floats:
    """The odds of attack of one who has seen each target `guarded` so often in `seen` patrols."""
    estimate, kept = np.empty(reward.size), 0
    for target in range(reward.size):
        kept += penalty[target] > -np.inf
    for target in range(reward.size):
        estimate[target] = guarded[target] / seen if seen else min(1.0, guards / kept)
    if logit.sharpness < np.inf:
        return logit_weights(logit, reward, penalty, estimate)
    tied = attack_set(reward, penalty, estimate)
    for target in range(reward.size):
        estimate[target] = tied[target]
    return estimate


@kernel
def _attacks(
    reward: Floats, penalty: Floats, guards: float, logit: Logit, guarded: Indices, seen: Indices, draws: Floats
) -> Indices:
    """One attack for each row of `guarded`."""
    attacked = np.empty(draws.size, np.int64)
    for row in range(draws.size):
        attacked[row] = pick(learner_weights(reward, penalty, guards, logit, guarded[row], seen[row]), draws[row])
    return attacked
