"""A batch of series of attacks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from payoff_env.envs.engine.repeated.attackers import (
    IN_PYTHON,
    Attackers,
    draw_attackers,
    draw_attacks,
    pack_attackers,
    unpack_attacker,
)
from payoff_env.envs.engine.repeated.history import History, Rows
from payoff_env.envs.engine.source import GameSource
from payoff_env.families import Games, draw_games, unpack
from payoff_env.families.packing import PayoffRows, payoff_ranges, payoff_rows
from payoff_env.families.populations import POPULATIONS
from payoff_env.play.attackers import Attacker, checked_attack, checked_attacker, separate
from solvers import Budget, Game, equilibrium
from solvers.game import checked_coverage
from solvers.strategy import Comb, Flags, checked_rounds, draw_offsets
from solvers.support.compiled import Records, kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_choice

Opponent = Attacker | str | Callable[[Generator, Game], Attacker]
Designer = Callable[[Game, Budget], Game]


class _Instance(NamedTuple):
    """The game of one series."""

    game: Game
    budget: Budget | None
    designed: Game


_Lazy = _Instance | Callable[[], _Instance]  # a batch has no time to make objects that nobody asks for


class Round(NamedTuple):
    """One entry a series, and zeros for those that did not play."""

    chances: Floats
    """For an attacker who plays in Python, 1 at his target."""
    payoff: Floats
    expected_payoff: Floats


class Series:
    """`size` series of `rounds` attacks by `opponent`, on the games of `source` after `design`, if there is one."""

    def __init__(self, source: GameSource, size: int, rounds: int, opponent: Opponent, design: Designer | None) -> None:
        self.source, self.rounds, self.slots = source, checked_rounds(rounds), np.arange(size)
        self._opponent, self._design = _checked_opponent(opponent), design
        n = source.n_targets
        self.games, self.undesigned = (PayoffRows._make([*np.zeros((4, size, n)), np.zeros(size)]) for _ in range(2))
        self.history, self.attackers = History(size, n, self.rounds), Attackers(self.games, self.rounds)
        self.history.played[:] = self.rounds
        self.payoff_range = np.ones(size)
        # The last round:
        self.coverage, self.patrols = np.zeros((size, n)), np.zeros((size, n), bool)
        self.attacked, self.caught = np.zeros(size, np.int64), np.zeros(size, bool)
        self._instances: dict[int, _Lazy] = {}
        self._in_python: dict[int, Attacker] = {}
        self._fixed: _Instance | None = None

    @property
    def turns_left(self) -> Indices:
        """The rounds that each series has still to play: 0 also if it has not begun."""
        return self.rounds - self.history.played

    @property
    def over(self) -> Flags:
        """Which series have no round left."""
        return self.history.played == self.rounds

    def require_started(self) -> None:
        if not self._instances:
            raise ResetNeeded("call reset() first")

    def start(
        self,
        slots: Indices,
        rng: Generator,
        pairs: Sequence[tuple[Game, Budget | None]] | None = None,
        attackers: Sequence[Attacker] | None = None,
    ) -> None:
        """Begin new series in `slots`. The games and the attackers are drawn, unless they are given."""
        instances, undesigned, designed = self._draw_games(slots.size, rng, pairs)
        records, in_python = self._draw_attackers(instances, undesigned, rng, attackers)
        self._instances.update(zip(slots.tolist(), instances, strict=True))
        for slot in self._in_python.keys() & slots.tolist():
            del self._in_python[slot]
        self._in_python |= {int(slots[index]): attacker for index, attacker in in_python.items()}
        for own, new in zip((*self.games, *self.undesigned), (*designed, *undesigned), strict=True):
            own[slots] = new
        self.attackers.start(slots, records)
        self.history.start(slots, self.games)
        self.payoff_range[slots], self.coverage[slots] = payoff_ranges(designed), self.history.equilibrium[slots]

    def change_for(self, slot: int, coverage: ArrayLike) -> Floats:
        """The change for which `coverage_for` gives `coverage`, which the guards must be able to supply."""
        return checked_coverage(coverage, self.designed_game(slot)) - self._equilibrium(slot)

    def coverage_for(self, changes: NDArray[Any]) -> Floats:
        """Each equilibrium coverage plus its row of `changes`, made feasible."""
        changes = changes.astype(np.float64, order="C")
        return _feasible(self.history.equilibrium, changes, self.games.attacker_penalty, self.games.resources)

    def chances(self, coverage: Floats) -> Floats:
        """How the built-in attackers would answer `coverage` in the coming round."""
        return self.attackers.chances((~self.over).nonzero()[0], self.history.played, coverage)

    def play(
        self, coverage: Floats, rng: Generator, chances: Floats | None = None, idle: Flags | bool = False
    ) -> Round:
        """One round of every series that is neither over nor `idle`. Attacks follow `chances` if they are given."""
        over, chances = self.over | idle, self.chances(coverage) if chances is None else chances
        running = (~over).nonzero()[0]
        in_python = {slot: attacker for slot, attacker in self._in_python.items() if not over[slot]}
        for slot, attacker in in_python.items():  # first, because they may raise
            chances[slot, checked_attack(attacker, self.designed_game(slot), coverage[slot].copy())] = 1
        draws, offsets = np.zeros(over.size), np.zeros(over.size, np.int64)
        draws[running], offsets[running] = rng.random(running.size), draw_offsets(running.size, rng)
        played = self.resolve(running, coverage, chances, draw_attacks(chances, draws), offsets)
        self.history.record(running, coverage, self.patrols, self.attacked)
        self.attackers.learn(running, self.history.played, chances, self.patrols, self.attacked)
        for slot, attacker in in_python.items():
            attacker.observe(self.patrols[slot].copy())
        return played

    def resolve(self, slots: Indices, coverage: Floats, chances: Floats, attacked: Indices, offsets: Indices) -> Round:
        """What comes of these attacks, and of the patrols at these offsets. The history does not count the round."""
        patrols = Comb(coverage)._patrols(offsets)
        self.coverage, self.patrols = coverage.copy(), patrols
        self.attacked, self.caught = attacked, patrols[self.slots, attacked]
        reward, penalty = self.games.defender_reward, self.games.defender_penalty
        payoffs = _payoffs(reward, penalty, slots, coverage, chances, patrols, attacked)
        return Round(chances, payoffs[0], payoffs[1])

    def observe(self, slots: Indices | None = None) -> Rows:
        """One new flat row for each of `slots`, or for every series."""
        rows = self.history.rows.copy() if slots is None else self.history.rows[slots]
        return rows.reshape(len(rows), -1)

    def pair(self, slot: int) -> tuple[Game, Budget | None]:
        """A series' game before design, and its budget."""
        return self._instance(slot)[:2]

    def designed_game(self, slot: int) -> Game:
        """The game that a series plays."""
        return self._instance(slot).designed

    def attacker(self, slot: int) -> Attacker:
        """A series' hidden attacker. A built-in one is made anew, and has learned nothing."""
        self.require_started()
        return self._in_python[slot] if slot in self._in_python else unpack_attacker(self.attackers.records[slot])

    def picture(self, slot: int, mode: str) -> Any:
        """A series' design and last round, in one of the render modes."""
        from payoff_env.envs.engine.rendering import render, unspent_share

        game, budget, designed = self._instance(slot)
        attacked = int(self.attacked[slot]) if self._instances and self.history.played[slot] else None
        coverage = self._equilibrium(slot) if attacked is None else self.coverage[slot]
        return render(mode, game, designed, coverage.copy(), attacked, unspent_share(budget, game, designed))

    def _equilibrium(self, slot: int) -> Floats:
        return self.history.equilibrium[slot] if self._instances else equilibrium(self.designed_game(slot)).coverage

    def _instance(self, slot: int) -> _Instance:
        """Before the first series, the fixed game."""
        if not self._instances and self.source.fixed:
            return self._fixed_game()
        self.require_started()
        if not isinstance(instance := self._instances[slot], _Instance):
            self._instances[slot] = instance = instance()
        return instance

    def _draw_games(
        self, count: int, rng: Generator, pairs: Sequence[tuple[Game, Budget | None]] | None
    ) -> tuple[Sequence[_Lazy], PayoffRows, PayoffRows]:
        """The games, and their rows before and after design."""
        source = self.source
        if pairs is None and source.fixed is not None:
            fixed, copies = self._fixed_game(), np.zeros(count, np.intp)
            before, after = (PayoffRows._make(part[copies] for part in rows) for rows in _rows([fixed]))
            return [fixed] * count, before, after
        if pairs is None and isinstance(source.family, str):
            games = draw_games(source.family, source.norm, source.n_targets, rng, count)
            if self._design is None:
                later = [partial(_undesigned, games, index, source.norm) for index in range(count)]
                return later, payoff_rows(games), payoff_rows(games)
            pairs = [unpack(games, index, source.norm) for index in range(count)]
        instances = [self._designed(*pair) for pair in pairs or [source.draw(rng) for _ in range(count)]]
        return instances, *_rows(instances)

    def _draw_attackers(
        self, instances: Sequence[_Lazy], games: PayoffRows, rng: Generator, attackers: Sequence[Attacker] | None
    ) -> tuple[Records, dict[int, Attacker]]:
        """The attackers' records, and by their place those who play in Python."""
        opponent = self._opponent
        if attackers is not None:
            records = pack_attackers(attackers)
        elif isinstance(opponent, str):
            return draw_attackers(opponent, rng, games), {}
        elif isinstance(opponent, Attacker):
            attackers, records = [opponent] * len(instances), pack_attackers([opponent]).repeat(len(instances))
        else:
            attackers = [checked_attacker(opponent(rng, _made(each).game)) for each in instances]
            records = pack_attackers(attackers)
        in_python = {index: separate(attackers[index]) for index in (records["way"] == IN_PYTHON).nonzero()[0].tolist()}
        for index, attacker in in_python.items():
            attacker.reset(_made(instances[index]).designed, np.random.default_rng(rng.integers(2**63)))
        return records, in_python

    def _designed(self, game: Game, budget: Budget | None) -> _Instance:
        return _Instance(game, budget, game if budget is None or self._design is None else self._design(game, budget))

    def _fixed_game(self) -> _Instance:
        assert self.source.fixed is not None
        self._fixed = self._fixed or self._designed(*self.source.fixed)
        return self._fixed


