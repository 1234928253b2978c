"""A batch of series of attacks. The single environments hold a batch of one, so all play by the same rules."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from payoff_env.envs.engine.repeated.history import History, Rows
from payoff_env.envs.engine.repeated.minds import (
    LOGIT,
    MIND,
    OUTSIDE,
    POPULATIONS,
    Minds,
    attacker_with,
    draw_attacks,
    draw_minds,
    mind_of,
)
from payoff_env.envs.engine.source import GameSource
from payoff_env.families import Games, draw_games, unpack
from payoff_env.families.populations import largest_rewards
from payoff_env.play.attackers import Attacker, checked_attack, checked_attacker, separate
from payoff_env.play.patrols import Comb, Flags, Integers, checked_rounds, draw_offsets
from solvers import Budget, Game, solve
from solvers.game import checked_coverage, payoffs_of
from solvers.support.compiled import Records, kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, require_choice

Opponent = Attacker | str | Callable[[Generator, Game], Attacker]
Design = Callable[[Game, Budget], Game]

NEARLY_BEST = 60
"""The rationality, times the largest reward, of a `Quantal` who is close to a best response."""


class Setting(NamedTuple):
    """The game of one series."""

    game: Game
    budget: Budget | None
    designed: Game


class Round(NamedTuple):
    """One entry a series, and zeros for those that did not play."""

    chances: Floats
    """If the attacker is `OUTSIDE`, 1 at his target."""
    payoff: Floats
    expected_payoff: Floats


class Series:
    """`size` series of `rounds` attacks by `opponent`, on the games of `source` after `design`, if there is one."""

    def __init__(self, source: GameSource, size: int, rounds: int, opponent: Opponent, design: Design | None) -> None:
        self.source, self.rounds, self.slots = source, checked_rounds(rounds), np.arange(size)
        self._opponent, self._design = _checked_opponent(opponent), design
        n = source.n_targets
        self.history, self.minds = History(size, n, self.rounds), Minds(size, n, self.rounds)
        self.history.played[:] = self.rounds
        self.payoffs, self.undesigned = np.zeros((size, 4, n)), np.zeros((size, 4, n))
        self.guards, self.payoff_range = np.zeros(size), np.ones(size)
        # The last round:
        self.coverage, self.attacked, self.caught = np.zeros((size, n)), np.zeros(size, np.int64), np.zeros(size, bool)
        self._settings: dict[int, Setting | Callable[[], Setting]] = {}
        self._outsiders: dict[int, Attacker] = {}
        self._fixed: Setting | None = None

    @property
    def over(self) -> Flags:
        """Which series have played all their rounds, or have not begun."""
        return self.history.played == self.rounds

    def require_started(self) -> None:
        if not self._settings:
            raise ResetNeeded("call reset() first")

    def start(
        self,
        slots: Indices,
        rng: Generator,
        pairs: Sequence[tuple[Game, Budget | None]] | None = None,
        attackers: Sequence[Attacker] | None = None,
    ) -> None:
        """Begin new series in `slots`. The games and the attackers are drawn, unless they are given."""
        settings, undesigned, payoffs, guards = self._games(slots.size, rng, pairs)
        minds, outsiders = self._attackers(settings, undesigned, rng, attackers)
        self._settings.update(zip(slots.tolist(), settings, strict=True))
        for slot in self._outsiders.keys() & slots.tolist():
            del self._outsiders[slot]
        self._outsiders |= {int(slots[index]): attacker for index, attacker in outsiders.items()}
        self.minds.start(slots, minds)
        self.history.start(slots, payoffs, guards)
        spread = payoffs[:, 0].max(axis=1) - payoffs[:, 1].min(axis=1)
        self.payoffs[slots], self.undesigned[slots] = payoffs, undesigned
        self.guards[slots], self.payoff_range[slots] = guards, np.where(spread > 0, spread, 1)
        self.coverage[slots] = self.history.equilibrium[slots]

    def change_for(self, slot: int, coverage: ArrayLike) -> Floats:
        """The change for which `coverage_for` gives `coverage`, which the guards must be able to supply."""
        self.require_started()
        return checked_coverage(coverage, self.setting(slot).designed) - self.history.equilibrium[slot]

    def coverage_for(self, changes: NDArray[Any]) -> Floats:
        """Each equilibrium coverage plus its row of `changes`, made feasible."""
        return feasible(self.history.equilibrium, changes.astype(np.float64, order="C"), self.payoffs, self.guards)

    def chances(self, coverage: Floats) -> Floats:
        """How the built-in attackers would answer `coverage` in the coming round."""
        running = (~self.over).nonzero()[0]
        return self.minds.chances(running, self.payoffs, self.guards, self.history.played, coverage)

    def score_lines(self) -> tuple[Floats, Floats]:
        """a and s, such that the coming attack has odds exp(a − s·coverage). `NEARLY_BEST` stands in for the best."""
        minds, reward, penalty = self.minds.records[:, None], self.payoffs[:, 2], self.payoffs[:, 3]
        kept = penalty > -np.inf
        penalty = np.where(kept, penalty, 0)
        sharpness = np.where(
            minds["kind"] < LOGIT, NEARLY_BEST / largest_rewards(self.payoffs)[:, None], minds["sharpness"]
        )
        sharpness = np.where(minds["kind"] > LOGIT, 0, sharpness)
        scores = sharpness * (minds["reward_weight"] * reward + minds["penalty_weight"] * penalty)
        slopes = sharpness * (minds["expectation"] * (reward - penalty) - minds["coverage_weight"])
        with np.errstate(divide="ignore"):
            return np.where(
                minds["kind"] > LOGIT, np.log(self.chances(self.coverage)), np.where(kept, scores, -np.inf)
            ), slopes

    def play(
        self, coverage: Floats, rng: Generator, chances: Floats | None = None, idle: Flags | bool = False
    ) -> Round:
        """One round of every series that is neither over nor `idle`. Attacks follow `chances` if they are given."""
        over, chances = self.over | idle, self.chances(coverage) if chances is None else chances
        running = (~over).nonzero()[0]
        outsiders = {slot: attacker for slot, attacker in self._outsiders.items() if not over[slot]}
        for slot, attacker in outsiders.items():  # first, because they may raise
            chances[slot, checked_attack(attacker, self.setting(slot).designed, coverage[slot].copy())] = 1
        draws, offsets = np.zeros(over.size), np.zeros(over.size, np.int64)
        draws[running], offsets[running] = rng.random(running.size), draw_offsets(running.size, rng)
        attacked, patrols = draw_attacks(chances, draws), Comb(coverage).patrols(offsets)
        self.minds.learn(running, self.payoffs, self.history.played, chances, patrols, attacked)
        self.history.record(running, coverage, patrols, attacked)
        self.coverage, self.attacked, self.caught = coverage.copy(), attacked, patrols[self.slots, attacked]
        for slot, attacker in outsiders.items():
            attacker.observe(patrols[slot].copy())
        return Round(chances, *_payoffs(self.payoffs, running, coverage, chances, patrols, attacked))

    def observe(self, slots: Indices | None = None) -> Rows:
        """One new flat row for each of `slots`, or for every series."""
        rows = self.history.rows.copy() if slots is None else self.history.rows[slots]
        return rows.reshape(len(rows), -1)

    def setting(self, slot: int) -> Setting:
        """A series' game. Before the first, the fixed one."""
        if not self._settings and self.source.fixed:
            return self._fixed_setting()
        self.require_started()
        self._settings[slot] = setting = _made(self._settings[slot])
        return setting

    def attacker(self, slot: int) -> Attacker:
        """A series' hidden attacker. A built-in one is made anew, and has learned nothing."""
        self.require_started()
        return self._outsiders[slot] if slot in self._outsiders else attacker_with(self.minds.records[slot])

    def picture(self, slot: int, mode: str) -> Any:
        """A series' design and last round, in one of the render modes."""
        from payoff_env.envs.engine.rendering import render, unspent_share

        self.require_started()
        game, budget, designed = self.setting(slot)
        attacked = int(self.attacked[slot]) if self.history.played[slot] else None
        return render(mode, game, designed, self.coverage[slot].copy(), attacked, unspent_share(budget, game, designed))

    def _games(
        self, count: int, rng: Generator, pairs: Sequence[tuple[Game, Budget | None]] | None
    ) -> tuple[Sequence[Setting | Callable[[], Setting]], Floats, Floats, Floats]:
        """The settings, the payoffs before and after design, and the guards. Objects are made only where needed."""
        source = self.source
        if pairs is None and source.fixed is not None:
            undesigned, designed, guards = (array.repeat(count, axis=0) for array in _arrays([self._fixed_setting()]))
            return [self._fixed_setting()] * count, undesigned, designed, guards
        if pairs is None and isinstance(source.family, str):
            games = draw_games(source.family, source.norm, source.n_targets, rng, count)
            if self._design is None:
                later = [partial(_undesigned, games, index, source.norm) for index in range(count)]
                return later, games.payoffs, games.payoffs, games.terms[:, 0].copy()
            pairs = [unpack(games, index, source.norm) for index in range(count)]
        settings = [self._designed(*pair) for pair in pairs or [source.draw(rng) for _ in range(count)]]
        return settings, *_arrays(settings)

    def _attackers(
        self,
        settings: Sequence[Setting | Callable[[], Setting]],
        payoffs: Floats,
        rng: Generator,
        attackers: Sequence[Attacker] | None,
    ) -> tuple[Records, dict[int, Attacker]]:
        """The attackers' records, and by their place those that play in Python."""
        opponent = self._opponent
        if attackers is None and isinstance(opponent, str):
            return draw_minds(opponent, rng, payoffs), {}
        if attackers is None and isinstance(opponent, Attacker):
            attackers, minds = [opponent] * len(settings), np.array([mind_of(opponent)], MIND).repeat(len(settings))
        else:
            if attackers is None and callable(opponent):
                attackers = [checked_attacker(opponent(rng, _made(setting).game)) for setting in settings]
            assert attackers is not None
            minds = np.array([mind_of(attacker) for attacker in attackers], MIND)
        outsiders = {index: separate(attackers[index]) for index in (minds["kind"] == OUTSIDE).nonzero()[0].tolist()}
        for index, attacker in outsiders.items():
            attacker.reset(_made(settings[index]).designed, np.random.default_rng(rng.integers(2**63)))
        return minds, outsiders

    def _designed(self, game: Game, budget: Budget | None) -> Setting:
        return Setting(game, budget, game if budget is None or self._design is None else self._design(game, budget))

    def _fixed_setting(self) -> Setting:
        assert self.source.fixed is not None
        self._fixed = self._fixed or self._designed(*self.source.fixed)
        return self._fixed


