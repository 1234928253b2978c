import hashlib
import struct

import numpy as np
import pytest
from scipy.stats import ks_2samp

import agents
from agents import suites
from agents.suites.drawing import digest_of_cases, frozen_games
from agents.suites.suite import cases_of
from payoff_env import BestResponse, Game, L0Budget, L1Budget, Learning, Quantal, Subjective, equilibrium, solve
from payoff_env.families import draw_games, pack
from solvers.support.tolerances import OPTIMALITY
from tests import oracles

# Published scores rest on these games. A change to them needs new suite names, never a new checksum.
CHECKSUM = "873a2ac17b84622f008bd8dc3b87de092b441fa248ed4d986b4cdb07c511bf8c"
MIXED_CHECKSUM = "47cac4d3a04cdf26a28ec0db563a2f0ce3036ffda7eaaebb5bd234fc3f84f4fc"
MIXED_SUITES = suites.matching(["mixed-*", "logit-*"])


def test_the_games_have_not_changed():
    checksum = hashlib.sha256()
    for name in sorted(suites.PLAIN_SUITES):
        suite = agents.load_suite(name)
        assert len(suite.games) == {10: 500, 50: 200}[suite.games[0].n_targets]
        for array in pack(list(zip(suite.games, suite.budgets, strict=True)))[:3]:
            checksum.update(struct.pack(f"<{array.size}d", *(array.ravel() + 0.0)))
    assert checksum.hexdigest() == CHECKSUM


def test_the_mixed_games_and_their_attackers_have_not_changed():
    checksum = hashlib.sha256()
    for name in MIXED_SUITES:
        suite = agents.load_suite(name)
        assert len(suite.games) == {20: 500, 100: 200}[suite.games[0].n_targets]
        assert {type(each) for each in suite.attackers} == ({Quantal, Subjective} if "logit" in name else {type(None)})
        checksum.update(digest_of_cases(cases_of(suite, range(len(suite.games)))).encode())
    assert checksum.hexdigest() == MIXED_CHECKSUM


def test_games_that_changed_are_refused(monkeypatch):
    monkeypatch.setattr("agents.suites.drawing.DECIMALS", 5)
    with pytest.raises(RuntimeError, match="not the ones that its optima were proved for"):
        suites._load.__wrapped__("fines-l1-10")


@pytest.mark.parametrize("name", MIXED_SUITES)
def test_a_sample_of_the_mixed_optima_is_proved_again(name):
    suite = agents.load_suite(name)
    assert (suite.baselines - 1e-8 <= suite.optima).all() and (suite.optima <= suite.upper_bounds).all()
    still_open = np.flatnonzero(suite.upper_bounds - suite.optima > OPTIMALITY * 10)
    assert set(still_open) <= ({91} if name == "logit-l1-100" else set())
    for number, game, budget, attacker in cases_of(suite, range(10)):
        solution = solve(game, budget, attacker=attacker)
        oracles.check_design(game, budget, solution.game)
        assert suite.optima[number] <= solution.upper_bound + 1e-9
        assert solution.value <= suite.upper_bounds[number] + 1e-9


@pytest.mark.parametrize("name", suites.PLAIN_SUITES)
def test_every_stored_optimum_is_proved_again(name):
    suite = agents.load_suite(name)
    for game, budget, optimum, bound in zip(suite.games, suite.budgets, suite.optima, suite.upper_bounds, strict=True):
        solution = solve(game, budget)
        assert solution.status == "optimal"
        oracles.check_solution(game, budget, solution)
        assert 0 <= bound - optimum <= OPTIMALITY * game.payoff_range
        assert optimum <= solution.upper_bound + 1e-9 and solution.value <= bound + 1e-9


@pytest.mark.parametrize("name", ["paper-l1-10", "zero_sum-l1-10", "spread-l1-10"])  # `fines` takes SCIP minutes
def test_stored_values_agree_with_independent_solvers(name):
    suite = agents.load_suite(name)
    game, budget = suite.games[0], suite.budgets[0]
    assert suite.baselines[0] == pytest.approx(oracles.lp_value(game), abs=1e-7)
    assert suite.optima[0] == pytest.approx(oracles.scip_l1(game, budget).value, abs=1e-5 * game.payoff_range)


@pytest.mark.parametrize("name", suites.matching(["*-l1-10", "paper-linf-50"]))
def test_suites_follow_their_families(name):
    family, norm, size = name.split("-")
    frozen, fresh = frozen_games(name, 500), draw_games(family, norm, int(size), np.random.default_rng(0), 500)
    for ours, theirs in zip(frozen[:3], fresh[:3], strict=True):
        for row in range(ours.shape[1]):
            assert ks_2samp(ours[:, row].ravel(), theirs[:, row].ravel(), method="asymp").pvalue > 1e-4
    assert len(np.unique(frozen.payoffs, axis=0)) == 500


def test_names_and_patterns():
    assert len(suites.matching(["all", "paper-l1-10"])) == 36
    assert suites.matching(["fines-l0-*", "paper-l1-10"]) == ["fines-l0-10", "fines-l0-50", "paper-l1-10"]
    with pytest.raises(ValueError, match=r"unknown suite 'paper-l1-20'.*\(10\|50\)"):
        agents.load_suite("paper-l1-20")


GAME = Game([2, 5, 4], [-6, -3, -3], [1, 3, 4], [-5, -6, -2])


def test_a_suite_of_ones_own_may_mix_sizes_norms_and_attackers():
    games = [GAME, Game([1, 1], [-4, -1], [4, 1], [-1, -1]), GAME]
    budgets, attackers = [L1Budget(2), L1Budget(1, max_fine=1.5), L0Budget(1)], [Quantal(1), None, BestResponse()]
    suite = agents.make_suite(iter(games), budgets, attackers)
    for number, (game, budget, attacker) in enumerate(zip(games, budgets, attackers, strict=True)):
        assert suite.optima[number] == solve(game, budget, attacker=attacker).value
        assert suite.baselines[number] == equilibrium(game, attacker=attacker).defender_value
    assert [agents.score(name, suite).share for name in ("none", "exact")] == [0, 1]
    assert agents.score("paper_optimum", suite).share < 1


def test_an_optimum_that_is_not_proved_gives_way_to_its_bound(caplog):
    game, budget, attacker = cases_of(agents.load_suite("logit-l1-20"), [0])[0][1:]
    suite = agents.make_suite([game], budget, attacker, time_limit=0)
    assert "1 of 1 optima are not proved" in caplog.text
    assert suite.optima[0] == suite.upper_bounds[0] > agents.load_suite("logit-l1-20").optima[0]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (([], L0Budget(1)), "at least one Game"),
        ((GAME, L0Budget(1)), "list of at least one Game"),
        (([GAME], [L0Budget(1)] * 2), "budgets has 2 entries, but there are 1 games"),
        (([GAME, 3], L0Budget(1)), "game 1: each game must be a Game"),
        (([GAME], L1Budget(1, [1, 2])), "game 0: reward_cost has 2 values"),
        (([GAME], L0Budget(1), Learning()), "game 0: attacker must be"),
    ],
)
def test_a_bad_suite_is_explained(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        agents.make_suite(*arguments)
