"""`exact` under a budget with a step: its knapsacks, and the MILPs that take over on grids too fine for them."""

import itertools

import numpy as np
import pytest

from payoff_env import read_budget, read_game
from solvers import L1Budget, solve
from solvers.best_response.l1.steps import choices as step_choices
from solvers.best_response.l1.steps.knapsack import Knapsack, Options
from solvers.best_response.l1.steps.subproblem import Subproblems
from tests.games import stored_cases
from tests.oracles import check_solution
from tests.paths import ROOT


def test_the_knapsack_matches_enumeration():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        sizes = rng.integers(1, 5, rng.integers(1, 6))
        money, coverage = rng.integers(0, 9, (2, sizes.sum())) / 8 if seed % 2 else rng.random((2, sizes.sum()))
        coverage[rng.random(coverage.size) < 0.1] = np.inf
        starts, (purse, guards) = sizes.cumsum() - sizes, rng.random(2) * sizes.size
        choices = np.array(list(itertools.product(*map(range, starts, starts + sizes))))
        least = coverage[choices].sum(axis=1)[money[choices].sum(axis=1) <= purse].min(initial=np.inf)

        options = Options(np.repeat(np.arange(sizes.size), sizes), starts, money, coverage)
        chosen = Knapsack(lambda: 1).pack(options, purse, guards)
        assert (chosen is None) == (least > guards), seed
        if chosen is not None:
            assert money[chosen].sum() <= purse and coverage[chosen].sum() == pytest.approx(least), seed


@pytest.mark.parametrize("case", stored_cases(prefix="l1-step/")[:12], ids=lambda case: case.name)
def test_milps_take_over_from_the_knapsacks(case, monkeypatch):
    monkeypatch.setattr(step_choices, "MOST_COMBINATIONS", 0)
    solution = solve(case.game, case.budget, margin=case.margin)
    check_solution(case.game, case.budget, solution, case.margin)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(case.value, abs=2e-6 * case.game.payoff_range)


def test_round_fines_in_the_park_need_no_milp(monkeypatch):
    monkeypatch.delattr(Subproblems, "solve")
    park = ROOT / "examples" / "park.csv"
    game, costs = read_game(park, resources=3), read_budget(park, total=40)
    values = []
    for step in (10, 5, 1, None):  # each grid holds the one before
        budget = L1Budget(40, costs.reward_cost, costs.penalty_cost, step, deter_only=True)
        solution = solve(game, budget)
        check_solution(game, budget, solution)
        assert solution.status == "optimal"
        values.append(solution.value)
    assert values == sorted(set(values))
