"""`RepeatedAttack-v0`."""

from typing import Any

import numpy as np

from payoff_env.envs.engine.design_rules import exact_solution
from payoff_env.envs.engine.repeated.rules import SeriesEnv
from payoff_env.envs.engine.repeated.series import Round
from payoff_env.envs.engine.rules import Observations
from payoff_env.play import BestResponse
from payoff_env.play.attackers import checked_attack, checked_attacker, separate
from payoff_env.play.memoryless import Lottery, Memoryless
from solvers import Budget, Game, equilibrium
from solvers.game import payoffs_of
from solvers.strategy import Flags, draw_offsets
from solvers.support.compiled import kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats

N_FEATURES = 13
LAST_COVERAGE, GUARDED, ATTACKED, RECENT_PATROLS, RECENT_ATTACKS, ALL_PATROLS, ROUNDS_LEFT = range(6, N_FEATURES)
RECENCY = 0.1


class RepeatedAttackEnv(SeriesEnv):
    """The design is fixed, and the defender sets the coverage anew in each round of a series of attacks.

    The game played is the exact design of the episode's game and budget, or the game as it is if there is no
    budget. In each round the attacker picks a target, a patrol is drawn from the coverage, and he then sees it.

    ## Action space

    `Box(-1, 1, (n,))`: what to add to each target's equilibrium coverage. The zero action plays the equilibrium,
    and entries past ±1 act as ±1. Each sum is clipped to [0, 1] and removed targets get 0. A coverage that would
    need more guards than there are is scaled down.

    `env.unwrapped.action_for(coverage)` gives the float64 action that plays any feasible coverage.

    ## Observation space

    `Box(-1, 1)`, flat float32: reshape it to (n, 13) for one row per target.

    | Column | Feature |
    |---|---|
    | 0, 1 | The defender's reward and penalty, divided by her payoff range |
    | 2, 3 | The attacker's designed reward and penalty, over the largest in size; 0 and −1 if it is removed |
    | 4 | Whether it is removed |
    | 5 | The equilibrium coverage |
    | 6 | The last round's coverage |
    | 7, 8 | Whether it was guarded, and attacked, in the last round |
    | 9, 10 | Recent patrols and attacks: moving averages in which the last round weighs 0.1 |
    | 11 | The share of all patrols so far that guarded it |
    | 12 | The share of the rounds left (the same in every row) |

    ## Rewards

    The reward is the defender's payoff in this round, divided by her payoff range.

    ## Episode end

    The episode terminates after `rounds` attacks, and is never truncated.

    ## Information

    | Key | When | Meaning |
    |---|---|---|
    | `attacked`, `caught` | Every step | The target's index, and whether it was guarded |
    | `coverage` | Every step | The coverage that the action gave |
    | `value` | Last step | The defender's mean payoff in this episode |
    | `baseline_value` | Last step | The equilibrium value of the game without design |
    | `optimal_value` | Last step, with `track_optimum` | The equilibrium value of the game played |
    | `gap` | Last step, with `track_optimum` | How far the coverages played fall short of that: see below |

    `gap` is a mean over the rounds, divided by the payoff range. It values each coverage against a best-responding
    attacker who breaks ties in the defender's favour, whichever attacker really played. `env.unwrapped` offers `game`,
    `budget`, `designed_game` and `attacker`.

    ## Arguments

    `family`, `norm`, `n_targets`, `game`, `budget`, `render_mode` and the options of `reset` are those of
    `PayoffDesign-v0`, except that a `game` needs no `budget`. `gym.make_vec` batches it with Gymnasium's own loop,
    which takes `wrappers`, and the autoreset mode as `vector_kwargs={"autoreset_mode": "SameStep"}`.

    | Argument | Default | Meaning |
    |---|---|---|
    | `attacker` | `BestResponse()` | Each environment plays its own copy, so several can be given one attacker |
    | `rounds` | 100 | The number of attacks |
    | `track_optimum` | `False` | Add `optimal_value` and `gap` to the last `info` |
    """

    attacker: Any = None  # one object plays every episode, in Python and with a generator of his own

    def _set_up(self, size: int, arguments: dict[str, Any]) -> int:
        if arguments.pop("autoreset_mode", None) is not None:
            raise ValueError("give autoreset_mode in make_vec's vector_kwargs={...}, or use RepeatedAttack-v1")
        attacker = arguments.pop("attacker", None)
        self.attacker = BestResponse() if attacker is None else separate(checked_attacker(attacker))
        # The series' own attacker never attacks. His answers are what `gap` values the coverages against.
        self._set_up_series(size, BestResponse(), _best_design, arguments)
        return N_FEATURES

    def _start(self, slots: Indices, pairs: Any, attackers: None) -> None:
        super()._start(slots, pairs, attackers)
        game, series = self.designed_game, self._episodes
        self._payoffs, self._his_rng = payoffs_of(game), np.random.default_rng(self.np_random.integers(2**63))
        self.attacker.reset(game, self._his_rng)
        # The zero action plays the coverage of `equilibrium` to the last bit.
        series.coverage[0] = series.history.equilibrium[0] = equilibrium(game).coverage
        removed = np.isinf(game.attacker_penalty)
        hers = np.array([game.defender_reward, game.defender_penalty]) / game.payoff_range
        his = np.where(removed, 0, [game.attacker_reward, game.attacker_penalty])
        his /= np.abs(his).max() or 1
        his[1, removed] = -1
        self._rows, self._times_guarded = np.zeros((game.n_targets, N_FEATURES)), np.zeros(game.n_targets)
        self._rows[:, :GUARDED] = np.vstack([hers, his, removed, series.coverage, series.coverage]).T
        self._rows[:, ROUNDS_LEFT] = 1

    def _round(self, coverage: Floats, idle: object) -> Round:
        series = self._episodes
        if isinstance(self.attacker, Memoryless) and (rule := self.attacker.choice_rule):
            # His own `attack` would check the coverage again, and prepare for rules that these games do not have.
            attacked = Lottery(rule.weights(self._payoffs, coverage[0])).targets(self._his_rng.random(1)).item()
        else:
            attacked = checked_attack(self.attacker, self.designed_game, coverage[0].copy())
        chances = series.chances(coverage) if self._track_optimum else np.zeros(coverage.shape)
        played = series.resolve(series.slots, coverage, chances, np.array([attacked]), draw_offsets(1, self.np_random))
        patrol, count = series.patrols[0], series.history.played.item() + 1
        series.history.played[0] = count  # the rest of that history is not shown here
        _add_round(self._rows, self._times_guarded, coverage[0], patrol, attacked, count, series.rounds)
        self.attacker.observe(patrol.copy())
        return played

    def _observe(self, slots: Indices | None = None) -> Observations:
        return self._rows.astype(np.float32).reshape(1, -1)

    def _finish(self, slots: Indices, rewards: Floats) -> dict[str, Floats]:
        figures = super()._finish(slots, rewards)
        del figures["expected_value"]
        return figures | {"baseline_value": np.array([equilibrium(self.game).defender_value])}


def _best_design(game: Game, budget: Budget) -> Game:
    return exact_solution(game, budget).game


@kernel
def _add_round(
    rows: Floats, times_guarded: Floats, coverage: Floats, patrol: Flags, attacked: int, played: int, rounds: int
) -> None:
    for target, row in enumerate(rows):
        row[LAST_COVERAGE], row[GUARDED], row[ATTACKED] = coverage[target], patrol[target], target == attacked
        row[RECENT_PATROLS] += RECENCY * (row[GUARDED] - row[RECENT_PATROLS])
        row[RECENT_ATTACKS] += RECENCY * (row[ATTACKED] - row[RECENT_ATTACKS])
        times_guarded[target] += row[GUARDED]
        row[ALL_PATROLS], row[ROUNDS_LEFT] = times_guarded[target] / played, 1 - played / rounds
