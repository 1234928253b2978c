"""Games with many similar targets, where the L1 search must count cuts, and may have to stop."""

import _thread
import threading

import numpy as np
import pytest

from solvers import Game, L1Budget, solve
from solvers.l1 import level_search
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


def test_ctrl_c_stops_the_search(endless):
    solve(endless.game, endless.budget, time_limit=0.01)
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        solve(endless.game, endless.budget, time_limit=30)
    timer.join()
