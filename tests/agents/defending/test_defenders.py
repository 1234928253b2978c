"""The built-in defenders, their suites, and the commands that play them."""

import itertools
import json

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.defending.learned import SHIPPED
from agents.defending.references import ToldDefender
from agents.learning.checkpoint import load_checkpoint
from agents.learning.defender.network import play
from agents.suites.repeated import REPEATED_SUITES, expected_mean
from agents.suites.suite import cases_of
from payoff_cli.main import main
from payoff_env import (
    Bandit,
    BestResponse,
    Game,
    Learning,
    Quantal,
    Subjective,
    equilibrium,
    expected_value,
    read_game,
    simulate,
)
from tests.games import awkward_game

LOGIT, LEARNERS = REPEATED_SUITES
GAME = Game([4, 1, 2, 1], [-1, -6, -3, -2], [6, 5, 3, 9], [-2, -1, -1, -np.inf])
OWN = """
class Even:
    def __init__(self, seed):
        print("made with", seed)
    def reset(self, game, rng):
        self.coverage = [min(1, game.resources / game.n_targets)] * game.n_targets
    def cover(self):
        return self.coverage
    def observe(self, patrol, attacked):
        pass
class Greedy(Even):
    def cover(self):
        return [1] * len(self.coverage)
class Half:
    pass
"""
adapting = pytest.mark.parametrize("name", ["adaptive", "bayes", "learned"])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    park = SHIPPED.parents[2] / "examples" / "park.csv"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_defenders.py").write_text(OWN)

    def command(line):
        code = main(line.replace("PARK", str(park)).split())
        return code, *capsys.readouterr()

    return command


@pytest.mark.parametrize("attacker", [Quantal(0.3), Quantal(3), Subjective(-3, 0.2, 0.9)], ids=repr)
def test_the_adaptive_defender_ends_near_the_best_coverage(attacker):
    defender = agents.defender("adaptive")
    simulate(GAME, defender, attacker, 1500, seed=0)
    best, usual = equilibrium(GAME, attacker=attacker), expected_value(GAME, equilibrium(GAME).coverage, attacker)
    assert best.defender_value - expected_value(GAME, defender.cover(), attacker) < 0.05 * (best.defender_value - usual)


@adapting
def test_any_game_gets_a_feasible_coverage(name):
    rng, defender = np.random.default_rng(0), agents.defender(name)
    extremes = [
        Game([1, 1], [-1, -3], [size, size / 2], [-size, -1e300], guards)
        for size in (0, 1e-300, 1e300)
        for guards in (0, 1, 5)
    ]
    games = [*extremes, Game([0], [0], [0], [0]), *(awkward_game(rng) for _ in range(20))]
    for game, attacker in zip(games, itertools.cycle([BestResponse(), Quantal(0), Learning(2), Bandit()])):
        simulate(game, defender, attacker, 6, seed=0)
        assert not defender.cover()[np.isinf(game.attacker_penalty)].any()


@adapting
def test_units_and_the_order_of_targets_change_nothing(name):
    order = np.array([2, 0, 3, 1])
    hers = GAME.defender_reward[order] * 8, GAME.defender_penalty[order] * 8
    other = Game(*hers, GAME.attacker_reward[order] / 64, GAME.attacker_penalty[order] / 64)
    first, second = agents.defender(name), agents.defender(name)
    first.reset(GAME, None)
    second.reset(other, None)
    for guarded, attacked in (0, 1), (1, 1), (2, 0):
        first.observe(np.arange(4) == guarded, attacked)
        second.observe(order == guarded, order.tolist().index(attacked))
        assert second.cover() == pytest.approx(first.cover()[order], abs=1e-4)


def test_the_learned_defender_is_a_policy_of_the_environments_observations():
    env, defender = gym.make("RepeatedAttack-v1", game=GAME, attacker=Quantal(1)).unwrapped, agents.defender("learned")
    rows, weights = env.reset(seed=0)[0].reshape(1, 4, -1), load_checkpoint(SHIPPED).weights
    defender.reset(GAME, None)
    for count in range(1, 6):
        assert play(weights, rows, np.ones(1))[0] == pytest.approx(defender.cover(), abs=1e-5)
        before = rows[0, :, env.columns.index("all_patrols")] * (count - 1)
        observation, _, _, _, info = env.step(env.action_for(defender.cover()))
        rows = observation.reshape(1, 4, -1)
        defender.observe(rows[0, :, env.columns.index("all_patrols")] * count - before > 0.5, info["attacked"])


