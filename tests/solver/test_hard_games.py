"""Games with many similar targets, where the L1 search must count cuts, and may have to stop."""

import _thread
import subprocess
import sys
import threading

import numpy as np
import pytest

from solvers import Game, L0Budget, L1Budget, solve
from solvers.best_response.l0 import exact as l0_exact
from solvers.best_response.l1.continuous import search as level_search
from solvers.problem import Problem
from tests.games import stored_cases
from tests.oracles import check_solution


def similar_targets(seed, size):
    rng = np.random.default_rng(seed)
    jitter = 1 + rng.choice([0, 0.01, 0.1]) * rng.uniform(-1, 1, (6, size))
    game = Game(*jitter[:4] * [[5], [-5], [rng.uniform(2, 10)], [-rng.choice([0, 0.3, 1])]], 0.3 * size)
    return game, L1Budget(rng.uniform(0.5, 3) * size, jitter[4], 30 * jitter[5], deter_only=bool(seed % 2))


@pytest.fixture
def endless(monkeypatch):
    """A game that the search cannot close, because it is kept from counting."""
    monkeypatch.setattr(level_search, "PLAIN_VISITS", 10**12)
    return stored_cases("hard", "l1-hard/near/100")[0]


@pytest.mark.parametrize("case", stored_cases("hard"), ids=lambda case: case.name)
def test_hard_games_are_proved(case):
    solution = solve(case.game, case.budget)
    check_solution(case.game, case.budget, solution)
    assert solution.status == "optimal"
    assert solution.value >= case.value - 2e-6 * case.game.payoff_range


def test_counting_cuts_loses_no_design(monkeypatch):
    for seed in range(100):
        game, budget = similar_targets(seed, 3 + seed % 4)
        values = []
        for visits in (1, 10**12):
            monkeypatch.setattr(level_search, "PLAIN_VISITS", visits)
            solution = solve(game, budget)
            assert solution.status == "optimal"
            values.append(solution.value)
        assert values[0] == pytest.approx(values[1], abs=1e-6), seed


@pytest.mark.parametrize("time_limit", [0, 0.05])
def test_a_stopped_search_keeps_a_valid_bound(endless, time_limit):
    solution = solve(endless.game, endless.budget, time_limit=time_limit)
    check_solution(endless.game, endless.budget, solution)
    assert solution.status == "time_limit"
    assert endless.value <= solution.upper_bound < np.inf


def test_ctrl_c_stops_the_search(endless, ctrl_c):
    solve(endless.game, endless.budget, time_limit=0.01)
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        solve(endless.game, endless.budget, time_limit=30)
    timer.join()


def test_twins_that_cannot_meet_a_margin_are_ruled_out_together(monkeypatch):
    monkeypatch.setattr(l0_exact, "VISITS_BETWEEN_CLOCK_CHECKS", 0)
    ticks = iter(range(5, -1, -1))  # time for five pivots
    monkeypatch.setattr(Problem, "seconds_left", lambda _: next(ticks))
    ones = np.ones(1000)
    with pytest.raises(ValueError, match="no such design exists"):
        solve(Game(ones, -ones, ones, -ones, 0), L0Budget(3), margin=1e-3)


INTERRUPTED = """
import signal, sys, threading
import numpy as np
from payoff_env import Game, L0Budget, L1Budget, solve

signal.signal(signal.SIGINT, signal.default_int_handler)  # a run in the background ignores Ctrl-C
method, size = sys.argv[1], int(sys.argv[2])
for size in (3, size):  # the first compiles
    game = Game(*np.random.default_rng(0).uniform(1, 9, (4, size)) * [[1], [-1], [1], [-1]], size / 10)
    if size > 3:
        threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()
    try:
        while solve(game, L1Budget(1) if method == "ptas" else L0Budget(size // 2), method) and size > 3:
            pass
    except KeyboardInterrupt:
        print("interrupted")
"""


@pytest.mark.parametrize(("method", "size"), [("paper", 1500), ("ptas", 200), ("exact", 300_000), ("greedy1", 1000)])
def test_a_real_ctrl_c_in_a_kernel_is_a_keyboard_interrupt(method, size):
    run = subprocess.run([sys.executable, "-c", INTERRUPTED, method, str(size)], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "interrupted\n"), run.stderr
