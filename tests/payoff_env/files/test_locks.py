"""A site that a table locks stays as it is, and a column that a norm does not read is named."""

import numpy as np
import pytest

from payoff_cli.main import main
from payoff_env import Quantal, read_budget, read_game, solve
from tests.paths import ROOT

FAULTS = ROOT / "tests/data/faults"
SITES = {"target": ["Core", "Open", "Low"], "Rd": 1, "Pd": [-10, -5, -1], "Ra": [10, 5, 2], "Pa": -1}


@pytest.mark.parametrize("attacker", [None, Quantal(0.76)])
@pytest.mark.parametrize("norm", ["l1", "linf", "l0"])
def test_a_locked_site_stays_under_every_norm(norm, attacker):
    game = read_game(SITES)

    def changed(table):
        designed = solve(game, read_budget(table, 2, norm), attacker=attacker).game
        return (designed.attacker_reward != game.attacker_reward) | (designed.attacker_penalty != game.attacker_penalty)

    free = changed(SITES)
    assert free.any() and not changed(SITES | {"locked": free})[free].any()


@pytest.mark.parametrize(
    "cells",
    [
        [True, False, None],
        [1, 0, 0],
        [1.0, 0.0, np.nan],
        ["TRUE", "false", " "],
        ["Yes", "n", "No"],
        ["x", "", ""],
        ["WAHR", "FALSCH", "f"],
    ],
)
def test_the_usual_spellings(cells):
    assert read_budget(SITES | {"Locked": cells}, 1, "l0").locked.tolist() == [True, False, False]


def test_a_lock_overrules_costs_and_ranges():
    table = SITES | {"locked": [1, 0, 0], "reward_cost": 2, "penalty_range": 3}
    assert read_budget(table, 5).reward_cost.tolist() == [np.inf, 2, 2]
    budget = read_budget(table, 5, "linf")
    assert [budget.reward_range.tolist(), budget.penalty_range.tolist()] == [[0, 5, 5], [0, 3, 3]]


@pytest.mark.parametrize(
    ("columns", "cause"), [({"locked": [1, 2, 0]}, "'Open'.*true, false or empty"), ({"lockd": 1}, "meant as locked")]
)
def test_a_lock_in_doubt_is_refused(columns, cause):
    with pytest.raises(ValueError, match=cause):
        read_budget(SITES | columns, 1, "l0")


@pytest.mark.parametrize(
    ("columns", "norm", "warning"),
    [
        ({"reward_cost": np.inf}, "linf", "inf in reward_cost locks nothing under linf"),
        (
            {"fine cost": ["?", "∞", 1]},
            "l0",
            "inf in penalty_cost locks nothing under l0, so the design may change row 1",
        ),
        ({"penalty_range": [1, "0,0", 0]}, "l1", "0 in penalty_range locks nothing under l1"),
        ({"reward_cost": np.inf}, "l0", ""),
        ({"reward_cost": np.inf, "reward_range": 0}, "linf", ""),
        ({"penalty_cost": [np.inf, 1, 1], "locked": [1, 0, 0]}, "l0", ""),
    ],
)
def test_a_warning_comes_just_where_a_lock_is_lost(columns, norm, warning, caplog):
    read_budget(SITES | columns, 1, norm)
    assert warning in caplog.text and bool(caplog.text) == bool(warning)


@pytest.mark.parametrize(
    "command", ["solve --norm linf --budget 3", "solve --norm l0 --budget 1", "sweep --norm linf --budget 3 --points 2"]
)
def test_commands_warn_once_and_name_the_cost_columns(command, capsys):
    assert main([*command.split(), str(FAULTS / "locked.csv")]) == 0
    notes = capsys.readouterr().err
    assert notes.count("Warning: inf in") == 1 and "(target 'Locked')" in notes and "a column locked" in notes
    assert all(f"The column {field} is not used" in notes for field in ("reward_cost", "penalty_cost"))


def test_unused_ranges_are_noted(capsys):
    assert main(["solve", str(FAULTS / "ranges.csv"), "--budget", "3"]) == 0
    notes = capsys.readouterr().err
    for field in ("reward_range", "penalty_range"):
        assert f"The column {field} is not used: it applies to an linf budget, not to l1." in notes
