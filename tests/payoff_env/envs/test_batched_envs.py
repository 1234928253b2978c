"""The native batched environments against Gymnasium's own vectoriser over single ones."""

import copy
import pickle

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


@pytest.mark.parametrize("env_id", [SEQUENTIAL, *NEW])
@pytest.mark.parametrize("limit", [None, 1, 3])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_time_limits_and_partial_resets_equal_gymnasiums(env_id, limit, mode):
    game, budget = draw_game("spread", "l1", 2, np.random.default_rng(0))
    arguments = {"game": game, "budget": budget, "max_episode_steps": limit}
    native = gym.make_vec(env_id, 4, autoreset_mode=mode, **arguments)
    looped = gym.make_vec(env_id, 4, "sync", {"autoreset_mode": mode}, **arguments)
    native.reset(seed=0), looped.reset(seed=0), native.action_space.seed(0)
    for step in range(30):
        actions = native.action_space.sample()
        result = native.step(actions)
        assert data_equivalence(result, looped.step(actions), exact=True)
        which = (np.arange(4) == step % 9) | ((result[2] | result[3]) & (mode == AutoresetMode.DISABLED))
        if which.any():
            ours, theirs = (envs.reset(options={"reset_mask": which}) for envs in (native, looped))
            assert data_equivalence(ours, theirs, exact=True)


def test_a_partial_reset_reads_the_options_of_its_own_episodes_only():
    game, budget = draw_game("paper", "l1", 10, np.random.default_rng(0))
    envs = gym.make_vec(NEW[0], 2, autoreset_mode="Disabled")
    options = {"reset_mask": np.array([False, True]), "game": [None, game], "budget": budget, "attacker": Quantal(1)}
    with pytest.raises(gym.error.ResetNeeded, match="first reset"):
        envs.reset(options=options)
    envs.reset(seed=0)
    first = envs.games[0]
    envs.step(envs.action_space.sample())
    envs.reset(options=options)
    assert envs.games == [first, game] and list(map(repr, envs.attackers))[1] == "Quantal(1.0)" != repr(
        envs.attackers[0]
    )
    with pytest.raises(gym.error.ResetNeeded, match="episode 0 has ended"):
        envs.step(envs.action_space.sample())
    with pytest.raises(ValueError, match="reset_mask must be a bool array"):
        envs.reset(options={"reset_mask": [0, 1]})


def test_the_first_repeated_attack_takes_the_arguments_of_gymnasiums_loop():
    loop = {"wrappers": [gym.wrappers.RecordEpisodeStatistics], "vector_kwargs": {"autoreset_mode": "SameStep"}}
    envs = gym.make_vec("payoff_env:RepeatedAttack-v0", 2, **loop, max_episode_steps=1, n_targets=3)
    envs.reset(seed=0)
    *_, truncated, info = envs.step(envs.action_space.sample())
    assert truncated.all() and info["final_info"]["episode"]["l"].tolist() == [1, 1]
    with pytest.raises(ValueError, match=r"^[^\n]*vector_kwargs.*RepeatedAttack-v1$"):
        gym.make_vec("payoff_env:RepeatedAttack-v0", 2, autoreset_mode="SameStep")


@pytest.mark.parametrize(("env_id", "cast"), [(SEQUENTIAL, np.int8), (NEW[1], None)])
def test_gymnasium_samples_from_the_masks(env_id, cast):
    env = gym.make(env_id, family="fines")
    mask = env.reset(seed=0)[1]["action_mask"]
    assert not mask.all() and all(mask[env.action_space.sample(mask=np.asarray(mask, cast))] for _ in range(50))


def test_a_spec_remakes_its_environment_and_is_json_if_it_holds_only_names():
    game, budget = draw_game("paper", "l1", 3, np.random.default_rng(0))
    own = gym.make(NEW[1], game=game, budget=budget, attacker=Quantal(1))
    named = gym.make(NEW[1], family="mixed", attacker="any")
    for env, spec in (own, pickle.loads(pickle.dumps(own.spec))), (named, named.spec.from_json(named.spec.to_json())):
        assert data_equivalence(gym.make(spec).reset(seed=0), env.reset(seed=0), exact=True)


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
