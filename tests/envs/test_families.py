"""The families against their definitions."""

import numpy as np
import pytest
from scipy import stats

from payoff_env.families import FAMILIES, draw_game

N = 20


def sample(family, norm="l1"):
    """Every figure of 200 games, by field; penalties as sizes."""
    rng = np.random.default_rng(0)
    drawn = [vars(game) | vars(budget) for game, budget in (draw_game(family, norm, N, rng) for _ in range(200))]
    return {name: np.abs([one[name] for one in drawn]) for name, value in drawn[0].items() if value is not None}


def is_uniform(values, low, high):
    inside = low <= values.min() and values.max() <= high
    return inside and stats.kstest(values.ravel(), stats.uniform(low, high - low).cdf).pvalue > 1e-3


def test_paper():
    drawn = sample("paper")
    for name in ("defender_reward", "defender_penalty", "attacker_reward", "attacker_penalty"):
        assert set(drawn[name].ravel()) == set(range(1, 2 * N + 1))
    assert set(drawn["reward_cost"].ravel()) == set(drawn["penalty_cost"].ravel()) == set(range(1, 4 * N + 1))
    assert set(drawn["total"]) <= set(range(1, 4 * N + 1)) and drawn["total"].mean() == pytest.approx(2 * N, abs=5)
    assert set(drawn["resources"]) == {1}


def test_zero_sum():
    drawn = sample("zero_sum")
    assert is_uniform(drawn["attacker_reward"], 1, 10) and is_uniform(drawn["attacker_penalty"], 1, 10)
    assert (drawn["defender_penalty"] == drawn["attacker_reward"]).all()
    assert (drawn["defender_reward"] == drawn["attacker_penalty"]).all()
    assert is_uniform(drawn["reward_cost"], 0.5, 2) and is_uniform(drawn["penalty_cost"], 0.25, 1)
    assert (set(drawn["resources"]), set(drawn["total"])) == ({N / 4}, {N})


def test_spread():
    drawn = sample("spread")
    for name in ("defender_reward", "defender_penalty", "attacker_reward", "attacker_penalty"):
        assert is_uniform(drawn[name], 1, 10)
    for name in ("reward_cost", "penalty_cost"):
        assert is_uniform(np.log(drawn[name]), np.log(0.1), np.log(100))
    assert (set(drawn["resources"]), set(drawn["total"])) == ({N / 5}, {N / 4})


def test_fines():
    drawn = sample("fines")
    assert is_uniform(np.log(drawn["attacker_reward"]), 0, np.log(10)) and is_uniform(drawn["attacker_penalty"], 0.5, 2)
    assert not drawn["defender_reward"].any()
    assert is_uniform(drawn["defender_penalty"] / drawn["attacker_reward"], 0.5, 1.5)
    assert np.isinf(drawn["reward_cost"]).all() and is_uniform(drawn["penalty_cost"], 0.5, 2)
    assert (set(drawn["resources"]), set(drawn["total"])) == ({N / 5}, {2 * N})


@pytest.mark.parametrize("family", FAMILIES)
def test_the_other_norms(family):
    assert draw_game(family, "l0", 7, np.random.default_rng(0))[1].count == 3
    drawn = sample(family, "linf")
    for name in ("reward_range", "penalty_range"):
        assert is_uniform(drawn[name] / drawn["attacker_reward"].max(axis=1, keepdims=True), 0, 0.3)
