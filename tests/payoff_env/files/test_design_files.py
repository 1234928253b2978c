"""Saved designs."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from payoff_env import (
    AttackerType,
    BestResponse,
    Deterrable,
    Game,
    L0Budget,
    L1Budget,
    LinfBudget,
    Mixture,
    Post,
    Quantal,
    Subjective,
    Team,
    solve,
)
from payoff_env.files.designs import Design, load_design, save_design
from tests.paths import DATA

SAMPLE = DATA / "design_v1.json"
SECOND = SAMPLE.with_name("design_v2.json")
TEAMS, TYPES = DATA / "design_v3_teams.json", DATA / "design_v3_types.json"


def test_the_stored_sample_opens():
    design = load_design(SAMPLE)
    assert design.game == Game([1, 1], [-4, -2], [4, 2], [-1, -1], names=["Lake", "Hill"])
    assert design.budget == L1Budget(3, math.inf, 1, deter_only=True)
    # The lake offers 4 - 8 * 0.375 = 1, and the hill 2 - 3 * 0.625 = 0.125.
    assert design.designed_game.attacker_penalty.tolist() == [-4, -1]
    assert (design.coverage.tolist(), design.margin, design.value) == ([0.375, 0.625], 0.5, -2.125)
    assert (design.upper_bound, design.status) == (math.inf, "heuristic")
    assert design.attacker is None


def test_the_sample_of_version_2_opens():
    design = load_design(SECOND)
    assert design.budget == L1Budget(3, math.inf, 1, deter_only=True, max_fine=[3, math.inf], min_reward=1)
    assert repr(design.attacker) == "Quantal(0.5)"
    # The lake offers 4 - 7 * 0.5, and the hill 2 - 3 * 0.5, so he takes each half of the time.
    assert design.value == (-1.5 - 0.5) / 2


def test_the_samples_of_version_3_open():
    design = load_design(TEAMS)
    assert design.game.teams == (Post((0, 0), 9, stop=1, name="Camp"), Team([["Far"]], name="Boat"))
    assert design.budget == L1Budget(4, math.inf, deter_only=True, zones=["core", "core", 7], surcharges=[2, 5])
    assert design.strategy.days == (((0,), (2,)), ((1,), ()))
    # The lake stops 0.75 × 0.5 of the attacks, and so offers 4 - 7 × 0.375, which beats the 1 of staying home.
    assert design.value == 0.375 - 4 * 0.625
    design = load_design(TYPES)
    assert (design.objective, design.values.tolist(), design.value) == ("regret", [-1, -0.5], -0.5 - 1)


@pytest.mark.parametrize("sample", [TEAMS, TYPES])
def test_version_3_is_saved_as_it_was(sample, tmp_path):
    save_design(design := load_design(sample), path := tmp_path / "again.json")
    assert json.loads(path.read_text()) == json.loads(sample.read_text())
    again = pickle.loads(pickle.dumps(design))
    assert again == design and hash(again) == hash(design)


@pytest.mark.parametrize("objective", ["expected", "worst", "regret"])
@pytest.mark.parametrize("rule", [BestResponse(), Deterrable(0.5, 1)], ids=repr)
def test_a_solution_under_every_rule_comes_back(rule, objective, tmp_path):
    stored = load_design(TEAMS)
    times = [[0, 1, math.inf, 2], [1, 0, 9, 2], [9, 9, 0, 9], [2, 3, 9, 0]]
    game = stored.game.replace(teams=[Post(None, 5, travel=times), Team([[2], [1]], count=2)])
    either = Mixture([rule, AttackerType(rule, attacker_reward=[1, 5, 3], name="local")], [3, 1])
    found = solve(game, stored.budget, attacker=either, objective=objective, gap=1e-3)
    save_design(found, tmp_path / "design.json")
    again = load_design(tmp_path / "design.json")
    assert (again.game, again.budget, again.strategy, again.objective) == (
        game,
        stored.budget,
        found.strategy,
        objective,
    )
    assert again.value == found.value and again.values.tolist() == found.values.tolist()


def test_a_type_gets_the_changes_however_the_designed_game_was_built(tmp_path):
    # The earlier design adds 1 to the lake's reward and this one 1 more, so he prefers it: 2.5 + 2 beats 4.
    game = Game([0, 0], [-4, -2], [4, 2], [-1, -1], 0).redesigned([5, 2])
    by_hand, local = Game([0, 0], [-4, -2], [6, 2], [-1, -1], 0), AttackerType(BestResponse(), attacker_reward=[2.5, 4])
    design = Design(game, L1Budget(1), by_hand, [0, 0], 0, -4, math.inf, "heuristic", local)
    save_design(design, tmp_path / "design.json")
    assert load_design(tmp_path / "design.json").values.tolist() == [-4]


@pytest.mark.parametrize(
    ("sample", "place", "value", "message"),
    [
        (TEAMS, "strategy", [{"probability": 1, "routes": [[0, 1], []]}], r"post 'Camp' cannot guard \[0, 1\]"),
        (TEAMS, "strategy", [{"probability": 1, "routes": [[0], [1]]}], r"team 'Boat' cannot guard \[1\]"),
        (TEAMS, "strategy", [{"probability": 1, "routes": [[0]]}], "1 route for 2 teams"),
        (TEAMS, "strategy", [{"probability": 1, "routes": [[0], [2]]}], "coverage is not what the days"),
        (TEAMS, "strategy", [{"probability": 0.9, "routes": [[0], [2]]}], "sum to 1"),
        (TEAMS, "game.catch_rate", 1, "value is -2.125, but"),
        (TEAMS, "game.outside_option", [0, 2], "give 0"),
        (TEAMS, "game.teams", [{"kind": "drone"}], "unknown kind of team"),
        (TEAMS, "budget.zones", [1, 1, 1], "as the others in its zone"),
        (TEAMS, "budget.surcharges", [1], "one of the surcharges"),
        (TEAMS, "margin", 0.1, "margin cannot be combined with outside_option"),
        (TYPES, "values", [-1, 0], "values are not what"),
        (TYPES, "optima", [0], "one finite number for each of the 2"),
        (TYPES, "objective", "worst", "under no other"),
        (TYPES, "attacker.attackers", [{"kind": "mixture"}], "attacker 0: unknown kind 'mixture'"),
        (
            TYPES,
            "strategy",
            [{"probability": 0.5, "routes": day} for day in ([[0, 1]], [[]])],
            "2 targets with 1 guard",
        ),
    ],
)
def test_a_tampered_rule_is_refused(sample, place, value, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load_design(edited(tmp_path, place, value, sample))


def test_a_design_for_teams_needs_its_strategy():
    with pytest.raises(ValueError, match="bare coverage"):
        replace(load_design(TEAMS), strategy=None)


def test_version_1_is_saved_as_version_3(tmp_path):
    save_design(load_design(SAMPLE), path := tmp_path / "again.json")
    old, new = (json.loads(file.read_text()) for file in (SAMPLE, path))
    added = {"format_version": 3, "attacker": {"kind": "best", "ties": "defender"}}
    assert new == old | added | {"budget": old["budget"] | {"max_fine": "inf", "min_reward": 0}}


@pytest.mark.parametrize("attacker", [Quantal(0), Quantal(1 / 3), Subjective(-4.1, 0.5, 0.3)], ids=repr)
@pytest.mark.parametrize("budget", [L1Budget(3, max_fine=[2, 3], min_reward=1), LinfBudget(1, 1), L0Budget(1)])
def test_a_design_keeps_its_attacker_and_caps(attacker, budget, tmp_path):
    game = load_design(SAMPLE).game
    design = Design.from_solution(game, budget, solve(game, budget, attacker=attacker), attacker=attacker)
    save_design(design, tmp_path / "design.json")
    for again in (load_design(tmp_path / "design.json"), pickle.loads(pickle.dumps(design))):
        assert again == design and hash(again) == hash(design) and vars(again.attacker) == vars(attacker)


def test_a_design_does_not_follow_changes_to_the_attacker_and_needs_the_right_one():
    game, budget, attacker = load_design(SAMPLE).game, L1Budget(1), Quantal(1)
    solution = solve(game, budget, attacker=attacker)
    design = Design.from_solution(game, budget, solution, attacker=attacker)
    attacker.rationality = 2
    assert design.attacker.rationality == 1
    with pytest.raises(ValueError, match="attacker that `solve` was given"):
        Design.from_solution(game, budget, solution)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("attacker", {"kind": "best", "ties": "defender"}, "value is -1, but"),
        ("attacker", {"kind": "best", "ties": "worst"}, "has no optimum"),
        ("attacker", None, "attacker must be an object"),
        ("attacker.rationality", -1, "rationality must be"),
        ("margin", 0.1, "margin means nothing"),
        ("budget.max_fine", 2, "'Lake' passes max_fine"),
    ],
)
def test_a_tampered_attacker_or_cap_is_refused(place, value, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load_design(edited(tmp_path, place, value, SECOND))


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.sampled_from([1e-4, 1, 1e6]),
    st.sampled_from(["l1", "linf", "l0"]),
    st.sampled_from([0, 0.1, 1]),
)
def test_whatever_solve_returns_is_saved_and_loaded_exactly(tmp_path_factory, seed, unit, norm, margin):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 7))
    payoffs = rng.integers(0, 6, (4, count)) * np.array([[1], [-1], [1], [-1]]) * unit
    names = [f"é\n{target}" for target in range(count)]
    game = Game(*payoffs, rng.choice([0, 0.5, 1, 9]), names, rng.random((count, 2)))
    costs = rng.choice([0.5, 2, np.inf], count)
    budget = {"l1": L1Budget(3 * unit, costs), "linf": LinfBudget(unit, unit), "l0": L0Budget(2)}[norm]
    try:
        solution = solve(game, budget, margin=margin * unit)
    except ValueError as error:
        assume("cannot be met" not in str(error))
        raise
    design = Design.from_solution(game, budget, solution, margin * unit)
    save_design(design, path := tmp_path_factory.getbasetemp() / "design.json")
    json.loads(path.read_text(), parse_constant=pytest.fail)
    assert load_design(path) == design


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("format_version", 4, "has format_version 4, but this release reads up to 3: upgrade"),
        ("format_version", True, "is not a design file"),
        ("value", 5, "value is 5, but the designed game and the coverage give -2.125"),
        ("value", "high", "value must be a number"),
        ("upper_bound", -3, "below the value"),
        ("status", "optimal", "upper_bound does not prove it"),
        ("status", "great", "status must be one of"),
        ("margin", 1, "does not beat every other by the margin of 1"),
        ("coverage", [0.9, 0.9], "needs 1.8 guards, but there are 1"),
        ("coverage", [1.5, -0.5], "coverage of target 'Lake' must be between 0 and 1"),
        ("coverage", [0.375], "one number for each of the 2 targets"),
        ("designed_game.attacker_penalty", [-9, -1], "the design costs 8, but the budget is 3"),
        ("designed_game.attacker_reward", [3, 2], "attacker_reward of target 'Lake' changed, but it is locked"),
        ("designed_game.attacker_reward", None, "designed_game has no attacker_reward"),
        ("budget.norm", "l2", "norm must be one of"),
        ("budget.penalty_cost", [1, 1, 1], "penalty_cost has 3 values"),
        ("game.defender_reward", [1, -1], "defender_reward of target 'Hill'"),
        ("game", {}, "game has no defender_reward"),
    ],
)
def test_a_tampered_file_is_refused(place, value, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load_design(edited(tmp_path, place, value))


@pytest.mark.parametrize("sample", [SAMPLE, SECOND, TEAMS, TYPES])
def test_no_entry_of_the_wrong_type_gets_past_or_crashes(sample, tmp_path):
    document = json.loads(sample.read_text())
    inner = [f"{key}.{sub}" for key, part in document.items() if isinstance(part, dict) for sub in part]
    for place in [*document, *inner]:
        for value in ("text", {"a": 1, "b": 2}, [[1], 2], [], math.nan, -(10**400), [True, True]):
            with pytest.raises(ValueError, match=r"edited\.json"):
                load_design(edited(tmp_path, place, value, sample))


def edited(folder, place, value, sample=SAMPLE):
    part = document = json.loads(sample.read_text())
    *outer, key = place.split(".")
    for name in outer:
        part = part[name]
    part[key] = value
    (path := folder / "edited.json").write_text(json.dumps(document))
    return path
