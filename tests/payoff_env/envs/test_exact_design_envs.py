"""What the `-v1` design environments add: attackers who err, caps and plain observations."""

import gymnasium as gym
import numpy as np
import pytest

from payoff_env import BestResponse, Game, L1Budget, Learning, Quantal, Subjective, equilibrium, solve
from payoff_env.families import NORMS

WHOLE, SEQUENTIAL = "payoff_env:PayoffDesign-v1", "payoff_env:SequentialDesign-v1"
GAME = Game([2, 1, 0], [-8, -4, -1], [4, 2, 1], [-1, -4, -np.inf], 1.5)
CAPPED = L1Budget(12, [1, np.inf, 1], 2, step=0.5, max_fine=3, min_reward=3)


@pytest.mark.parametrize("norm", NORMS)
def test_rewards_add_up_to_the_exact_gain_against_each_attacker(norm):
    env, kinds = gym.make(SEQUENTIAL, family="mixed", norm=norm, n_targets=6, attacker="any").unwrapped, set()
    env.action_space.seed(0)
    for seed in range(25):
        (_, info), done, total = env.reset(seed=seed), False, 0
        while not done:
            observation, reward, done, _, info = env.step(env.action_space.sample(mask=info["action_mask"]))
            total += reward
        env.budget.spent(env.game, env.designed_game)
        before, after = (equilibrium(game, attacker=env.attacker) for game in (env.game, env.designed_game))
        assert total * env.game.payoff_range == pytest.approx(after.defender_value - before.defender_value, abs=1e-8)
        shown = observation.reshape(6, -1)
        assert shown[:, 10] == pytest.approx(after.coverage, abs=1e-5) and shown[:, 11].sum() == pytest.approx(1)
        kinds.add(type(env.attacker))
    assert kinds == {BestResponse, Quantal, Subjective}


@pytest.mark.parametrize("norm", NORMS)
def test_the_optimum_can_be_played_and_leaves_no_gap(norm):
    env = gym.make(WHOLE, family="mixed", norm=norm, n_targets=5, attacker="any", track_optimum=True).unwrapped
    for seed in range(12):
        env.reset(seed=seed)
        best = solve(env.game, env.budget, attacker=env.attacker)
        info = env.step(env.action_for(best.game))[4]
        assert info["optimal_value"] == pytest.approx(best.value) and abs(info["gap"]) < 1e-6


def test_the_plain_columns_are_as_documented():
    env = gym.make(SEQUENTIAL, game=GAME, budget=CAPPED, attacker=Subjective(-3, 0.5, 0.25), slices=4).unwrapped
    env.reset()
    rows = env.step(1)[0].reshape(3, -1)  # a slice would cut 3 off the first reward, and its cap allows 1

    def squashed(*sizes):
        return [size / (1 + abs(size)) for size in sizes]

    own = squashed(3 / 4, -1 / 4, -1 / 4, 0, 11 / 4, 5.5 / 4, 0, 2 / 4)
    shared = [0.5, 11 / 12, 3 / 4, *squashed(0.5 / 4), 0, 0, *squashed(-3, 2, 1)]
    assert [*rows[0, :10], *rows[0, 12:]] == pytest.approx([0.2, -0.8, *own, *shared])
    assert (rows[1, 6], rows[1, 9], rows[2, 3], rows[2, 7]) == (0, 0, -1, 0)
    assert len(env.columns) == rows.shape[1] == 21


def test_hints_are_the_look_ahead_columns_of_v0_whoever_attacks():
    arguments = {"game": GAME, "budget": CAPPED}
    old = gym.make("payoff_env:PayoffDesign-v0", **arguments).reset()[0].reshape(3, -1)
    for attacker in (None, Quantal(0.5)):
        plain, hinted = (gym.make(WHOLE, **arguments, attacker=attacker, hints=on).reset()[0] for on in (False, True))
        assert np.array_equal(hinted.reshape(3, -1), np.hstack([plain.reshape(3, -1), old[:, 9:18]]))


def test_the_strongest_action_stops_at_the_caps():
    env = gym.make(WHOLE, game=GAME, budget=CAPPED).unwrapped
    env.reset()
    env.step(-np.ones(6))
    assert env.designed_game == GAME.redesigned([3, 2, 1], [-3, -4, -np.inf])


def test_reset_takes_attackers_for_one_episode():
    envs = gym.make_vec(SEQUENTIAL, 2, game=GAME, budget=CAPPED)
    envs.reset(options={"attacker": [Quantal(2), None]})
    assert list(map(repr, envs.attackers)) == ["Quantal(2.0)", repr(BestResponse())]
    envs.reset()
    assert all(isinstance(attacker, BestResponse) for attacker in envs.attackers)


@pytest.mark.parametrize(
    ("attacker", "message"),
    [(Learning(), "can be simulated"), ("learners", "unknown attacker"), (BestResponse("worst"), "no optimum")],
)
def test_an_attacker_who_cannot_be_planned_against_is_refused(attacker, message):
    with pytest.raises(ValueError, match=message):
        gym.make(WHOLE, attacker=attacker)
