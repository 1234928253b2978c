"""`Deterrable` plays in the `-v1` environments as his formula says."""

import gymnasium as gym
import numpy as np
import pytest

from payoff_env import Deterrable, Game, L1Budget, equilibrium

GAME = Game([1, 2, 0], [-4, -2, -3], [4, 2, 3], [-2, -1, -5])


def odds(game, coverage):
    weights = np.exp(0.5 * game.attacker_reward + 1.3 * coverage * game.attacker_penalty)
    return weights / weights.sum()


def best_value(game):
    """Over a grid of the coverages of one guard."""
    steps = np.linspace(0, 1, 81)
    grid = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    grid = grid[grid.sum(axis=1) <= 1 + 1e-9]
    weights = np.exp(0.5 * game.attacker_reward + 1.3 * grid * game.attacker_penalty)
    hers = grid * game.defender_reward + (1 - grid) * game.defender_penalty
    return ((weights * hers).sum(axis=1) / weights.sum(axis=1)).max()


@pytest.mark.parametrize("name", ["PayoffDesign-v1", "SequentialDesign-v1"])
def test_the_rewards_of_a_design_add_up_to_the_gain_against_him(name):
    env = gym.make(f"payoff_env:{name}", game=GAME, budget=L1Budget(12), attacker=Deterrable(0.5, 1.3)).unwrapped
    env.action_space.seed(1)
    totals, gains, before = [], [], best_value(GAME)
    for episode in range(5):
        env.reset(seed=episode)
        total, ended = 0, False
        while not ended:
            _, reward, ended, _, _ = env.step(env.action_space.sample())
            total += reward
        totals.append(total * GAME.payoff_range)
        gains.append(best_value(env.designed_game) - before)
    assert np.ptp(gains) > 0.1 and totals == pytest.approx(gains, abs=2e-3)


def test_he_attacks_a_series_with_his_own_odds():
    coverage = equilibrium(GAME).coverage
    env = gym.make("payoff_env:RepeatedAttack-v1", game=GAME, attacker=Deterrable(0.5, 1.3), rounds=4000).unwrapped
    env.reset(seed=0)
    attacked = [env.step(env.action_for(coverage))[-1]["attacked"] for _ in range(4000)]
    assert np.bincount(attacked) / 4000 == pytest.approx(odds(GAME, coverage), abs=0.025)
