"""Both design environments, checked against `solve`, `equilibrium` and the budgets' own check."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env import Game, L0Budget, L1Budget, LinfBudget, equilibrium, solve
from payoff_env.families import FAMILIES, NORMS

WHOLE, SEQUENTIAL = "payoff_env:PayoffDesign-v0", "payoff_env:SequentialDesign-v0"
GAME = Game([4, 2, 1], [-3, -6, -1], [6, 3, 0.9], [-2, -4, -1], names=["gate", "lake", "hill"])

every_id = pytest.mark.parametrize("env_id", [WHOLE, SEQUENTIAL])
every_norm = pytest.mark.parametrize("norm", NORMS)
every_family = pytest.mark.parametrize("family", FAMILIES)


def awkward(rng, n, norm):
    """Zeros, twins, locks, steps, removed targets, no guards and spare ones, in an odd unit."""
    unit = rng.choice([1e-4, 0.1, 1, 1e6])
    payoffs = rng.integers(0, 4, (4, n)) * unit * np.array([[1], [-1], [1], [-1]])
    payoffs[3, 1:][rng.random(n - 1) < 0.2] = -np.inf
    game, deter_only = Game(*payoffs, resources=rng.choice([0, 0.5, 1, n])), bool(rng.random() < 0.3)
    if norm == "l0":
        return game, L0Budget(rng.integers(n + 2), deter_only)
    if norm == "linf":
        return game, LinfBudget(*rng.integers(0, 4, (2, n)) * unit, deter_only)
    costs, step = rng.choice([0.3, 1, 3, np.inf], (2, n)), rng.choice([None, 0.1 * unit, 0.7 * unit])
    return game, L1Budget(rng.integers(8) * unit, *costs, step, deter_only)


def play_at_random(env, seed):
    """One episode, in which every design on the way must be within budget. Gives its return and last info."""
    observation, info = env.reset(seed=seed)
    env.action_space.seed(seed)
    core, total, done = env.unwrapped, 0.0, False
    while not done:
        assert observation in env.observation_space
        action, before = env.action_space.sample(), core.designed_game
        is_open = info["action_mask"][action] if "action_mask" in info else None
        observation, reward, done, _, info = env.step(np.sign(action) if is_open is None and seed % 2 else action)
        core.budget.spent(core.game, core.designed_game)
        if is_open is not None:
            assert (core.designed_game != before) == (is_open and action != 0)
        total += reward
    assert observation in env.observation_space
    return total, info


@every_id
@every_norm
def test_gymnasium_finds_no_fault(env_id, norm):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*is out of date")
        check_env(gym.make(env_id, norm=norm).unwrapped, skip_render_check=True)


@every_family
@every_norm
def test_the_exact_design_scores_the_optimum(family, norm):
    env = gym.make(WHOLE, family=family, norm=norm, n_targets=7, track_optimum=True).unwrapped
    for seed in range(15):
        env.reset(seed=seed)
        best = solve(env.game, env.budget)
        _, reward, done, _, info = env.step(env.action_for(best.game))
        gain = (best.value - equilibrium(env.game).defender_value) / env.game.payoff_range
        assert done and reward == pytest.approx(gain, abs=1e-9) and info["gap"] == pytest.approx(0, abs=1e-9)


@every_id
@every_family
@every_norm
def test_no_random_episode_beats_the_optimum(env_id, family, norm):
    env = gym.make(env_id, family=family, norm=norm, n_targets=3, track_optimum=True)
    assert min(play_at_random(env, seed)[1]["gap"] for seed in range(20)) >= -1e-7


@every_id
@every_norm
@settings(derandomize=True, deadline=None, max_examples=150)
@given(seed=st.integers(0, 2**31), n=st.integers(1, 5))
def test_rewards_add_up_to_the_gain_in_equilibrium_value(env_id, norm, seed, n):
    env = gym.make(env_id, family=lambda rng, n: awkward(rng, n, norm), n_targets=n).unwrapped
    total, info = play_at_random(env, seed)
    before, after = (equilibrium(game).defender_value for game in (env.game, env.designed_game))
    assert total == pytest.approx((after - before) / env.game.payoff_range, abs=1e-9)
    assert (info["baseline_value"], info["value"]) == pytest.approx((before, after), abs=1e-9 * env.game.payoff_range)


@every_norm
@settings(derandomize=True, deadline=None, max_examples=150)
@given(seed=st.integers(0, 2**31), n=st.integers(1, 5))
def test_action_for_repeats_any_design(norm, seed, n):
    game, budget = awkward(np.random.default_rng(seed), n, norm)
    walked, env = (gym.make(env_id, game=game, budget=budget).unwrapped for env_id in (SEQUENTIAL, WHOLE))
    play_at_random(walked, seed)
    env.reset()
    env.step(env.action_for(walked.designed_game))
    for field in ("attacker_reward", "attacker_penalty"):
        assert getattr(env.designed_game, field) == pytest.approx(getattr(walked.designed_game, field), 1e-9, 0)


@every_id
@every_norm
def test_the_zero_action_changes_nothing(env_id, norm):
    env = gym.make(env_id, norm=norm).unwrapped
    env.reset(seed=0)
    _, reward, done, _, _ = env.step(np.zeros_like(env.action_space.sample()))
    assert (reward, done, env.designed_game) == (0, True, env.game)


@pytest.mark.parametrize(
    ("budget", "action", "reward", "penalty"),
    [
        (L1Budget(2, 1, 0.5), [-0.5, 0, 0, 0, -0.25, 0], [5, 3, 0.9], [-2, -5, -1]),
        (L1Budget(2), [-1, 0, 1, 0, 0, 0], [5, 3, 1.9], [-2, -4, -1]),
        (L1Budget(2, np.inf, deter_only=True), [-1, 0, 0, 1, -1, 0], [6, 3, 0.9], [-2, -6, -1]),
        (L1Budget(7, 3), [0, 0, -1, 0, 0, 1], [6, 3, 0], [-2, -4, 0]),
        (L1Budget(2, step=0.75), [-0.5, 0, 0, 0, -0.3, 0], [5.25, 3, 0.9], [-2, -4, -1]),
        (LinfBudget(1, 3), [0.5, 0, -1, 1, -10, 0], [6.5, 3, 0], [0, -7, -1]),
        (L0Budget(2), [-0.9, 0.6, 0.8], [6, 3, 0.9], [-np.inf, -4, 0]),
        (L0Budget(3), [-0.9, -0.6, -0.8], [6, 3, 0.9], [-np.inf, -4, -np.inf]),
    ],
)
def test_actions_mean_what_the_page_says(budget, action, reward, penalty):
    env = gym.make(WHOLE, game=GAME, budget=budget).unwrapped
    env.reset()
    env.step(action)
    assert env.designed_game == GAME.redesigned(reward, penalty)


@pytest.mark.parametrize(
    ("budget", "slices", "actions", "reward", "penalty"),
    [
        (L1Budget(4, 1, 0.5), 4, [1, 6, 11, 12], [5, 3, 1.9], [-2, -6, 0]),
        (L1Budget(2), 2, [1, 3], [5, 3, 0.9], [-2, -4, -1]),
        (L1Budget(0.9), 3, [9, 9, 9], [6, 3, 0], [-2, -4, -1]),
        (L1Budget(2.5, step=1), 4, [1, 1, 1, 1], [4, 3, 0.9], [-2, -4, -1]),
        (LinfBudget(1, 3), None, [2, 1, 5], [7, 3, 0], [0, -4, -4]),
        (L0Budget(2), None, [1, 4], [6, 3, 0.9], [-np.inf, 0, -1]),
        (L0Budget(2), 5, [1, 1, 4], [6, 3, 0.9], [-np.inf, 0, -1]),
    ],
)
def test_moves_mean_what_the_page_says(budget, slices, actions, reward, penalty):
    env = gym.make(SEQUENTIAL, game=GAME, budget=budget, slices=slices).unwrapped
    env.reset()
    assert [env.step(action)[2] for action in actions] == [False] * (len(actions) - 1) + [True]
    assert env.designed_game == GAME.redesigned(reward, penalty)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


@every_norm
def test_observations_follow_the_targets_and_ignore_the_unit(norm):
    env = gym.make(SEQUENTIAL, family="spread", norm=norm).unwrapped
    plain = env.reset(seed=3)[0].reshape(10, -1)
    game, budget, order = env.game, env.budget, np.random.default_rng(0).permutation(10)
    payoffs = np.array([game.defender_reward, game.defender_penalty, game.attacker_reward, game.attacker_penalty])
    if norm == "l1":
        budget = L1Budget(budget.total * 1e6, budget.reward_cost[order], budget.penalty_cost[order])
    elif norm == "linf":
        budget = LinfBudget(budget.reward_range[order] * 1e6, budget.penalty_range[order] * 1e6)
    scaled = env.reset(options={"game": Game(*payoffs[:, order] * 1e6, game.resources), "budget": budget})[0]
    assert scaled.reshape(10, -1) == pytest.approx(plain[order], abs=1e-5)


def test_a_game_passed_to_reset_lasts_one_episode():
    env = gym.make(WHOLE, n_targets=3).unwrapped
    env.reset(options={"game": GAME, "budget": L1Budget(1)})
    assert env.game is GAME and env.designed_game.names == GAME.names
    env.reset()
    assert env.game != GAME


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "papers"}, "unknown family 'papers'"),
        ({"family": lambda rng, n: GAME}, "must return"),
        ({"norm": "l2"}, "unknown norm 'l2'"),
        ({"n_targets": 0}, "n_targets"),
        ({"slices": 0}, "slices"),
        ({"game": GAME}, "budget must be"),
        ({"game": GAME, "budget": L1Budget(1), "family": "paper"}, "not both"),
        ({"game": GAME, "budget": L1Budget(1), "norm": "l0"}, "norm is l1"),
        ({"game": GAME, "budget": L1Budget(1), "n_targets": 4}, "3 targets"),
        ({"game": GAME, "budget": L1Budget(1, [1, 2])}, "reward_cost has 2"),
        ({"attacker": "quantal"}, "attacker must be"),
        ({"track_optimum": "no"}, "track_optimum"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make(SEQUENTIAL, **arguments)


def test_action_for_refuses_what_no_action_plays():
    env = gym.make(WHOLE, game=GAME, budget=L0Budget(1)).unwrapped
    with pytest.raises(ValueError, match="changes 2 penalties"):
        env.action_for(GAME.redesigned(attacker_penalty=[0, 0, -1]))
    with pytest.raises(ValueError, match="'lake' must be unchanged, 0 or -inf"):
        env.action_for(GAME.redesigned(attacker_penalty=[-2, -9, -1]))
