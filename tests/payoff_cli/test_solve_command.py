"""`payoff-env solve`."""

import csv
import itertools
import json
import re

import pytest

import payoff_env
from payoff_cli.main import main
from payoff_env.files.designs import load_design
from payoff_env.files.tables import read_game
from solvers.problem import Problem
from tests.paths import ROOT

PARK = ROOT / "examples" / "park.csv"
AWKWARD = ["=SUM(A1)", "[bold]x", "$5 $", "$\\frac$", "a\x1b[2Jb", ":smile:"]


def run(*arguments):
    return main(["solve", *map(str, arguments)])


@pytest.fixture
def pair(tmp_path):
    """Zero-sum. One guard covers 2/3 and 1/3, and holds both targets at 2/3."""
    (path := tmp_path / "pair.csv").write_text("site,Rd,Pd,Ra,Pa,reward_cost\nLake,1,-4,4,-1,inf\nHill,2,-2,2,-2,inf")
    return path


@pytest.fixture
def solved(capsys):
    def solve(*arguments):
        assert run(*arguments, "--json") == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return solve


def test_the_table_shows_changes_costs_coverage_and_values(pair, capsys):
    # With the lake's penalty at -5, 4 - 9c = 2 - 4(1 - c) gives c = 6/13. The hill is worth 2/13, the lake -22/13.
    assert run(pair, "--budget", 4, "--deter-only") == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    for expected in (
        "Lake 4 -1 -> -5 4 0.667 0.462",
        "Hill 2 -2 0.333 0.538 attacked",
        "Defender's value -0.6666667 0.1538462",
        "if ties go against her -0.6666667 -1.692308",
        "Spent: 4 of 4",
    ):
        assert expected in lines
    assert lines[-1].startswith("Status: optimal (upper bound 0.15384")


def test_json_holds_the_result_and_is_a_design_file(pair, solved, tmp_path):
    result = solved(pair, "--budget", 1, "--norm", "l0", "--deter-only")
    assert (result["value"], result["status"], result["spent"]) == (2, "optimal", 1)
    assert result["upper_bound"] == pytest.approx(2)
    assert result["designed_game"]["attacker_penalty"] == ["-inf", -2]
    assert result["baseline"]["value"] == pytest.approx(-2 / 3)
    (path := tmp_path / "printed.json").write_text(json.dumps(result))
    assert load_design(path).value == 2


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ("--budget 5", 5.459903),
        ("--budget 5 --deter-only", 3.741094),
        ("--budget 2 --norm l0", 5.839636),
        ("--budget 1 --norm linf", 5.210316),
    ],
)
def test_the_eight_gates(options, value, published, solved):
    result = solved(published / "eight_gates.csv", "--resources", 3, *options.split())
    assert (result["baseline"]["value"], result["value"]) == pytest.approx((2.727808, value), abs=1e-6)


def test_design_pays_in_the_park_and_a_margin_removes_the_tie(solved):
    tied, clear = (solved(PARK, "--resources", 3, "--budget", 40, "--margin", margin) for margin in (0, 0.5))
    assert tied["value"] > clear["value"] == clear["worst_tie_value"] > tied["baseline"]["value"] / 2
    assert tied["worst_tie_value"] < tied["baseline"]["value"]


def test_options_reach_the_solver(pair, monkeypatch):
    real, seen = payoff_env.solve, []

    def solve(game, budget, method, **options):
        assert repr(options.pop("attacker")) == "BestResponse(ties='defender')" and callable(options.pop("progress"))
        seen.append((game.resources, budget.step, method, options))
        return real(game, payoff_env.L0Budget(0))

    monkeypatch.setattr(payoff_env, "solve", solve)
    options = "--budget 4 --resources 0.5 --step 2 --method bnb --grid 0.1 --gap 0.01 --time-limit 7"
    assert run(pair, *options.split()) == 0
    assert seen == [(0.5, 2, "bnb", {"margin": 0, "time_limit": 7, "grid": 0.1, "gap": 0.01, "objective": "expected"})]


def test_ranges_in_the_table_replace_the_budget(tmp_path, solved, capsys):
    (path := tmp_path / "ranges.csv").write_text("Rd,Pd,Ra,Pa,reward_range,penalty_range\n1,-4,4,-1,1,2")
    assert solved(path, "--norm", "linf")["budget"]["penalty_range"] == [2]
    assert run(path, "--norm", "linf", "--budget", 9) == 0
    assert "--budget is not used" in capsys.readouterr().err


