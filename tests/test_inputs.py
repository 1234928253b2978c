"""Masked arrays and unusual scalars, wherever numbers come in."""

from decimal import Decimal
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest

from payoff_env import BestResponse, Game, L0Budget, L1Budget, Learning, LinfBudget, sample_patrols, simulate

PAYOFFS = [1, 2], [-1, -2], [3, 4], [-3, -4]
GAME = Game(*PAYOFFS)
HALF_HIDDEN = np.ma.array([0.5, 0.5], mask=[False, True])


def step(name, action):
    env = gym.make(f"payoff_env:{name}-v0", game=GAME, budget=L0Budget(1)).unwrapped
    env.reset(seed=0)
    env.step(action)


def observe(patrol):
    attacker = Learning()
    attacker.reset(GAME, np.random.default_rng(0))
    attacker.observe(patrol)


@pytest.mark.parametrize(
    ("call", "place"),
    [
        (lambda: Game(HALF_HIDDEN, *PAYOFFS[1:]), "defender_reward[1]"),
        (lambda: Game(*PAYOFFS, coordinates=[[0, 0], HALF_HIDDEN]), "coordinates[1][1]"),
        (lambda: GAME.redesigned(HALF_HIDDEN), "attacker_reward[1]"),
        (lambda: L1Budget(1, HALF_HIDDEN), "reward_cost[1]"),
        (lambda: LinfBudget(np.ma.masked, 1), "reward_range"),
        (lambda: sample_patrols(HALF_HIDDEN, 1), "coverage[1]"),
        (lambda: simulate(GAME, HALF_HIDDEN, BestResponse(), 1), "coverage[1]"),
        (lambda: observe(HALF_HIDDEN), "patrol[1]"),
        (lambda: step("PayoffDesign", HALF_HIDDEN), "action[1]"),
        (lambda: step("SequentialDesign", np.ma.array(1, mask=True)), "action"),
    ],
)
def test_a_masked_entry_is_refused(call, place):
    with pytest.raises(ValueError) as caught:
        call()
    assert str(caught.value).startswith(f"{place} is masked")


def test_a_mask_that_hides_nothing_is_accepted():
    assert Game(*(np.ma.array(payoff, mask=False) for payoff in PAYOFFS)) == GAME


@pytest.mark.parametrize("two", [np.array(2), np.array(2.0), np.ma.array(2), Decimal("2.0"), Fraction(2)], ids=repr)
def test_any_scalar_is_a_number(two):
    resources, count = Game(*PAYOFFS, two).resources, L0Budget(two).count
    assert (resources, type(resources), count, type(count)) == (2, float, 2, int)
    assert L1Budget(two, two, step=two, deter_only=np.array(True)) == L1Budget(2, 2, step=2, deter_only=True)


@pytest.mark.parametrize(
    "value",
    [np.ma.array(2, mask=True), *map(np.array, ([2], True, "2", 2j)), *map(Decimal, ("sNaN", "-1", "1e999"))],
    ids=repr,
)
def test_what_only_looks_like_a_number_is_refused(value):
    with pytest.raises(ValueError, match="resources must be"):
        Game(*PAYOFFS, value)
    with pytest.raises(ValueError, match="count must be"):
        L0Budget(value)
