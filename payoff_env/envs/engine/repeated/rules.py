"""What the two ids of `RepeatedAttack` share: their actions, their rewards and their `info`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from payoff_env.envs.engine.repeated.attackers import LOGIT, game_at
from payoff_env.envs.engine.repeated.series import Designer, Opponent, Round, Series
from payoff_env.envs.engine.rules import Rules, SingleEnv, Space, action_array, checked_rounds_or_default
from payoff_env.families.packing import PayoffRows
from solvers import equilibrium
from solvers.best_response.levels import cover_by_newton
from solvers.strategy import Flags
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, flag
from solvers.ties import respond


class SeriesRules(Rules):
    """The defender sets the coverage anew in each round. A subclass says who attacks, and what she sees."""

    _episodes: Series
    _needs_budget = False
    _expected_rewards = False

    def _set_up_series(self, size: int, opponent: Opponent, design: Designer | None, arguments: dict[str, Any]) -> None:
        rounds = checked_rounds_or_default(arguments.pop("rounds", None))
        self._episodes = Series(self._source, size, rounds, opponent, design)
        self._track_optimum = flag("track_optimum", arguments.pop("track_optimum", False))
        self._earned, self._expected, self._greedy, self._ceiling = (np.zeros(size) for _ in range(4))

    def _action_space(self) -> Space:
        return spaces.Box(-1, 1, (self._source.n_targets,), np.float32)

    def _start(self, slots: Indices, pairs: Any, attackers: Any) -> None:
        series = self._episodes
        series.start(slots, self.np_random, pairs, attackers)
        self._earned[slots] = self._expected[slots] = self._greedy[slots] = 0
        for slot in slots.tolist() if self._track_optimum else ():
            # Whatever his rule for ties, a best response leaves her no more than the equilibrium's value.
            attacker = series.attacker(slot) if series.attackers.records["way"][slot] == LOGIT else None
            self._ceiling[slot] = equilibrium(series.designed_game(slot), attacker=attacker).defender_value

    def _play(self, actions: Any, batch_shape: tuple[int, ...], idle: Flags | bool) -> Floats:
        series, games = self._episodes, self._episodes.games
        changes = action_array(actions, (*batch_shape, self._source.n_targets), "fiu", "numbers")
        played = self._round(series.coverage_for(changes if batch_shape else changes[None]), idle)
        self._earned += played.payoff
        self._expected += played.expected_payoff
        if self._track_optimum and not series.attackers.see_coverage.all():
            saved = (games.defender_reward - games.defender_penalty) * best_guards(games, played.chances)
            self._greedy += (played.chances * (games.defender_penalty + saved)).sum(axis=1)
        return (played.expected_payoff if self._expected_rewards else played.payoff) / series.payoff_range

    def _round(self, coverage: Floats, idle: Flags | bool) -> Round:
        return self._episodes.play(coverage, self.np_random, idle=idle)

    def _last_round(self) -> dict[str, NDArray[Any]]:
        series = self._episodes
        return {"attacked": series.attacked.copy(), "caught": series.caught.copy(), "coverage": series.coverage.copy()}

    def _finish(self, slots: Indices, rewards: Floats) -> dict[str, Floats]:
        series = self._episodes
        value, expected, greedy = (sums[slots] / series.rounds for sums in (self._earned, self._expected, self._greedy))
        figures = {"value": value, "expected_value": expected, "baseline_value": _values(series.undesigned, slots)}
        if self._track_optimum:
            optimum = np.where(series.attackers.see_coverage[slots], self._ceiling[slots], greedy)
            figures |= {"optimal_value": optimum, "gap": (optimum - expected) / series.payoff_range[slots]}
        return figures


class SeriesEnv(SeriesRules, SingleEnv):
    """One series at a time."""

    def action_for(self, coverage: ArrayLike) -> Floats:
        """The action that plays `coverage` in this episode. Raises `ValueError` if the guards cannot supply it."""
        return self._episodes.change_for(0, coverage)


def best_guards(games: PayoffRows, chances: Floats) -> Floats:
    """Each game's best coverage against an attacker who does not see it: guards go where they save the most."""
    savings = chances * (games.defender_reward - games.defender_penalty)
    ranks = np.argsort(-savings, axis=1, kind="stable").argsort(axis=1)
    return (games.resources[:, None] - ranks).clip(0, 1)


@kernel
def _values(games: PayoffRows, slots: Indices) -> Floats:
    """The equilibrium values of the games in `slots`."""
    values = np.empty(slots.size)
    for place, slot in enumerate(slots):
        game = game_at(games, slot)
        values[place] = respond(game, cover_by_newton(game))[2]
    return values
