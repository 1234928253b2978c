"""`payoff-env sweep`."""

import csv
import json
from dataclasses import replace

import pytest

import payoff_env.analysis.sweep
from payoff_cli.main import main


@pytest.fixture
def twins(tmp_path):
    """Four equal sites. If three have their fine raised by f, the fourth can take c = r(f + 2) / (f + 8).

    That comes from 1 - 2c = 1 - (2 + f)(r - c) / 3, and gives the defender 2c - 1. One more guard gives
    c = (r + 1) / 4. From r = 1 that takes f = 4, and from r = 2 it takes f = 1.6: budgets of 12 and 4.8.
    """
    (path := tmp_path / "twins.csv").write_text("Rd,Pd,Ra,Pa,reward_cost\n" + "1,-1,1,-1,inf\n" * 4)
    return path


@pytest.fixture
def swept(twins, capsys):
    def sweep(options):
        assert main(["sweep", str(twins), "--deter-only", *options.split()]) == 0
        out = capsys.readouterr().out
        return json.loads(out, parse_constant=pytest.fail) if "--json" in options else out

    return sweep


def test_removing_sites_has_its_closed_form(swept):
    result = swept("--norm l0 --budget 3 --resources 1 --json")
    assert [point["budget"] for point in result["points"]] == [0, 1, 2, 3]
    assert [point["value"] for point in result["points"]] == pytest.approx([-1 / 2, -1 / 3, 0, 1])
    assert (result["guard_worth"][0]["budget"], result["guard_worth"][0]["proved"]) == (2, True)


@pytest.mark.parametrize("budget", ["30", "1", "15,40"])
def test_the_worth_of_a_guard_is_found_wherever_it_lies(budget, swept):
    result = swept(f"--budget {budget} --resources 2 --resources 1 --json")
    assert [worth["budget"] for worth in result["guard_worth"]] == pytest.approx([12, 4.8], rel=2e-4)
    for point in result["points"]:
        fine = point["budget"] / 3
        coverage = min(1, point["resources"] * (fine + 2) / (fine + 8))
        assert point["value"] == pytest.approx(2 * coverage - 1, abs=1e-6)


def test_the_table_the_file_and_the_picture(swept, tmp_path):
    out = swept(f"--budget 24 --points 3 --resources 0,1,4 --out {tmp_path}/s.csv --plot {tmp_path}/s.svg")
    assert "Budget 0 guards 1 guard 4 guards" in " ".join(out.split())
    assert "With 0 guards, no budget up to 24576 is worth one more guard" in out
    assert "With 1 guard, a budget of 12 is worth one more guard" in out
    assert "With 4 guards, one more guard adds nothing" in out
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert [float(row["budget"]) for row in rows] == [0, 12, 24] * 3
    assert "1 guard (one more is worth 12)" in (tmp_path / "s.svg").read_text(encoding="utf-8")


def test_the_budget_scales_ranges_that_the_table_gives(twins, swept):
    twins.write_text("Rd,Pd,Ra,Pa,reward_range,penalty_range\n" + "1,-1,1,-1,0,2\n" * 4)
    (worth,) = swept("--norm linf --budget 5 --resources 1 --json")["guard_worth"]
    assert worth["budget"] == pytest.approx(2, rel=2e-4)


def test_a_margin_holds_with_the_design_and_with_the_extra_guard(swept):
    # To be 0.2 ahead, the attacked site has 0.1 less than each other one: c = (r - 0.3) / 4.
    result = swept("--budget 5 --resources 1 --margin 0.2 --json")
    assert result["points"][0]["value"] == pytest.approx(-0.65)
    assert result["guard_worth"][0]["value_with_one_more"] == pytest.approx(-0.15)