def test_reading_options_reach_the_reader(tmp_path, solved):
    (path := tmp_path / "sizes.csv").write_bytes("site;Rd;Pd;Ra;Pa\nř;1;4;1.234;1".encode("cp1250"))
    game = solved(path, "--budget", 0, "--penalty-sizes", "--decimal", ",", "--encoding", "cp1250")["game"]
    assert (game["names"], game["attacker_reward"], game["attacker_penalty"]) == (["ř"], [1234], [-1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--budget is missing"),
        ("--budget -1", "budget's total must be a finite number >= 0"),
        ("--budget nan", "budget's total"),
        ("--budget 1 --resources -1", "resources must be"),
        ("--budget 1.5 --norm l0", "whole number"),
        ("--budget 1 --norm l2", "unknown norm 'l2'"),
        ("--budget 1 --method best", "unknown method 'best'.*choose from exact"),
        ("--budget 1 --norm l0 --step 1", "step applies to an l1 budget"),
        ("--budget 1 --norm l0 --grid 1", "has no option 'grid'"),
        ("--budget 1 --margin 99 --out design.json", "margin of 99 cannot be met"),
        ("--budget 1 --sheet one", "not a workbook"),
        ("--budget 1 --out pair.csv", "it is also an input"),
        ("--budget 1 --out design.txt", "must end in .json or .csv or .geojson"),
        ("--budget 1 --out design.json --plot picture.bmp", "must end in .png"),
        ("--budget 1 --out design.json --plot absent/picture.png", "does not exist"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(options, cause, pair, monkeypatch, capsys):
    monkeypatch.chdir(pair.parent)
    before = pair.read_bytes()
    assert run(pair, *options.split()) == 1
    out, err = capsys.readouterr()
    assert not out and re.fullmatch(f"Error: .*{cause}.*\n", err)
    assert list(pair.parent.iterdir()) == [pair] and pair.read_bytes() == before


@pytest.mark.parametrize("mapped", [False, True])
def test_names_stay_text_everywhere(mapped, tmp_path, capsys):
    with (path := tmp_path / "sites.csv").open("w", newline="") as file:
        header = ["site", "Rd", "Pd", "Ra", "Pa", *(["x", "y"] if mapped else ["u", "v"])]
        csv.writer(file).writerows([header, *([name, 1, -9, i, -1, i, i * i] for i, name in enumerate(AWKWARD))])
    table, design, picture = (tmp_path / name for name in ("design.csv", "design.json", "design.svg"))
    assert run(path, "--budget", 2, "--norm", "l0", "--out", table, "--out", design, "--plot", picture) == 0

    shown = [name.replace("\x1b", "\\x1b") for name in AWKWARD]
    out = capsys.readouterr().out
    assert all(name in out for name in shown) and "\x1b" not in out
    assert all(name in picture.read_text(encoding="utf-8") for name in shown)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["target"] for row in rows] == ["'=SUM(A1)", *AWKWARD[1:]]
    saved = load_design(design)
    assert [float(row["coverage"]) for row in rows] == saved.coverage.tolist()
    assert read_game(table) == saved.designed_game


def test_a_long_table_shows_the_targets_that_matter(tmp_path, capsys):
    rows = (f"s{index},1,-1,{index},-1\n" for index in range(500))
    (path := tmp_path / "long.csv").write_text("site,Rd,Pd,Ra,Pa\n" + "".join(rows))
    assert run(path, "--budget", 3, "--norm", "l0", "--deter-only") == 0
    out = capsys.readouterr().out
    assert out.count("removed") == 3 and "34 of 500 targets" in out  # one guard is spread over 31 of the rest
    assert run(path, "--budget", 3, "--norm", "l0", "--deter-only", "--resources", 50) == 0
    out = capsys.readouterr().out
    assert out.count("removed") == 3 and "60 of 500 targets" in out and out.count("\n") < 80


def test_it_says_which_cost_it_assumes_and_when_the_gain_rests_on_a_tie(tmp_path, capsys):
    (path := tmp_path / "sites.csv").write_text("Rd,Pd,Ra,Pa,Fine cost\n2,-1,5,-1,2\n1,-9,5,-1,2\n")
    assert main(["solve", str(path), "--budget", "1"]) == 0
    out, err = capsys.readouterr()
    assert "reward_cost is 1" in err and "penalty_cost" not in err and "rests on a tie" in err
    assert main(["solve", str(path), "--budget", "1", "--margin", "0.1"]) == 0
    out, err = capsys.readouterr()
    assert "(no margin)" in out and "rests on a tie" not in err


def test_ctrl_c_prints_and_saves_the_best_design_so_far(solved, tmp_path, monkeypatch, capsys, ctrl_c):
    arguments = [PARK, "--resources", 3, "--budget", 40, "--step", 1]
    optimum, seconds_left = solved(*arguments)["value"], Problem.seconds_left

    def pressed_at_the_third_look(problem):
        if next(looks) == 3:
            ctrl_c()
        return seconds_left(problem)

    looks = itertools.count(1)
    monkeypatch.setattr(Problem, "seconds_left", pressed_at_the_third_look)
    assert run(*arguments, "--method", "multi_milp", "--out", tmp_path / "best.json") == 130
    printed, saved = capsys.readouterr(), load_design(tmp_path / "best.json")
    assert "Stopped by Ctrl-C" in printed.err and "Status: time_limit (upper bound" in printed.out
    assert saved.status == "time_limit" and saved.value <= optimum + 1e-9 <= saved.upper_bound < float("inf")


def test_a_long_search_shows_its_gap_closing(capsys, monkeypatch):
    monkeypatch.setattr("payoff_cli.commands.solve.SECONDS_BETWEEN_NOTES", 0)
    monkeypatch.setattr("solvers.logit.search.TURN", 2)
    park = ROOT / "examples" / "park.csv"
    assert main(["solve", str(park), "--resources", "3", "--budget", "40", "--attacker", "quantal", "--json"]) == 0
    printed = capsys.readouterr()
    gaps = [float(gap) for gap in re.findall(r"Searching: .* gap (\S+)\. ", printed.err)]
    assert gaps == sorted(gaps, reverse=True) and gaps[0] > gaps[-1] and json.loads(printed.out)["status"] == "optimal"
