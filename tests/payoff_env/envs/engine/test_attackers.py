"""How the engine holds attackers."""

import gymnasium as gym
import numpy as np
import pytest

from payoff_env import Game, Quantal
from payoff_env.envs.engine.repeated.attackers import ATTACKER
from payoff_env.envs.engine.state import logit_in
from payoff_env.play.memoryless import Memoryless
from solvers.attackers import ChoiceRule, Logit

GAME = Game([1, 1, 1], [-4, -1, -1], [4, 1, 0], [-1, -1, -1])


class LastChoice(ChoiceRule):
    def weights(self, payoffs, coverage):
        return np.eye(coverage.size)[-1]

    outcome = None


class Contrarian(Memoryless):
    def _rule(self):
        return LastChoice()


def test_kernels_read_every_field_of_a_logit():
    records, logit = np.zeros(1, ATTACKER), Logit(*np.arange(2.0, 2 + len(Logit._fields)))
    records["logit"] = logit
    assert logit_in(records[0]) == logit


def test_an_unknown_rule_is_refused_where_rewards_are_exact():
    for attacker in Contrarian(), lambda rng, game: Contrarian():
        with pytest.raises(ValueError, match="attacker must be"):
            gym.make("PayoffDesign-v1", attacker=attacker).reset()
    with pytest.raises(ValueError, match="attacker must be"):
        gym.make_vec("SequentialDesign-v1", 2).reset(options={"attacker": [Quantal(1), Contrarian()]})


@pytest.mark.parametrize("env_id", ["RepeatedAttack-v0", "RepeatedAttack-v1"])
def test_an_unknown_rule_is_played_in_a_series(env_id):
    env = gym.make(env_id, game=GAME, attacker=Contrarian())
    env.reset(seed=0)
    assert env.step(np.zeros(3))[4]["attacked"] == 2
