import math
import random
import sys

import numpy as np
import pytest
from scipy.stats import bootstrap

import agents
from agents.benchmarking.attempts import DESIGNING, Attempt, try_games
from agents.benchmarking.measures import measure
from agents.benchmarking.report import percent
from agents.designers import with_attacker
from agents.suites.suite import cases_of
from payoff_env import Game, L0Budget


def two_target_suite(baselines, optima):
    game = Game([6, 2], [-4, -1], [1, 1], [-1, -1])  # its payoff range is 10, and its worst penalty -4
    count, optima = len(optima), np.array(optima, float)
    return agents.Suite("made-up", (game,) * count, (L0Budget(1),) * count, np.array(baselines, float), optima, optima)


def test_the_measures_of_a_worked_example():
    suite = two_target_suite(baselines=[-2, 0, 1, 0], optima=[2, 4, 1, 4])
    attempts = [Attempt(3, None, 9, "Oops"), Attempt(0, 2 - 1e-8, 1), Attempt(1, -1, 2), Attempt(2, 1, 4)]
    score = measure(suite, attempts)
    assert (score.games, score.failed, score.first_error) == (4, 1, "game 3: Oops")
    assert score.share == pytest.approx((4 - 1 + 0 + 0) / (4 + 4 + 0 + 4))
    assert (score.hit_rate, score.worst_loss, score.seconds) == (0.5, 0.5, 3)
    assert score.quality == pytest.approx((1 + 3 / 8 + 1 + 4 / 8) / 4)
    assert measure(suite, attempts[::-1]) == score


def test_there_is_no_share_where_nothing_can_be_gained():
    score = measure(two_target_suite([-4], [-4 + 1e-9]), [Attempt(0, -4, 0)])
    assert all(map(math.isnan, (score.share, *score.interval)))
    assert (score.hit_rate, score.quality, percent(score.share)) == (1, 1, "-")


def test_only_the_whole_is_shown_as_the_whole():
    assert [percent(share) for share in (1, 0.99999, -1e-9, -0.5)] == ["100.0%", "99.9%", "0.0%", "-50.0%"]


def test_the_interval_agrees_with_scipy():
    rng = np.random.default_rng(1)
    possible = rng.exponential(size=300)
    gain = possible * rng.uniform(size=300)
    score = measure(two_target_suite(np.zeros(300), possible), [Attempt(*pair, 0) for pair in enumerate(gain)])
    expected = bootstrap(
        (gain, possible),
        lambda a, b, axis: a.sum(axis) / b.sum(axis),
        paired=True,
        method="percentile",
        random_state=rng,
    ).confidence_interval
    assert score.interval == pytest.approx(expected, abs=0.003)


def test_none_and_exact_are_the_ends_of_the_scale():
    none, exact = (agents.score(name, "fines-linf-10", games=50) for name in ("none", "exact"))
    assert (none.share, none.interval) == (0, (0, 0))
    assert (exact.share, exact.interval, exact.hit_rate, exact.worst_loss, exact.quality) == (1, (1, 1), 1, 0, 1)


@pytest.mark.parametrize(
    ("design", "error"),
    [
        (lambda game, budget: 1 / 0, "ZeroDivisionError"),
        (lambda game, budget: sys.exit(3), "SystemExit"),
        (lambda game, budget: game.attacker_reward, "must return a Game, not ndarray"),
        (lambda game, budget: game.redesigned(game.attacker_reward + 100), "but the budget is"),
        (lambda game, budget: Game([9], [0], [1], [-1]), "only the attacker's payoffs may change"),
    ],
)
def test_a_failure_is_recorded_and_gains_nothing(design, error):
    score = agents.score(design, "paper-l1-10", games=3)
    assert (score.failed, score.share, score.hit_rate) == (3, 0, 0)
    assert error in score.first_error


def test_an_interrupt_in_compiled_code_is_not_a_failure():
    def interrupted(game, budget):
        raise SystemError from KeyboardInterrupt()

    with pytest.raises(KeyboardInterrupt):
        agents.score(interrupted, "paper-l1-10")


@pytest.mark.parametrize("draw", [random.random, np.random.random])
def test_the_global_generators_are_seeded_for_each_game_and_then_restored(draw):
    def design(game, budget):
        return game.redesigned(attacker_penalty=game.attacker_penalty - draw())

    def values(order, seed):
        cases = cases_of(agents.load_suite("fines-l1-10"), order)
        return {each.game: each.value for each in try_games(DESIGNING, with_attacker(design), "fines", cases, seed)}

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    assert values([0, 1, 2], 0) == values([2, 0, 1], 0) != values([0, 1, 2], 1)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


def test_neither_a_first_call_nor_compiling_is_timed(monkeypatch):
    from solvers.support import clock

    now, calls = [0.0], []

    def design(game, budget):
        now[0] += 1 + (0 if calls else 300)
        with clock.paused():  # as compiling a kernel does
            now[0] += 20
        calls.append(game)
        return game

    agents.score("none", "paper-l0-10", games=1)
    monkeypatch.setattr(clock, "_paused", 0.0)
    monkeypatch.setattr(clock.time, "perf_counter", lambda: now[0])
    assert agents.score(design, "paper-l0-10", games=1).seconds == 1
