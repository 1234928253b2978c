"""The table in docs/combinations.md is true: each "yes" is solved, and each "no" is refused."""

from functools import partial

import gymnasium as gym
import pytest

from payoff_env import AttackerType, BestResponse, Mixture, Quantal, Team, read_budget, read_game, solve
from solvers.methods import method_names
from tests.paths import ROOT

SITES = {"Rd": [1, 1], "Pd": [-4, -2], "Ra": [4, 3], "Pa": [-2, -3]}
NORMS = ("l1", "linf", "l0")
RULES = {
    "Deter only": {"budget": {"deter_only": True}},
    "Locked targets": {"sites": {"locked": [True, False]}},
    "Whole steps": {"budget": {"step": 0.5}},
    "Caps": {"budget": {"max_fine": 3}},
    "Margin": {"margin": 0.1},
    "Logit attacker": {"chooser": Quantal(1)},
    "Outside option": {"game": {"outside_option": (0, 0.5)}},
    "Catch rate": {"game": {"catch_rate": 0.5}},
    "Teams": {"game": {"teams": [Team([[0], [1]])]}},
    "Zones": {"budget": {"zones": ["all", "all"]}},
    "Surcharges": {"budget": {"surcharges": [0.5]}},
    "Type": {"attacker": partial(AttackerType, attacker_reward=[3, 3])},
    "Mixture": {"attacker": lambda one: Mixture([one, AttackerType(one, attacker_reward=[3, 3])])},
}


def problem(norm, sites={}, game={}, budget={}, chooser=None, attacker=lambda one: one, **margin):  # noqa: B006
    table = SITES | sites
    parts = {"game": read_game(table).replace(**game), "budget": read_budget(table, 1, norm, **budget)}
    return parts | {"attacker": attacker(chooser or BestResponse())} | margin


def solved(norm, rule, method="exact"):
    return solve(**problem(norm, **rule), method=method, **{"gap": 1e-2} if method == "exact" else {})


def works(attempt, *arguments):
    try:
        attempt(*arguments)
    except (ValueError, TypeError):  # an environment has no argument `margin`
        return False
    return True


def answers(rule):
    norms = [norm for norm in NORMS if works(solved, norm, rule)]
    papers = [(norm, rule, name) for norm in norms for name in method_names(norm) if name != "exact"]
    tried = {f"`{norm}`": [norm in norms] for norm in NORMS} | {
        "Logit attacker": [works(solved, norm, rule | RULES["Logit attacker"]) for norm in norms],
        "Margin": [works(solved, norm, rule | RULES["Margin"]) for norm in norms],
        "The paper's methods": [works(solved, *each) for each in papers],
        "`PayoffDesign-v1`": [
            works(lambda norm: gym.make("payoff_env:PayoffDesign-v1", **problem(norm, **rule)).reset(seed=0), norm)
            for norm in norms
        ],
    }
    return {column: "yes" if all(each) else "some" if any(each) else "no" for column, each in tried.items()}


def shown():
    lines = (ROOT / "docs" / "combinations.md").read_text(encoding="utf-8").splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|"))
    return {name.strip("[").partition("]")[0]: dict(zip(header[1:], row, strict=True)) for name, *row in rows}


def test_the_table_has_every_rule():
    assert list(shown()) == list(RULES)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", RULES)
def test_each_row_is_true(name):
    assert answers(RULES[name]) == shown()[name]


@pytest.mark.parametrize("chooser", [BestResponse(), Quantal(1)], ids=repr)
@pytest.mark.parametrize("amounts", ["Whole steps", "Surcharges"])
def test_the_rules_work_all_at_once(chooser, amounts):
    together = {"chooser": chooser, **RULES["Mixture"], "game": {}, "budget": {}, **RULES["Locked targets"]}
    for name in ("Deter only", amounts, "Caps", "Outside option", "Catch rate", "Teams", "Zones"):
        for part, settings in RULES[name].items():
            together[part] |= settings
    found = solved("l1", together)
    assert found.upper_bound - found.value <= 1e-2 * found.game.payoff_range
