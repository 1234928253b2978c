"""The families against their definitions."""

import numpy as np
import pytest
from scipy import stats

from payoff_env import BestResponse, Quantal, Subjective
from payoff_env.families import NORMS, PLAIN_FAMILIES, Games, draw_game, draw_games, pack, unpack
from payoff_env.families.populations import draw_attacker, draw_logits
from payoff_env.play.kinds import attacker_of, logit_of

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


@pytest.mark.parametrize("family", PLAIN_FAMILIES)
def test_the_other_norms(family):
    assert draw_game(family, "l0", 7, np.random.default_rng(0))[1].count == 3
    drawn = sample(family, "linf")
    for name in ("reward_range", "penalty_range"):
        assert is_uniform(drawn[name] / drawn["attacker_reward"].max(axis=1, keepdims=True), 0, 0.3)


@pytest.mark.parametrize("n_targets", [1, 2, N])
@pytest.mark.parametrize("norm", NORMS)
def test_mixed_games_are_valid_and_survive_packing(norm, n_targets):
    games = draw_games("mixed", norm, n_targets, np.random.default_rng(0), 200)
    again = pack([unpack(games, index, norm) for index in range(200)])
    for drawn, packed in zip(games, again, strict=True):
        np.testing.assert_array_equal(drawn, packed)


def test_games_without_floors_have_no_caps():
    games = draw_games("paper", "l1", N, np.random.default_rng(0), 3)
    budget = unpack(Games(*games[:3]), 2, "l1")[1]
    assert budget == unpack(games, 2, "l1")[1] and (budget.max_fine, budget.min_reward) == (np.inf, 0)


def test_mixed_holds_every_kind_of_game():
    payoffs, costs, terms, floors = draw_games("mixed", "l1", 100, np.random.default_rng(0), 1000)
    np.testing.assert_allclose(payoffs[:, 0].max(axis=1) - payoffs[:, 1].min(axis=1), 10)
    assert np.ptp(np.log10(payoffs[:, 2].max(axis=1))) == pytest.approx(4, abs=0.2)
    assert (terms[:, 0].min(), terms[:, 0].max()) == pytest.approx((2, 50), rel=0.02)
    correlation = np.array([np.corrcoef(-game[1], game[2])[0, 1] for game in payoffs])
    kinds = {
        "opposed": correlation > 0.999,
        "at cross purposes": correlation < 0,
        "worthless targets": (payoffs[:, 2] == 0).any(axis=1),
        "identical targets": np.array(
            [np.unique(game[2][game[2] > 0], return_counts=True)[1].max() > 2 for game in payoffs]
        ),
        "locked rewards": np.isinf(costs[:, 0]).all(axis=1),
        "nearly locked": ((costs > 1e4) & (costs < np.inf)).any(axis=(1, 2)),
        "min_reward": floors[:, 0].any(axis=1),
        "max_fine": np.isfinite(floors[:, 1]).any(axis=1),
        "deter_only": terms[:, 3] == 1,
    }
    assert {kind: 0.05 < found.mean() < 0.8 for kind, found in kinds.items()} == dict.fromkeys(kinds, True)


@pytest.mark.parametrize(
    "population, kinds", [("logit", {Quantal, Subjective}), ("any", {Quantal, Subjective, BestResponse})]
)
def test_populations(population, kinds):
    games = draw_games("mixed", "l1", N, np.random.default_rng(0), 300)
    logits = draw_logits(population, np.random.default_rng(1), games)
    attackers = [attacker_of(row) for row in logits]
    assert set(map(type, attackers)) == kinds
    np.testing.assert_allclose([logit_of(attacker) for attacker in attackers], logits, rtol=1e-14)
    quantal = np.array([isinstance(attacker, Quantal) for attacker in attackers])
    assert is_uniform(np.log(logits[:, 0] * games.payoffs[:, 2].max(axis=1))[quantal], np.log(2), np.log(30))

    alone = draw_attacker(population, np.random.default_rng(2), unpack(games, 0, "l1")[0])
    assert repr(alone) == repr(attacker_of(draw_logits(population, np.random.default_rng(2), games.take([0]))[0]))
