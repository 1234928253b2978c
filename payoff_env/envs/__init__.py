"""The Gymnasium environments. Importing this package registers their ids, and loads none of them."""

import gymnasium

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
gymnasium.register(
    "RepeatedAttack-v0",
    entry_point="payoff_env.envs.repeated:RepeatedAttackEnv",
    vector_entry_point="payoff_env.envs.engine.vector:looped_repeated_attack",
)
