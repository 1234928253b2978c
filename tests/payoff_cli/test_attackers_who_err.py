"""`solve`, `sweep` and `simulate` against attackers who err, and under caps."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from payoff_cli.main import main
from payoff_env import Subjective, load_design
from payoff_env.files import write_json
from payoff_env.files.attackers import Seen, attacker_document
from tests.paths import ROOT

PARK = (ROOT / "examples" / "park.csv").read_text()
SOLVE = "solve park.csv --resources 3 --budget 40 --deter-only"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a line beside the park and a fitted attacker. Gives what it printed, parsed if it is JSON, and its notes."""
    monkeypatch.chdir(tmp_path)
    Path("park.csv").write_text(PARK)
    write_json("fitted.json", attacker_document(Subjective(-4, 0.5, 0.25), Seen((1, 20), (-10, -1))))

    def command(line, *more, status=0):
        assert main([*line.split(), *map(str, more)]) == status
        out, notes = capsys.readouterr()
        return json.loads(out, parse_constant=pytest.fail) if "--json" in line else out, notes

    return command


def against_quantal(game, coverage, rationality):
    """His odds and her value, from their definitions."""
    odds = np.exp(rationality * ((1 - coverage) * game.attacker_reward + coverage * game.attacker_penalty))
    odds /= odds.sum()
    return odds, odds @ (coverage * game.defender_reward + (1 - coverage) * game.defender_penalty)


def check_values(run, result, naive, before, after):
    assert result["status"] == "optimal" and result["naive"]["value"] == pytest.approx(naive, abs=5e-5)
    assert (result["baseline"]["value"], result["value"]) == pytest.approx((before, after), abs=2e-6)
    trial = run("simulate design.json --rounds 100000 --json")[0]
    for side, value in ((trial["before"], before), (trial["after"], after)):
        low, high = side["interval"]
        assert side["promised"] == pytest.approx(value, abs=2e-6)
        assert abs(side["mean"] - value) < high - low  # four standard errors


@pytest.mark.parametrize(("cap", "value"), [("", -4.636992), ("--max-fine 10", -5.958438)])
def test_the_park(run, cap, value):
    result = run(f"{SOLVE} --attacker quantal {cap} --json --out design.json")[0]
    check_values(run, result, -7.8877, -7.434495, value)


def test_the_eight_gates(run, published):
    line = "solve --resources 3 --budget 5 --attacker quantal --json --out design.json"
    check_values(run, run(line, published / "eight_gates.csv")[0], -0.8428, 0.218579, 1.023561)


def test_the_elephants(run, published):
    run("grid --rows 8 --cols 10 --box 2.0530,2.2837,15.8790,16.2038 --out cells.csv", published / "lobeke.csv")
    line = "solve cells.csv --resources 4 --budget 60 --deter-only --attacker quantal --json --out design.json"
    check_values(run, run(line)[0], -1.2237, -1.172905, -0.852533)


def test_the_summary_and_the_table_hold_the_figures_of_the_model(run):
    out, notes = run(f"{SOLVE} --attacker quantal --rationality 0.76 --out design.json --out design.csv")
    design, lines = load_design("design.json"), [" ".join(line.split()) for line in out.splitlines()]
    for title, rationality in (("Defender's value", 0.76), ("if he is twice", 1.52), ("if he is half", 0.38)):
        shown = next(line for line in lines if line.startswith(title)).split()[-1]
        assert float(shown) == pytest.approx(against_quantal(design.designed_game, design.coverage, rationality)[1])
    assert "Gain: 0.4532 from re-planning the patrols, and 2.798 more from the design" in lines
    assert any(line.startswith("if he responds best -6.62306 ") for line in lines) and "tie" not in notes
    odds = against_quantal(design.designed_game, design.coverage, 0.76)[0]
    assert all(line.endswith(f" {chance:.1%}") for line, chance in zip(lines[3:15], odds, strict=True))
    rows = csv.DictReader(Path("design.csv").read_text().splitlines())
    assert [float(row["attack_probability"]) for row in rows] == pytest.approx(odds)


