"""`SeasonalDesign-v0`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from payoff_env.envs.engine.rules import Rules, SingleEnv, Space, action_array
from payoff_env.envs.engine.seasons.episodes import Seasons, checked_population
from payoff_env.envs.engine.seasons.model import (
    ATTACKS,
    SEASONS,
    checked_count,
    checked_plan,
    rationed,
    solve_told,
)
from payoff_env.envs.engine.seasons.prior import SeasonalAttacker
from payoff_env.envs.engine.vector import NativeVectorEnv
from solvers import Game
from solvers.strategy import Flags
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, flag


class _SeasonRules(Rules):
    _episodes: Seasons
    _usual_family = "fines"
    _takes_steps = False

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the observation's columns."""
        return self._episodes.columns

    def _set_up(self, size: int, arguments: dict[str, Any]) -> int:
        if self._source.norm != "l1":
            raise ValueError(f"surcharges are paid from an L1Budget, so the norm must be l1, not {self._source.norm}")
        seasons = checked_count("seasons", arguments.pop("seasons", SEASONS))
        attacks = checked_count("attacks", arguments.pop("attacks", ATTACKS))
        self._episodes = Seasons(
            self._source, size, seasons, attacks, checked_population(arguments.pop("attacker", None))
        )
        self._track_optimum = flag("track_optimum", arguments.pop("track_optimum", False))
        self._earned = np.zeros(size)
        return len(self.columns)

    def _checked_attackers(self, attackers: Sequence[Any]) -> list[Any]:
        for each in attackers:
            if isinstance(each, SeasonalAttacker) and each.appeal.size != self._source.n_targets:
                raise ValueError(f"the attacker knows {each.appeal.size} targets, not {self._source.n_targets}")
        return [each if isinstance(each, SeasonalAttacker) else checked_population(each) for each in attackers]

    def _action_space(self) -> Space:
        return spaces.Box(-1, 1, (2 * self._source.n_targets,), np.float32)

    def _start(self, slots: Indices, pairs: Any, attackers: Any) -> None:
        super()._start(slots, pairs, attackers)
        self._earned[slots] = 0

    def _play(self, actions: Any, batch_shape: tuple[int, ...], idle: Flags | bool) -> Floats:
        episodes, games, n = self._episodes, self._episodes.games, self._source.n_targets
        asked = action_array(actions, (*batch_shape, 2 * n), "fiu", "numbers").astype(np.float64).reshape(-1, 2, n)
        spending = rationed(asked[:, 0], games.limit, 1)
        coverage = rationed(episodes.baseline + asked[:, 1], games.kept, games.guards)
        running = ((episodes.turns_left > 0) & np.logical_not(idle)).nonzero()[0]
        values = episodes.play(running, spending, coverage, self.np_random)
        self._earned[running] += values[running]
        return (values - episodes.baseline_value) / episodes.payoff_range

    def _last_round(self) -> dict[str, NDArray[Any]]:
        episodes = self._episodes
        plan = {"surcharges": episodes.spending * episodes.games.reach, "coverage": episodes.coverage.copy()}
        return {"recorded": episodes.recorded.copy(), **plan}

    def _finish(self, slots: Indices, rewards: Floats) -> dict[str, Floats]:
        episodes = self._episodes
        figures = {"value": self._earned[slots] / episodes.seasons, "baseline_value": episodes.baseline_value[slots]}
        if self._track_optimum:
            told = (solve_told(episodes.games.take(at), episodes.scores.take(at)) for at in slots)
            optimum = np.array([found.upper_bound for _, found in told])
            figures |= {"optimal_value": optimum, "gap": (optimum - figures["value"]) / episodes.payoff_range[slots]}
        return figures


