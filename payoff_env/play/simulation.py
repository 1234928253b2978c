"""Repeated attacks on a fixed coverage, or on a defender who changes it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from payoff_env.play import intervals
from payoff_env.play.attackers import Attacker, checked_attack, require_methods, separate
from payoff_env.play.bandit import Bandit
from payoff_env.play.defenders import Defender, checked_cover, checked_defender, is_meant_as_defender
from payoff_env.play.learning import Learning, learned_attacks
from payoff_env.play.memoryless import Lottery
from payoff_env.text import attacker_name, rounded
from solvers.game import Game, checked_coverage, target_column
from solvers.opposition import Opposition, TypeRule
from solvers.strategy import (
    Comb,
    Flags,
    Seed,
    Strategy,
    blocks,
    checked_rounds,
    checked_strategy,
    draw_offsets,
    generator,
)
from solvers.support.display import Columns, Tabular, counted, largest
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_type

HOME = -1
"""In place of a target: he stayed home."""


class _Setting(NamedTuple):
    """All that it takes to play a run again."""

    game: Game
    coverage: Strategy | Floats | Defender
    """Pickles of earlier releases hold a bare coverage."""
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
    attacked: Indices
    """The target, or -1 where he stayed home."""
    caught: Flags
    mean: float
    """The defender's mean payoff."""
    _setting: _Setting = field(repr=False)
    _replay_seed: int = field(repr=False)

    @property
    def catch_rate(self) -> float:
        """The share of the attacks that a guard stopped."""
        return int(self.caught.sum()) / (int(np.count_nonzero(self.attacked != HOME)) or 1)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """A 95% confidence interval for the expected value of `mean`, over runs of this many rounds.

        Unless the coverage is fixed and the attacker is a built-in one without memory, rounds may depend on each
        other. The first use then measures how runs differ, by playing 19 more with copies of the players.
        """
        game, plan, attacker, rounds = self._setting
        payoffs, coverage = _payoff_tables(game, attacker)[0], _fixed_coverage(plan)
        stopping = np.zeros(payoffs.shape[2])
        stopping[: game.n_targets] = 0.5 if coverage is None else coverage * game.catch_rate
        chances = np.array([1 - stopping, stopping])[:, None]
        if (odds := _known_odds(game, plan, attacker)) is not None:
            return intervals.from_distribution(self.mean, rounds, payoffs, chances * odds)
        rng, plan, attacker = generator(self._replay_seed), separate(plan), separate(attacker)
        others = [simulate(game, plan, attacker, rounds, rng).mean for _ in range(intervals.RUNS - 1)]
        possible = payoffs[(chances > 0) & np.isfinite(_payoff_tables(game, attacker)[1][1])]
        return intervals.from_runs(np.array([self.mean, *others]), rounds, possible)

    def columns(self) -> Columns:
        """One row a round, as `pandas.DataFrame` takes it: the target attacked, the catch, and both payoffs."""
        names = self._setting.game.names
        return {
            "round": np.arange(1, self.attacked.size + 1),
            "target": self.attacked if names is None else np.array([*names, None], object)[self.attacked],
            "caught": self.caught,
            "defender_payoff": self.defender_payoffs,
            "attacker_payoff": self.attacker_payoffs,
        }

    def _heading(self) -> list[str]:
        game, coverage, attacker, rounds = self._setting
        mean = f"Defender's mean payoff {rounded(self.mean)}"
        if "interval" in vars(self) or _known_odds(game, coverage, attacker) is not None:  # printing plays no runs
            mean += f" (95%: {' to '.join(map(rounded, self.interval))})"
        return [
            f"{counted(rounds, 'round')} against {attacker_name(attacker)}",
            f"{mean}, {self.catch_rate:.1%} caught"
            + f", {np.mean(self.attacked == HOME):.1%} at home" * bool(game.outside_option),
        ]

    def _shown(self) -> Columns:
        game = self._setting.game
        rounds = self.attacked != HOME, self.caught
        attacks, catches = (np.bincount(self.attacked[which], minlength=game.n_targets) for which in rounds)
        return {"target": target_column(game), "attacks": attacks, "catches": catches}

    def _foremost(self, count: int) -> Indices:
        return largest(count, self._shown()["attacks"])


def sample_patrols(coverage: ArrayLike | Strategy, rounds: int, seed: Seed = None) -> Flags:
    """Which targets are guarded in each of `rounds` independent rounds.

    Parameters
    ----------
    coverage
        Each target's chance of being guarded. No round takes more guards than their sum, rounded up. A `Strategy`
        gives its own days.
    rounds
        How many.
    seed
        `simulate` plays these very patrols when it is given the same seed.

    Returns
    -------
    ndarray
        Flags, with a row for each round and a column for each target.

    Examples
    --------
    >>> from payoff_env import sample_patrols
    >>> sample_patrols([0.5, 0.5, 1], rounds=3, seed=0).sum(axis=1)
    array([2, 2, 2])
    """
    strategy = coverage if isinstance(coverage, Strategy) else Comb(checked_coverage(coverage))
    return strategy.sample(rounds, seed)


