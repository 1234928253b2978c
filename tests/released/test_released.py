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
from tests.paths import DATA
from tests.playthroughs import play

RELEASES = {path.parent.name: json.loads(path.read_text()) for path in sorted(DATA.glob("*/interface.json"))}
FIRST = DATA / "8db1035"
PLAYTHROUGHS = {run: trace for path in sorted(DATA.glob("*/playthroughs.npz")) for run, trace in np.load(path).items()}
BENCHMARK = ["benchmark", "none", "exact", "--suite", "paper-l0-10", "--games", "10", "--json", "--results"]


def released(part):
    """A test for each entry in this part of each release's interface."""
    cases = [(release, *entry) for release, interface in RELEASES.items() for entry in interface[part].items()]
    return pytest.mark.parametrize(("release", "name", "was"), cases, ids=[" ".join(case[:2]) for case in cases])


@pytest.mark.parametrize("run", PLAYTHROUGHS)
def test_an_environment_id_keeps_its_observations_and_rewards(run):
    env_id, setting, num_envs = run.split()
    np.testing.assert_allclose(play(env_id, setting, int(num_envs)), PLAYTHROUGHS[run], rtol=0, atol=1e-5)


def public(name):
    """What a public name, or a member of a public class, stands for. None for a field of a dataclass."""
    package, _, attribute = name.rpartition(".")
    if package in ("solvers", "payoff_env", "agents", "agents.learning"):
        module = importlib.import_module(package)
        assert attribute in module.__all__
        return getattr(module, attribute)
    owner = public(package)
    return None if attribute in getattr(owner, "__dataclass_fields__", ()) else getattr(owner, attribute)


@released("names")
def test_a_public_name_takes_the_calls_that_it_took(release, name, was):
    thing = public(name)
    if not was:
        return
    signature = inspect.signature(thing)
    placed = [parameter for parameter, by_position, _ in was if by_position]
    assert list(signature.bind_partial(*placed).arguments) == placed
    needed = {name for name, each in signature.parameters.items() if each.default is each.empty and is_named(each)}
    assert needed <= {parameter for parameter, _, default in was if default is None}
    for parameter, _, default in was:
        assert default in (None, repr(signature.parameters[parameter].default).split(" at 0x")[0][:40])


def is_named(parameter):
    return parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL) and parameter.name[0] != "_"


@pytest.mark.parametrize("module", RELEASES["d448158"]["imports"])
def test_the_paths_in_users_pickles_keep_importing(module):
    assert all(hasattr(importlib.import_module(module), name) for name in RELEASES["d448158"]["imports"][module])


@released("flags")
def test_a_command_keeps_its_flags(release, name, was, capsys):
    assert main([name, "--help"]) == 0
    assert set(was) <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out))


@pytest.mark.parametrize("release", RELEASES)
def test_the_suites_stay(release):
    assert set(RELEASES[release]["suites"]) <= set(agents.SUITES)


@released("designs")
def test_a_stored_design_opens_and_survives_saving(release, name, was, tmp_path):
    design = payoff_env.load_design(DATA / release / name)
    payoff_env.save_design(design, tmp_path / name)
    assert design.value == was
    assert payoff_env.load_design(tmp_path / name) == design


@released("policies")
def test_a_stored_policy_plays_as_it_did(release, name, was):
    assert agents.score(DATA / release / name, "paper-l0-10", games=20).share == pytest.approx(was, abs=1e-6)


def test_a_stored_defender_plays_as_she_did():
    share = agents.score(agents.defender(DATA / "d448158" / "defender.safetensors"), "repeated-logit-10", games=5).share
    assert share == pytest.approx(RELEASES["d448158"]["defender"], abs=1e-4)


def test_a_stored_attacker_opens(capsys):
    folder = DATA / "d448158"
    flags = ["--resources", "1.5", "--budget", "1", "--deter-only", "--attacker", str(folder / "attacker.json")]
    assert main(["solve", str(folder / "sites.csv"), *flags, "--json"]) == 0
    stored = json.loads((folder / "attacker.json").read_text())["attacker"]
    assert json.loads(capsys.readouterr().out)["attacker"] == stored


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_values_open_and_work(release):
    game, budget, solution, design, *others = pickle.loads((DATA / release / "objects.pickle").read_bytes())
    assert payoff_env.solve(game, budget).value == pytest.approx(solution.value)
    assert (design.game, design.budget) == (game, budget)
    assert all(type(value).__name__ in repr(value) for value in (solution, design, *others))
    attackers = [value for value in others if isinstance(value, payoff_env.Attacker)]
    assert {"Quantal", "BestResponse", "Learning"} <= {type(attacker).__name__ for attacker in attackers}
    for attacker in attackers:
        assert payoff_env.simulate(solution.game, solution.coverage, attacker, 10, 0).attacked.size == 10


def test_a_stable_baselines_model_loads_and_plays():
    from sb3_contrib import MaskablePPO

    model = MaskablePPO.load(FIRST / "model.zip")
    action, _ = model.predict(np.zeros(model.observation_space.shape, np.float32), deterministic=True)
    assert model.action_space.contains(action)


@pytest.mark.parametrize("lines_kept", [21, 15])
def test_benchmark_results_report_and_resume_under_a_later_release(lines_kept, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("agents.benchmarking.run.version", lambda _: "9.0")
    results = tmp_path / "results.jsonl"
    results.write_text("".join((FIRST / "results.jsonl").read_text().splitlines(keepends=True)[:lines_kept]))
    assert main([*BENCHMARK, str(results)]) == 0
    printed = capsys.readouterr()
    assert [row["share"] for row in json.loads(printed.out)["scores"]] == [0, 1]
    assert "release 0.1.0" in printed.err


@pytest.mark.parametrize(("games_done", "status"), [(10, 0), (4, 1)])
def test_results_of_earlier_shipped_policies_report_but_do_not_mix(games_done, status, tmp_path, capsys):
    results = Path(shutil.copy(FIRST / "results.jsonl", tmp_path))
    lines = results.read_text().replace('"exact":null', '"learned":"0123"').replace('"exact"', '"learned"')
    results.write_text("".join(lines.splitlines(keepends=True)[: 11 + games_done]))
    assert main([word.replace("exact", "learned") for word in BENCHMARK] + [str(results)]) == status
    assert ("learned has changed" if status else "earlier shipped policies") in capsys.readouterr().err
