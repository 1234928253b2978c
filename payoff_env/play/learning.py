"""An attacker who is not told the coverage, and has to watch the patrols."""

from collections import deque

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.play.attackers import BuiltIn
from payoff_env.play.patrols import Comb, Flags, Integers, blocks
from solvers.game import Game
from solvers.support.compiled import kernel
from solvers.support.validation import Floats, require_unmasked, whole_number
from solvers.ties import attack_set


class Learning(BuiltIn):
    """Takes each target's coverage to be the share of patrols that guarded it, and responds best to that.

    He remembers the last `memory` patrols, or all of them if it is None. Before the first, he supposes that the
    guards are spread evenly. He breaks ties at random.
    """

    def __init__(self, memory: int | None = None) -> None:
        self.memory = None if memory is None else whole_number("memory", memory, least=1)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(memory={self.memory!r})"

    def reset(self, game: Game, rng: Generator) -> None:
        """Forget every patrol, and get ready for `game`."""
        super().reset(game, rng)
        self._guarded, self._seen = np.zeros(game.n_targets, np.int64), 0
        self._remembered = deque[Flags]()

    def attack(self, coverage: ArrayLike) -> int:
        """This round's target. He does not look at `coverage`."""
        game, rng = self._started()
        return _choose(game, self._guarded[None], np.array([self._seen]), rng).item()

    def observe(self, patrol: ArrayLike) -> None:
        """Count this patrol, and forget the oldest if his memory is full."""
        game, _ = self._started()
        guarded = np.array(patrol, bool)
        require_unmasked("patrol", patrol)
        if guarded.shape != (game.n_targets,):
            raise ValueError(f"patrol must hold one flag for each of the {game.n_targets} targets")
        if self._seen == self.memory:
            self._guarded -= self._remembered.popleft()
        else:
            self._seen += 1
        self._guarded += guarded
        if self.memory:
            self._remembered.append(guarded)


def learned_attacks(memory: int | None, game: Game, comb: Comb, offsets: Integers, rng: Generator) -> Integers:
    """All attacks of `Learning(memory)` at once, which is possible because they do not affect what he sees."""
    rounds = offsets.size
    memory = min(memory or rounds, rounds)
    attacked, guarded = np.empty(rounds, np.int64), np.zeros(game.n_targets, np.int64)
    for block in blocks(rounds, game.n_targets):
        numbers = np.arange(block.start, block.stop)
        news = comb.patrols(offsets[block]).astype(np.int64)
        forgotten = numbers[numbers >= memory] - memory
        news[numbers.size - forgotten.size :] -= comb.patrols(offsets[forgotten])
        after = guarded + news.cumsum(axis=0)
        attacked[block] = _choose(game, after - news, np.minimum(numbers, memory), rng)
        guarded = after[-1]
    return attacked


def _choose(game: Game, guarded: Integers, seen: Integers, rng: Generator) -> Integers:
    """One attack for each row of `guarded`, which counts each target's guards in `seen` patrols."""
    estimates = guarded / np.maximum(seen, 1)[:, None]
    if not seen[0]:
        estimates[0] = min(1, game.resources / np.isfinite(game.attacker_penalty).sum())
    return best_responses(game.attacker_reward.copy(), game.attacker_penalty.copy(), estimates, rng.random(seen.size))


@kernel
def best_responses(reward: Floats, penalty: Floats, coverages: Floats, draws: Floats) -> Integers:
    """The best target against each row of `coverages`. The row's uniform draw settles a tie."""
    attacked = np.empty(draws.size, np.int64)
    for row in range(draws.size):
        tied, count = attack_set(reward, penalty, coverages[row]), 0
        for target in range(tied.size):
            count += tied[target]
        to_pass = int(draws[row] * count)
        for target in range(tied.size):
            if tied[target] and to_pass >= 0:
                attacked[row], to_pass = target, to_pass - 1
    return attacked