def exact_design(game: Game, budget: Budget, attacker: Attacker | None = None) -> Game:
    """The best design against `attacker`."""
    return solve(game, budget, attacker=attacker).game


def _checked_opponent(opponent: object) -> Opponent:
    if isinstance(opponent, str):
        return require_choice("attacker", opponent, POPULATIONS)
    if callable(opponent) and not isinstance(opponent, type | Attacker):
        return cast(Opponent, opponent)
    return separate(checked_attacker(opponent))


def _undesigned(games: Games, index: int, norm: str) -> Setting:
    game, budget = unpack(games, index, norm)
    return Setting(game, budget, game)


def _made(setting: Setting | Callable[[], Setting]) -> Setting:
    return setting if isinstance(setting, Setting) else setting()


def _arrays(settings: Sequence[Setting]) -> tuple[Floats, Floats, Floats]:
    original = np.array([payoffs_of(setting.game)[:4] for setting in settings])
    designed = np.array([payoffs_of(setting.designed)[:4] for setting in settings])
    return original, designed, np.array([setting.game.resources for setting in settings])


@kernel
def feasible(equilibrium: Floats, changes: Floats, payoffs: Floats, guards: Floats) -> Floats:
    """Each sum is clipped to [0, 1], removed targets get 0, and what needs too many guards is scaled down."""
    coverage = np.empty(changes.shape)
    for slot in range(guards.size):
        needed, usual = 0.0, 0.0
        for target in range(changes.shape[1]):
            wanted = min(1.0, max(0.0, equilibrium[slot, target] + changes[slot, target]))
            coverage[slot, target] = wanted if payoffs[slot, 3, target] > -np.inf else 0.0
            needed, usual = needed + coverage[slot, target], usual + equilibrium[slot, target]
        available = max(guards[slot], usual)  # which rounding may have put higher
        if needed > available:
            for target in range(changes.shape[1]):
                coverage[slot, target] *= available / needed
    return coverage


@kernel
def _payoffs(
    payoffs: Floats, slots: Indices, coverage: Floats, chances: Floats, patrols: Flags, attacked: Integers
) -> Floats:
    """Two rows: the defender's payoffs, and what she could expect."""
    result = np.zeros((2, attacked.size))
    for slot in slots:
        hit, expected = attacked[slot], 0.0
        for target in range(coverage.shape[1]):
            covered = coverage[slot, target]
            utility = covered * payoffs[slot, 0, target] + (1 - covered) * payoffs[slot, 1, target]
            expected += chances[slot, target] * utility
        result[0, slot], result[1, slot] = payoffs[slot, 0 if patrols[slot, hit] else 1, hit], expected
    return result
