"""What each release offered and stored still works. The files under tests/data/COMMIT are never edited."""

import importlib
import inspect
import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import agents
import payoff_env
from payoff_cli.main import main
from tests.playthroughs import play

STORED = Path(__file__).parents[1] / "data" / "8db1035"
INTERFACE = json.loads((STORED / "interface.json").read_text())
PLAYTHROUGHS = dict(np.load(STORED / "playthroughs.npz"))
BENCHMARK = ["benchmark", "none", "exact", "--suite", "paper-l0-10", "--games", "10", "--json", "--results"]


@pytest.mark.parametrize("run", PLAYTHROUGHS)
def test_an_environment_id_keeps_its_observations_and_rewards(run):
    env_id, setting, num_envs = run.split()
    np.testing.assert_allclose(play(env_id, setting, int(num_envs)), PLAYTHROUGHS[run], rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_a_public_name_takes_the_calls_that_it_took(name):
    package, _, attribute = name.rpartition(".")
    module, released = importlib.import_module(package), INTERFACE["names"][name]
    assert attribute in module.__all__
    if not released:
        return
    signature = inspect.signature(getattr(module, attribute))
    placed = [parameter for parameter, by_position, _ in released if by_position]
    assert list(signature.bind_partial(*placed).arguments) == placed
    signature.bind(**{parameter: 0 for parameter, _, default in released if default is None}, **hidden(signature))
    for parameter, _, default in released:
        assert default in (None, repr(signature.parameters[parameter].default)[:40])


def hidden(signature):
    return {name: 0 for name in signature.parameters if name.startswith("_")}


@pytest.mark.parametrize("module", INTERFACE["imports"])
def test_documented_modules_keep_their_names(module):
    assert set(INTERFACE["imports"][module]) <= set(dir(importlib.import_module(module)))


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_a_command_keeps_its_flags(command, capsys):
    assert main([command, "--help"]) == 0
    assert set(INTERFACE["flags"][command]) <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out))


def test_the_suites_stay():
    assert set(INTERFACE["suites"]) <= set(agents.SUITES)


@pytest.mark.parametrize("name", INTERFACE["designs"])
def test_a_stored_design_opens_and_survives_saving(name, tmp_path):
    design = payoff_env.load_design(STORED / name)
    payoff_env.save_design(design, tmp_path / name)
    assert design.value == INTERFACE["designs"][name]
    assert payoff_env.load_design(tmp_path / name) == design


@pytest.mark.parametrize("name", INTERFACE["policies"])
def test_a_stored_policy_plays_as_it_did(name):
    share = agents.score(STORED / name, "paper-l0-10", games=20).share
    assert share == pytest.approx(INTERFACE["policies"][name], abs=1e-6)


def test_pickled_values_open_and_work():
    game, budget, solution, design, *others = pickle.loads((STORED / "objects.pickle").read_bytes())
    assert payoff_env.solve(game, budget).value == pytest.approx(solution.value)
    assert (design.game, design.budget) == (game, budget)
    assert all(type(value).__name__ in repr(value) for value in (solution, design, *others))
    attackers = [value for value in others if isinstance(value, payoff_env.Attacker)]
    assert [type(attacker).__name__ for attacker in attackers] == ["Quantal", "BestResponse", "Learning"]
    for attacker in attackers:
        assert payoff_env.simulate(solution.game, solution.coverage, attacker, 10, 0).attacked.size == 10


def test_a_stable_baselines_model_loads_and_plays():
    from sb3_contrib import MaskablePPO

    model = MaskablePPO.load(STORED / "model.zip")
    action, _ = model.predict(np.zeros(model.observation_space.shape, np.float32), deterministic=True)
    assert model.action_space.contains(action)


@pytest.mark.parametrize("lines_kept", [21, 15])
def test_benchmark_results_report_and_resume_under_a_later_release(lines_kept, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("agents.benchmarking.run.version", lambda _: "9.0")
    results = tmp_path / "results.jsonl"
    results.write_text("".join((STORED / "results.jsonl").read_text().splitlines(keepends=True)[:lines_kept]))
    assert main([*BENCHMARK, str(results)]) == 0
    printed = capsys.readouterr()
    assert [row["share"] for row in json.loads(printed.out)["scores"]] == [0, 1]
    assert "release 0.1.0" in printed.err


@pytest.mark.parametrize(("games_done", "status"), [(10, 0), (4, 1)])
def test_results_of_earlier_shipped_policies_report_but_do_not_mix(games_done, status, tmp_path, capsys):
    results = Path(shutil.copy(STORED / "results.jsonl", tmp_path))
    lines = results.read_text().replace('"exact":null', '"learned":"0123"').replace('"exact"', '"learned"')
    results.write_text("".join(lines.splitlines(keepends=True)[: 11 + games_done]))
    assert main([word.replace("exact", "learned") for word in BENCHMARK] + [str(results)]) == status
    assert ("learned has changed" if status else "earlier shipped policies") in capsys.readouterr().err
