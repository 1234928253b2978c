"""`PayoffDesign-v0` and `PayoffDesign-v1`."""

from typing import Any

import numpy as np
from gymnasium import spaces

from payoff_env.envs.engine.design_rules import DesignRules, ExactRules
from payoff_env.envs.engine.rules import SingleEnv, action_array
from payoff_env.envs.engine.state import L1, LINF, count_kept, removed, room, settle
from payoff_env.envs.engine.vector import NativeVectorEnv
from solvers.budgets import Budget, L0Budget, L1Budget, changes, limits
from solvers.changes import PENALTY, REWARD, changed, whole_steps
from solvers.game import Game
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import descending_order
from solvers.support.tolerances import OVERSPEND
from solvers.support.validation import Floats, require_each, require_type

STRONG = 0.5
"""Under L0, entries no larger than this change nothing."""


class _WholeDesigns(DesignRules):
    def _action_size(self) -> int:
        return self._source.n_targets * (1 if self._source.norm == "l0" else 2)

    def _action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self._action_size(),), np.float32)

    def _play(self, actions: Any, batch_shape: tuple[int, ...], idle: object) -> Floats:
        array = action_array(actions, (*batch_shape, self._action_size()), "fiu", "numbers")
        clipped = np.array(array, np.float64, order="C", ndmin=2).clip(-1, 1)
        return self._episodes.play(play_designs, clipped)


class PayoffDesignEnv(_WholeDesigns, SingleEnv):
    """The defender changes the attacker's payoffs in one step, within a budget. Then the game is played.

    ## Action space

    `Box(-1, 1)`. Every action gives a design within budget, and the zero action changes nothing. Entries past ±1
    act as ±1. Negative entries deter the attacker from a target and positive ones lure him to it.

    | Norm | Shape | An entry |
    |---|---|---|
    | `l1` | (2n,): rewards, then penalties | The signed share of the money to spend on that payoff |
    | `linf` | (2n,): rewards, then penalties | The signed share of that payoff's range |
    | `l0` | (n,) | Below −0.5 removes the target; above 0.5 sets its penalty to 0 |

    The environment drops any change that is forbidden by a lock, a cap, `deter_only`, a removed target or a payoff's
    sign. Under `l1`, it scales the remaining shares down if they sum to more than 1, and rounds changes down to whole
    steps. Under `l0`, it takes the largest entries first until the count is spent, and always keeps one target.

    `env.unwrapped.action_for(designed_game)` gives the float64 action that plays a design exactly.

    ## Observation space

    `Box(-1, 1)`, flat float32: reshape it to (n, 19) for one row per target. No feature depends on the payoffs'
    unit, and each is squashed by x / (1 + |x|). A negative coverage says how far a target is from being attacked.

    Columns 9 to 17 are the *look-ahead columns*. An *outlook* is an estimate of the result if this target is made the
    attacked one. It is a first-order estimate from the present equilibrium, and never comes from the optimum.

    | Column | Feature |
    |---|---|
    | 0, 1 | The defender's reward and penalty |
    | 2, 3 | The attacker's reward and penalty, as designed so far |
    | 4, 5 | How far the remaining budget can move each of those two |
    | 6 | The equilibrium coverage |
    | 7 | The defender's utility if it is attacked, minus the present value |
    | 8 | Whether it is the attacked target |
    | 9, 10 | The coverage freed by one move that lowers its reward, or its penalty; 0 for the best such move |
    | 11, 12 | Outlook if it is made as attractive as can be: its coverage, and the value minus the best outlook |
    | 13, 14 | Outlook if the remaining budget only deters from others: its coverage, and the value minus the best |
    | 15 | How much better a lure its penalty is than its reward |
    | 16 | How much more coverage it gains from luring than from deterrence elsewhere |
    | 17 | The best outlook minus the present value (the same in every row) |
    | 18 | The share of the budget left (the same in every row) |

    ## Rewards

    The reward is (value reached − value without design) / the defender's payoff range. Both values are those of the
    exact equilibrium. With `attacker` or `rounds`, they are instead means over sampled attacks on the equilibrium
    coverage, drawn from one seed.

    ## Episode end

    The episode terminates after its one step, and is never truncated.

    ## Information

    | Key | In the last `info` |
    |---|---|
    | `value`, `baseline_value` | The value with the design, and without |
    | `optimal_value` | With `track_optimum`: the exact solver's value |
    | `gap` | With `track_optimum`: (`optimal_value` − the design's equilibrium value) / the payoff range |

    `env.unwrapped` offers `game`, `budget` and `designed_game`; a batched environment offers the lists `games`,
    `budgets` and `designed_games`.

    ## Arguments

    | Argument | Default | Meaning |
    |---|---|---|
    | `family` | `"paper"` | `paper`, `zero_sum`, `spread`, `fines`, `mixed`, or `(rng, n) -> (game, budget)` |
    | `norm` | `"l1"` | `l1`, `linf` or `l0` |
    | `n_targets` | 10 | The size of every game |
    | `game`, `budget` | | Your own game, in place of a family |
    | `attacker`, `rounds` | | Sample the attacks. If you give only one, the other is `BestResponse()` or 100 |
    | `track_optimum` | `False` | Solve each episode's game exactly when it ends |
    | `render_mode` | | `"ansi"` or `"rgb_array"` |
    | `autoreset_mode` | `"NextStep"` | `gym.make_vec` only: that, `"SameStep"` or `"Disabled"` |

    `reset(options={"game": game, "budget": budget})` sets the game of one episode, which must have the
    environment's size and norm. A batched environment also takes lists, with one entry an episode.
    """

    def action_for(self, designed_game: Game) -> Floats:
        """The action that turns this episode's game into `designed_game`. Raises `ValueError` if there is none."""
        return encode(self.game, self.budget, require_type("designed_game", designed_game, Game))


