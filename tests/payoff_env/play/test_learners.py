"""The learner who errs, and the bandit."""

import numpy as np
import pytest
from scipy.special import softmax

from payoff_env import Bandit, BestResponse, Game, Learning, Quantal, sample_patrols, simulate

GAME = Game([4, 1, 2, 1], [-1, -6, -3, -2], [6, 5, 3, 9], [-2, -1, -1, -np.inf])
COVERAGE = np.array([0.5, 0.3, 0.2, 0])


def started(attacker, game=GAME):
    attacker.reset(game, np.random.default_rng(0))
    return attacker


def test_a_learner_who_errs_answers_the_patrols_that_he_remembers():
    learner, patrols = started(Learning(3, rationality=0.7)), sample_patrols(COVERAGE, 8, seed=1)
    for number, patrol in enumerate(patrols):
        share = patrols[max(0, number - 3) : number, :3].mean(axis=0) if number else 1 / 3
        expected = softmax(0.7 * ((1 - share) * np.array([6, 5, 3]) + share * np.array([-2, -1, -1])))
        assert learner.chances(COVERAGE) == pytest.approx([*expected, 0])
        learner.observe(patrol)


def test_his_attacks_are_the_same_at_once_and_in_turn():
    in_turn = type("InTurn", (Learning,), {})
    runs = [simulate(GAME, COVERAGE, kind(4, 0.7), 300, seed=2).attacked for kind in (Learning, in_turn)]
    assert np.array_equal(*runs) and set(runs[0]) == {0, 1, 2}


def test_the_bandit_is_exp3_and_sees_no_other_target():
    bandit, weights = started(Bandit(0.2 / 3, 0.2)), np.ones(3)
    for patrol in np.random.default_rng(3).random((50, 4)) < 0.4:
        chances = 0.8 * weights / weights.sum() + 0.2 / 3
        assert bandit.chances(COVERAGE) == pytest.approx([*chances, 0])
        target = bandit.attack(COVERAGE)
        bandit.observe(patrol)
        payoff = (GAME.attacker_penalty if patrol[target] else GAME.attacker_reward)[target]
        weights[target] *= np.exp(0.2 * (payoff + 2) / 8 / chances[target] / 3)


@pytest.mark.parametrize("attacker", [BestResponse("random"), Quantal(1), Learning(2, 1), Bandit()], ids=repr)
def test_attacks_follow_the_chances(attacker):
    started(attacker).attack(COVERAGE)
    attacker.observe([True, False, False, False])
    counts = np.bincount([attacker.attack(COVERAGE) for _ in range(2000)], minlength=4)
    assert counts / 2000 == pytest.approx(attacker.chances(COVERAGE), abs=0.04) and not counts[3]


@pytest.mark.parametrize("size", [0, 1e-300, 1.7e308])
def test_the_bandit_takes_any_payoffs_and_any_rate(size):
    game = Game([1, 1], [-1, -1], [size, size / 2], [-size, -size])
    bandit = Bandit(1e300, 0)
    simulate(game, [0.5, 0.5], bandit, 50, seed=0)
    assert bandit.chances([0.5, 0.5]).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Learning(rationality=-1), "rationality"),
        (lambda: Bandit(rate=np.nan), "rate"),
        (lambda: Bandit(exploration=1.5), "between 0 and 1"),
        (lambda: Bandit().attack(COVERAGE), "call reset"),
        (lambda: started(Bandit()).observe([True]), "each of the 4 targets"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
