import json
import math
import runpy
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from payoff_env import Game, equilibrium
from payoff_env.play import BestResponse, Learning, Quantal, sample_patrols, simulate
from tests.games import awkward_game
from tests.paths import ROOT

# The attacker expects 2, 2, 2 and 1, and the last target is removed. The defender expects 1.5, -4, -0.25 and -1.
GAME = Game([4, 0, 2, 1, 1], [-1, -8, -1, -1, -50], [6, 5, 3, 1, 9], [-2, -1, -1, -1, -np.inf], resources=1.25)
COVERAGE = np.array([0.5, 0.5, 0.25, 0, 0])
BUILT_IN = [BestResponse(), BestResponse("worst"), BestResponse("random"), Quantal(0.76), Learning(), Learning(3)]


class Scripted:
    """Attacks `target`, and keeps what he sees."""

    def __init__(self, target):
        self.target = target

    def reset(self, game, rng):
        self.seen = []

    def attack(self, coverage):
        coverage[:] = 0
        return self.target

    def observe(self, patrol):
        self.seen.append(patrol.copy())
        patrol[:] = True


class Stubborn(Scripted):
    """Keeps to one target for a whole run, so that no run says anything about the others."""

    def reset(self, game, rng):
        self.seen, self.target = [], rng.integers(4)


class InTurn:
    """Hides an attacker's class, so that he is asked round by round."""

    def __init__(self, attacker):
        self.reset, self.attack, self.observe = attacker.reset, attacker.attack, attacker.observe


def quantal_odds(game, coverage, rationality):
    offers = zip(coverage, game.attacker_reward, game.attacker_penalty, strict=True)
    odds = np.array([math.exp(rationality * (c * p + (1 - c) * r)) if p > -math.inf else 0 for c, r, p in offers])
    return odds / odds.sum()


def expected(game, coverage, odds):
    return odds @ (coverage * game.defender_reward + (1 - coverage) * game.defender_penalty)