class PayoffDesignVectorEnv(_WholeDesigns, NativeVectorEnv):
    """`PayoffDesign-v0`, batched."""


class PayoffDesignEnvV1(ExactRules, PayoffDesignEnv):
    """`PayoffDesign-v0` without the look-ahead columns, against a best-responding or a logit attacker.

    After the design, the defender plays her best coverage against that attacker.

    ## Action space

    It is that of `PayoffDesign-v0`.

    ## Observation space

    `Box(-1, 1)`, flat float32: reshape it to (n, 21) for one row per target. `env.unwrapped.columns` names the columns.
    The attacker's unit is his largest reward before design. A column marked ~ is in that unit, and is squashed by
    x / (1 + |x|), so that ±1 stands for infinity. Columns 12 to 20 are the same in every row.

    | Column | Feature |
    |---|---|
    | 0, 1 | The defender's reward and penalty, divided by her payoff range |
    | 2, 3 ~ | The attacker's reward and penalty, as designed so far |
    | 4, 5 ~ | What the design has added to each of those two |
    | 6, 7 ~ | How far the remaining budget could move each; 0 if it is locked |
    | 8, 9 ~ | How far each is above the least that it may be made |
    | 10, 11 | The best coverage, and the probability of an attack under it |
    | 12 | The number of guards per target, up to 1 |
    | 13, 14 | The share left of the money (`l1`) or of the targets that may change, and of the turns |
    | 15 ~, 16 | The budget's `step` or 0, and `deter_only` |
    | 17 ~ | The rationality of a `Quantal`; 1 for a best response, 0 for a `Subjective`, −1 for a `Deterrable` |
    | 18, 19, 20 ~ | The coverage, reward and penalty weights of a `Subjective` or a `Deterrable`; otherwise 0 |

    `hints=True` appends columns 9 to 17 of `PayoffDesign-v0`. They look ahead against a best response, whoever attacks.

    ## Rewards

    The reward is (value reached − value without design) / the defender's payoff range. Both values are exact
    expectations, under her best coverage against the episode's attacker.

    ## Episode end

    The episode terminates after its one step, and is never truncated.

    ## Information

    The keys are those of `PayoffDesign-v0`, with values against the episode's attacker. `env.unwrapped.attacker` is
    that attacker, and a batched environment offers the list `attackers`.

    ## Arguments

    It takes the arguments of `PayoffDesign-v0` except `rounds`, and these:

    | Argument | Default | Meaning |
    |---|---|---|
    | `attacker` | `BestResponse()` | That, a `Quantal`, a `Subjective`, a population, or `(rng, game) -> attacker` |
    | `hints` | `False` | Add the look-ahead columns |

    The population `"logit"` holds logit attackers. `"any"` has a best-responding attacker in one game of three.
    The options of `reset` may also hold an `attacker`.
    """


class PayoffDesignVectorEnvV1(ExactRules, PayoffDesignVectorEnv):
    """`PayoffDesign-v1`, batched."""


