"""Repeated attacks on a fixed coverage, or on a defender who changes it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.play import intervals
from payoff_env.play.attackers import Attacker, checked_attack, checked_attacker, separate
from payoff_env.play.defenders import Defender, checked_cover, checked_defender, is_meant_as_defender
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
from payoff_env.text import attacker_name, rounded
from solvers.game import Game, checked_coverage, payoffs_of, target_column
from solvers.support.display import Columns, Tabular, counted, largest
from solvers.support.validation import Floats, require_type


class _Setting(NamedTuple):
    """All that it takes to play a run again."""

    game: Game
    coverage: Floats | Defender
    attacker: Attacker
    rounds: int


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Tabular):
    """What `simulate` returns. Each array has one entry a round.

    Examples
    --------
    >>> from payoff_env import Game, Quantal, simulate
    >>> run = simulate(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [1, 0], Quantal(0), rounds=1000, seed=0)
    >>> run.interval[0] < 0 < run.interval[1]
    True
    """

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

        Unless the coverage is fixed and the attacker is a built-in one without memory, rounds may depend on each
        other. The first use then measures how runs differ, by playing 19 more with copies of the players.
        """
        game, coverage, attacker, rounds = self._setting
        payoffs = np.array([game.defender_penalty, game.defender_reward])
        chances = np.array([1 - coverage, coverage]) if isinstance(coverage, np.ndarray) else np.ones_like(payoffs)
        if (weights := _known_weights(game, coverage, attacker)) is not None:
            return intervals.from_distribution(self.mean, rounds, payoffs, chances * weights)
        rng, coverage, attacker = generator(self._replay_seed), separate(coverage), separate(attacker)
        others = [simulate(game, coverage, attacker, rounds, rng).mean for _ in range(intervals.RUNS - 1)]
        possible = payoffs[(chances > 0) & np.isfinite(game.attacker_penalty)]
        return intervals.from_runs(np.array([self.mean, *others]), rounds, possible)

    def columns(self) -> Columns:
        """One row a round, as `pandas.DataFrame` takes it: the target attacked, the catch, and both payoffs."""
        names = self._setting.game.names
        return {
            "round": np.arange(1, self.attacked.size + 1),
            "target": self.attacked if names is None else np.array(names, object)[self.attacked],
            "caught": self.caught,
            "defender_payoff": self.defender_payoffs,
            "attacker_payoff": self.attacker_payoffs,
        }

    def _heading(self) -> list[str]:
        game, coverage, attacker, rounds = self._setting
        mean = f"Defender's mean payoff {rounded(self.mean)}"
        if "interval" in vars(self) or _known_weights(game, coverage, attacker) is not None:  # printing plays no runs
            mean += f" (95%: {' to '.join(map(rounded, self.interval))})"
        return [
            f"{counted(rounds, 'round')} against {attacker_name(attacker)}",
            f"{mean}, {self.caught.mean():.1%} caught",
        ]

    def _shown(self) -> Columns:
        game = self._setting.game
        attacks, catches = (
            np.bincount(at, minlength=game.n_targets) for at in (self.attacked, self.attacked[self.caught])
        )
        return {"target": target_column(game), "attacks": attacks, "catches": catches}

    def _foremost(self, count: int) -> Integers:
        return largest(count, self._shown()["attacks"])


def simulate(
    game: Game, coverage: ArrayLike | Defender, attacker: Attacker, rounds: int, seed: Seed = None
) -> Simulation:
    """Play a series of attacks on patrols that are drawn at random.

    Parameters
    ----------
    game
        The targets and the guards.
    coverage
        The probability that each target is guarded, whose patrols are those of `sample_patrols(coverage, rounds,
        seed)`. Or a `Defender`, who sets it anew in each round.
    attacker
        A built-in attacker, or your own.
    rounds
        The number of attacks.
    seed
        A whole number, a `Generator`, or None for fresh randomness. Under one seed, all defenders meet the same luck.

    Returns
    -------
    Simulation
        What happened in each round, and the defender's mean payoff with its interval.

    Raises
    ------
    ValueError
        For bad input, too many rounds, an infeasible coverage, or an attack on a target that is removed or not there.

    Examples
    --------
    >>> from payoff_env import BestResponse, Game, simulate
    >>> simulate(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), [1, 0], BestResponse(), rounds=10, seed=0).mean
    -1.0
    """
    game, attacker = require_type("game", game, Game), checked_attacker(attacker)
    plan = (
        checked_defender(coverage)
        if is_meant_as_defender(coverage)
        else checked_coverage(cast(ArrayLike, coverage), game)
    )
    weights = _known_weights(game, plan, attacker)
    rounds = checked_rounds(rounds, game.n_targets if weights is None else 1)
    rng = generator(seed)
    offsets = draw_offsets(rounds, rng)
    attacker_seed, replay_seed = rng.integers(2**63, size=2).tolist()
    attacker_rng = generator(attacker_seed)
    # Shallow copies keep `interval` true to this run if the caller goes on to change a player's settings.
    setting = _Setting(game, separate(plan, deep=False), separate(attacker, deep=False), rounds)

    if isinstance(plan, np.ndarray):
        comb = Comb(plan)
        if weights is not None:
            attacked = _drawn_attacks(Lottery(weights), rounds, attacker_rng)
        elif type(attacker) is Learning:
            attacked = learned_attacks(attacker, game, comb, offsets, attacker_rng)
        else:
            attacker.reset(game, attacker_rng)
            attacked = _attacks_in_turn(attacker, game, plan, comb, offsets)
        caught = np.concatenate([comb.guards(offsets[block], attacked[block]) for block in blocks(rounds)])
    else:
        plan.reset(game, generator(int(rng.integers(2**63))))
        attacker.reset(game, attacker_rng)
        attacked, caught = _both_in_turn(plan, attacker, game, offsets)
    hers, his = _payoffs(game, attacked, caught)
    return Simulation(hers, his, attacked, caught, float(hers.mean()), setting, replay_seed)


def _known_weights(game: Game, coverage: Floats | Defender, attacker: Attacker) -> Floats | None:
    """The odds of each attack, if they are the same in every round."""
    rule = getattr(attacker, "choice_rule", None)
    return rule.weights(payoffs_of(game), coverage.copy()) if rule and isinstance(coverage, np.ndarray) else None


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


def _both_in_turn(defender: Defender, attacker: Attacker, game: Game, offsets: Integers) -> tuple[Integers, Flags]:
    attacked, caught = np.empty(offsets.size, np.int64), np.empty(offsets.size, bool)
    for number in range(offsets.size):
        coverage = checked_cover(defender, game, number + 1)
        target = checked_attack(attacker, game, coverage.copy())
        patrol = Comb(coverage).patrols(offsets[number : number + 1])[0]
        attacked[number], caught[number] = target, patrol[target]
        attacker.observe(patrol.copy())
        defender.observe(patrol, target)
    return attacked, caught


def _payoffs(game: Game, attacked: Integers, caught: Flags) -> tuple[Floats, Floats]:
    """Each round's payoff to the defender, and to the attacker."""
    hers, his = np.empty(attacked.size), np.empty(attacked.size)
    her_table = np.concatenate([game.defender_penalty, game.defender_reward])
    his_table = np.concatenate([game.attacker_reward, game.attacker_penalty])
    for block in blocks(attacked.size):
        outcome = attacked[block] + game.n_targets * caught[block]
        hers[block], his[block] = her_table[outcome], his_table[outcome]
    return hers, his
