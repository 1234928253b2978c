import csv
import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import agents
from agents.benchmarking.attempts import Attempt
from agents.benchmarking.results import read_results
from payoff_cli.main import main
from solvers.methods import method_names
from tests.paths import DATA, ROOT

RULE = """
import pathlib
import numpy as np

def rule(game, budget):
    print("thinking")
    with open("calls", "a") as calls:
        calls.write("x")
    if pathlib.Path("stop").exists() and pathlib.Path("calls").stat().st_size > 15:
        raise KeyboardInterrupt
    return game.redesigned(attacker_penalty=game.attacker_penalty - 2 * np.random.random(game.n_targets) ** 0.5)
"""
FAMILY = """
from payoff_env import Game, L0Budget

def games(rng, n):
    print("drawing")
    return Game(*rng.uniform(1, 9, (4, n)) * [[1], [-1], [1], [-1]]), L0Budget(1)
"""
PARK = str(ROOT / "examples" / "park.csv")
RUN = ["random", "agents:rule", "--suite", "fines-l1-10", "--games", "25"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("agents.py").write_text(RULE)


def untimed(text):
    return {(row["suite"], row["designer"]): row | {"seconds": 0} for row in json.loads(text)["scores"]}


def scores(capsys, *arguments):
    assert main(["benchmark", *arguments, "--json"]) == 0
    return untimed(capsys.readouterr().out)


def refusal(capsys, *arguments):
    assert main(["benchmark", *arguments]) != 0
    return capsys.readouterr().err.splitlines()[-1]


def test_the_table_the_files_and_the_plot(capsys):
    files = ["--out", "s.csv", "--out", "s.json", "--out", "s.md", "--plot", "s.svg"]
    assert main(["benchmark", "exact", *RUN, *files]) == 0
    printed, expected = capsys.readouterr(), agents.score("random", "fines-l1-10", games=25)
    assert f"{expected.share:.1%}" in printed.out and "thinking" not in printed.out
    with Path("s.csv").open() as file:
        exact, random, own = csv.DictReader(file)
    assert (float(exact["share"]), float(random["share"]), float(random["low"])) == (
        1,
        expected.share,
        expected.interval[0],
    )
    assert 0 < int(own["failed"]) < 25 and "but the budget is 20" in own["first_error"]
    assert f"agents:rule failed on {own['failed']} of 25 games of fines-l1-10" in printed.err
    assert untimed(Path("s.json").read_text())["fines-l1-10", "random"]["quality"] == expected.quality
    assert f"| random | {expected.share:.1%} |" in Path("s.md").read_text()
    assert "agents:rule" in Path("s.svg").read_text()


def test_a_method_of_another_norm_is_shown_as_not_applicable(capsys):
    name = next(name for name in method_names("l0") if name not in method_names("l1"))
    assert main(["benchmark", name, "--games", "1", "--out", "s.json", "--out", "s.md", "--plot", "s.png"]) == 0
    assert capsys.readouterr().out.split()[-3:] == ["paper-l1-10", name, "n/a"]
    row = untimed(Path("s.json").read_text())["paper-l1-10", name]
    assert (row["applies"], row["share"]) == (False, None)
    with pytest.raises(ValueError, match="does not apply"):
        agents.score(name, "paper-l1-10")


def test_a_checkpoint_applies_to_its_own_norm(capsys):
    path = next(Path(agents.__file__).parent.glob("learning/policies/*l0*.safetensors"))
    rows = scores(capsys, str(path), "learned", "--suite", "paper-l0-10,paper-l1-10", "--games", "5")
    assert [row["failed"] for row in rows.values()] == [0, 0, None, 0]
    assert rows["paper-l0-10", str(path)]["share"] > 0.5


def test_a_stock_mlp_applies_to_its_own_size_only(capsys):
    for_two_targets = next(DATA.glob("policy*.safetensors"))
    assert [row["applies"] for row in scores(capsys, str(for_two_targets), "--suite", "paper-l0-10").values()] == [
        False
    ]


def test_the_installed_command_gets_the_same_scores_in_two_processes_beside_an_agents_py(capsys):
    command = [
        Path(sys.executable).with_name("payoff-env"),
        "benchmark",
        RUN[1],
        RUN[0],
        *RUN[2:],
        "--jobs",
        "2",
        "--json",
    ]
    assert untimed(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout) == scores(capsys, *RUN)


def test_an_interrupted_run_resumes_past_a_half_written_line(capsys):
    Path("stop").touch()
    assert main(["benchmark", *RUN, "--results", "run.jsonl"]) == 130
    results = Path("run.jsonl")
    assert len(results.read_text().splitlines()) == 1 + 25 + 10
    results.write_bytes(results.read_bytes()[:-30])
    Path("stop").unlink()
    Path("calls").unlink()

    resumed = scores(capsys, *RUN, "--results", "run.jsonl")
    assert Path("calls").read_text() == "x" * 16
    assert len([json.loads(line) for line in results.read_text().splitlines()]) == 1 + 25 + 25
    assert resumed == scores(capsys, *RUN)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (["--seed", "1"], "its seed: 0; now: 1"),
        (["--games", "30"], "its games: 25; now: 30"),
        (["--suite", "paper-l1-10"], "its suites"),
        (["none"], "its designers"),
        ([], "agents:rule has changed"),
    ],
)
def test_runs_with_other_settings_are_not_mixed(capsys, change, reason):
    scores(capsys, *RUN, "--results", "run.jsonl")
    before = Path("run.jsonl").read_bytes()
    if not change:
        Path("agents.py").write_text(RULE + "# edited")
    assert reason in refusal(capsys, *RUN, *change, "--results", "run.jsonl")
    assert Path("run.jsonl").read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: "my notes", "is not a benchmark results file"),
        (lambda text: '{"format_version": 1}\n', "is not a benchmark results file"),
        (lambda text: text.replace('"format_version":1', '"format_version":2'), "upgrade payoff-env"),
        (lambda text: text.replace('"game":1,', '"game":1'), "line 3 of run.jsonl is damaged"),
        (lambda text: text.replace('"value":', '"value":NaN,"was":'), "line 2 of run.jsonl is damaged"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_alone(capsys, damage, reason):
    run, results = ["none", "--games", "3", "--results", "run.jsonl"], Path("run.jsonl")
    scores(capsys, *run)
    results.write_text(damaged := damage(results.read_text()))
    assert reason in refusal(capsys, *run)
    assert results.read_text() == damaged


def test_a_run_of_all_the_first_suites_resumes_without_the_newer_ones(capsys):
    run = ["none", "--games", "1", "--results", "run.jsonl", "--suite"]
    before = scores(capsys, *run, "paper-l0-*,zero_sum-l0-*,spread-l0-*,fines-l0-*")
    assert scores(capsys, *run, "*-l0-*") == before
    assert "its suites" in refusal(capsys, *run, "*-l0-*,mixed-l0-20")


def test_the_papers_methods_do_not_apply_to_an_attacker_who_errs_but_its_optimum_does(capsys):
    rows = scores(capsys, "paper", "paper_optimum", "exact", "--suite", "logit-l0-20", "--games", "5")
    paper, optimum, exact = rows.values()
    assert not paper["applies"] and optimum["share"] < exact["share"] == 1


def test_a_table_is_scored_and_its_results_belong_to_it(capsys):
    flags = [PARK, "--resources", "3", "--budget", "40", "--deter-only", "--attacker", "quantal"]
    run = ["none", "exact", *flags, "--results", "run.jsonl"]
    assert [row["share"] for row in scores(capsys, *run, "--out", "s.md").values()] == [0, 1]
    assert "| exact | 100.0% |" in Path("s.md").read_text()
    attempts = read_results(Path("run.jsonl"))[1]
    values = [attempts[name, "park.csv"][0].value for name in ("none", "exact")]
    assert values == pytest.approx([-7.434495, -4.636992], abs=2e-6)
    assert "park.csv has changed" in refusal(capsys, *run, "--rationality", "1")


def test_a_family_of_ones_own_is_scored_alike_in_one_process_and_in_two(capsys):
    Path("my_games.py").write_text(FAMILY)
    run = [
        "paper_optimum",
        "exact",
        "--family",
        "my_games:games",
        "--targets",
        "4",
        "--games",
        "12",
        "--attacker",
        "any",
    ]
    rows = scores(capsys, *run)
    assert rows["my_games:games", "paper_optimum"]["share"] < rows["my_games:games", "exact"]["share"] == 1
    assert rows == scores(capsys, *run, "--jobs", "2") != scores(capsys, *run, "--seed", "1")


def test_a_stable_baselines_model_is_met_with_directions(capsys):
    Path("model.zip").touch()
    name = re.search(r"agents\.learning\.(\w+)", refusal(capsys, "model.zip"))[1]
    assert name in importlib.import_module("agents.learning").__all__


def test_the_stored_sample_opens():
    settings, attempts = read_results(DATA / "benchmark_v1.jsonl")
    assert (settings["seed"], settings["games"], settings["suites"]) == (0, 2, ["paper-l0-10"])
    assert attempts["exact", "paper-l0-10"][1].value == pytest.approx(agents.load_suite("paper-l0-10").optima[1])
    failure = attempts["math:hypot", "paper-l0-10"][0]
    assert failure == Attempt(0, None, failure.seconds, "TypeError: must be real number, not Game")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["--suite", "paper"], "unknown suite 'paper'"),
        (["nobody"], "unknown designer"),
        (["--games", "0"], "--games"),
        (["--out", "s.txt"], "must end in .json or .csv or .md"),
        (["--plot", "absent/s.png"], "does not exist"),
        (["--jobs", "2", "--scheduler", "tcp://127.0.0.1:0"], "not both"),
        (["--budget", "3"], "--budget is for --table"),
        (["--family", "fines", "--deter-only"], "--deter-only is for --table"),
        (["--attacker", "quantal"], "--attacker is for --table or --family"),
        (["--table", PARK], "--budget is missing"),
        (["--table", PARK, PARK], "one table at a time"),
        (["--table", PARK, "--budget", "1", "--attacker", "any"], "it takes no table"),
        (["--family", "nothing"], "family"),
        (["--family", "agents:nothing"], "cannot load the family agents:nothing"),
        (["--family", "math:hypot"], "the family math:hypot failed: TypeError"),
    ],
)
def test_bad_options_are_refused_before_any_work(capsys, arguments, reason):
    assert reason in refusal(capsys, "agents:rule", "--results", "run.jsonl", *arguments)
    assert not Path("calls").exists() and not Path("run.jsonl").exists()