@adapting
def test_both_beat_the_equilibrium_in_the_park(name):
    park = read_game(SHIPPED.parents[2] / "examples" / "park.csv", resources=3)
    case = cases_of(agents.load_suite(LOGIT), [0])[0]._replace(game=park, attacker=Quantal(0.76))
    assert expected_mean(case, agents.defender(name)) > expected_mean(case, agents.defender("equilibrium"))


@pytest.mark.parametrize("name", REPEATED_SUITES)
def test_the_stored_references_are_what_their_defenders_get(name):
    suite = agents.load_suite(name)
    for case in cases_of(suite, range(4)):
        assert expected_mean(case, agents.defender("equilibrium")) == pytest.approx(suite.baselines[case.number])
        assert expected_mean(case, ToldDefender(case.attacker)) == pytest.approx(suite.optima[case.number])
        if name == LOGIT:
            assert equilibrium(case.game, attacker=case.attacker).defender_value == pytest.approx(
                suite.upper_bounds[case.number]
            )
    assert np.isinf(suite.upper_bounds).all() == (name == LEARNERS)


def test_the_shipped_defenders_keep_their_order():
    adaptive, learned = (
        [agents.score(name, suite, games=12).share for suite in REPEATED_SUITES]
        for name in ("adaptive", agents.defender("learned"))
    )
    assert 0.7 < adaptive[0] < 1 and 0.7 < learned[0] < 1 and 0 < adaptive[1] < learned[1]


def test_the_benchmark_scores_defenders_and_resumes(run, tmp_path):
    line = (
        "benchmark equilibrium own_defenders:Even own_defenders:Greedy --suite repeated-* --games 2 --results r.jsonl"
    )
    code, printed, notes = run(f"{line} --json --plot b.png --out b.md")
    scores = json.loads(printed)["scores"]
    assert code == 0 and [score["failed"] for score in scores] == [0, 0, 2] * 2 and "in round 1" in notes
    assert scores[0]["share"] == pytest.approx(0, abs=1e-9) and scores[1]["mean_value"] != scores[0]["mean_value"]
    stored = (tmp_path / "r.jsonl").read_bytes()
    printed = " ".join(run(line)[1].split())
    assert "a proved ceiling" in printed and "no ceiling" in printed and (tmp_path / "r.jsonl").read_bytes() == stored


def test_simulate_plays_a_defender_beside_the_equilibrium(run, tmp_path):
    run("solve PARK --resources 3 --budget 40 --out d.json")
    line = "simulate d.json --rounds 5 --json --defender"
    same = json.loads(run(f"{line} equilibrium --attacker bandit --rate 0.2 --plot p.png")[1])
    assert same["fixed"]["mean"] == same["defended"]["mean"] and same["attacker"] == repr(Bandit(0.2))
    _, printed, notes = run(f"{line} own_defenders:Even --attacker learning --rationality 2 --seed 7")
    assert json.loads(printed)["attacker"] == repr(Learning(None, 2)) and "made with 7" in notes
    assert (tmp_path / "p.png").stat().st_size
    for rest, message in (("adaptive --schedule s.csv", "fixed patrols"), ("own_defenders:Greedy", "in round 1")):
        code, _, notes = run(f"{line} {rest}")
        assert code and message in notes


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("benchmark exact --suite repeated-*", "unknown defender 'exact'"),
        ("benchmark --suite repeated-*,paper-l1-10", "run them apart"),
        ("benchmark own_defenders:Half --suite repeated-*", "reset, cover and observe"),
        (f"benchmark {SHIPPED} --games 1", "is no designer"),
        ("train --defender --slices 3", "--slices does not apply"),
        ("train --defender --attacker nobody", "unknown population"),
    ],
)
def test_a_mistake_is_named(run, line, message):
    code, _, notes = run(line)
    assert code and message in " ".join(notes.split())
