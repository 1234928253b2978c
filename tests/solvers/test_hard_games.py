"""Games with many similar targets, where the L1 search must count cuts, and may have to stop."""

import _thread
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from solvers import Game, L0Budget, L1Budget, solve
from solvers.best_response.l0 import exact as l0_exact
from solvers.best_response.l1.continuous import search as level_search
from solvers.problem import Problem
from tests.games import stored_cases, with_awkward_caps
from tests.oracles import check_solution, scip_l1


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


@pytest.mark.parametrize("case", stored_cases("hard") + stored_cases("knapsacks"), ids=lambda case: case.name)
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


@pytest.fixture
def settled_by_ranges(monkeypatch):
    """Keeps the tree to a node at a time, and lists the targets that the search at a fixed level settles."""
    for name, count in {"PLAIN_VISITS": 1, "HEAD_START": 0, "RANGE_VISITS_PER_VISIT": 10_000}.items():
        monkeypatch.setattr(level_search, name, count)
    settle, targets = level_search.settle, []

    def watched(search, attacked, visits):
        for settled in settle(search, attacked, visits):
            targets.extend([attacked] * settled)
            yield settled

    monkeypatch.setattr(level_search, "settle", watched)
    return targets


def test_narrowing_ranges_loses_no_design(settled_by_ranges):
    for seed in range(24):
        game, budget = similar_targets(seed, 3 + seed % 2)
        if seed % 3:
            budget = with_awkward_caps(np.random.default_rng(seed), game, budget)
        solution = solve(game, budget := replace(budget, deter_only=True))
        check_solution(game, budget, solution)
        assert solution.status == "optimal"
        assert solution.upper_bound >= scip_l1(game, budget, seconds=0.1).value - 2e-6 * game.payoff_range, seed
    assert len(settled_by_ranges) >= 12


@pytest.mark.parametrize(("raise_cost", "raised"), [(3, True), (1e4, False)])
def test_ranges_settle_a_target_only_if_no_raise_pays(settled_by_ranges, raise_cost, raised):
    game = Game([10, 0, 0, 0, 0], [-1, -9, -9, -9, -9], [4, 9, 8, 7, 9.5], [-2, -1, -2, -3, -1], 1.5)
    budget = L1Budget(7, [raise_cost, 1, 1.1, 0.9, 1], np.inf)
    solution = solve(game, budget)
    assert solution.value == pytest.approx(scip_l1(game, budget).value, abs=2e-6 * game.payoff_range)
    assert (solution.game.attacker_reward[0] > 4.01) == raised == (0 not in settled_by_ranges)


def test_many_targets_that_tie_are_settled_without_waiting_for_the_tree(settled_by_ranges):
    rng = np.random.default_rng(0)
    reward, penalty = rng.uniform(5, 10, 60), -rng.uniform(1, 3, 60)
    game, reports = Game(-penalty, -reward, reward, penalty, 18), []
    budget = L1Budget(90, rng.uniform(0.8, 1.2, 60), np.inf, deter_only=True)
    assert solve(game, budget, progress=lambda *pair: reports.append(pair)).status == "optimal"
    assert len(reports) < 10 < len(settled_by_ranges)


def test_cutting_twins_in_order_loses_no_design(monkeypatch):
    monkeypatch.setattr(level_search, "PLAIN_VISITS", 1)
    for seed in range(60):
        rng = np.random.default_rng(seed)
        columns = rng.uniform(1, 9, (6, 3))[:, rng.integers(3, size=9)]
        game = Game(*columns[:4] * [[1], [-1], [1], [-1]], 2)
        budget = L1Budget(12, columns[4] / 4, columns[5], deter_only=bool(seed % 2), min_reward=seed % 3)
        told_apart = replace(budget, reward_cost=budget.reward_cost * (1 + 1e-13 * np.arange(9)))
        assert solve(game, budget).value == pytest.approx(solve(game, told_apart).value, abs=1e-6), seed


@pytest.mark.parametrize("step", [None, 0.01])
def test_a_gap_ends_a_search_that_would_not_close(endless, step):
    budget = replace(endless.budget, step=step)
    solution = solve(endless.game, budget, gap=0.01)
    check_solution(endless.game, budget, solution)
    assert solution.status == "approximate"
    assert solution.upper_bound - solution.value <= 0.01 * endless.game.payoff_range
    assert step or endless.value <= solution.upper_bound


def test_progress_closes_in_on_the_optimum():
    _, game, budget, *_ = stored_cases("knapsacks")[0]
    reports = []
    solve(game, replace(budget, total=0), progress=lambda *pair: reports.append(pair))
    assert not reports
    best = solve(game, budget, progress=lambda *pair: reports.append(pair)).value
    values, bounds = map(list, zip(*reports, strict=True))
    assert values == sorted(values) and bounds == sorted(bounds, reverse=True)
    assert values[0] < values[-1] <= best + 1e-7 and best <= bounds[-1] < bounds[0]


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
