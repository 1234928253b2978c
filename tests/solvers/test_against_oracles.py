"""The exact solvers beside LPs, enumeration and SCIP, on seeded games full of ties, zeros and locks."""

import numpy as np
import pytest

from solvers import Game, L1Budget, equilibrium, solve
from tests.games import awkward_budget, awkward_game
from tests.oracles import check_solution, checked_value, enumerate_l0, enumerate_linf, lp_value, scip_l1


@pytest.mark.parametrize("margin", [0, 0.5])
def test_equilibrium_matches_lps(margin):
    for seed in range(150):
        game = awkward_game(np.random.default_rng(seed), 7)
        expected = lp_value(game, margin)
        if expected == -np.inf:
            with pytest.raises(ValueError, match="cannot be met"):
                equilibrium(game, margin=margin)
        else:
            found = equilibrium(game, margin=margin)
            assert found.defender_value == pytest.approx(expected, abs=1e-7), seed
            assert checked_value(game, found.coverage, found.attacked, margin) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("margin", [0, 0.5])
@pytest.mark.parametrize(
    ("norm", "oracle", "accuracy"),
    [("l0", enumerate_l0, 1e-7), ("linf", enumerate_linf, 1e-7), ("l1", lambda *case: scip_l1(*case).value, 2e-6)],
    ids=["l0", "linf", "l1"],
)
def test_design_matches_oracle(norm, oracle, accuracy, margin):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        game = awkward_game(rng, 4)
        budget = awkward_budget(rng, game, norm)
        expected = oracle(game, budget, margin)
        if expected == -np.inf:
            with pytest.raises(ValueError, match="no such design exists"):
                solve(game, budget, margin=margin)
        else:
            solution = solve(game, budget, margin=margin)
            check_solution(game, budget, solution, margin)
            assert solution.status == "optimal", seed
            assert solution.value == pytest.approx(expected, abs=accuracy * game.payoff_range), seed


@pytest.mark.parametrize(
    ("game", "budget", "margin", "value"),
    [
        pytest.param(
            Game([0, 4, 0], [-2, -2, -2], [0, 0, 3], [0, -2, -4], 3),
            L1Budget(8, [3, 1.6, 0.6], [1.8, 2.132, 3]),
            0,
            4,
            id="a penalty must land on 0",
        ),
        pytest.param(
            Game([2, 2, 2], [0, -1, -2], [2, 3, 2], [-3, -2, -4], 0),
            L1Budget(1, [2, 1e8, 1e3], [1e3, 1, 3], deter_only=True),
            0,
            -1,
            id="no guards, and a target just out of reach",
        ),
        pytest.param(
            Game([0, 4], [-4, -2], [0, 0], [0, 0], 4),
            L1Budget(1, [np.inf, 1], np.inf),
            0.5,
            1,
            id="only one level is possible",
        ),
        pytest.param(
            Game([1, 5], [-5, -5], [3, 4], [-1, -5], 2),
            L1Budget(1e7, 1, 1e-6, deter_only=True),
            0,
            5,
            id="a free raise is still forbidden",
        ),
        pytest.param(
            Game([4, 0], [-3, -3], [0, 0], [-1e-12, -1e9], 0.3),
            L1Budget(0),
            1,
            -0.9,
            id="a margin dwarfs the attacked target's payoffs",
        ),
        pytest.param(
            Game([1, 4], [-2, -3], [3, 3], [-1, -1], 1), L1Budget(2, 2, 2), 0.5, 0.5, id="a whole line of optima"
        ),
    ],
)
def test_l1_corner(game, budget, margin, value):
    solution = solve(game, budget, margin=margin)
    check_solution(game, budget, solution, margin)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=1e-6))