@pytest.mark.parametrize(
    ("flags", "played"),
    [
        ("", "Quantal(0.3)"),
        ("--attacker quantal", "Quantal(0.3)"),
        ("--rationality 2", "Quantal(2.0)"),
        ("--attacker best", "BestResponse(ties='defender')"),
        ("--attacker subjective --weights -1,2,3", "Subjective(-1.0, 2.0, 3.0)"),
        ("--attacker fitted.json", "Subjective(-4.0, 0.5, 0.25)"),
    ],
)
def test_simulate_plays_the_designs_attacker_unless_told_and_keeps_both_plans(run, flags, played):
    solved = run(f"{SOLVE} --attacker quantal --rationality 0.3 --json --out design.json")[0]
    trial, notes = run(f"simulate design.json --rounds 10 --json {flags}")
    assert trial["attacker"] == played and "Assumed" not in notes
    assert trial["before"]["coverage"] == solved["baseline"]["coverage"] != solved["naive"]["coverage"]


def test_a_fitted_attacker_warns_until_caps_keep_the_design_to_what_was_seen(run):
    for line in (SOLVE, "sweep park.csv --resources 3 --budget 0,40 --deter-only"):
        assert "leaves the payoffs that the attacker was fitted on" in run(f"{line} --attacker fitted.json")[1]
    result, notes = run(f"{SOLVE} --attacker fitted.json --max-fine 10 --min-reward 15 --json")
    assert "leaves the payoffs" not in notes and min(result["designed_game"]["attacker_penalty"]) == pytest.approx(-10)
    assert notes.count("Warning") == 1 and "of the gain comes from fines at sites that are guarded on under 1%" in notes
    assert (result["budget"]["max_fine"], result["budget"]["min_reward"]) == (10, 15)
    assert run(f"{SOLVE} --attacker subjective --weights -4,0.5,0.25 --max-fine 10 --min-reward 15 --json")[0][
        "value"
    ] == pytest.approx(result["value"])


def test_a_sweep_values_guards_and_budgets_against_him(run):
    flags = "park.csv --deter-only --attacker quantal --max-fine 10 --json"
    result = run(f"sweep {flags} --resources 3 --budget 0,40")[0]
    assert [point["value"] for point in result["points"]] == pytest.approx([-7.434495, -5.958438], abs=2e-6)
    (worth,) = result["guard_worth"]
    assert worth["value_with_one_more"] == pytest.approx(run(f"solve {flags} --resources 4 --budget 0")[0]["value"])
    matched = run(f"solve {flags} --resources 3 --budget {worth['budget']}")[0]["value"]
    assert matched == pytest.approx(worth["value_with_one_more"], abs=1e-3)


def test_an_attacker_who_would_stay_at_home_is_noted_and_an_outside_option_lets_him(run):
    line = "solve park.csv --resources 3 --budget 200 --deter-only --json"
    forced, notes = run(line)
    assert forced["value"] == pytest.approx(2) and "would rather stay at home" in notes
    Path("row.csv").write_text(PARK + "Home,0,0,0,0,inf,inf,0,0\n")  # a site that stands for home, as a check
    for attacker in ("best", "quantal"):
        free, notes = run(f"{line} --attacker {attacker} --outside-option 0,0")
        as_site = run(f"{line.replace('park', 'row')} --attacker {attacker}")[0]
        assert free["value"] == pytest.approx(as_site["value"], abs=32e-4)  # the usual gap
        assert "stay at home" not in notes and free["value"] < 2 and free["status"] in ("optimal", "approximate")
    assert free["stay_home"] == pytest.approx(as_site["attack_probabilities"][-1], abs=0.01)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--attacker learning", "choose from best, quantal, subjective, deterrable, or a file"),
        ("--rationality 1", "--rationality is for --attacker quantal, not best"),
        ("--attacker fitted.json --weights 1,2,3", "--weights is for --attacker subjective"),
        ("--attacker subjective", "needs three --weights"),
        ("--attacker subjective --weights -1,2", "needs three --weights"),
        ("--attacker subjective --weights -1,2,nan", "penalty_weight must be a finite number"),
        ("--attacker subjective --weights -1,-2,3", "reward_weight is -2"),
        ("--attacker quantal --margin 1", "margin means nothing"),
        ("--attacker absent.json", "cannot read absent.json"),
        ("--attacker park.csv", "park.csv is not valid JSON"),
        ("--attacker fitted.json --out fitted.json", "it is also an input"),
        ("--max-fine -3", "size of a fine"),
        ("--norm l0 --min-reward 3", "min_reward applies to an l1 budget"),
    ],
)
@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_bad_options_get_one_line(run, command, flags, cause):
    out, notes = run(f"{command} park.csv --budget 4 {flags}", status=1)
    assert not out and notes.count("\n") == 1 and cause in notes
