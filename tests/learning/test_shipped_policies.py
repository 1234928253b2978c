"""The policies behind `learned`."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from agents.learning import policy_designer, training
from agents.learning.checkpoint import load_checkpoint
from agents.learning.designer import SHIPPED
from payoff_cli.main import main
from payoff_env import Game, L0Budget, L1Budget, LinfBudget, equilibrium, solve
from payoff_env.families import draw_game

PAGE = Path(__file__).parents[2] / "docs/researchers.md"


@pytest.mark.parametrize(("family", "norm"), [("paper", "l0"), ("paper", "l1"), ("fines", "l1"), ("paper", "linf")])
def test_most_of_the_gain_is_reached(family, norm):
    design, rng = policy_designer(), np.random.default_rng(7)
    gained = possible = 0
    for _ in range(60):
        game, budget = draw_game(family, norm, 10, rng)
        baseline = equilibrium(game).defender_value
        gained += equilibrium(design(game, budget)).defender_value - baseline
        possible += solve(game, budget).value - baseline
    assert 0.95 < gained / possible <= 1 + 1e-7


@pytest.mark.parametrize(
    "budget",
    [L1Budget(4, deter_only=True), L1Budget(4, np.inf, step=0.3), LinfBudget(1, 2, True), L0Budget(1, True)],
)
def test_budgets_unseen_in_training_are_kept_and_used(budget):
    game = Game([2, 1, 4, 3], [-8, -5, -3, -6], [9, 6, 4, 7], [-1, -2, -1, -np.inf], names=list("abcd"))
    designed = policy_designer()(game, budget)
    assert budget.spent(game, designed) > 0 and designed.names == game.names
    assert equilibrium(designed).defender_value > equilibrium(game).defender_value


def test_playing_loads_neither_torch_nor_a_design_solver():
    program = (
        "import sys, numpy; from agents.learning import policy_designer; from payoff_env.families import draw_game;"
        "policy_designer()(*draw_game('paper', 'l1', 5, numpy.random.default_rng(0))); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "agents.learning.rollout" in loaded and not {"torch", "solvers.best_response.l1.exact"} & set(loaded)


def test_each_policy_was_made_by_its_documented_command(monkeypatch, tmp_path):
    documented = {}

    def look_up(settings, path, **_):
        documented[path.name] = settings
        return load_checkpoint(SHIPPED / path.name)

    monkeypatch.setattr(training, "train", look_up)
    monkeypatch.chdir(tmp_path)
    section = PAGE.read_text(encoding="utf-8").split("## The shipped policies")[1].split("```")[1].replace("\\\n", "")
    for command in re.findall(r"^payoff-env (train .*)", section, re.MULTILINE):
        assert main(shlex.split(command)) == 0
    shipped = {path.name: load_checkpoint(path) for path in SHIPPED.iterdir()}
    assert documented == {name: checkpoint.settings for name, checkpoint in shipped.items()}
    assert all(checkpoint.steps >= checkpoint.settings.steps for checkpoint in shipped.values())
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 2_000_000
