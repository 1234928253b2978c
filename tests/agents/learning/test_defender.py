import numpy as np
import pytest

import agents
from agents.learning.checkpoint import load_checkpoint
from agents.learning.defender.learner import payoff_gradient
from agents.learning.defender.network import coverage_of, inputs_of
from agents.learning.defender.tasks import new_series
from payoff_env import Game, Quantal, expected_value, simulate


def test_the_gradient_is_that_of_the_expected_value():
    rng = np.random.default_rng(0)
    series = new_series("mixed", 4, "logit", 12, rng, "l0")
    inputs, log_odds, way = inputs_of(series.history.rows), rng.normal(-1, 1, (12, 4)), rng.normal(size=(12, 4))
    reward, penalty = series.games.defender_reward, series.games.defender_penalty
    lines = np.stack(
        [*series.attackers.score_lines(series.chances(series.coverage)), penalty, reward - penalty], axis=1
    )
    coverage, prices = coverage_of(log_odds, inputs, series.games.resources)
    assert 0 < np.count_nonzero(prices) < 12

    def values(step):
        moved = coverage_of(log_odds + step * way, inputs, series.games.resources)[0]
        return np.array([expected_value(series.designed_game(i), moved[i], series.attacker(i)) for i in range(12)])

    slopes = (payoff_gradient(coverage, prices, lines) * way).sum(axis=1)
    assert slopes == pytest.approx((values(0.01) - values(-0.01)) / 0.02, abs=2e-3)


def test_a_run_learns_survives_an_interrupt_and_plays_any_size(tmp_path, monkeypatch):
    monkeypatch.setattr("agents.learning.defender.learner.TARGETS_PLAYED", 96)
    monkeypatch.setattr("agents.learning.defender.learner.TARGETS_LEARNED_FROM", 192)
    monkeypatch.setattr("agents.training.EVALUATIONS", 2)
    settings = {"families": "fines", "sizes": 3, "attacker": "learners", "steps": 3200}
    path = tmp_path / "d.safetensors"

    def stop(checkpoint):
        if checkpoint.steps > 300:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        agents.train(path, defender=True, validation_games=20, on_progress=stop, **settings)
    stopped = load_checkpoint(path)
    assert stopped.steps == 320 and stopped.optimizer["urge.bias.step"] == 10
    curve = agents.train(path, resume=True, validation_games=20).curve
    assert curve[-1].steps == 3200 and curve[-1].shares["fines 3"] > curve[0].shares["fines 3"] + 0.2
    assert simulate(Game([1] * 7, [-1] * 7, [1] * 7, [-1] * 7), agents.defender(path), Quantal(1), 3).attacked.size == 3
    assert agents.plot_training(path).axes[0].get_title().startswith("A defender")
