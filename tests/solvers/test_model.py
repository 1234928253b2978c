"""Games and budgets: validation, immutability and the budget check."""

import copy
import pickle

import numpy as np
import pytest

from solvers import Game, L0Budget, L1Budget, LinfBudget, equilibrium, solve

PAYOFFS = {
    "defender_reward": [1, 2],
    "defender_penalty": [-1, -2],
    "attacker_reward": [3, 4],
    "attacker_penalty": [-3, -4],
}
GAME = Game(**PAYOFFS, names=["north", "south"])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"defender_reward": [1, -2]}, "defender_reward of target 1 must be a finite number >= 0, not -2"),
        ({"attacker_penalty": [3, -4], "names": ["a", "b"]}, "attacker_penalty of target 'a' must be a number <= 0"),
        ({"attacker_reward": [3, np.nan]}, "attacker_reward of target 1 .* not nan"),
        ({"defender_penalty": [-np.inf, 0]}, "defender_penalty of target 0"),
        ({"attacker_penalty": [-np.inf, -np.inf]}, "at least one target must stay"),
        ({"attacker_reward": [3]}, "attacker_reward has 1 values, but defender_reward has 2"),
        ({"attacker_reward": [3, "x"]}, "attacker_reward must hold numbers"),
        ({"defender_reward": []}, "at least one target"),
        ({"resources": -1}, "resources must be a finite number >= 0"),
        ({"names": ["a", "a"]}, "'a' more than once"),
        ({"coordinates": [[0, 0]]}, r"shape \(2, 2\)"),
    ],
)
def test_bad_game(fault, message):
    with pytest.raises(ValueError, match=message):
        Game(**PAYOFFS | fault)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: L1Budget(-1), "total must be"),
        (lambda: L1Budget(1, reward_cost=[1, 0]), "reward_cost of target 1"),
        (lambda: L1Budget(1, step=0), "step must be"),
        (lambda: L1Budget(1, deter_only="no"), "True or False"),
        (lambda: LinfBudget(1, np.nan), "penalty_range must be"),
        (lambda: L0Budget(1.5), "whole number"),
        (lambda: L0Budget(np.inf), "whole number"),
        (lambda: solve(GAME, L1Budget(1, [1, 1, 1])), "reward_cost has 3 values, but the game has 2"),
        (lambda: solve(GAME, 5), "budget must be a Budget"),
        (lambda: solve(GAME, L0Budget(1), "magic"), "unknown method 'magic'.*exact"),
        (lambda: solve(GAME, L0Budget(1), grid=1), "no option 'grid'"),
        (lambda: solve(GAME, L0Budget(1), time_limit=-1), "time_limit"),
        (lambda: solve(GAME, L1Budget(1), margin=100), "margin of 100 cannot be met"),
        (lambda: equilibrium(GAME, margin=1e-12), "still count as tied"),
        (lambda: solve(GAME, L0Budget(1), ["exact"]), "unknown method"),
        (lambda: L1Budget(10**400), "too large"),
        (lambda: Game([1e308], [-1e308], [1], [-1]), "too large"),
        (lambda: equilibrium(GAME, margin=-1), "margin must be"),
    ],
)
def test_bad_call(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("budget", "reward", "penalty", "outcome"),
    [
        (L1Budget(4, 2), [2, 4], [-3, -6], 4),
        (L1Budget(3, 2), [2, 4], [-3, -6], "costs 4, but the budget is 3"),
        (L1Budget(9, np.inf), [2, 4], None, "attacker_reward of target 'north' changed, but it is locked"),
        (L1Budget(9, step=2), [2, 4], None, "whole steps"),
        (L1Budget(9, deter_only=True), None, [-3, -1], "attacker_penalty of target 'south' rose"),
        (LinfBudget(2, 4), [2, 4], [-3, -7], 0.75),
        (LinfBudget(2, 0), None, [-3, -7], "past its range"),
        (L0Budget(2), None, [-np.inf, 0], 2),
        (L0Budget(1), None, [-np.inf, 0], "changes 2 penalties"),
        (L0Budget(1), [2, 4], None, "penalties only"),
    ],
)
def test_spent(budget, reward, penalty, outcome):
    designed = GAME.redesigned(reward, penalty)
    if isinstance(outcome, str):
        with pytest.raises(ValueError, match=outcome):
            budget.spent(GAME, designed)
    else:
        assert budget.spent(GAME, designed) == outcome


def test_a_game_keeps_its_own_payoffs():
    rewards = np.array([3.0, 4.0])
    game = Game(**PAYOFFS | {"attacker_reward": rewards})
    rewards[0] = 9
    assert game.attacker_reward[0] == 3
    with pytest.raises(AttributeError):
        game.resources = 2


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_copies_are_equal_and_read_only(clone):
    for value in (GAME, L1Budget(1, [1, np.inf], step=0.5), LinfBudget([1, 2], 3), L0Budget(1, True)):
        assert clone(value) == value and hash(clone(value)) == hash(value)
    with pytest.raises(ValueError, match="read-only"):
        clone(GAME).attacker_reward[0] = 0
