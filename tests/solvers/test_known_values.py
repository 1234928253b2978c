"""The exact solvers on games whose values are known."""

import json

import numpy as np
import pytest

from solvers import Game, L0Budget, L1Budget, LinfBudget, equilibrium, solve
from tests.games import stored_cases
from tests.oracles import check_solution, checked_value

ACCURACY = 2e-6  # of the defender's payoff range: what the stored values are good to
FIXED = stored_cases(prefix="fixed/")
DESIGNS = [case for case in stored_cases() if case.budget and not getattr(case.budget, "step", None)]


def disguised(case, scale):
    """The same case with its targets shuffled and all payoffs in another unit."""
    game, budget = case.game, case.budget
    order = np.random.default_rng(0).permutation(game.n_targets)

    def shuffled(values, factor=1):
        return np.broadcast_to(values, game.n_targets)[order] * factor

    payoffs = (game.defender_reward, game.defender_penalty, game.attacker_reward, game.attacker_penalty)
    if isinstance(budget, L1Budget):
        costs = shuffled(budget.reward_cost), shuffled(budget.penalty_cost)
        budget = L1Budget(budget.total * scale, *costs, deter_only=budget.deter_only)
    elif isinstance(budget, LinfBudget):
        ranges = shuffled(budget.reward_range, scale), shuffled(budget.penalty_range, scale)
        budget = LinfBudget(*ranges, budget.deter_only)
    scaled = Game(*(shuffled(values, scale) for values in payoffs), game.resources)
    return case._replace(game=scaled, budget=budget, margin=case.margin * scale, value=case.value * scale)


@pytest.mark.parametrize("scale", [1, 1e-4, 1e6])
def test_equilibria(scale):
    for name, game, _, _, value in (disguised(case, scale) for case in FIXED):
        found = equilibrium(game)
        assert found.defender_value == pytest.approx(value, abs=ACCURACY * game.payoff_range), name
        assert checked_value(game, found.coverage, found.attacked) == pytest.approx(found.defender_value), name


@pytest.mark.parametrize("scale", [1, 1e-4, 1e6])
@pytest.mark.parametrize("norm", ["l1", "linf", "l0"])
def test_designs(norm, scale):
    cases = [disguised(case, scale) for case in DESIGNS if case.budget.norm == norm]
    assert cases
    for name, game, budget, margin, value in cases:
        solution = solve(game, budget, margin=margin)
        check_solution(game, budget, solution, margin)
        assert solution.status == "optimal", name
        assert solution.value == pytest.approx(value, abs=ACCURACY * game.payoff_range), name


def test_published_coverages(published):
    cases = [json.loads(line) for line in (published / "games.jsonl").read_text().splitlines()]
    assert len(cases) == 26
    for case in cases:
        assert equilibrium(Game(**case["game"])).coverage == pytest.approx(case["coverage"], abs=0.008), case["name"]


@pytest.mark.parametrize(
    ("budget", "value"),
    [
        (L1Budget(0), 2.727808),
        (L1Budget(5), 5.459903),
        (L1Budget(5, deter_only=True), 3.741094),
        (L0Budget(2), 5.839636),
        (LinfBudget(1, 1), 5.210316),
    ],
)
def test_eight_gates(published, budget, value):
    payoffs = np.loadtxt(published / "eight_gates.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))
    assert round(solve(Game(*payoffs.T, resources=3), budget).value, 6) == value
