"""`compare` and `run_trial` under the further rules, against hand arithmetic."""

import numpy as np
import pytest

from payoff_env import (
    AttackerType,
    Deterrable,
    Game,
    L1Budget,
    Mixture,
    Post,
    Quantal,
    Subjective,
    compare,
    load_design,
    run_trial,
    solve,
)
from tests.paths import DATA

PAIR = Game([1, 1], [-4, -2], [4, 2], [-1, -1])


def test_the_shares_and_the_stress_test_follow_the_rules():
    post = Post((0, 0), limit=3)
    game = Game([0, 0], [-4, -2], [4, 2], [-1, -1], 1, None, [(1, 0), (9, 0)], (0.5, 1), 0.8, [post])
    comparison = compare(solve(game, L1Budget(5, np.inf, deter_only=True), attacker=Quantal(1)))

    def played(penalty, rationality=1):  # the team always guards the one target that it can reach
        odds = np.exp(rationality * np.array([0.2 * 4 + 0.8 * penalty, 2, 1]))
        return odds / odds.sum(), odds @ [-0.8, -2, 0.5] / odds.sum()

    for side, penalty in (
        (comparison.before, -1),
        (comparison.after, comparison.design.designed_game.attacker_penalty[0]),
    ):
        (near, far, home), value = played(penalty)
        assert side.coverage == pytest.approx([1, 0]) and side.value == pytest.approx(value)
        assert (side.stay_home, side.out_of_reach) == pytest.approx((home, far / (near + far)))
        assert side.catch_rate == pytest.approx(0.8 * near / (near + far))
        assert side.worst_tie_value == -2
    assert comparison.stress_test()["sharper"]["before"] == pytest.approx(played(-1, 2)[1])
    columns = comparison.columns()
    assert (columns["in_reach"].tolist(), columns["catch_rate"].tolist()) == ([1, 0], [0.8, 0.8])
    assert "Stay home" in repr(comparison) and "out of reach" in repr(comparison)


def test_regret_before_the_design_is_measured_from_the_same_optima():
    either = Mixture([Quantal(0.3), AttackerType(Quantal(2), attacker_reward=[1, 6])])
    found = solve(PAIR, L1Budget(3, deter_only=True), attacker=either, objective="regret")
    cover = np.linspace(0, 1, 20001)[:, None] * [1, -1] + [0, 1]

    def values(rationality, reward):
        odds = np.exp(rationality * ((1 - cover) * reward - cover))
        return (odds * (cover + (1 - cover) * PAIR.defender_penalty)).sum(axis=1) / odds.sum(axis=1)

    best = np.minimum(values(0.3, [4, 2]) - found.optima[0], values(2, [1, 6]) - found.optima[1]).max()
    comparison = compare(found)
    assert comparison.before.value == pytest.approx(best, abs=1e-3)
    assert comparison.after.value == pytest.approx(found.value) and comparison.naive is None


@pytest.mark.parametrize(("attacker", "share"), [(Subjective(-1, 0.5, 0.5), 1), (Deterrable(0.5, 1), 0)], ids=repr)
def test_a_gain_from_fines_that_nobody_enforces_is_told_apart(attacker, share):
    found = solve(PAIR.replace(resources=0), L1Budget(3, np.inf, deter_only=True), attacker=attacker)
    assert compare(found).unenforced_share == pytest.approx(share)


def test_a_trial_walks_the_strategy_and_counts_those_at_home():
    trial = run_trial(load_design(DATA / "design_v3_teams.json"), Quantal(0), 40_000)
    after = trial.after
    assert after.stay_home == pytest.approx(0.25, abs=0.01) and after.attacks.sum() == round(
        40_000 * (1 - after.stay_home)
    )
    assert after.catches / after.attacks == pytest.approx([0.375, 0.25, 0.75], abs=0.02)
    assert after.catch_rate == after.catches.sum() / after.attacks.sum()


def test_a_trial_of_a_mixture_promises_the_mean_whatever_the_objective():
    after = run_trial(load_design(DATA / "design_v3_types.json"), rounds=40_000).after
    assert after.promised == 0.75 * -1 + 0.25 * -0.5 and after.interval[0] < after.promised < after.interval[1]
