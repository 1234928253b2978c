"""The report for a manager, from Python and from the two commands."""

import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from payoff_cli.main import main
from payoff_env import (
    AttackerType,
    Game,
    L0Budget,
    L1Budget,
    LinfBudget,
    Mixture,
    Quantal,
    Team,
    compare,
    save_report,
    solve,
)
from payoff_env.analysis.report.advice import recommendation
from payoff_env.analysis.report.assumptions import assumptions
from tests.paths import ROOT

INF = float("inf")
GAME = Game([0, 0], [-4, -2], [4, 2], [-1, -1], names=["Lake", "Hill"])


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_users_text_stays_text_and_nothing_is_fetched(tmp_path):
    odd = '</td><script src="x">$\\frac$ & \x1b'
    game = GAME.replace(names=[odd, "Hill"], teams=[Team([[0], [1]], name=odd)])
    design = solve(game, L1Budget(2, zones=[odd, "rim"], deter_only=True))
    drawn = save_report(design, tmp_path / "a.html", unit=odd, title=odd, notes=[odd], days=3)
    page = Parsed(tmp_path / "a.html")
    assert {tag for tag, _ in page.tags}.isdisjoint({"script", "link", "a"})
    assert [found["src"][:15] for _, found in page.tags if "src" in found] == ["data:image/png;"] * 2
    assert page.texts.count(odd.replace("\x1b", "\\x1b")) >= 5 and str(drawn.seed) in page.texts[-2]


@pytest.mark.parametrize(
    ("budget", "sentence"),
    [
        (L1Budget(3, INF, [1, INF], deter_only=True), "Raise the fine by 3 francs at Lake."),
        (L1Budget(4, INF, zones=["all"] * 2, deter_only=True), "Raise the fine everywhere by 2 francs."),
        (L1Budget(3, INF, [1, INF], zones=["core", "rim"]), "Raise the fine in the zone core by 3 francs."),
        (LinfBudget([1, 0], 0, deter_only=True), "Lower what an attacker gains by 1 francs at Lake."),
        (L0Budget(1, deter_only=True, locked=[False, True]), "Close Lake."),
    ],
)
def test_the_advice_gives_each_change_as_a_positive_sum(budget, sentence):
    game = GAME.replace(resources=0.5, outside_option=(0, 1.5))
    assert next(recommendation(compare(solve(game, budget, attacker=Quantal(1), gap=1e-3)), True, "francs")) == sentence


def test_the_advice_gives_the_loss_that_is_saved_or_says_to_change_nothing():
    comparison = compare(solve(GAME.replace(resources=0), L0Budget(1, deter_only=True)))
    assert "the expected loss per attack falls by 50%, from 4 to 2." in " ".join(recommendation(comparison, True, ""))
    assert next(recommendation(comparison, False, "")).startswith("Leave the fines and rewards as they are")


def test_every_rule_is_among_the_assumptions():
    game = GAME.replace(teams=[Team([[0], [1]], name="Boat")], outside_option=(0, 1.5), catch_rate=[0.5, 0.8])
    either = Mixture([AttackerType(Quantal(1), attacker_penalty=[-1, -INF], name="local"), Quantal(2)])
    budget = L1Budget(4, INF, 2, max_fine=7, zones=["a", "a"], surcharges=[1, 3])
    design = compare(solve(game, budget, attacker=either, objective="worst", gap=0.1)).design
    text = " ".join(assumptions(design, "francs"))
    for words in (
        *("Boat has 1 team", "2 schedules", "worth 1.5 to him", "50 to 80%", "local", "Quantal(2.0)", "the worst"),
        *("past 7 francs", "1 zone", "1 francs or 3 francs", "No reward can be changed", "takes 2 from the budget"),
    ):
        assert words in text


def test_a_type_is_said_to_differ_only_where_he_does_and_alike_attackers_share_a_sentence():
    local = AttackerType(Quantal(1), attacker_penalty=[-1, -INF], name="local")
    gang = AttackerType(Quantal(1), attacker_reward=[9, 2], attacker_penalty=[-1, -1], name="gang")
    either = Mixture([local, gang, Quantal(2), Quantal(3)])
    design = compare(solve(GAME, L1Budget(1, INF, surcharges=[1]), attacker=either, gap=0.1), gap=0.1).design
    lines = list(assumptions(design, ""))
    assert lines[2].endswith("makes mistakes. He can reach 1 site.")
    assert lines[3].endswith("makes mistakes. He has figures of his own for: attacker reward.")
    assert lines[4].startswith("Each of 2 (Quantal(2.0); Quantal(3.0)) prefers")
    assert "No site may be made more attractive to him." in lines


def test_a_gain_within_the_gap_is_not_said_to_be_none():
    comparison = compare(solve(GAME.replace(resources=0), L0Budget(1, deter_only=True)))
    assert "seem to gain 2, but the searches were not exact enough" in next(recommendation(comparison, False, ""))


def test_a_plan_without_patrols_has_a_report(tmp_path):
    save_report(solve(GAME.replace(resources=0), L1Budget(1)), tmp_path / "a.html")
    assert "This plan has no patrols." in Parsed(tmp_path / "a.html").texts


def test_teams_are_not_called_idle_when_the_search_had_no_time():
    design = solve(GAME.replace(teams=[Team([[0], [1]])]), L1Budget(1), time_limit=0)
    assert design.status == "time_limit" and compare(design).idle_share == 0


def test_the_commands_go_from_sightings_to_a_report_whose_roster_can_be_drawn_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    laying = [str(ROOT / "examples" / "sightings.geojson"), "--rows", "3", "--cols", "4"]
    solving = "solve cells.csv --resources 2 --norm l0 --budget 2 --deter-only --out design.json"
    assert main(["grid", *laying, "--out", "cells.csv"]) == main(f"{solving} --report first.html".split()) == 0
    assert any(text.startswith("Other cells and other animals were not") for text in Parsed("first.html").texts)
    testing = "--design design.json --resamples 2 --out often.geojson --report plan.html --start 2027-03-01"
    assert main(["stability", *laying, *testing.split()]) == 0 and "A shifted grid" in capsys.readouterr().out
    features = json.loads(Path("often.geojson").read_text())["features"]
    assert sum(feature["properties"]["chosen_here"] for feature in features) == 2

    texts = Parsed("plan.html").texts
    assert sum(text.startswith(("If the closures fail", "A shifted grid")) for text in texts) == 2
    assert main(["roster", "design.json", *re.search("--days.*[0-9]", texts[-2])[0].split(), "--out", "r.csv"]) == 0
    rows = list(csv.DictReader(Path("r.csv").read_text(encoding="utf-8-sig").splitlines()))
    for date in ("2027-03-01", "2027-03-30"):
        assert texts[texts.index(date) + 1] == ", ".join(row["name"] for row in rows if row["date"] == date)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--report plan.pdf", "must end in .html"),
        ("--unit francs", "give --report"),
        ("--report a.html --start 1/2/27", "--start"),
    ],
)
def test_bad_settings_are_refused_before_the_search(flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["solve", str(ROOT / "examples" / "park.csv"), "--budget", "1", "--out", "d.json", *flags.split()])
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_roster_that_never_changes_is_not_said_to():
    design = solve(GAME.replace(teams=[Team([[0]])]), L0Budget(0), attacker=Quantal(0.1))
    assert "Send 1 team to the same sites every day: Lake." in recommendation(compare(design), False, "")