def simulate(
    game: Game, coverage: ArrayLike | Strategy | Defender, attacker: Attacker, rounds: int, seed: Seed = None
) -> Simulation:
    """Play a series of attacks on patrols that are drawn at random.

    Parameters
    ----------
    game
        The targets and the guards.
    coverage
        The probability that each target is guarded, whose patrols are those of `sample_patrols(coverage, rounds,
        seed)`. Or a `Strategy`, which a game with teams needs. Or a `Defender`, who sets the coverage in each round.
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
    require_type("game", game, Game)
    require_methods("attacker", attacker, "attack")
    plan = checked_defender(coverage) if is_meant_as_defender(coverage) else checked_strategy(cast(Any, coverage), game)
    odds = _known_odds(game, plan, attacker)
    if odds is None and hasattr(attacker, "_types"):
        raise ValueError(f"a {type(attacker).__name__} is simulated against a fixed coverage or strategy only")
    rounds = checked_rounds(rounds, game.n_targets if odds is None else 1)
    rng = generator(seed)
    offsets = draw_offsets(rounds, rng)
    attacker_seed, replay_seed = rng.integers(2**63, size=2).tolist()
    attacker_rng = generator(attacker_seed)
    # Shallow copies keep `interval` true to this run if the caller goes on to change a player's settings.
    setting = _Setting(game, separate(plan, deep=False), separate(attacker, deep=False), rounds)
    # A guard stops the attack if the round's draw is below the catch rate.
    draws = rng.random(rounds) if "catch_rate" in game._in_force() else np.zeros(rounds)

    if not isinstance(plan, Strategy):
        plan.reset(game, generator(int(rng.integers(2**63))))
        attacker.reset(game, attacker_rng)
        choices, guarded = _both_in_turn(plan, attacker, game, offsets, draws)
    elif odds is not None:
        choices = _drawn_attacks(Lottery(odds.ravel()), rounds, attacker_rng)
    elif type(attacker) is Learning:
        choices = learned_attacks(attacker, game, plan, offsets, attacker_rng)
    else:
        attacker.reset(game, attacker_rng)
        choices = _attacks_in_turn(attacker, game, plan, offsets, draws)

    tables, attacked = _payoff_tables(game, attacker), choices
    if tables[0][0].size > game.n_targets:
        attacked = choices % tables.shape[-1]
        attacked[attacked == game.n_targets] = HOME
    if isinstance(plan, Strategy):
        guarded = np.concatenate([plan._guards(offsets[block], attacked[block]) for block in blocks(rounds)])
    caught = guarded
    if game._in_force():
        caught &= draws < np.append(np.full(game.n_targets, game.catch_rate), 0)[attacked]  # nobody is caught at home
    hers, his = _payoffs(tables, choices, caught)
    return Simulation(hers, his, attacked, caught, float(hers.mean()), setting, replay_seed)


def _fixed_coverage(plan: Strategy | Floats | Defender) -> Floats | None:
    return plan.coverage if isinstance(plan, Strategy) else plan if isinstance(plan, np.ndarray) else None


def _known_odds(game: Game, plan: Strategy | Floats | Defender, attacker: Attacker) -> Floats | None:
    """The odds of each *choice*, a type and a target of his plain game, if they are the same in every round."""
    coverage = _fixed_coverage(plan)
    if coverage is None or not (getattr(attacker, "choice_rule", None) or hasattr(attacker, "_types")):
        return None
    return Opposition.of(attacker).chances(game, coverage)


def _payoff_tables(game: Game, attacker: Attacker) -> Floats:
    """The axes are the player, whether he is caught, the type and the target of his plain game."""
    types = [each.payoffs(game) for each in getattr(attacker, "_types", [TypeRule()])]
    tables = [
        [[own.defender_penalty, own.defender_reward], [own.attacker_reward, own.attacker_penalty]] for own in types
    ]
    return np.moveaxis(np.array(tables), 0, 2)


def _drawn_attacks(lottery: Lottery, rounds: int, rng: Generator) -> Indices:
    choices = np.empty(rounds, np.int64)
    for block in blocks(rounds):
        choices[block] = lottery.targets(rng.random(block.stop - block.start))
    return choices


def _attacks_in_turn(attacker: Attacker, game: Game, strategy: Strategy, offsets: Indices, draws: Floats) -> Indices:
    choices = np.empty(offsets.size, np.int64)
    for block in blocks(offsets.size, game.n_targets):
        for number, patrol in enumerate(strategy._patrols(offsets[block]), block.start):
            choices[number] = checked_attack(attacker, game, strategy.coverage.copy())
            _show(attacker, game, patrol, draws[number])
    return choices


def _both_in_turn(
    defender: Defender, attacker: Attacker, game: Game, offsets: Indices, draws: Floats
) -> tuple[Indices, Flags]:
    choices, guarded = np.empty(offsets.size, np.int64), np.empty(offsets.size, bool)
    for number in range(offsets.size):
        coverage = checked_cover(defender, game, number + 1)
        choices[number] = target = checked_attack(attacker, game, coverage.copy())
        patrol = Comb(coverage)._patrols(offsets[number : number + 1])[0]
        guarded[number] = target < game.n_targets and patrol[target]
        _show(attacker, game, patrol, draws[number])
        defender.observe(patrol, target if target < game.n_targets else HOME)
    return choices, guarded


def _show(attacker: Attacker, game: Game, patrol: Flags, draw: float) -> None:
    """A `Bandit` knows only his own luck, so he misses a guard who fails to stop him."""
    attacker.observe(patrol & (draw < game.catch_rate) if isinstance(attacker, Bandit) else patrol.copy())


def _payoffs(tables: Floats, choices: Indices, caught: Flags) -> tuple[Floats, Floats]:
    """Each round's payoff to the defender, and to the attacker."""
    hers, his = np.empty(choices.size), np.empty(choices.size)
    her_table, his_table = tables.reshape(2, -1)
    for block in blocks(choices.size):
        outcome = choices[block] + her_table.size // 2 * caught[block]
        hers[block], his[block] = her_table[outcome], his_table[outcome]
    return hers, his