def encode(game: Game, budget: Budget, designed: Game) -> Floats:
    """The action that turns `game` into `designed`."""
    budget.spent(game, designed)
    change = changes(game, designed)
    if isinstance(budget, L0Budget):
        penalty = designed.attacker_penalty
        at_an_end = (change[1] == 0) | (penalty == 0) | np.isinf(penalty)
        require_each(at_an_end, "attacker_penalty", penalty, "unchanged, 0 or -inf in an L0 action", game.names)
        return np.sign(change[1])
    reach = limits(budget, game)
    if isinstance(budget, L1Budget):
        reach = budget.total / reach
        if budget.step:
            change = budget.step * np.round(change / budget.step)
    return np.divide(change, reach, out=np.zeros_like(change), where=reach > 0).clip(-1, 1).ravel()


@kernel
def play_designs(episodes: Records, targets: Records, actions: Floats, rewards: Floats) -> None:
    """Finish each running episode with its action, and write what that gains to `rewards`."""
    for slot, episode in enumerate(episodes):
        if episode.turns_left:
            if episode.norm == L1:
                _spend(episode, targets[slot], actions[slot])
            elif episode.norm == LINF:
                _shift(episode, targets[slot], actions[slot])
            else:
                _pick(episode, targets[slot], actions[slot])
            settle(episode, targets[slot])
            episode.turns_left = 0
            rewards[slot] = (episode.value - episode.baseline) / episode.payoff_range


@kernel
def _spend(episode: Record, targets: Records, action: Floats) -> None:
    """Entries are signed shares of the money. Those that can be spent are scaled down if they sum to over 1."""
    asked = 0.0
    for index, target in enumerate(targets):
        if not removed(target):
            asked += abs(_share(episode, target, action[index], REWARD))
            asked += abs(_share(episode, target, action[targets.size + index], PENALTY))
    money = episode.total / asked if asked > 1 + OVERSPEND / 2 else episode.total
    for index, target in enumerate(targets):
        if not removed(target):
            target.reward = _buy(episode, target, money, action[index], REWARD)
            target.penalty = _buy(episode, target, money, action[targets.size + index], PENALTY)


@kernel
def _terms(target: Record, side: float) -> tuple[float, float, float]:
    """One of a target's payoffs, its floor and its cost."""
    if side == REWARD:
        return target.reward, target.reward_floor, target.reward_limit
    return target.penalty, target.penalty_floor, target.penalty_limit


@kernel
def _share(episode: Record, target: Record, entry: float, side: float) -> float:
    """The part of `entry` that locks, caps, deter_only and the payoff's sign allow."""
    payoff, floor, cost = _terms(target, side)
    if cost == np.inf or not episode.total or (entry > 0 and episode.deter_only):
        return 0.0
    if entry < 0:
        return -min(-entry, room(payoff, floor, episode.step) * cost / episode.total)
    return entry if side == REWARD else min(entry, room(payoff, 0.0, episode.step) * cost / episode.total)


@kernel
def _buy(episode: Record, target: Record, money: float, entry: float, side: float) -> float:
    payoff, floor, cost = _terms(target, side)
    share = _share(episode, target, entry, side)
    if not share:
        return payoff
    size = whole_steps(abs(share) * money / cost, episode.step)
    episode.left = max(0.0, episode.left - size * cost)
    return max(floor, changed(payoff, size if share > 0 else -size, side))


@kernel
def _shift(episode: Record, targets: Records, action: Floats) -> None:
    """Entries are signed shares of the ranges."""
    highest = 0.0 if episode.deter_only else 1.0
    for index, target in enumerate(targets):
        if not removed(target):
            on_reward, on_penalty = min(action[index], highest), min(action[targets.size + index], highest)
            target.reward = changed(target.reward, on_reward * target.reward_limit, REWARD)
            target.penalty = changed(target.penalty, on_penalty * target.penalty_limit, PENALTY)
            episode.left -= max(abs(on_reward), abs(on_penalty))


@kernel
def _pick(episode: Record, targets: Records, action: Floats) -> None:
    """The strongest entries go first: a negative one removes its target, and a positive one zeroes its penalty."""
    strength = np.empty(action.size)
    for index in range(action.size):
        strength[index] = abs(action[index])
    kept = count_kept(targets)
    for index in descending_order(strength):
        target = targets[index]
        if episode.left < 1 or strength[index] <= STRONG or removed(target):
            continue
        if action[index] < 0 and kept > 1:
            target.penalty, kept, episode.left = -np.inf, kept - 1, episode.left - 1
        elif action[index] > 0 and target.penalty < 0 and not episode.deter_only:
            target.penalty, episode.left = 0.0, episode.left - 1
