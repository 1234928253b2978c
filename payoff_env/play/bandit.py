"""An attacker who sees only what happens at the target that he attacks."""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.play.attackers import BuiltIn
from payoff_env.play.memoryless import pick
from solvers.game import Game
from solvers.support.compiled import kernel
from solvers.support.validation import Floats, number


class Bandit(BuiltIn):
    """Goes back to the targets that have paid him. He sees neither the coverage nor the guards at other targets.

    This is Exp3, of Auer, Cesa-Bianchi, Freund and Schapire (2002). An attack adds to its target's tally his payoff,
    scaled to [0, 1], over the probability that the attack had. He picks in proportion to exp(`rate` × the tally).

    Parameters
    ----------
    rate
        How quickly he settles. It has no unit.
    exploration
        The share of rounds in which he picks blindly, from 0 to 1.

    Examples
    --------
    >>> from payoff_env import Bandit, Game, simulate
    >>> game = Game([1, 1], [-4, -1], [4, 1], [-1, -1])
    >>> run = simulate(game, [1, 0], Bandit(exploration=0.1), rounds=10_000, seed=0)
    >>> round(float(run.caught.mean()), 2)
    0.05
    """

    def __init__(self, rate: float = 0.1, exploration: float = 0.1) -> None:
        self.rate, self.exploration = number("rate", rate), number("exploration", exploration)
        if self.exploration > 1:
            raise ValueError(f"exploration must be between 0 and 1, not {self.exploration:g}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}(rate={self.rate!r}, exploration={self.exploration!r})"

    def reset(self, game: Game, rng: Generator) -> None:
        """Forget every attack, and get ready for `game`."""
        super().reset(game, rng)
        home = game.outside_option[1:] if game.outside_option else ()
        self._payoffs = np.append(game.attacker_reward, home), np.append(game.attacker_penalty, home)
        self._tallies = np.zeros(self._payoffs[0].size)
        self._last: tuple[int, float] | None = None

    def attack(self, coverage: ArrayLike) -> int | None:
        """This round's target. He does not look at `coverage`."""
        chances = self._chances()
        target = pick(chances, self._started()[1].random())
        self._last = target, float(chances[target])
        return self._target(target)

    def chances(self, coverage: ArrayLike) -> Floats:
        """Each target's probability of attack in this round, whatever the `coverage`."""
        return self._chances()[: self._started()[0].n_targets]

    def _chances(self) -> Floats:
        self._started()
        return bandit_chances(self._payoffs[1], self._tallies, float(self.rate), float(self.exploration))

    def observe(self, patrol: ArrayLike) -> None:
        """Learn from his last attack. Of `patrol`, he looks at that target alone."""
        guarded = np.append(self._checked_patrol(patrol), False)
        if self._last is not None:
            (target, chance), self._last = self._last, None
            self._tallies[target] += scaled_payoff(*self._payoffs, target, bool(guarded[target])) / chance


@kernel
def bandit_chances(penalty: Floats, tallies: Floats, rate: float, exploration: float) -> Floats:
    """Each target's probability of attack."""
    chances, highest, kept, total = np.zeros(tallies.size), 0.0, 0, 0.0
    for target in range(tallies.size):
        highest = max(highest, tallies[target])
    for target in range(tallies.size):
        if penalty[target] > -np.inf:
            chances[target] = np.exp(rate * (tallies[target] - highest))
            kept, total = kept + 1, total + chances[target]
    for target in range(tallies.size):
        if penalty[target] > -np.inf:
            chances[target] = (1 - exploration) * chances[target] / total + exploration / kept
    return chances


@kernel
def scaled_payoff(reward: Floats, penalty: Floats, attacked: int, caught: bool) -> float:
    """His payoff, on a scale from 0 for his worst penalty to 1 for his best reward."""
    best, worst = 0.0, 0.0
    for target in range(reward.size):
        if penalty[target] > -np.inf:
            best, worst = max(best, reward[target] / 2), min(worst, penalty[target] / 2)  # halves cannot overflow
    payoff = (penalty[attacked] if caught else reward[attacked]) / 2
    return (payoff - worst) / (best - worst) if best > worst else 0.0
