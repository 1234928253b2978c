import json

import numpy as np
import pytest

from payoff_env import (
    AttackerType,
    BestResponse,
    Deterrable,
    Game,
    L1Budget,
    Learning,
    Mixture,
    Quantal,
    Subjective,
    load_attacker,
    save_attacker,
    solve,
)
from payoff_env.files.attackers import Seen, attacker_from_json, attacker_to_json, range_warning, read_attacker_file
from tests.paths import DATA

STORED = DATA / "attacker_v1.json"


@pytest.mark.parametrize("attacker", [BestResponse("worst"), Quantal(0.1 + 0.2), Subjective(1, -2e-9, 0)], ids=repr)
def test_an_attacker_comes_back_as_he_was(attacker):
    assert repr(attacker_from_json(json.loads(json.dumps(attacker_to_json(attacker))), "here")) == repr(attacker)


@pytest.mark.parametrize("attacker", [Learning(), None, type("Own", (Quantal,), {})(1)])
def test_other_attackers_are_not_saved(attacker):
    with pytest.raises(ValueError, match="can be saved"):
        attacker_to_json(attacker)


def test_the_second_format_opens_and_is_saved_as_it_was(tmp_path):
    either = load_attacker(sample := DATA / "attacker_v2.json")
    assert isinstance(either, Mixture) and either.weights.tolist() == [0.75, 0.25]
    local = either.attackers[1]
    assert isinstance(local, AttackerType) and isinstance(local.attacker, Deterrable)
    assert (local.name, local.attacker_penalty.tolist(), local.attacker_reward) == ("local", [-np.inf, -2], None)
    save_attacker(either, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(sample.read_text())


def test_the_first_format_opens():
    saved = read_attacker_file(STORED)
    assert (repr(saved.attacker), saved.seen) == ("Subjective(-4.5, 0.25, 0.5)", Seen((3, 20), (-10, -1)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3}, "upgrade"),
        ({"format_version": None}, "no valid format_version"),
        ({"designed_game": {}}, "is a design"),
        ({"attacker": None}, "attacker must be an object with a kind"),
        ({"attacker": {"kind": ["quantal"]}}, "unknown kind"),
        ({"attacker": {"kind": "quantal"}}, "needs rationality"),
        ({"attacker": {"kind": "quantal", "rationality": 1, "ties": "worst"}}, "not 'ties'"),
        *(({"attacker": {"kind": "quantal", "rationality": bad}}, "rationality") for bad in (-1, "1", True, 10**400)),
        ({"seen": []}, "seen must give attacker_reward"),
        ({"seen": {"attacker_reward": [2, 1]}}, r"not \[2, 1\]"),
        ({"seen": {"attacker_reward": [1, 2], "attacker_penalty": [None, 0]}}, "attacker_penalty must be a number"),
    ],
)
def test_a_fault_is_named_with_its_file(change, cause, tmp_path):
    path = tmp_path / "him.json"
    path.write_text(json.dumps(json.loads(STORED.read_bytes()) | change))
    with pytest.raises(ValueError, match=f"him.json.*{cause}"):
        load_attacker(path)


def test_only_payoffs_outside_the_records_are_warned_of():
    seen = Seen((3, 20), (-10, -1))
    game = Game([1] * 3, [-1] * 3, [3, 20, 99], [-10 - 1e-14, -1, -np.inf], names=list("abc"))
    assert range_warning(seen, game) is None and range_warning(None, game) is None
    warning = range_warning(seen, game.redesigned([2, 20, 5], [-11, -40, -1]))
    assert "attacker_reward is 2 at target 'a', outside 3 to 20;" in warning
    assert "attacker_penalty is -40 at target 'b', outside -10 to -1 (as at 1 more)" in warning


def test_a_fitted_attacker_keeps_his_warning_through_saving(tmp_path):
    save_attacker(load_attacker(STORED), tmp_path / "him.json")
    assert read_attacker_file(tmp_path / "him.json").seen == Seen((3, 20), (-10, -1))
    game = Game([1, 1], [-4, -1], [9, 5], [-1, -40])
    with pytest.warns(UserWarning, match="leaves the payoffs that the attacker was fitted on"):
        solve(game, L1Budget(0), attacker=load_attacker(tmp_path / "him.json"))


def test_an_attacker_who_cannot_be_saved_leaves_the_file_alone(tmp_path):
    save_attacker(BestResponse("worst"), tmp_path / "him.json")
    with pytest.raises(ValueError, match="can be saved"):
        save_attacker(Learning(), tmp_path / "him.json")
    assert repr(load_attacker(tmp_path / "him.json")) == "BestResponse(ties='worst')"
