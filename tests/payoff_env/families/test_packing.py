"""A rule that the arrays cannot carry is refused by name, on every way into an environment or an agent."""

from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.defending.references import ToldDefender
from payoff_env import Game, L0Budget, L1Budget, Learning, LinfBudget, Team, multi_agent_env
from payoff_env.families import pack

PAYOFFS = [1, 2], [-4, -1], [4, 1], [-1, -3]
GAME = Game(*PAYOFFS)
IDS = [name for name, spec in gym.registry.items() if str(spec.entry_point).startswith("payoff_env")]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Seasonal(Game):
    rain: object
    visibility: object

    def __init__(self, *arguments, outside_option=None, catch_rate=1, teams=None, rain=None, visibility=1):
        super().__init__(*arguments, outside_option=outside_option, catch_rate=catch_rate, teams=teams)
        self._set(rain=rain, visibility=visibility)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class CappedRanges(LinfBudget):
    max_fine: float  # which only an L1 budget has among the arrays

    def __init__(self, max_fine=np.inf):
        super().__init__(1, 1)
        self._set(max_fine=max_fine)


RAINY = Seasonal(*PAYOFFS, rain=0)
with_a_rule = pytest.mark.parametrize(
    ("game", "budget", "message"),
    [
        (RAINY, LinfBudget(1, 1), "the game has rain"),
        (GAME, CappedRanges(3), "the budget has max_fine"),
        (GAME.replace(outside_option=(0, 1)), LinfBudget(1, 1), "the game has outside_option"),
        (GAME.replace(catch_rate=0.5), LinfBudget(1, 1), "the game has catch_rate"),
        (GAME.replace(teams=[Team([[0], [1]])]), LinfBudget(1, 1), "the game has teams"),
    ],
)


def test_the_named_fields_hold_what_was_packed():
    games = pack([(GAME.replace(resources=1.5), L1Budget(7, [2, 3], 5, 0.5, True, max_fine=2, min_reward=0.25))])
    expected = {
        **dict(
            zip(("defender_reward", "defender_penalty", "attacker_reward", "attacker_penalty"), PAYOFFS, strict=True)
        ),
        **{"reward_limit": [2, 3], "penalty_limit": [5, 5], "reward_floor": [0.25, 0.25], "penalty_floor": [-2, -3]},
        **{"resources": 1.5, "total": 7, "step": 0.5, "deter_only": 1},
    }
    assert {name: getattr(games, name)[0].tolist() for name in expected} == expected


@pytest.mark.parametrize("visibility", [1, 1.0, np.ones(2)], ids=repr)
def test_a_field_at_its_default_is_no_rule(visibility):
    plain = pack([(GAME, LinfBudget(1, 1))])
    np.testing.assert_equal(pack([(Seasonal(*PAYOFFS, visibility=visibility), CappedRanges())]), plain)


@pytest.mark.parametrize(
    "rule", [{"rain": ()}, {"rain": np.zeros(2)}, {"visibility": np.array([1, 0.5])}, {"visibility": None}], ids=str
)
def test_any_other_value_is_refused(rule):
    with pytest.raises(ValueError, match=f"the game has {next(iter(rule))}"):
        pack([(GAME, L0Budget(1)), (Seasonal(*PAYOFFS, **rule), L0Budget(1))])


@with_a_rule
@pytest.mark.parametrize("env_id", IDS)
def test_an_environment_refuses_it_however_it_comes(env_id, game, budget, message):
    if env_id.startswith("Seasonal"):  # it takes only L1, under which caps are no further rule
        is_capped = isinstance(budget, CappedRanges)
        budget, message = (L1Budget(1, zones=[0, 0]), "the budget has zones") if is_capped else (L1Budget(1), message)
    usual = {"norm": budget.norm, "n_targets": 2}
    with pytest.raises(ValueError, match=message):
        gym.make(env_id, game=game, budget=budget)
    for make in (gym.make, gym.make_vec):
        with pytest.raises(ValueError, match=message):
            make(env_id, **usual).reset(options={"game": game, "budget": budget})
        with pytest.raises(ValueError, match=message):
            make(env_id, **usual, family=lambda rng, n: (game, budget)).reset()


@with_a_rule
@pytest.mark.parametrize("name", ["random", "look_ahead", "hill_climb", "learned"])
def test_a_designer_that_does_not_solve_refuses_it(name, game, budget, message):
    with pytest.raises(ValueError, match=message):
        agents.designer(name)(game, budget)


@with_a_rule
def test_a_suite_and_training_refuse_it(game, budget, message, tmp_path):
    with pytest.raises(ValueError, match=f"game 0: {message}"):
        agents.make_suite([game], budget)
    with pytest.raises(ValueError, match=message):
        agents.train(tmp_path / "a.safetensors", game, budget)


def test_play_without_a_budget_refuses_it():
    for defender in agents.defender("adaptive"), agents.defender("learned"), ToldDefender(Learning()):
        with pytest.raises(ValueError, match="the game has rain"):
            defender.reset(RAINY, np.random.default_rng(0))
    for make in multi_agent_env, lambda game: gym.make("RepeatedAttack-v1", game=game):
        with pytest.raises(ValueError, match="the game has rain"):
            make(game=RAINY)


def test_locks_under_l0_are_refused():
    assert pack([(GAME, L0Budget(1, locked=[False, False]))]).total == 1
    with pytest.raises(ValueError, match="the budget has locked"):
        gym.make("SequentialDesign-v1", game=GAME, budget=L0Budget(1, locked=[True, False]))


@pytest.mark.parametrize("rule", [{"zones": "ab"}, {"surcharges": [1]}], ids=str)
def test_zones_and_surcharges_are_refused(rule):
    ((name, values),) = rule.items()
    with pytest.raises(ValueError, match=f"the budget has {name}"):
        gym.make("SequentialDesign-v1", game=GAME, budget=L1Budget(1, **{name: list(values)}))
