"""`SequentialDesign-v0` and `SequentialDesign-v1`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from payoff_env.envs.engine.design_rules import DesignRules, ExactRules
from payoff_env.envs.engine.moves import play_alone, play_moves
from payoff_env.envs.engine.rules import Info, Observations, SingleEnv, action_array
from payoff_env.envs.engine.vector import NativeVectorEnv
from solvers.support.ordering import Indices
from solvers.support.validation import Floats, whole_number


class _Moves(DesignRules):
    def _action_space(self) -> spaces.Space[Any]:
        return spaces.Discrete(self._episodes.n_moves)

    def _play(self, actions: Any, batch_shape: tuple[int, ...], idle: object) -> Floats:
        if batch_shape or type(actions) not in (int, np.int64):
            actions = action_array(actions, batch_shape, "iu", "whole numbers")
        for action in (actions[actions.argmin()], actions[actions.argmax()]) if batch_shape else (actions,):
            if not 0 <= action < self._episodes.n_moves:
                raise ValueError(f"an action must be from 0 to {self._episodes.n_moves - 1}, not {action}")
        return self._episodes.play(play_moves, np.array(actions, np.int64, ndmin=1))

    def _masks(self, slots: Indices | None = None) -> NDArray[Any]:
        masks = self._episodes.masks(slots)
        return masks if self._mask_type is np.bool_ else masks.view(self._mask_type)


def _checked(slices: int | None) -> int:
    return 0 if slices is None else whole_number("slices", slices, least=1)


class SequentialDesignEnv(_Moves, SingleEnv):
    """The defender spends her budget one move at a time, or stops. Then the game is played.

    ## Action space

    `Discrete(1 + n × moves)`. Action 0 stops. Action `1 + target × moves + move` makes one of these moves:

    | Move | `l1` (4 moves) | `linf` (2 moves) | `l0` (2 moves) |
    |---|---|---|---|
    | 0 | Lower the reward | Lower both payoffs by their ranges | Remove the target |
    | 1 | Lower the penalty (a heavier fine) | Raise both payoffs by their ranges | Set its penalty to 0 |
    | 2 | Raise the reward | | |
    | 3 | Raise the penalty (a lighter fine) | | |

    An `l1` move spends 1/`slices` of the money, or less if its payoff reaches 0 or a cap. With a `step`, the
    move buys the whole steps that fit in a slice, and at least one while the money lasts.

    `env.unwrapped.action_masks()` and `info["action_mask"]` mark the legal actions with `True`. A move is masked
    if the budget forbids it, if it would change nothing, or if it would undo an earlier move. A masked move
    changes nothing and uses up its turn, so agents without masks work too. Gymnasium samples from int8 masks:
    `env.action_space.sample(mask=info["action_mask"].astype("int8"))`.

    ## Observation space

    It is that of `PayoffDesign-v0`, for the game as designed so far.

    ## Rewards

    A move's reward is the change that it makes in the equilibrium value, divided by the defender's payoff range. With
    `attacker` or `rounds`, the last reward also includes the difference between sampled play and the equilibrium.
    Either way, the rewards add up to (value reached − value without design) / payoff range.

    ## Episode end

    The episode terminates on action 0, after `slices` turns, or when an `l0` count is spent. It is never truncated.

    ## Information

    Every `info` holds `action_mask`. The last one also holds the keys of `PayoffDesign-v0`.

    ## Arguments

    They are those of `PayoffDesign-v0`, and:

    | Argument | Default | Meaning |
    |---|---|---|
    | `slices` | `l1`: n, but at least 10. `linf`: n. `l0`: the count | The number of turns |
    """

    def __init__(self, slices: int | None = None, **arguments: Any) -> None:
        self._slices = _checked(slices)
        super().__init__(**arguments)

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, Info]:
        """Act. A bad action raises `ValueError` and changes nothing."""
        batch = self._episodes
        if not (self._running and type(action) in (int, np.int64) and 0 <= action < batch.n_moves):
            return super().step(action)
        # Calls cost more than a move does, so the usual step makes as few as it can.
        mask = np.empty(batch.n_moves, np.bool_)
        reward, goes_on = play_alone(batch.episodes, batch.targets, action, mask)
        info = {"action_mask": mask if self._mask_type is np.bool_ else mask.view(self._mask_type)}
        if not goes_on:
            reward = self._end(np.array([reward]), info)
        return batch.view.rows(batch.episodes, batch.targets, batch.slots)[0], reward, not goes_on, False, info

    def action_masks(self) -> NDArray[Any]:
        """Which actions are open."""
        return self._masks()[0]


class SequentialDesignVectorEnv(_Moves, NativeVectorEnv):
    """`SequentialDesign-v0`, batched."""

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        slices: int | None = None,
        **arguments: Any,
    ) -> None:
        self._slices = _checked(slices)
        super().__init__(num_envs, autoreset_mode, **arguments)

    def action_masks(self) -> NDArray[Any]:
        """Which actions are open, one row an episode."""
        return self._masks()


class SequentialDesignEnvV1(ExactRules, SequentialDesignEnv):
    """`SequentialDesign-v0` without the look-ahead columns, against a best-responding or a logit attacker.

    ## Action space

    It is that of `SequentialDesign-v0`. Masks are int8, so `env.action_space.sample(mask=info["action_mask"])` works.

    ## Observation space

    It is that of `PayoffDesign-v1`, for the game as designed so far.

    ## Rewards

    A move's reward is the change that it makes in the defender's exact expected value, divided by her payoff range.
    After every move she plays her best coverage against the episode's attacker.

    ## Episode end

    As in `SequentialDesign-v0`.

    ## Information

    Every `info` holds `action_mask`. The last one also holds the keys of `PayoffDesign-v1`.

    ## Arguments

    They are those of `PayoffDesign-v1`, and the `slices` of `SequentialDesign-v0`.
    """


class SequentialDesignVectorEnvV1(ExactRules, SequentialDesignVectorEnv):
    """`SequentialDesign-v1`, batched."""
