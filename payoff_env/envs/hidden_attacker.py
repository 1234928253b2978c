"""`RepeatedAttack-v1`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from payoff_env.envs.engine.repeated.history import COLUMNS
from payoff_env.envs.engine.repeated.rules import SeriesEnv, SeriesRules
from payoff_env.envs.engine.vector import NativeVectorEnv
from payoff_env.play.attackers import Attacker, checked_attacker
from solvers import Budget, Game, solve
from solvers.attackers import rule_to_design_against
from solvers.support.validation import flag


class _HiddenAttackers(SeriesRules):
    columns = COLUMNS
    """The names of the observation's columns."""

    def _set_up(self, size: int, arguments: dict[str, Any]) -> int:
        attacker, against = arguments.pop("attacker", None), arguments.pop("design_against", None)
        designs, fixed = flag("design", arguments.pop("design", True)), self._source.fixed
        rule_to_design_against(against)
        if against is not None and (not designs or (fixed and fixed[1] is None)):
            raise ValueError("design_against has no use where no design is made: that takes a budget, and design=True")
        design = partial(_best_design, against) if designs else None
        self._set_up_series(size, "any" if attacker is None else attacker, design, arguments)
        self._expected_rewards = flag("expected_rewards", arguments.pop("expected_rewards", False))
        return len(COLUMNS)

    @staticmethod
    def _checked_attackers(attackers: Sequence[Any]) -> list[Attacker]:
        return list(map(checked_attacker, attackers))


def _best_design(attacker: Attacker | None, game: Game, budget: Budget) -> Game:
    return solve(game, budget, attacker=attacker).game


class HiddenAttackerEnv(_HiddenAttackers, SeriesEnv):
    """The defender faces a series of attacks by a hidden attacker, who is drawn anew for each episode.

    In each round she sets the coverage, he picks a target, and a patrol is drawn. Both then see the attack and the
    patrol. The game played is the exact design of the episode's game and budget, or else the game as it is.

    ## Action space

    It is that of `RepeatedAttack-v0`, with its `action_for`: the zero action plays the equilibrium.

    ## Observation space

    `Box(-1, 1)`, flat float32: reshape it to (n, 33) for one row per target. `env.unwrapped.columns` names the columns.

    A *view* is an estimate of the coverage to which the attacker might be responding. There are five: the last
    coverage, the mean coverage, two moving averages of the patrols in which the last weighs 0.35 and 0.1, and the mean
    of all patrols. A target's *lag* under a view is how far his utility there falls short of that at his best target.
    It is shown as −x / (x + 1/4), where x is in units of his mean reward.

    | Columns | Feature |
    |---|---|
    | 0 to 4, 5 to 9 | Each view, and the lag under it |
    | 10 to 14 | The mean lag of the targets that he attacked, as each view stood then (the same in every row) |
    | 15 to 19 | At those targets, each view minus the mean coverage, and that mean minus the equilibrium's |
    | 20, 21 | The share of all attacks, and a moving average in which the last weighs 0.15 |
    | 22, 23 | Means over its attacks and one extra 0: whether he was caught, and the coverage minus its mean |
    | 24, 25 | The defender's reward and penalty, divided by her payoff range |
    | 26, 27 | The attacker's designed reward and penalty as x / (1 + \\|x\\|); 0 and −1 if it is removed |
    | 28, 29 | Whether it is removed, and the equilibrium coverage |
    | 30 to 32 | The guards per target, t / (t + 10) after t rounds, and the share of the rounds left |

    ## Rewards

    The reward is the defender's payoff in this round, divided by her payoff range. With `expected_rewards`, it is the
    expectation of that over the patrol and, for a built-in attacker, over his choice. This has the same mean and far
    less noise.

    ## Episode end

    The episode terminates after `rounds` attacks, and is never truncated.

    ## Information

    | Key | When | Meaning |
    |---|---|---|
    | `attacked`, `caught`, `coverage` | Every step | The target, whether it was guarded, and the coverage played |
    | `value`, `expected_value` | Last step | The defender's mean payoff, and the mean of its expectations |
    | `baseline_value` | Last step | The equilibrium value of the game without design |
    | `optimal_value` | Last step, with `track_optimum` | The mean of the most that each round could give |
    | `gap` | Last step, with `track_optimum` | `optimal_value` minus `expected_value`, divided by her payoff range |

    `optimal_value` is a ceiling only if the attacker has no memory, because other play would have taught a learning
    attacker other things.
    `env.unwrapped` offers `game`, `budget`, `designed_game` and `attacker`, and a batch offers lists of them.

    ## Arguments

    `family`, `norm`, `n_targets`, `game`, `budget`, `render_mode`, the options of `reset` and the batch are those of
    `PayoffDesign-v1`, except that a `game` needs no `budget`: give a finished design that way.

    | Argument | Default | Meaning |
    |---|---|---|
    | `attacker` | `"any"` | An attacker, a callable `(rng, game) -> attacker`, or a population |
    | `rounds` | 100 | The number of attacks |
    | `design` | `True` | `False` plays the games as they are drawn, which is much quicker |
    | `design_against` | `BestResponse()` | The attacker for whom the design is made |
    | `expected_rewards`, `track_optimum` | `False` | See above |

    Built-in attackers play in compiled kernels, and your own in Python. Each is drawn for the game before design. With
    R its largest reward, and L log-uniform:

    | Population | Attackers |
    |---|---|
    | `"logit"` | Those of `PayoffDesign-v1` |
    | `"learners"` | Two thirds `Learning`, of rationality L(4, 60) / R, and memory L(2, 40) or (a quarter) endless |
    | | One third `Bandit`, of rate L(0.03, 0.3) and exploration uniform from 0.05 to 0.3 |
    | `"any"` | 40% learners, 40% logit attackers, and 20% `BestResponse()` |
    """


class HiddenAttackerVectorEnv(_HiddenAttackers, NativeVectorEnv):
    """Many episodes of `RepeatedAttack-v1`."""
