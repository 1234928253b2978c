"""The native batched environments against Gymnasium's own vectoriser over single ones."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from payoff_env import equilibrium
from payoff_env.families import FAMILIES, NORMS, draw_game
from payoff_env.play import Quantal

WHOLE, SEQUENTIAL = "payoff_env:PayoffDesign-v0", "payoff_env:SequentialDesign-v0"
NEW = ["payoff_env:PayoffDesign-v1", "payoff_env:SequentialDesign-v1"]
every_id = pytest.mark.parametrize("env_id", [WHOLE, SEQUENTIAL, *NEW])
every_norm = pytest.mark.parametrize("norm", NORMS)
every_mode = pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])


def assert_same_run(env_id, num_envs, mode, **arguments):
    native = gym.make_vec(env_id, num_envs, autoreset_mode=mode, **arguments)
    looped = gym.make_vec(env_id, num_envs, "sync", {"autoreset_mode": mode}, **arguments)
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    assert (native.observation_space, native.action_space) == (looped.observation_space, looped.action_space)
    assert data_equivalence(native.reset(seed=5), looped.reset(seed=5), exact=True)
    native.action_space.seed(0)
    for _ in range(40):
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions), looped.step(actions), exact=True)


@every_id
@every_norm
@every_mode
def test_a_batch_on_one_game_equals_single_environments(env_id, norm, mode):
    game, budget = draw_game("spread", norm, 4, np.random.default_rng(0))
    assert_same_run(env_id, 5, mode, game=game, budget=budget, track_optimum=True)


@every_id
@every_mode
def test_a_batch_of_one_draws_the_games_and_attacks_of_a_single_environment(env_id, mode):
    play = {"attacker": "any", "hints": True} if env_id in NEW else {"attacker": Quantal(0.5), "rounds": 20}
    assert_same_run(env_id, 1, mode, n_targets=4, **play)


@every_id
@every_norm
@pytest.mark.parametrize("family", FAMILIES)
def test_each_drawn_game_plays_as_in_a_single_environment(env_id, norm, family):
    envs = gym.make_vec(env_id, 6, family=family, norm=norm, n_targets=5)
    observations, _ = envs.reset(seed=1)
    singles = [
        gym.make(env_id, game=game, budget=budget) for game, budget in zip(envs.games, envs.budgets, strict=True)
    ]
    assert len(set(envs.games)) == 6 and np.array_equal(observations, [env.reset()[0] for env in singles])
    envs.action_space.seed(1)
    running = set(range(6))
    while running:
        actions = envs.action_space.sample()
        observations, rewards, ended, _, _ = envs.step(actions)
        for index in running:
            single = singles[index].step(actions[index])[:3]
            assert data_equivalence(single, (observations[index], rewards[index].item(), ended[index].item()), True)
            assert envs.designed_games[index] == singles[index].unwrapped.designed_game
        running -= set(ended.nonzero()[0])


def test_reset_takes_one_game_an_episode():
    games, budgets = zip(*(draw_game("paper", "l1", 10, np.random.default_rng(seed)) for seed in range(3)), strict=True)
    envs = gym.make_vec(SEQUENTIAL, 3)
    envs.reset(options={"game": games, "budget": budgets[0]})
    assert (envs.games, envs.budgets) == (list(games), [budgets[0]] * 3)
    with pytest.raises(ValueError, match="lists 2 values for 3"):
        envs.reset(options={"game": games[:2], "budget": budgets})


@pytest.mark.parametrize(
    ("env_id", "bad"),
    [
        (WHOLE, [[0.5] * 20, [np.nan] * 20]),
        (WHOLE, [0.5] * 20),
        (WHOLE, [[0.5] * 20, [0.5]]),
        (SEQUENTIAL, [1, 41]),
        (SEQUENTIAL, [1, -1]),
        (SEQUENTIAL, [1, 1.5]),
        (SEQUENTIAL, 1),
    ],
)
def test_one_bad_action_changes_no_episode(env_id, bad):
    envs = gym.make_vec(env_id, 2)
    envs.reset(seed=0)
    twin = copy.deepcopy(envs)
    with pytest.raises(ValueError, match="action"):
        envs.step(bad)
    for _ in range(15):
        actions = envs.action_space.sample()
        assert data_equivalence(envs.step(actions), twin.step(actions), exact=True)


def test_sampled_rewards_add_up_and_the_gap_stays_that_of_the_equilibrium():
    env = gym.make(SEQUENTIAL, attacker=Quantal(0.3), rounds=50, track_optimum=True).unwrapped
    env.reset(seed=0)
    steps = [env.step(action) for action in range(1, 41, 4)]
    info, unit, promised = steps[-1][4], env.game.payoff_range, equilibrium(env.designed_game).defender_value
    assert sum(step[1] for step in steps) == pytest.approx((info["value"] - info["baseline_value"]) / unit)
    assert info["value"] != pytest.approx(promised)
    assert info["gap"] == pytest.approx((info["optimal_value"] - promised) / unit)
    env.reset()
    assert env.step(0)[1] == 0
