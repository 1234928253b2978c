"""`payoff-env reproduce`, at a tiny size."""

import csv
import os
import time
from collections import Counter

import numpy as np
import pytest

import agents
from agents.reproduction import runs
from agents.reproduction.plan import plan
from agents.reproduction.summary import summarise
from payoff_cli.main import main
from solvers import Game, L1Budget


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def reproduce(folder, *arguments):
    return main(["reproduce", "--out", str(folder), "--jobs", "1", *arguments])


def test_a_tiny_run_writes_and_prints_everything(tmp_path, capsys):
    assert reproduce(tmp_path, "--sizes", "2,3", "--trials", "2") == 0
    printed = capsys.readouterr()
    assert "single_milp" in printed.out and "L0, n/10 guards" in printed.out and "runs are done" in printed.err
    assert len(rows_of(tmp_path / "runs.csv")) == (6 + 5 + 5) * 2 * 2
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("l1.png", "l0.png"))
    assert "| 3 | greedy1 | 2 | 0 |" in (tmp_path / "summary.md").read_text(encoding="utf-8")
    for row in rows_of(tmp_path / "summary.csv"):
        assert row["targets"] == "all" or float(row["seconds_error"]) > 0
        assert float(row["quality"]) <= 1 + 1e-6
        assert row["method"] not in ("paper", "milp") or float(row["quality"]) == pytest.approx(1)


def test_the_seed_fixes_the_games_in_any_number_of_processes(tmp_path):
    def values(*arguments):
        assert reproduce(tmp_path, "--only", "l0", "--sizes", "4", "--trials", "1", *arguments) == 0
        return [row["value"] for row in rows_of(tmp_path / "runs.csv")]

    assert values() == values("--jobs", "2") != values("--seed", "1")


@pytest.mark.parametrize("bad", [{"sizes": []}, {"sizes": 5}, {"jobs": 0}, {"seed": -1}, {"full": "no"}], ids=str)
def test_a_bad_call_is_refused_before_any_work(bad, tmp_path):
    with pytest.raises(ValueError, match=next(iter(bad))):
        agents.reproduce(tmp_path / "out", **bad)
    assert not (tmp_path / "out").exists()


def test_stopped_runs_are_counted(tmp_path, capsys):
    assert reproduce(tmp_path, "--only", "l0", "--sizes", "20", "--trials", "2", "--time-limit", "1e-9") == 0
    assert "2 at 1e-09 s" in capsys.readouterr().out
    assert {row["limit_hits"] for row in rows_of(tmp_path / "summary.csv") if row["method"] == "milp"} == {"2"}


def test_an_interrupt_keeps_the_runs_that_ended(tmp_path, monkeypatch):
    def interrupted(tasks, seed, jobs):
        yield runs.run(tasks[0], seed)
        raise KeyboardInterrupt

    monkeypatch.setattr("agents.reproduction.reproduce.run_all", interrupted)
    assert reproduce(tmp_path) == 130
    assert len(rows_of(tmp_path / "runs.csv")) == 1


@pytest.mark.parametrize(
    ("flag", "value"), [("--sizes", "2.5"), ("--trials", "0"), ("--only", "l2"), ("--time-limit", "0")]
)
def test_bad_options_are_refused_before_any_work(flag, value, tmp_path, capsys):
    assert reproduce(tmp_path / "out", flag, value) == 1
    assert capsys.readouterr().err.startswith("Error:") and not (tmp_path / "out").exists()


def test_full_is_the_papers_experiment():
    tasks = plan(full=True)
    counts = Counter((task.experiment, task.method, task.targets, task.time_limit) for task in tasks)
    assert {(key[0], key[3], count) for key, count in counts.items()} == {
        ("l1", 900, 60),
        ("l0-one", 300, 22),
        ("l0-tenth", 300, 22),
    }
    sizes = {method: sorted({task.targets for task in tasks if task.method == method}) for _, method, _, _ in counts}
    assert sizes["single_milp"] == [5, 10, 15, 20, 25] and sizes["milp"] == [50, 100, 150, 200, 250]
    assert sizes["bnb"] == sizes["nonconv"] == sizes["single_milp"] + sizes["milp"]
    assert [runs.draw(name, 50, 0, 0)[0].resources for name in ("l1", "l0-one", "l0-tenth")] == [1, 1, 5]
    game = Game([1, 3], [-1, -2], [4, 2], [-1, -1])
    assert runs.options(game, L1Budget(1), "bnb") == {"grid": 0.1, "gap": 0.01}


def test_every_default_run_has_an_optimum_to_be_scored_by():
    tasks = plan()
    assert {task[:3] for task in tasks} == {task[:3] for task in tasks if task.method == "exact"}


def test_summaries_by_hand():
    def run(trial, method, seconds, status, value):
        return runs.Run("l1", 5, trial, method, 9, seconds, status, value, np.inf, -6, -10)

    rows = summarise(
        [
            *(run(trial, "exact", 1, "optimal", value) for trial, value in enumerate((-4, 10))),
            run(0, "greedy", 1, "heuristic", -5),
            run(1, "greedy", 9, "time_limit", 9.5),
        ]
    )
    row = next(row for row in rows if (row.targets, row.method) == (5, "greedy"))
    assert (row.runs, row.limit_hits, row.gap_to_bnb) == (2, 1, None)
    assert (row.seconds, row.seconds_error, row.gap, row.gap_error) == pytest.approx((5, 4, -15, 10))
    assert (row.quality, row.share_of_gain) == pytest.approx(((5 / 6 + 19.5 / 20) / 2, 16.5 / 18))


def test_a_dead_worker_is_one_line_and_finished_runs_are_kept(tmp_path, monkeypatch, capsys):
    run_all, row, heard = runs.run_all, runs.Run, tmp_path / "heard"

    def run(task, seed):
        if task.trial == 0:
            return row(*task, 1, "optimal", 1, 1, 0, -1)
        while not heard.exists():
            time.sleep(0.01)
        os._exit(1)

    def two_runs(tasks, seed, jobs):
        for finished in run_all([task for task in tasks if task.method == "exact"][:2], seed, jobs):
            yield finished
            heard.touch()

    monkeypatch.setattr(runs, "run", run)
    monkeypatch.setattr("agents.reproduction.reproduce.run_all", two_runs)
    assert reproduce(tmp_path, "--only", "l1", "--sizes", "3", "--trials", "2", "--jobs", "2") == 1
    assert capsys.readouterr().err.splitlines()[-1].startswith("Error: a worker died")
    assert [(kept["method"], kept["trial"]) for kept in rows_of(tmp_path / "runs.csv")] == [("exact", "0")]