def _checked_opponent(opponent: object) -> Opponent:
    if isinstance(opponent, str):
        return require_choice("attacker", opponent, list(POPULATIONS))
    if callable(opponent) and not isinstance(opponent, type | Attacker):
        return cast(Opponent, opponent)
    return separate(checked_attacker(opponent))


def _undesigned(games: Games, index: int, norm: str) -> _Instance:
    game, budget = unpack(games, index, norm)
    return _Instance(game, budget, game)


def _made(instance: _Lazy) -> _Instance:
    return instance if isinstance(instance, _Instance) else instance()


def _rows(instances: Sequence[_Instance]) -> tuple[PayoffRows, PayoffRows]:
    return payoff_rows([each.game for each in instances]), payoff_rows([each.designed for each in instances])


@kernel
def _feasible(equilibrium: Floats, changes: Floats, penalty: Floats, guards: Floats) -> Floats:
    """Each sum is clipped to [0, 1], removed targets get 0, and what needs too many guards is scaled down."""
    coverage = np.empty(changes.shape)
    for slot in range(guards.size):
        needed, usual = 0.0, 0.0
        for target in range(changes.shape[1]):
            wanted = min(1.0, max(0.0, equilibrium[slot, target] + changes[slot, target]))
            coverage[slot, target] = wanted if penalty[slot, target] > -np.inf else 0.0
            needed, usual = needed + coverage[slot, target], usual + equilibrium[slot, target]
        available = max(guards[slot], usual)  # which rounding may have put higher
        if needed > available:
            for target in range(changes.shape[1]):
                coverage[slot, target] *= available / needed
    return coverage


@kernel
def _payoffs(
    reward: Floats,
    penalty: Floats,
    slots: Indices,
    coverage: Floats,
    chances: Floats,
    patrols: Flags,
    attacked: Indices,
) -> Floats:
    """Two rows: the defender's payoffs, and what she could expect."""
    result = np.zeros((2, attacked.size))
    for slot in slots:
        hit, expected = attacked[slot], 0.0
        for target in range(coverage.shape[1]):
            covered = coverage[slot, target]
            utility = covered * reward[slot, target] + (1 - covered) * penalty[slot, target]
            expected += chances[slot, target] * utility
        result[0, slot], result[1, slot] = reward[slot, hit] if patrols[slot, hit] else penalty[slot, hit], expected
    return result
