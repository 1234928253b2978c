"""The commands with an outside option, zones, teams and several attackers."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from payoff_cli.main import main
from payoff_env import Mixture, fit_attacker, load_design
from tests.paths import DATA, ROOT

FILES = {
    "sites.csv": "site,Rd,Pd,Ra,Pa,reward_cost,zone,lon,lat\nLake,1,-4,4,-1,inf,core,30,-2\n"
    "Hill,1,-2,2,-1,inf,core,30.05,-2\nFar,0,-3,3,-1,inf,rim,30.5,-2.1\n",
    "posts.csv": "name,lon,lat,limit\nCamp,30.02,-2,7\n",
    "new.csv": "name,lon,lat,limit\nNear,30.02,-2,7\nOutpost,30.5,-2.1,7\n",
    "swapped.csv": "name,lon,lat,limit\nCamp,-2,30.02,7\n",
    "boat.csv": "team,schedule,target\nBoat,1,Far\n",
    "types.csv": "type,target,share\nlocal,Lake,3\nlocal,Hill,\ngang,Far,1\ngang,Lake,\n",
}
SOLVE = "solve sites.csv --budget 4 --deter-only --gap 1e-3"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    shutil.copy(DATA / "attacker_v1.json", "old.json")

    def command(line, status=0):
        assert main(line.split()) == status
        out, notes = capsys.readouterr()
        return json.loads(out, parse_constant=pytest.fail) if "--json" in line else re.sub(" +", " ", out), notes

    return command


def test_every_rule_reaches_the_design_its_tables_and_its_simulation(run):
    rules = "--zones zone --surcharges 1,2 --catch-rate 0.8 --stay-home 0.6 --outside-option 0.5 --teams posts.csv"
    out, notes = run(f"{SOLVE} {rules} --attacker deterrable:1,2 --out d.json --out d.csv --out d.geojson")
    design = load_design("d.json")
    assert design.designed_game.attacker_penalty.tolist() == [-3, -3, -1] and "core 2 2 4" in out
    hers, his = design.game.outside_option
    odds = np.exp([*([4, 2, 3] + 2 * 0.8 * design.coverage * [-3, -3, -1]), his])
    odds /= odds.sum()
    assert hers == 0.5 and f"--outside-option 0.5,{his:.6g}" in notes
    assert f"Stay home or comply 60.0% {odds[3]:.1%}" in out
    assert re.search(f"Attacks out of reach .* {odds[2] / odds[:3].sum():.1%}\n", out)
    features = json.loads(Path("d.geojson").read_text())["features"]
    for row in ([*csv.DictReader(Path("d.csv").read_text().splitlines())][2], features[2]["properties"]):
        assert (row["zone"], int(row["in_reach"]), float(row["stay_home"])) == ("rim", 0, pytest.approx(odds[3]))
    after = run("simulate d.json --rounds 20000 --json")[0]["after"]
    assert after["stay_home"] == pytest.approx(odds[3], abs=0.01)
    assert "teams" in run("simulate d.json --defender equilibrium", 1)[1]


def test_an_outside_option_claims_no_gain_from_replanning(run):
    out = run(f"{SOLVE} --stay-home 0.6 --attacker deterrable:1,2")[0]
    assert "Re-planned" in out and "Equilibrium" not in out and "Gain" not in out


def test_teams_that_stay_in_are_explained(run):
    assert "stay in on 100% of their days" in (notes := run(f"{SOLVE} --teams boat.csv")[1]) and "--candidates" in notes
    assert "stay in" not in run(f"{SOLVE} --teams posts.csv --teams boat.csv --attacker quantal:0.3")[1]


def test_posts_and_schedules_lead_to_a_roster_whose_seed_is_printed(run):
    run(f"{SOLVE} --teams posts.csv --teams boat.csv --out d.json")
    line = "roster d.json --days 40 --start 2027-03-01"
    seed = re.search(r"Seed: (\d+)", run(f"{line} --out a.gpx --out a.csv")[0])[1]
    assert seed not in run(line)[0]
    run(f"{line} --seed {seed} --out b.gpx")
    assert Path("a.gpx").read_text() == Path("b.gpx").read_text() and Path("a.gpx").read_text().count("<rte>") == 80


def test_a_design_knows_whether_its_sites_are_in_degrees(run):
    run(f"{SOLVE} --teams boat.csv --out d.json")
    run("roster d.json --out a.gpx")
    Path("sites.csv").write_text(FILES["sites.csv"].replace("lon,lat", "x,y"))
    run(f"{SOLVE} --teams boat.csv --out d.json")
    assert (
        "not known to be degrees" in run("roster d.json --out b.csv --out b.gpx", 1)[1] and not Path("b.csv").exists()
    )
    assert "but the sites by x and y" in run(f"{SOLVE} --teams posts.csv", 1)[1]


def test_the_alternatives_are_printed_and_given_as_json(run):
    line = f"{SOLVE} --teams posts.csv --one-fine --compare-fines --candidates new.csv"
    result = run(f"{line} --json")[0]
    assert result["candidates"]["name"][0].startswith("Outpost") and result["fines"]["value"][0] == result["value"]
    assert "What the next team adds" in (out := run(line)[0]) and "One fine for all (this design)" in out


def test_several_attackers_or_types_are_solved_swept_and_simulated(run):
    flags = "--attacker quantal:0.3 --attacker subjective:-4,0.5,0.3 --types types.csv --objective worst"
    result = run(f"{SOLVE} {flags} --trade --json --out d.json")[0]
    assert result["attacker"]["weights"] == [0.75, 0.25] and result["value"] == min(result["values"])
    assert result["trade"]["against gang"][-1] == pytest.approx(result["values"][1])
    trial = run("simulate d.json --rounds 20000 --json")[0]["after"]
    assert trial["mean"] == pytest.approx(np.dot([0.75, 0.25], result["values"]), abs=0.06)
    swept = run(f"sweep sites.csv --budget 1,4 --deter-only --gap 1e-3 --teams boat.csv {flags} --json")[0]
    assert swept["points"][1]["value"] == run(f"{SOLVE} {flags} --teams boat.csv --json")[0]["value"]
    out = run(f"{SOLVE} --types types.csv --shares 1,1 --objective regret --trade")[0]
    assert "gang 50.0%" in out and "Minus the largest regret" in out and "all (regret)" in out


def test_a_saved_fit_gives_the_draws_that_the_fit_itself_does(run):
    shutil.copy(ROOT / "examples" / "records.csv", ".")
    run("fit records.csv --out fit.json")
    run(f"{SOLVE} --attacker fit.json --plausible 3 --out d.json")
    drawn = load_design("d.json").attacker
    assert isinstance(drawn, Mixture) and repr(drawn) == repr(fit_attacker("records.csv").plausible(3, 0))


def test_training_refuses_a_mixture_at_once(run):
    shutil.copy(DATA / "attacker_v2.json", "either.json")
    assert "'mixture'" in run("train --out mine.safetensors --attacker either.json", 1)[1]


def test_a_locked_site_that_holds_its_zone_back_and_unread_types_are_noted(run):
    Path("sites.csv").write_text("site,Rd,Pd,Ra,Pa,locked,Ra: local\nLake,1,-4,4,-1,yes,1\nHill,1,-2,2,-1,,5\n")
    notes = run(f"{SOLVE} --one-fine")[1]
    assert "No fine can grow in the zone 'all'" in notes and "give --types sites.csv" in notes


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--zones area", "no column 'area'"),
        ("--zones zone --one-fine", "leave out --zones"),
        ("--one-fine --norm l0", "zones applies to an l1 budget"),
        ("--surcharges 1,-2", "must be finite and >= 0, not -2"),
        ("--surcharges 1 --step 1", "give only one of them"),
        ("--stay-home 1 --resources 1 --attacker quantal:1", "above 0 and below 1"),
        ("--stay-home 0.5 --resources 1", "choose a logit attacker"),
        ("--outside-option 1", "takes the defender's payoff and the attacker's"),
        ("--outside-option 0,1 --margin 1", "margin cannot be combined with outside_option"),
        ("--catch-rate 0", "above 0 and at most 1"),
        ("--teams posts.csv --resources 1", "leave out --resources"),
        ("--teams swapped.csv", "post 'Camp' seems to have its latitude and longitude swapped"),
        ("--teams posts.csv --out posts.csv", "it is also an input"),
        ("--attacker quantal:1 --attacker best", "both best-responding and logit"),
        ("--attacker quantal --attacker quantal --rationality 1", "--rationality is for one --attacker"),
        ("--attacker deterrable:1", "needs two after the colon"),
        ("--attacker quantal:1 --rationality 2", "has his own settings"),
        ("--types types.csv --shares 1", "each of the 2 attackers"),
        ("--types types.csv --shares 1,-1", "a number >= 0"),
        ("--objective best", "unknown objective"),
        ("--objective regret", "'regret'"),
        ("--attacker old.json --plausible 3", "old.json has none"),
    ],
)
@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_bad_flags_get_one_line(run, command, flags, cause):
    out, notes = run(f"{command} sites.csv --budget 4 {flags}", 1)
    assert not out and notes.count("\n") == 1 and cause in notes


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--trade", "needs several attackers"),
        ("--candidates new.csv", "give those with --teams"),
        ("--teams posts.csv --candidates swapped.csv", "swapped"),
        ("--compare-fines --norm l0", "applies to an l1 budget"),
        ("--one-fine --method bnb", "method 'bnb' takes no zones"),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_is_saved(run, flags, cause):
    assert cause in run(f"solve sites.csv --budget 4 --out d.json {flags}", 1)[1] and not Path("d.json").exists()


def test_simulate_passes_its_gap_to_the_search_without_the_design(run):
    run(f"{SOLVE} --zones zone --catch-rate 0.9 --attacker quantal:1 --out d.json")
    assert "Promised value" in run("simulate d.json --rounds 9 --gap 0.1")[0]
    assert "gap must be" in run("simulate d.json --rounds 9 --gap -1", 1)[1]


def test_one_workbook_holds_the_sites_the_posts_and_the_types(run):
    with pd.ExcelWriter("all.xlsx") as book:
        for name in ("sites", "posts", "types"):
            pd.read_csv(f"{name}.csv").to_excel(book, sheet_name=name, index=False)
    apart = run(f"{SOLVE} --teams posts.csv --types types.csv")[0]
    assert run(f"{SOLVE.replace('sites.csv', 'all.xlsx')} --teams all.xlsx --types all.xlsx --sheet sites")[0] == apart


def test_attackers_who_cannot_be_simulated_together_are_refused_by_their_flags(run):
    run(f"{SOLVE} --types types.csv --out d.json")
    assert "--types needs an --attacker" in run("simulate d.json --types types.csv", 1)[1]
    assert "bandit learns as he plays" in run("simulate d.json --attacker best --attacker bandit", 1)[1]


def test_a_share_at_home_is_not_advised_for_an_attacker_who_cannot_take_one(run):
    assert "give --outside-option 0,0.\n" in run(f"{SOLVE} --resources 3")[1]


def test_a_share_at_home_that_moves_much_with_rationality_is_pointed_out(run):
    line = "solve sites.csv --budget 0 --resources 0 --attacker deterrable:1,2 --stay-home"
    weights = np.exp([4, 2, 3])
    home = 9 * weights.sum()
    sharper, blunter = (home**factor / (home**factor + (weights**factor).sum()) for factor in (2, 0.5))
    assert f"{sharper:.0%} if he is twice as rational, and {blunter:.0%} if half" in run(f"{line} 0.9")[1]
    assert "twice as rational" not in run(f"{line} 0.4")[1]


def test_a_share_at_home_that_holds_only_on_average_is_pointed_out(run):
    line = f"{SOLVE} --stay-home 0.6 --attacker quantal:0.1 --attacker quantal:2"
    assert "60% stay home only on average" in run(f"{line} --objective worst")[1]
    assert "only on average" not in run(line)[1]


def test_regrets_beside_a_design_say_what_they_are_measured_from(run):
    line = f"{SOLVE} --one-fine --compare-fines --attacker quantal:0.3 --attacker quantal:2 --objective"
    assert "minus the largest regret. Regrets are" in run(f"{line} regret")[0]
    assert "Regrets are" not in run(f"{line} worst")[0]


def test_a_simulation_says_when_it_drops_the_types(run):
    run(f"{SOLVE} --types types.csv --out d.json")
    assert "replaces the design's types" in run("simulate d.json --attacker quantal:1 --rounds 10")[1]
    for kept in ("", "--attacker quantal:1 --types types.csv"):
        assert "replaces" not in run(f"simulate d.json --rounds 10 {kept}")[1]
