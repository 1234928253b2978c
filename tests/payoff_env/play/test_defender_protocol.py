"""`simulate` with a defender in place of a coverage."""

import numpy as np
import pytest

from payoff_env import Bandit, BestResponse, Defender, Game, Learning, Quantal, sample_patrols, simulate

GAME = Game([4, 1, 2], [-1, -6, -3], [6, 5, 3], [-2, -1, -1])
COVERAGE = [0.5, 0.3, 0.2]


class Scripted:
    def __init__(self, *coverages):
        self.coverages = coverages

    def reset(self, game, rng):
        self.seen = []

    def cover(self):
        return self.coverages[len(self.seen) % len(self.coverages)]

    def observe(self, patrol, attacked):
        self.seen.append((patrol.copy(), attacked))
        patrol[:] = True


class Stubborn(Scripted):
    """Tosses a coin once, so that the rounds of one run say nothing of the next."""

    def reset(self, game, rng):
        self.seen, self.coverages = [], [np.eye(3)[rng.integers(2)]]


@pytest.mark.parametrize("attacker", [BestResponse(), Quantal(0.5), Learning(3), Learning(3, 1), Bandit()], ids=repr)
def test_a_defender_who_never_moves_plays_as_her_coverage_does(attacker):
    defender = Scripted(COVERAGE)
    run, fixed = (simulate(GAME, each, attacker, 60, seed=1) for each in (defender, COVERAGE))
    assert isinstance(defender, Defender) and run.mean == fixed.mean
    assert np.array_equal(run.attacker_payoffs, fixed.attacker_payoffs)
    patrols, attacks = zip(*defender.seen, strict=True)
    assert np.array_equal(patrols, sample_patrols(COVERAGE, 60, seed=1)) and np.array_equal(attacks, fixed.attacked)


def test_the_attacker_sees_each_rounds_coverage():
    assert simulate(GAME, Scripted([1, 0, 0], [0, 1, 0]), BestResponse(), 4).attacked.tolist() == [1, 0, 1, 0]


def test_the_interval_allows_for_runs_that_differ_and_leaves_the_defender_alone():
    defender = Stubborn()
    for seed in range(5):
        run = simulate(GAME, defender, BestResponse(), 20, seed)
        seen = defender.seen
        assert run.mean in (-6, -1) and run.interval[0] < -3.5 < run.interval[1] and defender.seen is seen


@pytest.mark.parametrize(
    ("coverage", "message"),
    [([1, 1, 0], "needs 2 guards"), ([0, np.nan, 0], "target 1"), ([1], "each of the 3"), (None, "each of the 3")],
)
def test_an_infeasible_coverage_names_its_round(coverage, message):
    with pytest.raises(ValueError, match=rf"Scripted\.cover, in round 3: .*{message}"):
        simulate(GAME, Scripted(COVERAGE, COVERAGE, coverage), Quantal(1), 5)


@pytest.mark.parametrize(("defender", "message"), [(Scripted, "not a class"), (Quantal(1), "reset, cover and observe")])
def test_half_a_defender_is_refused(defender, message):
    with pytest.raises(ValueError, match=message):
        simulate(GAME, defender, Quantal(1), 5)
