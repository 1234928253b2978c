"""Simulation with an outside option, a catch rate, teams and mixtures, against hand arithmetic."""

import numpy as np
import pytest

from payoff_env import (
    AttackerType,
    Bandit,
    BestResponse,
    Deterrable,
    Game,
    Learning,
    Mixture,
    Quantal,
    Strategy,
    Subjective,
    Team,
    expected_value,
    simulate,
)

GAME = Game([1, 2], [-4, -2], [4, 2], [-2, -1], outside_option=(0.5, 1), catch_rate=[0.5, 0.8])
COVERAGE = [0.6, 0.25]
# Attacks are stopped with the chances 0.3 and 0.2. Home comes last.
STOPPED, HERS, HIS = np.array([0.3, 0.2, 0]), np.array([-2.5, -1.2, 0.5]), np.array([2.2, 1.4, 1])
ROUNDS = 100_000


def logit(*scores):
    return np.exp(scores) / np.exp(scores).sum()


def shares(run):
    return np.array([np.mean(run.attacked == target) for target in (0, 1, -1)])


@pytest.mark.parametrize(
    ("attacker", "odds"),
    [
        (BestResponse(), np.array([1, 0, 0])),
        (Quantal(1), logit(*HIS)),
        (Subjective(-2, 0.5, 0.25), logit(-0.6 + 2 - 0.5, -0.4 + 1 - 0.25, 0.5)),
        (Deterrable(0.5, 2), logit(2 - 1.2, 1 - 0.4, 0.5)),
    ],
)
def test_each_attacker_stays_home_and_is_caught_as_often_as_the_rules_say(attacker, odds):
    run = simulate(GAME, COVERAGE, attacker, ROUNDS, 0)
    assert expected_value(GAME, COVERAGE, attacker) == pytest.approx(odds @ HERS)
    assert shares(run) == pytest.approx(odds, abs=0.006)
    assert (run.mean, run.attacker_payoffs.mean()) == pytest.approx((odds @ HERS, odds @ HIS), abs=0.03)
    assert run.catch_rate == pytest.approx(odds @ STOPPED / odds[:2].sum(), abs=0.006)
    at_home = run.attacked == -1
    assert not run.caught[at_home].any() and {*run.defender_payoffs[at_home], *run.attacker_payoffs[at_home]} <= {
        0.5,
        1,
    }
    assert np.ptp(run.interval) / 2 == pytest.approx(1.96 * run.defender_payoffs.std() / ROUNDS**0.5, rel=0.03)
    attacker.reset(GAME, np.random.default_rng(0))
    assert attacker.chances(COVERAGE) == pytest.approx(odds[:2])


def test_each_type_comes_with_his_share_and_gets_his_own_payoffs_and_the_designs_changes():
    local = AttackerType(Quantal(1), defender_penalty=[0, -7], attacker_reward=[9, 3], attacker_penalty=[-np.inf, -4])
    either, designed = Mixture([Quantal(1), local], [3, 1]), GAME.redesigned(attacker_penalty=[-2, -3])
    usual, own = logit(2.2, 1.6 - 0.6, 1), logit(-np.inf, 2.4 - 1.2, 1)
    value = 0.75 * usual @ HERS + 0.25 * own @ [0, 0.4 - 5.6, 0.5]
    run = simulate(designed, COVERAGE, either, ROUNDS, 0)
    assert expected_value(designed, COVERAGE, either) == pytest.approx(value) == pytest.approx(run.mean, abs=0.03)
    assert shares(run) == pytest.approx(0.75 * usual + 0.25 * own, abs=0.006)
    assert set(run.attacker_payoffs) == {4, -2, 2, -3, 3, -6, 1}


@pytest.mark.parametrize("attacker", [Quantal(0), Learning(5), Bandit()], ids=repr)
def test_the_days_of_a_strategy_are_the_ones_that_are_played(attacker):
    game = GAME.replace(catch_rate=1, teams=[Team([[0, 1]])])
    strategy = Strategy([0.25, 0.35, 0.4], [[(0, 1)], [(0,)], [()]], 2)
    run, patrols = simulate(game, strategy, attacker, 500, 3), strategy.sample(500, 3)
    assert run.caught.tolist() == (patrols[np.arange(500), run.attacked] & (run.attacked >= 0)).tolist()
    assert patrols.sum(axis=1).tolist() == [len(day[0]) for day in strategy.draw(500, 3)]
    with pytest.raises(ValueError, match="bare coverage"):
        simulate(game, strategy.coverage, attacker, 5)
    with pytest.raises(ValueError, match="bare coverage"):
        expected_value(game, strategy.coverage, Quantal(1))


def test_a_learner_comes_to_answer_as_one_who_is_told_and_plays_alike_in_turn():
    assert shares(simulate(GAME, COVERAGE, Learning(None, 1), ROUNDS, 0)) == pytest.approx(logit(*HIS), abs=0.01)
    in_turn = type("InTurn", (Learning,), {})(4, 1)
    runs = [simulate(GAME, COVERAGE, learner, 300, 0) for learner in (Learning(4, 1), in_turn)]
    assert runs[0].defender_payoffs.tolist() == runs[1].defender_payoffs.tolist()


def test_a_learner_first_expects_the_guards_to_be_spread_over_the_targets_and_not_over_home():
    (learner := Learning(None, 1)).reset(GAME, np.random.default_rng(0))
    assert learner.chances(COVERAGE) == pytest.approx(logit(4 - 6 * 0.25, 2 - 3 * 0.4, 1)[:2])


@pytest.mark.parametrize(("catch_rate", "home", "favourite"), [(1, 1, -1), (0.1, 1, 0), (1, -9, 1)])
def test_a_bandit_settles_on_what_pays_him_best(catch_rate, home, favourite):
    game = Game([1, 2], [-4, -2], [4, 0], [-9, -1], 2, outside_option=(0, home), catch_rate=catch_rate)
    run = simulate(game, [1, 1], Bandit(0.02), 3000, 0)
    assert np.mean(run.attacked[-500:] == favourite) > 0.85


def test_a_defender_who_adapts_meets_the_same_rules():
    class Steady:
        def reset(self, game, rng):
            self.seen = []

        def cover(self):
            return COVERAGE

        def observe(self, patrol, attacked):
            self.seen.append(attacked)

    steady = Steady()
    runs = [simulate(GAME, plan, Quantal(1), 300, 0) for plan in (COVERAGE, steady)]
    assert runs[0].defender_payoffs.tolist() == runs[1].defender_payoffs.tolist()
    assert steady.seen == runs[0].attacked.tolist() and -1 in steady.seen
    with pytest.raises(ValueError, match="has teams"):
        simulate(GAME.replace(teams=[Team([[0, 1]])]), Steady(), Quantal(1), 5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Mixture([]), "at least one attacker"),
        (lambda: Mixture([Mixture([Quantal(1)])]), "nested"),
        (lambda: Mixture([Quantal(1), BestResponse()]), "both best-responding and logit"),
        (lambda: Mixture([Quantal(1)] * 2, [1, -1]), ">= 0"),
        (lambda: Mixture([Quantal(1)] * 2, [1]), "one number for each of the 2"),
        (lambda: Mixture([Quantal(1)] * 201), "the limit is 200"),
        (lambda: Mixture([Learning()]), "can be simulated"),
        (lambda: AttackerType(Quantal(1), attacker_penalty=[-np.inf], name="idle"), "'idle' has no target in reach"),
    ],
)
def test_a_bad_mixture_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
