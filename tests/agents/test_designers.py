import pickle
import runpy
import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
from agents.designers import with_attacker
from payoff_env import Game, L0Budget, L1Budget, equilibrium, solve
from payoff_env.families import NORMS
from payoff_env.families.populations import draw_attacker
from solvers.methods import method_names
from tests import oracles
from tests.games import awkward_budget, awkward_game
from tests.paths import ROOT

GAME = Game([2, 5, 4], [-6, -3, -3], [1, 3, 4], [-5, -6, -2])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    return tmp_path


def awkward_pair(seed, norm):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng)
    budget = awkward_budget(rng, game, norm, wide_prices=seed % 2 == 0)
    if norm == "l1" and seed % 3 == 0:
        budget = L1Budget(budget.total, budget.reward_cost, budget.penalty_cost, 0.5, budget.deter_only)
    if game.n_targets > 1 and seed % 5 == 0:
        game = game.redesigned(attacker_penalty=[-np.inf, *game.attacker_penalty[1:]])
    return game, budget


@given(st.integers(0, 10**6), st.sampled_from(NORMS))
def test_designs_keep_to_their_budgets_and_climbing_never_loses(seed, norm):
    game, budget = awkward_pair(seed, norm)
    if norm == "l1" and seed % 4 == 0:
        budget = replace(budget, max_fine=3, min_reward=0.7 * game.attacker_reward)
    attacker = draw_attacker("any", np.random.default_rng(seed), game)
    for name in ("none", "random", "look_ahead", "hill_climb"):
        designed = agents.designer(name, seed)(game, budget, attacker)
        oracles.check_design(game, budget, designed)
        budget.spent(game, designed)
    after, before = (equilibrium(each, attacker=attacker).defender_value for each in (designed, game))
    assert after >= before


@pytest.mark.parametrize("norm", NORMS)
def test_climbing_is_as_good_as_any_single_move_of_the_environment(norm):
    suite = agents.load_suite(f"spread-{norm}-10")
    for game, budget in zip(suite.games[:10], suite.budgets, strict=False):
        env = gym.make("payoff_env:SequentialDesign-v0", game=game, budget=budget, slices=1)
        values = []
        for action in range(env.action_space.n):
            env.reset()
            values.append(env.step(action)[4]["value"])
        assert equilibrium(agents.designer("hill_climb")(game, budget)).defender_value >= max(values) - 1e-6


@pytest.mark.parametrize("name", [name for name in agents.SUITES if name.endswith("-10")])
def test_climbing_and_looking_ahead_are_strong_baselines(name):
    assert 0.9 < agents.score("hill_climb", name, games=100).share <= 1
    assert 0.9 < agents.score("look_ahead", name, games=50).share <= 1


@pytest.mark.parametrize("norm", NORMS)
def test_climbing_gains_from_being_told_that_the_attacker_errs(norm):
    climb, suite = agents.designer("hill_climb"), f"logit-{norm}-20"
    untold = agents.score(lambda game, budget: climb(game, budget), suite, games=100)
    assert agents.score(climb, suite, games=100).share > max(0.85, untold.share)


def test_a_random_design_depends_on_the_seed_and_the_game_alone():
    suite = agents.load_suite("paper-l1-10")
    pairs = list(zip(suite.games[:5], suite.budgets, strict=False))
    design = agents.designer("random", seed=1)
    designs = [design(*pair) for pair in pairs]
    assert [pickle.loads(pickle.dumps(design))(*pair) for pair in reversed(pairs)] == designs[::-1]
    assert all(agents.designer("random", seed=2)(*pair) != other for pair, other in zip(pairs, designs, strict=True))


@pytest.mark.parametrize(
    ("design", "is_told"),
    [
        (lambda game, budget: None, False),
        (lambda game, budget, seed=None: seed, False),
        (lambda *arguments, **named: arguments[2:] or named or None, False),
        (lambda game, budget, attacker: attacker, True),
        (lambda game, budget, seed=0, *, attacker=None: attacker, True),
        (lambda game, budget, opponent: opponent, True),
    ],
)
def test_only_a_designer_that_asks_is_told_of_the_attacker(design, is_told):
    assert with_attacker(design)(GAME, None, "him") == ("him" if is_told else None)


def test_every_method_is_a_designer():
    assert all(callable(agents.designer(name)) for name in method_names(*NORMS))
    assert agents.designer("exact")(GAME, L0Budget(1)) == solve(GAME, L0Budget(1)).game != GAME


@pytest.mark.parametrize("module", ["rule_of_mine", "agents", "random", "rules_of_mine.first"])
def test_a_module_in_the_current_folder_is_found_and_read_again_after_an_edit(folder, module):
    source = folder / f"{module.replace('.', '/')}.py"
    source.parent.mkdir(exist_ok=True)
    (folder / "helper_of_mine.py").write_text("REWARDS = [1, 1, 1]")
    for rewards, expected in (("REWARDS", [1, 1, 1]), ("[2, 2, 2]", [2, 2, 2])):
        source.write_text(f"from helper_of_mine import REWARDS\nrule = lambda game, budget: game.redesigned({rewards})")
        assert agents.designer(f"{module}:rule")(GAME, None).attacker_reward.tolist() == expected
    assert sys.modules["agents"] is agents


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hillclimb", "unknown designer 'hillclimb': choose from none, random, look_ahead, hill_climb, "),
        ("x" * 5000, "unknown designer"),
        ("", "unknown designer"),
        (None, "must be text or a path"),
        ("absent_module:rule", "No module named 'absent_module'"),
        ("math:rule", "has no attribute 'rule'"),
        ("math:pi", "must be a function, not float"),
        ("math.py:sin", "leave out the .py"),
        ("broken_rule:rule", "SyntaxError"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_name_is_explained(folder, name, message):
    (folder / "broken_rule.py").write_text("def rule(:")
    with pytest.raises(ValueError, match=message):
        agents.designer(name)


def test_importing_is_cheap():
    code = "import sys, agents; assert 'numpy' not in sys.modules; agents.designer('exact'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "torch", "scipy", "matplotlib", "joblib"} & set(loaded)


def test_the_example_scores_its_heuristic(capsys):
    runpy.run_path(str(ROOT / "examples" / "own_heuristic.py"), run_name="__main__")
    own, exact = capsys.readouterr().out.splitlines()
    assert 0 < float(own.split()[1].rstrip("%")) < 100 and own.endswith(", 0 failed")
    assert exact.startswith("exact: 100.0%")


def test_the_learned_designer_can_be_sent_to_another_process():
    pair = Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L0Budget(1)
    design = agents.designer("learned")
    assert pickle.loads(pickle.dumps(design))(*pair) == design(*pair)
