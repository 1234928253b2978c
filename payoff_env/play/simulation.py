"""Repeated attacks on a fixed coverage."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.play import intervals
from payoff_env.play.attackers import Attacker, checked_attack, checked_attacker, separate
from payoff_env.play.learning import Learning, learned_attacks
from payoff_env.play.memoryless import Lottery
from payoff_env.play.patrols import (
    Comb,
    Flags,
    Integers,
    Seed,
    blocks,
    checked_rounds,
    draw_offsets,
    generator,
)
from solvers.game import Game, checked_coverage, payoffs_of
from solvers.support.validation import Floats, require_type


class _Setting(NamedTuple):
    """All that it takes to play a run again."""

    game: Game
    coverage: Floats
    attacker: Attacker
    rounds: int


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns. Each array has one entry a round."""

    defender_payoffs: Floats
    attacker_payoffs: Floats
    attacked: Integers
    caught: Flags
    mean: float
    """The defender's mean payoff."""
    _setting: _Setting = field(repr=False)
    _replay_seed: int = field(repr=False)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """A 95% confidence interval for the expected value of `mean`, over runs of this many rounds.

        Unless the attacker is a built-in one without memory, his rounds may depend on each other. The first use
        then measures how runs differ, by playing 19 more against a copy of him.
        """
        game, coverage, attacker, rounds = self._setting
        payoffs = np.array([game.defender_penalty, game.defender_reward])
        chances = np.array([1 - coverage, coverage])
        if (weights := _known_weights(game, coverage, attacker)) is not None:
            return intervals.from_distribution(self.mean, rounds, payoffs, chances * weights)
        rng, attacker = generator(self._replay_seed), separate(attacker)
        others = [simulate(game, coverage, attacker, rounds, rng).mean for _ in range(intervals.RUNS - 1)]
        possible = payoffs[(chances > 0) & np.isfinite(game.attacker_penalty)]
        return intervals.from_runs(np.array([self.mean, *others]), rounds, possible)


def simulate(game: Game, coverage: ArrayLike, attacker: Attacker, rounds: int, seed: Seed = None) -> Simulation:
    """Play `rounds` attacks on the patrols of `sample_patrols(coverage, rounds, seed)`.

    Raises `ValueError` for bad input, too many rounds, or an attack on a target that is removed or not there.
    """
    game, attacker = require_type("game", game, Game), checked_attacker(attacker)
    coverage = checked_coverage(coverage, game)
    weights = _known_weights(game, coverage, attacker)
    rounds = checked_rounds(rounds, game.n_targets if weights is None else 1)
    rng = generator(seed)
    comb, offsets = Comb(coverage), draw_offsets(rounds, rng)
    attacker_seed, replay_seed = rng.integers(2**63, size=2).tolist()
    attacker_rng = generator(attacker_seed)
    # The shallow copy keeps `interval` true to this run if the caller goes on to change the attacker's settings.
    setting = _Setting(game, coverage, separate(attacker, deep=False), rounds)

    if weights is not None:
        attacked = _drawn_attacks(Lottery(weights), rounds, attacker_rng)
    elif type(attacker) is Learning:
        attacked = learned_attacks(attacker.memory, game, comb, offsets, attacker_rng)
    else:
        attacker.reset(game, attacker_rng)
        attacked = _attacks_in_turn(attacker, game, coverage, comb, offsets)
    hers, his, caught = _outcomes(game, comb, offsets, attacked)
    return Simulation(hers, his, attacked, caught, float(hers.mean()), setting, replay_seed)


def _known_weights(game: Game, coverage: Floats, attacker: Attacker) -> Floats | None:
    """The odds of each attack, if they are the same in every round."""
    rule = getattr(attacker, "choice_rule", None)
    return rule and rule.weights(payoffs_of(game), coverage.copy())


def _drawn_attacks(lottery: Lottery, rounds: int, rng: Generator) -> Integers:
    attacked = np.empty(rounds, np.int64)
    for block in blocks(rounds):
        attacked[block] = lottery.targets(rng.random(block.stop - block.start))
    return attacked


def _attacks_in_turn(attacker: Attacker, game: Game, coverage: Floats, comb: Comb, offsets: Integers) -> Integers:
    attacked = np.empty(offsets.size, np.int64)
    for block in blocks(offsets.size, game.n_targets):
        for number, patrol in enumerate(comb.patrols(offsets[block]), block.start):
            attacked[number] = checked_attack(attacker, game, coverage.copy())
            attacker.observe(patrol)
    return attacked


def _outcomes(game: Game, comb: Comb, offsets: Integers, attacked: Integers) -> tuple[Floats, Floats, Flags]:
    """Each round's payoff to the defender and to the attacker, and whether he is caught."""
    hers, his, caught = np.empty(offsets.size), np.empty(offsets.size), np.empty(offsets.size, bool)
    her_table = np.concatenate([game.defender_penalty, game.defender_reward])
    his_table = np.concatenate([game.attacker_reward, game.attacker_penalty])
    for block in blocks(offsets.size):
        caught[block] = comb.guards(offsets[block], attacked[block])
        outcome = attacked[block] + game.n_targets * caught[block]
        hers[block], his[block] = her_table[outcome], his_table[outcome]
    return hers, his, caught