def test_a_solve_that_was_cut_short_proves_nothing(swept, monkeypatch):
    real = payoff_env.analysis.sweep.solve
    stopped = {"status": "time_limit", "upper_bound": 1}
    monkeypatch.setattr(
        payoff_env.analysis.sweep, "solve", lambda *given, **options: replace(real(*given, **options), **stopped)
    )
    out = swept("--budget 24 --resources 1")
    assert "not proved optimal" in out and "a budget of at most 12" in out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--budget 1,000", "--budget must be numbers"),
        ("--budget 0", "the largest --budget must be"),
        ("--budget -1,2", "--budget must be a finite number >= 0"),
        ("--budget 2.5 --norm l0", "--budget must be a whole number"),
        ("--budget 1,2 --points 5", "--points needs one --budget"),
        ("--budget 1 --resources two", "--resources must be numbers"),
        ("--budget 1 --out FILE", "it is also an input"),
    ],
)
def test_bad_options_are_named(options, cause, twins, capsys):
    assert main(["sweep", str(twins), *options.replace("FILE", str(twins)).split()]) == 1
    assert cause in capsys.readouterr().err


def test_a_margin_that_only_some_budgets_meet(swept):
    options = "--resources 0.5 --budget 0,300 --margin 3"
    assert [point["status"] for point in swept(f"{options} --json")["points"]] == ["unmet", "optimal"]
    assert "margin unmet" in (printed := swept(options)) and "cannot meet the margin" in printed


def test_whole_steps(swept):
    coarse, free = (swept(f"--resources 1 --budget 0,5 --json {step}")["points"] for step in ("--step 2", ""))
    assert coarse[0]["value"] < coarse[1]["value"] < free[1]["value"]


@pytest.fixture
def interrupted(twins, ctrl_c, monkeypatch, capsys):
    def sweep(options, stops):
        """Press Ctrl-C `stops(resources, money)` times in each solve."""
        real = payoff_env.analysis.sweep.solve

        def solve(game, budget, **settings):
            for _ in range(stops(game.resources, budget.total)):
                ctrl_c()
            return real(game, budget, **settings)

        monkeypatch.setattr(payoff_env.analysis.sweep, "solve", solve)
        assert main(f"sweep {twins} --deter-only --budget 0,8,24 --resources 1,2 {options}".split()) == 130
        return capsys.readouterr()

    return sweep


@pytest.mark.parametrize(
    ("resources", "money", "presses", "points", "worths"),
    [(1, 24, 1, 2, 0), (1, 16, 1, 3, 0), (2, 0, 1, 3, 1), (2, 8, 1, 4, 1), (2, 8, 2, 4, 1)],
)
def test_ctrl_c_keeps_the_finished_points(resources, money, presses, points, worths, interrupted, swept, tmp_path):
    whole = swept("--budget 0,8,24 --resources 1,2 --json")
    out, err = interrupted(f"--json --out {tmp_path}/s.csv", lambda *at: presses * (at == (resources, money)))
    kept = {"points": whole["points"][:points], "guard_worth": whole["guard_worth"][:worths]}
    assert json.loads(out) == whole | kept and f"Stopped by Ctrl-C, with {points} of 6 points" in err
    rows = csv.DictReader((tmp_path / "s.csv").read_text().splitlines())
    assert [float(row["value"]) for row in rows] == [point["value"] for point in kept["points"]]


def test_an_unfinished_curve_is_printed_and_drawn(interrupted, tmp_path):
    out, _ = interrupted(f"--plot {tmp_path}/s.svg", lambda *at: at == (2, 8))
    assert "Budget 1 guard 2 guards" in " ".join(out.split()) and "With 2 guards" not in out
    assert [len(line.split()) for line in out.splitlines()[4:7]] == [3, 2, 2]
    assert "2 guards" in (tmp_path / "s.svg").read_text(encoding="utf-8")


def test_ctrl_c_before_any_point_leaves_an_earlier_file(interrupted, tmp_path):
    (path := tmp_path / "s.csv").write_text("earlier")
    assert interrupted(f"--out {path}", lambda *_: 1).out == "" and path.read_text() == "earlier"
