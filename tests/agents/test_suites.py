import hashlib
import struct

import numpy as np
import pytest
from scipy.stats import ks_2samp

import agents
from agents import suites
from agents.suites.drawing import frozen_games
from payoff_env import solve
from payoff_env.families import draw_games, pack
from solvers.support.tolerances import OPTIMALITY
from tests import oracles

# Published scores rest on these games. A change to them needs new suite names, never a new checksum.
CHECKSUM = "873a2ac17b84622f008bd8dc3b87de092b441fa248ed4d986b4cdb07c511bf8c"


def test_the_games_have_not_changed():
    checksum = hashlib.sha256()
    for name in sorted(agents.SUITES):
        suite = agents.load_suite(name)
        assert len(suite.games) == {10: 500, 50: 200}[suite.games[0].n_targets]
        for array in pack(list(zip(suite.games, suite.budgets, strict=True)))[:3]:
            checksum.update(struct.pack(f"<{array.size}d", *(array.ravel() + 0.0)))
    assert checksum.hexdigest() == CHECKSUM


def test_games_that_changed_are_refused(monkeypatch):
    monkeypatch.setattr("agents.suites.drawing.DECIMALS", 5)
    with pytest.raises(RuntimeError, match="not the ones that its optima were proved for"):
        suites._load.__wrapped__("fines-l1-10")


@pytest.mark.parametrize("name", agents.SUITES)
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
    assert len(suites.matching(["all", "paper-l1-10"])) == 24
    assert suites.matching(["fines-l0-*", "paper-l1-10"]) == ["fines-l0-10", "fines-l0-50", "paper-l1-10"]
    with pytest.raises(ValueError, match=r"unknown suite 'paper-l1-20'.*\(10\|50\)"):
        agents.load_suite("paper-l1-20")
