import runpy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import api_test, render_test, seed_test
from pettingzoo.utils.wrappers import TerminateIllegalWrapper

from payoff_env import Design, Game, L0Budget, Quantal, multi_agent_env, save_design, solve
from tests.paths import ROOT

GAME = Game([4, 1, 2, 1], [-1, -6, -3, -2], [6, 5, 3, 9], [-2, -1, -1, -np.inf])


@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")  # its advice on agents who differ
def test_pettingzoos_own_checks_pass():
    api_test(multi_agent_env(game=GAME, rounds=5, render_mode="ansi"), num_cycles=30)
    seed_test(lambda: multi_agent_env(game=GAME, rounds=5), num_cycles=30)


def test_pettingzoos_render_test_passes():
    render_test(lambda render_mode: multi_agent_env(game=GAME, rounds=3, render_mode=render_mode))


def test_samples_are_never_a_removed_target():
    space = multi_agent_env(game=GAME).action_space("attacker")
    space.seed(0)
    assert {space.sample() for _ in range(50)} == {0, 1, 2}


@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")
def test_pettingzoos_wrapper_ends_the_episode_only_at_a_removed_target(capsys):
    env = TerminateIllegalWrapper(multi_agent_env(game=GAME, rounds=5, render_mode="human"), illegal_reward=-7)
    api_test(env, num_cycles=30)
    env.reset(seed=0)
    capsys.readouterr()
    for action in (np.zeros(4), 0, [0, 1, 0, 0]):
        env.step(action)
    assert not any(env.terminations.values()) and capsys.readouterr().out.count("target 0 attacked") == 1
    env.step(3)
    assert all(env.terminations.values()) and env.rewards == {"defender": 0, "attacker": -7}


def test_the_defender_lives_what_she_would_in_the_single_agent_environment():
    single, both = (
        gym.make("RepeatedAttack-v1", game=GAME, attacker=Quantal(0.3), rounds=9),
        multi_agent_env(game=GAME, rounds=9),
    )
    single.reset(seed=3)
    both.reset(seed=3)
    for action in np.random.default_rng(0).uniform(-1, 1, (9, 4)):
        observation, reward, over, _, info = single.step(action)
        both.step(action)
        coverage, utility = both.observe("attacker").reshape(4, -1).T[-2:]
        assert coverage == pytest.approx(info["coverage"])
        assert utility == pytest.approx(
            [*((1 - coverage[:3]) * [6, 5, 3] - coverage[:3] * [2, 1, 1]) / 6, -1], abs=1e-6
        )
        both.step(info["attacked"])
        assert np.array_equal(both.observe("defender"), observation) and both.last()[1:3] == (reward, over)
        his = (GAME.attacker_penalty if info["caught"] else GAME.attacker_reward)[info["attacked"]]
        assert both.rewards["attacker"] == his / 6


def test_a_bad_action_raises_and_takes_no_turn():
    env = multi_agent_env(game=GAME, rounds=1)
    with pytest.raises(ResetNeeded):
        env.step(np.zeros(4))
    env.reset(seed=0)
    with pytest.raises(ValueError, match="shape"):
        env.step(0)
    env.step(np.zeros(4))
    assert env.last()[4]["action_mask"].tolist() == [1, 1, 1, 0]
    for action, message in ((3, "removed"), (4, "from 0 to 3"), (-1, "from 0 to 3"), (0.5, "whole number")):
        with pytest.raises(ValueError, match=message):
            env.step(action)
    env.step(0)
    assert all(env.terminations.values())


def test_the_example_trains_an_attacker_to_near_the_best_response(tmp_path, monkeypatch, capsys):
    game = GAME.redesigned([9, 8, 1, 0])
    budget, path = L0Budget(0), tmp_path / "design.json"
    save_design(Design.from_solution(game, budget, solve(game, budget)), path)
    monkeypatch.setattr("sys.argv", ["train_attacker.py", str(path), "2000"])
    runpy.run_path(str(ROOT / "examples" / "train_attacker.py"))
    untrained, trained, best = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[1:])
    assert untrained < trained <= best and best - trained < (best - untrained) / 2
