"""The policies behind `learned`."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

from agents import training
from agents.learning import policy_designer
from agents.learning.checkpoint import load_checkpoint, save_checkpoint
from agents.learning.designer import SHIPPED, roll_out
from agents.learning.imitation.signals import LATER_SIGNALS
from benchmarks.learned import HARD_FAMILIES
from payoff_cli.main import main
from payoff_env import (
    Game,
    L0Budget,
    L1Budget,
    LinfBudget,
    Quantal,
    Subjective,
    equilibrium,
    read_budget,
    read_game,
    solve,
)
from payoff_env.families import NORMS, draw_game
from payoff_env.families.populations import draw_attacker
from tests.paths import ROOT

PAGE = ROOT / "docs/researchers.md"


def share(problems):
    """The games are of one size and norm. Several are played as one batch, which is many times quicker."""
    games, budgets, attackers = zip(*problems, strict=True)
    if len(games) == 1:
        designs = list(map(policy_designer(), games, budgets, attackers))
    else:
        policy = load_checkpoint(SHIPPED / f"{budgets[0].norm}.safetensors")
        designs = roll_out(policy, list(zip(games, budgets, strict=True)), attackers, keep_best=True)
    gained = possible = 0
    for game, budget, attacker, designed in zip(games, budgets, attackers, designs, strict=True):
        baseline = equilibrium(game, attacker=attacker).defender_value
        budget.spent(game, designed)
        gained += equilibrium(designed, attacker=attacker).defender_value - baseline
        possible += solve(game, budget, attacker=attacker).upper_bound - baseline
    return gained / possible


@pytest.mark.parametrize(("family", "norm"), [("paper", "l0"), ("paper", "l1"), ("fines", "l1"), ("paper", "linf")])
def test_most_of_the_gain_is_reached(family, norm):
    rng = np.random.default_rng(7)
    assert 0.95 < share((*draw_game(family, norm, 10, rng), None) for _ in range(60)) <= 1 + 1e-7


@pytest.mark.parametrize("norm", NORMS)
def test_one_policy_serves_every_recipe_and_attacker(norm):
    rng = np.random.default_rng(7)
    pairs = [draw_game("mixed", norm, 12, rng) for _ in range(40)]
    assert share((game, budget, draw_attacker("any", rng, game)) for game, budget in pairs) > 0.93


@pytest.mark.parametrize("deter_only", [False, True])
@pytest.mark.parametrize("attacker", [None, Quantal(0.76)], ids=repr)
@pytest.mark.parametrize("money", [25, 40])
def test_most_of_the_gain_is_reached_on_the_park(deter_only, attacker, money):
    park = PAGE.parents[1] / "examples/park.csv"
    assert share([(read_game(park, resources=3), read_budget(park, money, deter_only=deter_only), attacker)]) > 0.75


@pytest.mark.parametrize("family", HARD_FAMILIES)
def test_most_of_the_gain_is_reached_on_games_unlike_the_suites(family):
    rng = np.random.default_rng(7)
    assert share((*family(rng, 15), None) for _ in range(20)) > 0.9


def test_a_design_is_never_worse_than_none_even_with_random_weights():
    policy, rng = load_checkpoint(SHIPPED / "l1.safetensors"), np.random.default_rng(0)
    policy.weights = {name: rng.normal(0, 0.1, array.shape) for name, array in policy.weights.items()}
    pairs = [draw_game("paper", "l1", 4, rng) for _ in range(20)]
    before = np.array([equilibrium(game).defender_value for game, _ in pairs])
    last, best = (
        [equilibrium(each).defender_value for each in roll_out(policy, pairs, [None] * 20, keep_best)] - before
        for keep_best in (False, True)
    )
    assert last.min() < 0 <= best.min() and (best >= last).all()


def test_a_policy_from_before_the_later_signals_plays_and_can_be_trained_on(tmp_path):
    policy, old = load_checkpoint(SHIPPED / "l1.safetensors"), tmp_path / "old.safetensors"
    weights = policy.weights["embed.weight"]
    policy.weights["embed.weight"] = weights[:, : -LATER_SIGNALS["l1"]].copy()
    save_checkpoint(policy, old)
    run = {"policy": "imitation", "sizes": 4, "games": 4, "steps": 1, "validation_games": 5}
    trained = training.train(tmp_path / "new.safetensors", start_from=old, **run)
    assert trained.curve[0].shares["paper 4"] > 0.9 and trained.weights["embed.weight"].shape == weights.shape


def test_a_prohibitive_price_is_as_good_as_a_lock():
    rng, costs = np.random.default_rng(7), [1e6, *[np.inf] * 9]
    pairs = [draw_game("fines", "l1", 10, rng) for _ in range(20)]
    assert share((game, L1Budget(budget.total, costs, budget.penalty_cost), None) for game, budget in pairs) > 0.95


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "attacker", [None, Quantal(0), Quantal(1e9), Subjective(0, 0, 0), Subjective(-1e9, 0, 5)], ids=repr
)
def test_extreme_games_get_a_design_within_budget(attacker):
    games = [
        Game([1], [-1], [1], [-1]),
        Game([0, 0], [0, 0], [0, 0], [0, 0], 0),
        Game([1, 1e9, 0], [-1e-9, -1, 0], [1e-12, 1e12, 0], [-1e15, 0, -np.inf], 5),
    ]
    budgets = [
        L1Budget(0),
        L1Budget(1e12, 1e-9),
        L1Budget(3, np.inf, np.inf),
        LinfBudget(0, 1e9),
        L0Budget(0),
        L0Budget(9),
    ]
    for game in games:
        for budget in budgets:
            assert budget.spent(game, policy_designer()(game, budget, attacker)) >= 0


@pytest.mark.parametrize(
    "budget",
    [L1Budget(4, deter_only=True), L1Budget(4, np.inf, step=0.3), LinfBudget(1, 2, True), L0Budget(1, True)],
)
def test_budgets_are_kept_and_used(budget):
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
    assert "agents.learning.designer" in loaded and not {"torch", "solvers.best_response.l1.exact"} & set(loaded)


def test_each_policy_was_made_by_its_documented_command(monkeypatch, tmp_path):
    documented = {}

    def look_up(checkpoint, path, *_):
        documented[path.name] = checkpoint.settings

    monkeypatch.setattr(training, "_carry_out", look_up)
    monkeypatch.setattr(training, "_first_weights", lambda settings: {})
    monkeypatch.chdir(tmp_path)
    section = PAGE.read_text(encoding="utf-8").split("## The shipped policies")[1].split("```")[1].replace("\\\n", "")
    for command in re.findall(r"^payoff-env (train .*)", section, re.MULTILINE):
        assert main(shlex.split(command)) == 0
    shipped = {path.name: load_checkpoint(path) for path in SHIPPED.iterdir()}
    del documented[shipped["l1.safetensors"].settings.start_from]
    assert documented == {name: checkpoint.settings for name, checkpoint in shipped.items()}
    assert all(checkpoint.steps >= checkpoint.settings.steps for checkpoint in shipped.values())
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 2_000_000
