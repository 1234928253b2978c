import csv
import json

import numpy as np
import pytest

from payoff_cli.main import main
from payoff_env import Design, Game, L0Budget, equilibrium, save_design, solve
from payoff_env.play import BestResponse, Learning, Quantal, simulate

NAMES = ["=SUM(A1)", "[bold]x", "$5 $", "Étang"]
GAME = Game([2, 1, 3, 1], [-9, -4, -7, -2], [9, 5, 7, 3], [-1, -2, -3, -1], resources=1.5, names=NAMES)


def saved(game, path):
    design = Design.from_solution(game, L0Budget(1), solve(game, L0Budget(1)))
    save_design(design, path)
    return design


@pytest.fixture
def design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return saved(GAME, "design.json")


def run(capsys, line):
    status = main(["simulate", *line.split()])
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    ("flags", "attacker"),
    [
        ("", BestResponse()),
        ("--ties worst", BestResponse("worst")),
        ("--attacker quantal", Quantal(0.76)),
        ("--attacker quantal --rationality 0", Quantal(0)),
        ("--attacker learning", Learning()),
        ("--attacker learning --memory 4", Learning(4)),
    ],
)
def test_the_figures_and_the_schedule_are_those_of_the_simulation(design, capsys, flags, attacker):
    result = json.loads(run(capsys, f"design.json --rounds 200 --seed 7 --json --schedule days.csv {flags}")[1])
    sides = {"before": (GAME, equilibrium(GAME).coverage), "after": (design.designed_game, design.coverage)}
    for side, (game, coverage) in sides.items():
        played, shown = simulate(game, coverage, attacker, 200, 7), result[side]
        assert shown["promised"] == pytest.approx(equilibrium(game).defender_value)
        assert (shown["mean"], *shown["interval"]) == (played.mean, *played.interval)
        assert shown["catch_rate"] == played.caught.mean() == sum(shown["catches"]) / 200
        assert shown["attacks"] == [list(played.attacked).count(target) for target in range(4)]
    with open("days.csv", encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
        header, *rows = csv.reader(file)
    assert header == ["day", "'=SUM(A1)", *NAMES[1:]]
    days = np.array(rows, int)
    assert days[:, 0].tolist() == list(range(1, 201))
    assert np.array_equal(days[np.arange(200), 1 + played.attacked], played.caught)


@pytest.mark.parametrize(
    ("flags", "warns"), [("--schedule a.csv", True), ("--schedule a.csv --seed 0", False), ("", False)]
)
def test_a_schedule_without_a_seed_is_warned_of(design, capsys, flags, warns):
    _, out, err = run(capsys, f"design.json --rounds 5 --json {flags}")
    assert ("Warning: anyone with the design" in err) == warns and json.loads(out)["seed"] == 0


def test_the_table_and_the_picture_keep_names_as_text(design, capsys, tmp_path):
    status, out, _ = run(capsys, "design.json --attacker quantal --plot run.svg")
    picture = (tmp_path / "run.svg").read_text(encoding="utf-8")
    assert status == 0 and all(name in out and name in picture for name in NAMES)
    played = simulate(design.designed_game, design.coverage, Quantal(0.76), 10_000, 0)
    after = {" ".join(line.split()[:2]): line.split()[-1] for line in out.splitlines() if line}
    assert float(after["Promised value"]) == pytest.approx(design.value, rel=1e-3)
    assert float(after["Simulated mean"]) == pytest.approx(played.mean, rel=1e-3)
    assert float(after["95% interval"]) == pytest.approx(played.interval[1], rel=1e-3)
    assert after["Attacks stopped"] == f"{played.caught.mean():.1%}"


def test_a_large_game_is_cut_to_what_matters(design, capsys):
    reward = np.linspace(1, 10, 500)
    saved(Game(reward, -reward, reward, -reward, resources=20), "large.json")
    status, out, _ = run(capsys, "large.json --ties random --plot run.png")
    assert status == 0 and "60 of 500 targets" in out
    assert "500 targets: the limit is 80,000" in run(capsys, "large.json --rounds 80001 --schedule days.csv")[2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("design.json --attacker clever", "choose from best, quantal, learning"),
        ("design.json --rationality 1", "--rationality is for --attacker quantal or learning, not best"),
        ("design.json --attacker learning --rate 1", "--rate is for --attacker bandit"),
        ("design.json --attacker quantal --memory 3", "--memory is for --attacker learning"),
        ("design.json --attacker learning --ties worst", "--ties is for --attacker best"),
        ("design.json --attacker quantal --rationality nan", "rationality must be"),
        ("design.json --rounds 0", "rounds must be a whole number >= 1"),
        ("design.json --rounds 1000000000000", "the limit is 10,000,000"),
        ("design.json --seed -1 --schedule days.csv", "seed must be"),
        ("design.json --schedule design.json", "it is also an input"),
        ("design.json --schedule days.xlsx", "must end in .csv"),
        ("design.json --schedule days.csv --plot run.bmp", "must end in .png"),
        ("absent.json", "cannot read absent.json"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(design, capsys, tmp_path, line, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, error = run(capsys, line)
    assert (status, out, error.count("\n")) == (1, "", 1) and message in error
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
