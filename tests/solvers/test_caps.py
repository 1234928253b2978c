"""L1 designs under `max_fine` and `min_reward`, against a best-responding attacker."""

from dataclasses import replace

import numpy as np
import pytest

from payoff_env import read_budget, read_game
from solvers import Game, L1Budget, solve
from tests.games import awkward_budget, awkward_game, stored_cases, with_awkward_caps
from tests.oracles import check_solution, enumerate_steps, lp_value, scip_l1
from tests.paths import ROOT


def assert_optimal(game, budget, margin, value, method="exact"):
    if value == -np.inf:
        with pytest.raises(ValueError, match="no such design exists"):
            solve(game, budget, margin=margin)
        return None
    solution = solve(game, budget, method, margin=margin)
    check_solution(game, budget, solution, margin)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=2e-6 * game.payoff_range))
    return solution


def capped_game(seed):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng, 4)
    return game, with_awkward_caps(rng, game, awkward_budget(rng, game, "l1"))


def test_stored_games():
    for case in stored_cases("capped"):
        assert_optimal(case.game, case.budget, case.margin, case.value)


def test_the_park():
    park = ROOT / "examples" / "park.csv"
    budget = replace(read_budget(park, total=40), deter_only=True, max_fine=10)
    assert_optimal(read_game(park, resources=3), budget, 0, -4.038813)


@pytest.mark.parametrize("margin", [0, 0.5])
def test_free_changes_match_scip(margin):
    for game, budget in map(capped_game, range(30)):
        assert_optimal(game, budget, margin, scip_l1(game, budget, margin).value)


@pytest.mark.parametrize(
    ("method", "margin", "games"),
    [("exact", 0, 60), ("exact", 0.5, 60), ("bnb", 0, 15), ("multi_milp", 0, 15), ("single_milp", 0, 15)],
)
def test_whole_steps_match_enumeration(method, margin, games):
    for game, budget in map(capped_game, range(games)):
        budget = replace(budget, total=min(budget.total, 3), step=0.7)
        assert_optimal(game, budget, margin, enumerate_steps(game, budget, margin), method)


def test_a_part_way_cut_may_go_with_the_largest_fine():
    game = Game([5, 0], [-1, -9], [4, 10], [-1, -1])
    budget = L1Budget(2.1, [np.inf, 1], [np.inf, 0.1], max_fine=2)
    solution = assert_optimal(game, budget, 0, lp_value(game, reward=[4, 8], penalty=np.array([-1, -2])))
    assert solution.game.attacker_penalty[1] == -2


@pytest.mark.parametrize("step", [None, 0.1])
def test_payoffs_land_exactly_on_their_caps(step):
    game = Game([5, 0, 0], [-1, -9, -9], [999, 1000.3, 7], [-1, -0.4, -np.inf])
    solution = solve(game, L1Budget(5, step=step, deter_only=True, max_fine=0.7, min_reward=1000))
    assert solution.game.attacker_reward[1] == pytest.approx(1000, abs=1e-12)
    assert solution.game.attacker_penalty[1] == pytest.approx(-0.7, abs=1e-15)
    assert solution.game.attacker_reward[1] >= 1000 and solution.game.attacker_penalty[1] >= -0.7


@pytest.mark.parametrize("method", ["greedy", "nonconv"])
def test_heuristics_keep_to_caps(method):
    for game, budget in map(capped_game, range(12)):
        budget = replace(budget, deter_only=False)
        check_solution(game, budget, solve(game, budget, method))


def test_ptas_refuses_caps():
    with pytest.raises(ValueError, match="takes no max_fine or min_reward: use 'exact'"):
        solve(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L1Budget(0.5, max_fine=1), "ptas")
