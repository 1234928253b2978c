import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from payoff_env import AttackerType, Game, L1Budget, Mixture, equilibrium, solve
from payoff_env.play import Learning, Quantal
from tests.games import awkward_budget, awkward_game

ID = "payoff_env:RepeatedAttack-v0"
GAME = Game([4, 1, 2], [-1, -6, -3], [6, 5, 3], [-2, -1, -1])


def started(**arguments):
    env = gym.make(ID, **arguments)
    env.reset(seed=0)
    return env


@pytest.mark.parametrize("budget", [None, L1Budget(3)])
def test_the_zero_action_earns_the_equilibrium_value(budget):
    designed = solve(GAME, budget).game if budget else GAME
    env, played = started(game=GAME, budget=budget, rounds=4000, track_optimum=True), equilibrium(designed)
    _, rewards, ends, _, infos = zip(*(env.step(np.zeros(3)) for _ in range(4000)), strict=True)
    assert (env.unwrapped.game, env.unwrapped.budget, env.unwrapped.designed_game) == (GAME, budget, designed)
    assert ends == (False,) * 3999 + (True,)
    assert np.array_equal(infos[0]["coverage"], played.coverage)
    for reward, info in zip(rewards, infos, strict=True):
        assert reward == (GAME.defender_reward if info["caught"] else GAME.defender_penalty)[played.attacked] / 10
    assert info["value"] == pytest.approx(10 * np.mean(rewards)) == pytest.approx(played.defender_value, abs=0.16)
    assert (info["baseline_value"], info["optimal_value"]) == (equilibrium(GAME).defender_value, played.defender_value)
    assert info["gap"] == pytest.approx(0, abs=1e-12)


@given(st.integers(0, 2**32), st.sampled_from(["l1", "linf", "l0"]))
def test_actions_reach_every_feasible_coverage_and_no_other(seed, norm):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng)
    env = started(game=game, budget=awkward_budget(rng, game, norm), rounds=2, track_optimum=True)
    kept = np.isfinite(env.unwrapped.designed_game.attacker_penalty)
    wanted = rng.choice([0, 1, rng.random()], game.n_targets) * kept
    wanted *= min(1, game.resources / (wanted.sum() or 1))
    assert env.step(env.unwrapped.action_for(wanted))[4]["coverage"] == pytest.approx(wanted, abs=1e-12)
    observation, _, _, _, info = env.step(rng.normal(size=game.n_targets))
    assert info["coverage"].sum() <= game.resources + 1e-12 and not info["coverage"][~kept].any()
    assert kept[info["attacked"]] and info["gap"] >= -1e-7 and observation in env.observation_space


def test_the_observation_is_what_the_page_says():
    env = started(game=Game([4, 1, 2], [-1, -6, -3], [8, 4, 9], [-2, -1, -np.inf]), rounds=4)
    env.step(env.unwrapped.action_for([1, 0, 0]))
    rows = env.step(env.unwrapped.action_for([0, 1, 0]))[0].reshape(3, 13)
    expected = [
        [0.4, -0.1, 1.0, -0.25, 0, 0.6, 0, 0, 1, 0.09, 0.1, 0.5, 0.5],
        [0.1, -0.6, 0.5, -0.125, 0, 0.4, 1, 1, 0, 0.1, 0.09, 0.5, 0.5],
        [0.2, -0.3, 0.0, -1.0, 1, 0.0, 0, 0, 0, 0.0, 0.0, 0.0, 0.5],
    ]
    assert rows == pytest.approx(np.array(expected))


def test_a_learner_can_be_outwitted_and_environments_do_not_share_him():
    attacker = Learning(memory=1)
    envs = [started(game=GAME, attacker=attacker) for _ in range(2)]
    for turn in range(6):
        for phase, env in enumerate(envs):
            info = env.step(env.unwrapped.action_for(np.eye(3)[(turn + phase) % 2]))[4]
            assert info["caught"] or not turn


def test_a_bad_target_is_named_and_takes_no_round():
    class Erratic(Quantal):
        targets = iter([7, 0])

        def attack(self, coverage):
            return next(self.targets)

    env = started(game=GAME, attacker=Erratic(1), rounds=1)
    with pytest.raises(ValueError, match=r"Erratic\.attack must return a target's index, from 0 to 2, not 7"):
        env.step(np.zeros(3))
    assert env.step(np.zeros(3))[2]


def test_a_fixed_game_can_be_looked_at_before_the_first_reset():
    env = gym.make(ID, game=GAME, budget=L1Budget(3), render_mode="ansi").unwrapped
    before = env.designed_game, env.action_for([1, 0, 0]).tolist(), env.render()
    env.reset(seed=0)
    assert before == (env.designed_game, env.action_for([1, 0, 0]).tolist(), env.render())


@pytest.mark.parametrize("name", [ID, "payoff_env:RepeatedAttack-v1"])
def test_a_types_own_payoffs_are_refused_and_not_dropped(name):
    gang = AttackerType(Quantal(1), defender_penalty=[-100] * 3, name="gang")
    with pytest.raises(ValueError, match="'gang' is an AttackerType with his own defender_penalty"):
        gym.make(name, game=GAME, attacker=Mixture([Quantal(2), gang])).reset(seed=0)