class SeasonalDesignEnv(_SeasonRules, SingleEnv):
    """The defender sets fines and coverage season by season, and learns of a hidden attacker only where she patrols.

    In each season she spends the whole budget anew on surcharges, which add to the attacker's fines, and she sets a
    coverage. He then makes `attacks` attacks, each of which is recorded with the chance that its target is guarded. He
    is drawn for each episode, and does not change within it. [Seasons](seasons.md) has planners and their scores.

    ## Action space

    `Box(-1, 1, (2n,))`. The first n entries are the *spending*: the share of the budget that goes on each target's
    fine. The other n are added to the baseline's coverage. The *baseline* has no surcharges, and the best coverage
    against the median attacker, so the zero action plays it.

    A spending is clipped to what the target's cap allows, and a coverage to [0, 1]. Removed targets get neither. What
    then needs more money or more guards than there are is scaled down.

    `env.unwrapped.action_for(designed_game, coverage)` gives the float64 action that plays a plan.

    ## Observation space

    `Box(-1, 1)`, flat float32: reshape it to (n, 9 + 3 × `seasons`) for one row per target. `env.unwrapped.columns`
    names the columns. They hold the game and the whole history, and nothing else of the hidden attacker.

    | Columns | Feature |
    |---|---|
    | 0, 1 | The defender's reward and penalty, divided by her payoff range |
    | 2, 3 | The attacker's reward and penalty before design, as x / (5 + \\|x\\|); 0 and −1 if it is removed |
    | 4 | The surcharge that the whole budget would buy there, likewise |
    | 5, 6 | The most spending that its cap allows, and the baseline's coverage |
    | 7, 8 | The guards per target, and the share of the seasons left |
    | From 9 | For each season, or 0 until it is played: the spending, the coverage, and `recorded` over `attacks` |

    ## Rewards

    The reward is the defender's exact expected payoff from one attack of this season, minus the baseline's against the
    same attacker, divided by her payoff range. It depends on the hidden attacker, so it is only for training and
    scoring. A planner in the field would not see it, and the planners in the benchmark do not.

    ## Episode end

    The episode terminates after `seasons` seasons, and is never truncated.

    ## Information

    | Key | When | Meaning |
    |---|---|---|
    | `recorded` | Every step | The number of recorded attacks at each target |
    | `surcharges`, `coverage` | Every step | The plan that the action gave |
    | `value`, `baseline_value` | Last step | The mean of her expected payoffs, and the baseline's |
    | `optimal_value` | Last step, with `track_optimum` | The proved best value for a planner who knows the attacker |
    | `gap` | Last step, with `track_optimum` | `optimal_value` minus `value`, divided by her payoff range |

    `env.unwrapped` offers `game`, `budget`, `designed_game` and `attacker`, and a batch offers lists of them. The
    hidden `attacker` has a logit `attacker`, each target's `appeal` and `fear`, and the `prior` that he came from.

    ## Arguments

    `family`, `n_targets`, `game`, `budget`, `render_mode`, the options of `reset` and the batch are those of
    `PayoffDesign-v1`, but the default family is `fines`. The budget must be an `L1Budget` without a `step`. Its prices
    and caps for fines hold, and rewards never change.

    | Argument | Default | Meaning |
    |---|---|---|
    | `attacker` | `AttackerPrior()` | The prior from which he is drawn, or one of the populations below |
    | `seasons` | 12 | The number of steps, up to 1,000 |
    | `attacks` | 20 | The number of attacks in a season |
    | `track_optimum` | `False` | See above |

    | `attacker` | Each episode's attacker |
    |---|---|
    | A `Subjective`, a `Deterrable` or a `Quantal` | That one, with no appeal or fear of his own |
    | A `Mixture` of those, or a `Fit` | One of the mixture, or of the fit's plausible attackers |
    | `"logit"`, or a callable `(rng, game) -> attacker` | One that it draws. The median is that of 15 more |
    """

    def action_for(self, designed: Game, coverage: ArrayLike) -> Floats:
        """The action that plays this plan. Raises `ValueError` if the budget or the guards do not allow it."""
        self._episodes.require_started()
        spending, checked = checked_plan(self.game, self.budget, self._episodes.games.reach[0], designed, coverage)
        return np.concatenate([spending, checked - self._episodes.baseline[0]])


class SeasonalDesignVectorEnv(_SeasonRules, NativeVectorEnv):
    """Many episodes of `SeasonalDesign-v0`."""