@pytest.mark.parametrize(
    ("attacker", "odds"),
    [
        (BestResponse(), [1, 0, 0, 0, 0]),
        (BestResponse("worst"), [0, 1, 0, 0, 0]),
        (BestResponse("random"), [1 / 3, 1 / 3, 1 / 3, 0, 0]),
        (Quantal(0), [0.25, 0.25, 0.25, 0.25, 0]),
        (Quantal(0.76), quantal_odds(GAME, COVERAGE, 0.76)),
        (Quantal(1e308), [1 / 3, 1 / 3, 1 / 3, 0, 0]),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("error")
def test_means_and_intervals_match_their_closed_forms(attacker, odds):
    rounds, odds = 200_000, np.array(odds)
    run = simulate(GAME, COVERAGE, attacker, rounds, 0)
    error = run.defender_payoffs.std() / math.sqrt(rounds)
    assert np.bincount(run.attacked, minlength=5) / rounds == pytest.approx(odds, abs=0.005)
    assert run.mean == pytest.approx(expected(GAME, COVERAGE, odds), abs=4 * error)
    assert run.caught.mean() == pytest.approx(odds @ COVERAGE, abs=0.005)
    assert run.attacker_payoffs.mean() == pytest.approx(odds @ [2, 2, 2, 1, 0], abs=0.04)
    assert np.subtract(run.interval, run.mean) == pytest.approx([-1.96 * error, 1.96 * error], rel=0.02)


@pytest.mark.parametrize("attacker", BUILT_IN, ids=repr)
@hypothesis_settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_all_at_once_equals_round_by_round(attacker, seed):
    rng = np.random.default_rng(seed)
    game = awkward_game(rng)
    removed = rng.permutation(game.n_targets) > rng.integers(game.n_targets)
    game = game.redesigned(attacker_penalty=np.where(removed, -np.inf, game.attacker_penalty))
    coverage = equilibrium(game).coverage
    run = simulate(game, coverage, attacker, 30, seed)
    assert np.array_equal(run.attacked, simulate(game, coverage, InTurn(attacker), 30, seed).attacked)
    assert not removed[run.attacked].any()
    assert run.interval[0] <= run.mean <= run.interval[1]
    for number, (patrol, target) in enumerate(zip(sample_patrols(coverage, 30, seed), run.attacked, strict=True)):
        caught = patrol[target]
        assert run.caught[number] == caught
        assert run.defender_payoffs[number] == (game.defender_reward if caught else game.defender_penalty)[target]
        assert run.attacker_payoffs[number] == (game.attacker_penalty if caught else game.attacker_reward)[target]


@pytest.mark.parametrize("attacker", [Quantal(0.3), Learning(), Learning(7), Learning(500), Learning(10**30)], ids=repr)
def test_long_runs_on_many_targets_equal_round_by_round(attacker):
    reward = np.random.default_rng(0).uniform(1, 10, 300)
    game = Game(reward, -reward, reward, -reward, resources=60)
    runs = [simulate(game, equilibrium(game).coverage, one, 1500, 0) for one in (attacker, InTurn(attacker))]
    assert np.array_equal(runs[0].attacked, runs[1].attacked)


@pytest.mark.parametrize("memory", [None, 1, 10])
def test_a_learner_responds_best_to_the_patrols_he_remembers(memory):
    patrols = sample_patrols(COVERAGE, 300, 4)[:, :4]
    for number, target in enumerate(simulate(GAME, COVERAGE, Learning(memory), 300, 4).attacked):
        guess = patrols[:number][-(memory or number) :].mean(axis=0) if number else 1.25 / 4
        utilities = guess * GAME.attacker_penalty[:4] + (1 - guess) * GAME.attacker_reward[:4]
        assert utilities[target] == pytest.approx(utilities.max())


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_ties_and_intervals_ignore_the_unit(unit):
    game = Game(*(np.array([[1, 1], [-1, -2], [1, 1 + 1e-10], [-1, -1]]) * unit))
    run = simulate(game, [0.5, 0.5], BestResponse(), 10_000, 0)
    assert not run.attacked.any()
    assert (run.interval[1] - run.mean) / unit == pytest.approx(0.0197)
    assert simulate(game.redesigned([unit, unit * (1 + 1e-8)]), [0.5, 0.5], BestResponse(), 5, 0).attacked.all()


@pytest.mark.parametrize("rounds", [1, 2, 5, 10, 30, 100])
@pytest.mark.parametrize("chance", [0.01, 0.05, 0.1, 0.3, 0.5])
def test_intervals_hold_for_few_rounds_and_rare_catches(rounds, chance):
    runs = (simulate(Game([1], [0], [1], [-1]), [chance], Quantal(1), rounds, seed) for seed in range(150))
    holds = {round(run.mean * rounds): run.interval[0] <= chance <= run.interval[1] for run in runs}
    # The exact binomial probability of the outcomes that were seen and whose interval holds the truth.
    level = sum(math.comb(rounds, k) * chance**k * (1 - chance) ** (rounds - k) for k in holds if holds[k])
    assert level >= 0.93


@pytest.mark.parametrize(
    ("attacker", "rounds"), [(Learning(), 2), (Learning(), 600), (Learning(50), 600), (Stubborn(0), 40)]
)
def test_intervals_hold_for_attackers_with_memory(attacker, rounds):
    truth = np.mean([simulate(GAME, COVERAGE, attacker, rounds, seed).mean for seed in range(1000, 2000)])
    runs = [simulate(GAME, COVERAGE, attacker, rounds, seed) for seed in range(100)]
    assert sum(run.interval[0] <= truth <= run.interval[1] for run in runs) >= 90
    if rounds > 2:  # and they are no wider than the runs' spread asks for
        assert np.mean([np.ptp(run.interval) for run in runs]) < 5 * np.std([run.mean for run in runs])


def test_a_sure_payoff_has_no_uncertainty():
    for attacker in BUILT_IN:
        assert simulate(Game([3], [-1], [1], [-1]), [1], attacker, 4, 0).interval == (3, 3)


def test_a_users_attacker_sees_each_patrol_and_can_spoil_nothing():
    attacker, coverage = Scripted(np.int8(1)), COVERAGE.copy()
    run, untouched = (simulate(GAME, coverage, one, 50, 3) for one in (attacker, Scripted(np.array(1))))
    attacker.target = 3
    assert run.interval == untouched.interval
    assert np.array_equal(attacker.seen, sample_patrols(COVERAGE, 50, 3))
    assert np.array_equal(run.caught, np.array(attacker.seen)[:, 1]) and np.array_equal(coverage, COVERAGE)


def test_an_attacker_need_not_be_copyable():
    attacker = Scripted(3)
    attacker.lock = threading.Lock()
    assert simulate(GAME, COVERAGE, attacker, 1000, 0).interval == pytest.approx((-1, -1), abs=0.01)


@pytest.mark.parametrize(("parent", "setting"), [(Quantal, 1), (BestResponse, "worst"), (Learning, 5)])
def test_a_subclass_is_asked_for_its_attacks(parent, setting):
    child = type("Child", (parent,), {"attack": lambda self, coverage: 3})
    assert (simulate(GAME, COVERAGE, child(setting), 9, 0).attacked == 3).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *(
            (lambda bad=bad: simulate(GAME, COVERAGE, Scripted(bad), 1), "Scripted.attack must return .* 0 to 4, not")
            for bad in (-1, 5, 1.0, None, True, "1", np.array([1]))
        ),
        (lambda: simulate(GAME, COVERAGE, Scripted(4), 1), "Scripted.attack chose target 4, which is removed"),
        (lambda: simulate(GAME, COVERAGE, Quantal, 1), r"not a class: write Quantal\("),
        (lambda: simulate(GAME, COVERAGE, "quantal", 1), "reset, attack and observe"),
        (lambda: simulate(None, COVERAGE, Quantal(1), 1), "game must be a Game"),
        (lambda: simulate(GAME, [0.5], Quantal(1), 1), "each of the 5 targets"),
        (lambda: simulate(GAME, [0.5] * 5, Quantal(1), 1), "needs 2.5 guards, but there are 1.25"),
        (lambda: simulate(GAME, COVERAGE, Quantal(1), 10**12), "the limit is 10,000,000"),
        (lambda: simulate(Game(*np.zeros((4, 99))), np.zeros(99), Learning(), 10**7), "rounds for 99 targets"),
        (lambda: BestResponse("best"), "choose from defender, worst, random"),
        (lambda: Quantal(-1), "rationality must be"),
        (lambda: Quantal(math.inf), "rationality must be"),
        (lambda: Learning(0), "memory must be"),
        (lambda: Learning().attack(COVERAGE), r"call reset\(game, rng\) first"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_published_games_fall_far_short_of_their_promise(published):
    games = [Game(**json.loads(line)["game"]) for line in (published / "games.jsonl").read_text().splitlines()]
    played = [(game, equilibrium(game).coverage) for game in games]
    assert len(games) == 26
    assert np.mean([equilibrium(game).defender_value for game in games]) == pytest.approx(2.49, abs=0.005)
    assert np.mean([expected(*pair, quantal_odds(*pair, 0.76)) for pair in played]) == pytest.approx(-1.53, abs=0.005)
    means = [simulate(*pair, Quantal(0.76), 100_000, seed).mean for seed, pair in enumerate(played)]
    assert np.mean(means) == pytest.approx(-1.53, abs=0.02)


def test_the_margin_example_shows_the_trade(capsys):
    runpy.run_path(str(ROOT / "examples" / "margin.py"))
    lines = capsys.readouterr().out.splitlines()[3:]
    table = np.array([[float(cell) for cell in line.split() if cell[0] != "±"] for line in lines])
    margin, promised, best, worst, _, quantal, learning = table.T
    assert margin[0] == 0 and (np.diff(promised) < 0).all()
    assert best == pytest.approx(promised, abs=0.3)
    assert worst[0] < promised[0] - 1 and np.array_equal(worst[1:], best[1:])
    assert quantal[-1] > quantal[0] and learning[-1] > learning[0]
