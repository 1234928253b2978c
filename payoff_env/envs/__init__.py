"""The Gymnasium environments. Importing this package registers their ids, and loads none of them."""

from typing import Any

import gymnasium

from solvers import Game
from solvers.support.validation import require_extra

gymnasium.register(
    "PayoffDesign-v0",
    entry_point="payoff_env.envs.design:PayoffDesignEnv",
    vector_entry_point="payoff_env.envs.design:PayoffDesignVectorEnv",
)
gymnasium.register(
    "SequentialDesign-v0",
    entry_point="payoff_env.envs.sequential:SequentialDesignEnv",
    vector_entry_point="payoff_env.envs.sequential:SequentialDesignVectorEnv",
)
gymnasium.register(
    "PayoffDesign-v1",
    entry_point="payoff_env.envs.design:PayoffDesignEnvV1",
    vector_entry_point="payoff_env.envs.design:PayoffDesignVectorEnvV1",
)
gymnasium.register(
    "SequentialDesign-v1",
    entry_point="payoff_env.envs.sequential:SequentialDesignEnvV1",
    vector_entry_point="payoff_env.envs.sequential:SequentialDesignVectorEnvV1",
)
# With a vector entry point, `make_vec` would refuse the `wrappers` and `vector_kwargs` that users give this id.
gymnasium.register("RepeatedAttack-v0", entry_point="payoff_env.envs.repeated:RepeatedAttackEnv")
gymnasium.register(
    "RepeatedAttack-v1",
    entry_point="payoff_env.envs.hidden_attacker:HiddenAttackerEnv",
    vector_entry_point="payoff_env.envs.hidden_attacker:HiddenAttackerVectorEnv",
)
gymnasium.register(
    "SeasonalDesign-v0",
    entry_point="payoff_env.envs.seasonal:SeasonalDesignEnv",
    vector_entry_point="payoff_env.envs.seasonal:SeasonalDesignVectorEnv",
)


def multi_agent_env(*, game: Game, rounds: int = 100, render_mode: str | None = None) -> Any:
    """A series of attacks as a PettingZoo AEC environment, by the rules of `RepeatedAttack-v1`. It needs `[multi]`.

    In each round `"defender"` commits to a coverage, with that environment's observations and actions. Then
    `"attacker"` picks a target's index, of those in his `info["action_mask"]`. His rows have two more columns: her
    coverage, and his expected utility under it. Her rewards are over her payoff range, and his over his largest payoff
    in size.

    Parameters
    ----------
    game
        The game that is played, such as a design's `designed_game`.
    rounds
        The number of attacks.
    render_mode
        `"ansi"`, `"rgb_array"`, or `"human"`, which prints each round.

    Returns
    -------
    pettingzoo.AECEnv
        Its `action_for(coverage)` gives the defender's action that plays a coverage.

    Examples
    --------
    >>> from payoff_env import Game, multi_agent_env
    >>> env = multi_agent_env(game=Game([1, 1], [-4, -1], [4, 1], [-1, -1]), rounds=10)
    >>> env.reset(seed=0)
    >>> env.step(env.action_for([1, 0]))
    >>> env.step(1)
    >>> env.rewards
    {'defender': -0.2, 'attacker': 0.25}
    """
    require_extra("multi", "pettingzoo")
    from payoff_env.envs.multi_agent import TwoPlayerEnv

    return TwoPlayerEnv(game, rounds, render_mode)
