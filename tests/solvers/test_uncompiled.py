"""Small games of every kind. `make test` runs these compiled, and again as Python."""

import pytest

import agents
from payoff_env import Game, L0Budget, L1Budget, LinfBudget, Quantal, Subjective, equilibrium, solve
from tests.games import stored_cases
from tests.logit_oracles import enumerated_value

CASES = [case for case in stored_cases() if case.game.n_targets <= 4 and case.budget]


@pytest.mark.parametrize("kind", sorted({case.name.split("/")[0] for case in CASES}))
def test_small_games_of_each_kind_reach_their_values(kind):
    for name, game, budget, margin, value in [case for case in CASES if case.name.startswith(f"{kind}/")][::4]:
        found = solve(game, budget, margin=margin)
        assert found.status == "optimal", name
        assert found.value == pytest.approx(value, abs=2e-6 * game.payoff_range), name


@pytest.mark.parametrize("norm", ["l1", "linf", "l0"])
def test_climbing_lies_between_no_design_and_the_optimum(norm):
    cases = [case for case in stored_cases(prefix=f"{norm}/") if case.game.n_targets <= 8]
    _, game, budget, _, value = max(cases, key=lambda case: case.value - equilibrium(case.game).defender_value)
    climbed = equilibrium(agents.designer("hill_climb")(game, budget)).defender_value
    assert equilibrium(game).defender_value < climbed <= value + 2e-6 * game.payoff_range


@pytest.mark.parametrize("attacker", [Quantal(0.76), Subjective(-6, 0.5, 0.4)])
@pytest.mark.parametrize("budget", [L1Budget(2, step=1), LinfBudget(1, 1), L0Budget(1)])
def test_designs_against_an_attacker_who_errs(attacker, budget):
    game = Game([2, 5, 4], [-6, -3, -3], [1, 3, 4], [-5, -6, -2])
    assert solve(game, budget, attacker=attacker).value == pytest.approx(
        enumerated_value(game, budget, attacker), abs=1e-6
    )
