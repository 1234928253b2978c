"""What `RepeatedAttack-v1` adds to the contract."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from scipy.stats import ks_2samp

from agents.learning import BatchedVecEnv
from payoff_env import (
    Bandit,
    BestResponse,
    Game,
    L1Budget,
    Learning,
    Quantal,
    Subjective,
    equilibrium,
    expected_value,
    simulate,
    solve,
)
from tests.games import awkward_game

ID = "payoff_env:RepeatedAttack-v1"
GAME = Game([4, 1, 2, 1], [-1, -6, -3, -2], [6, 5, 3, 9], [-2, -1, -1, -np.inf])
ATTACKERS = [
    *map(BestResponse, ("defender", "worst", "random")),
    Quantal(0.5),
    Subjective(-4, 0.5, 0.3),
    Learning(),
    Learning(3),
    Learning(2, 0.7),
    Learning(50, 0.7),
    Bandit(0.3, 0.2),
]


def started(**arguments):
    env = gym.make(ID, **arguments).unwrapped
    env.reset(seed=0)
    return env


def column(env, observation, name):
    return observation.reshape(-1, len(env.columns))[:, env.columns.index(name)]


class Chaser:
    """Moves half of the equilibrium coverage to the last target attacked."""

    def reset(self, game, rng):
        self.coverage = self.usual = equilibrium(game).coverage

    def cover(self):
        return self.coverage

    def observe(self, patrol, attacked):
        self.coverage = (self.usual + np.eye(4)[attacked]) / 2


@pytest.mark.parametrize("attacker", ATTACKERS[2:], ids=repr)
def test_batched_and_single_play_agree_in_distribution(attacker):
    batch = gym.make_vec(ID, 2000, game=GAME, attacker=attacker, rounds=8)
    batch.reset(seed=0)
    actions = np.zeros((2000, 4))
    for _ in range(8):
        info = batch.step(actions)[4]
        actions = (np.eye(4)[info["attacked"]] - equilibrium(GAME).coverage) / 2
    means = [simulate(GAME, Chaser(), attacker, 8, seed).mean for seed in range(150)]
    assert ks_2samp(info["value"], means).pvalue > 0.001


@pytest.mark.parametrize("attacker", ATTACKERS, ids=repr)
def test_the_kernels_give_the_chances_of_the_attacker_himself(attacker):
    env, rng = started(game=GAME, attacker=attacker, rounds=12, expected_rewards=True), np.random.default_rng(0)
    shadow = env.attacker
    assert repr(shadow) == repr(attacker)
    for _ in range(2):  # the second episode must not remember the first
        observation, guarded = env.reset()[0], np.zeros(4)
        shadow.reset(GAME, rng)
        for count in range(1, 13):
            observation, reward, _, _, info = env.step(rng.uniform(-0.5, 0.5, 4) * (count % 2))
            coverage = info["coverage"]
            utilities = coverage * GAME.defender_reward + (1 - coverage) * GAME.defender_penalty
            assert reward == pytest.approx(shadow.chances(coverage) @ utilities / 10)
            while shadow.attack(coverage) != info["attacked"]:
                pass
            before, guarded = guarded, (column(env, observation, "all_patrols") * count).round()
            shadow.observe(guarded - before)


def test_the_observation_is_what_the_page_says():
    env = started(game=Game([4, 1, 2], [-1, -6, -3], [8, 4, 9], [-2, -1, -np.inf]), attacker=BestResponse(), rounds=4)
    env.step(env.action_for([1, 0, 0]))  # he attacks the second target, and then the first
    observation = env.step(env.action_for([0, 1, 0]))[0]
    expected = {
        "last_coverage": [0, 1, 0],
        "mean_coverage": [0.5, 0.5, 0],
        "few_patrols": [0.5, 0.5, 0],
        "lag_under_last_coverage": [0, -1.5 / 1.75, -1],
        "lag_under_all_patrols": [0, -0.5, -1],
        "lag_of_attacks_under_last_coverage": [0] * 3,
        "lag_of_attacks_under_all_patrols": [(-0.5 - 0.8) / 2] * 3,
        "rise_at_attacks_of_last_coverage": [(-0.4 - 1) / 2] * 3,
        "attacks": [0.5, 0.5, 0],
        "recent_attacks": [0.15, 0.15 * 0.85, 0],
        "catch_rate": [0, 0, 0],
        "rise_when_attacked": [-0.5, -0.2, 0],
        "defender_penalty": [-0.1, -0.6, -0.3],
        "attacker_reward": [8 / 14, 4 / 10, 0],
        "attacker_penalty": [-2 / 8, -1 / 7, -1],
        "removed": [0, 0, 1],
        "equilibrium": [0.6, 0.4, 0],
        "guards": [0.5] * 3,
        "experience": [2 / 12] * 3,
        "rounds_left": [0.5] * 3,
    }
    for name, values in expected.items():
        assert column(env, observation, name) == pytest.approx(values, abs=1e-6), name


def test_awkward_games_keep_to_the_space_and_the_guards():
    rng = np.random.default_rng(0)
    for _ in range(60):
        game = awkward_game(rng)
        env = started(game=game, rounds=6, track_optimum=True)
        for _ in range(6):
            observation, _, _, _, info = env.step(rng.normal(size=game.n_targets))
            assert observation in env.observation_space and info["coverage"].sum() <= game.resources + 1e-9
            assert np.isfinite(game.attacker_penalty[info["attacked"]])
        assert info["gap"] >= -1e-7


def test_the_attacker_is_new_in_each_episode_and_hidden():
    batch = gym.make_vec(ID, 200, game=GAME)
    observations, _ = batch.reset(seed=0)
    first = batch.attackers
    assert {type(one) for one in first} == {BestResponse, Quantal, Subjective, Learning, Bandit}
    assert (observations == observations[0]).all()
    batch.reset()
    assert sum(repr(old) == repr(new) for old, new in zip(first, batch.attackers, strict=True)) < 20


def test_the_design_is_made_against_the_stated_attacker_and_the_optimum_against_the_true_one():
    stated, true, budget = Quantal(0.76), Subjective(-4, 0.5, 0.3), L1Budget(3)
    env = started(game=GAME, budget=budget, design_against=stated, attacker=true, rounds=1, track_optimum=True)
    designed, info = solve(GAME, budget, attacker=stated).game, env.step(np.zeros(4))[4]
    assert env.designed_game == designed != solve(GAME, budget).game
    assert info["expected_value"] == pytest.approx(expected_value(designed, equilibrium(designed).coverage, true))
    assert info["optimal_value"] == pytest.approx(equilibrium(designed, attacker=true).defender_value)
    assert info["baseline_value"] == pytest.approx(equilibrium(GAME).defender_value)
    with pytest.raises(ValueError, match="design_against has no use"):
        gym.make(ID, game=GAME, design_against=stated)


class Counting(Quantal):
    def reset(self, game, rng):
        self.seen = 0

    def attack(self, coverage):
        return self.seen

    def observe(self, patrol):
        self.seen += 1


def test_your_own_attackers_play_beside_the_built_in_ones_and_a_bad_target_takes_no_round():
    batch, own = gym.make_vec(ID, 3, game=GAME, rounds=4), Counting(1)
    batch.reset(seed=0, options={"attacker": [own, BestResponse(), own]})
    attacks = [batch.step(np.zeros((3, 4)))[4]["attacked"].tolist() for _ in range(3)]
    assert attacks == [[0, 0, 0], [1, 0, 1], [2, 0, 2]]
    with pytest.raises(ValueError, match=r"Counting\.attack chose target 3, which is removed"):
        batch.step(np.zeros((3, 4)))
    batch.attackers[0].seen = batch.attackers[2].seen = 0
    assert batch.step(np.zeros((3, 4)))[2].all()


def test_stable_baselines_can_train_on_the_batch():
    from stable_baselines3 import PPO

    envs = BatchedVecEnv(ID, 4, n_targets=3, rounds=2, design=False)
    PPO("MlpPolicy", envs, n_steps=4, batch_size=16, n_epochs=1).learn(16)
    envs.step(np.zeros((4, 3)))
    _, _, ended, infos = envs.step(np.zeros((4, 3)))
    assert ended.all() and {"value", "terminal_observation"} <= infos[0].keys()


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("limit", [None, 2])
def test_a_batch_of_one_equals_gymnasiums_loop_under_a_time_limit(mode, limit):
    arguments = {"family": "mixed", "n_targets": 4, "design": False, "rounds": 3, "max_episode_steps": limit}
    native = gym.make_vec(ID, 1, autoreset_mode=mode, **arguments)
    looped = gym.make_vec(ID, 1, "sync", {"autoreset_mode": mode}, **arguments)
    assert data_equivalence(native.reset(seed=5), looped.reset(seed=5), exact=True)
    for actions in np.random.default_rng(0).uniform(-1, 1, (12, 1, 4)):
        assert data_equivalence(native.step(actions), looped.step(actions), exact=True)
