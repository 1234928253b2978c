"""Refusals, options, time limits, solver failures, and the docs' table of methods."""

import itertools
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from types import SimpleNamespace

import casadi
import highspy
import numpy as np
import pytest

from payoff_env.families import draw_game
from solvers import Game, L0Budget, L1Budget, equilibrium, methods, solve
from solvers.best_response.l1.paper import nonconv
from solvers.problem import Problem, Proposal
from solvers.support.interrupts import deferred_interrupt
from tests.oracles import check_solution
from tests.paths import ROOT

GAME = Game([4, 2, 5], [-1, -6, -1], [3, 5, 1], [-6, -1, -6], 2)
BASELINES = [(method.kind, method.name) for method in methods.METHODS if method.kind != "fixed"]
BASELINES = [(norm, name) for norm, name in BASELINES if name != "exact"]


@pytest.mark.parametrize(
    ("budget", "method", "options", "cause"),
    [
        (L1Budget(1.5), "ptas", {}, "small budget"),
        (L1Budget(1, 1, 2), "ptas", {}, "one cost"),
        (L1Budget(1, deter_only=True), "ptas", {}, "deter_only"),
        (L1Budget(1, step=1), "ptas", {}, "step"),
        (L1Budget(1), "ptas", {"grid": 1e-300}, "grid must be at least"),
        (L1Budget(1, step=1), "nonconv", {}, "step"),
        (L1Budget(1, deter_only=True), "greedy", {}, "deter_only"),
        (L1Budget(1, step=1), "bnb", {"grid": 0.5}, "already the grid"),
        (L1Budget(1), "bnb", {"grid": 0}, "grid must be"),
        (L1Budget(1), "single_milp", {"gap": -1}, "gap must be"),
        (L1Budget(1), "multi_milp", {"grid": 1e-10}, "within a factor"),
        (L1Budget(1), "single_milp", {"grid": 1e-320}, "lost in the rounding"),
        (L0Budget(1), "milp", {"gap": np.nan}, "gap must be"),
    ],
)
def test_refusals_name_their_cause(budget, method, options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(GAME, budget, method, **options)


@pytest.mark.parametrize("method", ["bnb", "multi_milp", "single_milp"])
def test_a_finer_grid_gives_more(method):
    coarse, fine = (solve(GAME, L1Budget(2), method, grid=grid).value for grid in (2, 0.125))
    assert coarse < fine


def test_a_finer_eta_narrows_the_bound():
    coarse, fine = (solve(GAME, L1Budget(1), "ptas", grid=grid) for grid in (1, 0.01))
    assert fine.upper_bound - fine.value < (coarse.upper_bound - coarse.value) / 10


def test_a_wide_gap_stops_early_with_a_valid_bound():
    game, budget = draw_game("paper", "l0", 12, np.random.default_rng(0))
    found = solve(game, budget, "milp", gap=10)
    assert found.status == "approximate" and found.upper_bound >= solve(game, budget).value


@pytest.mark.parametrize(("norm", "method"), [*BASELINES, ("l1", "exact")])
def test_no_time_gives_a_valid_design_and_bound(norm, method):
    game, budget = draw_game("paper", norm, 8, np.random.default_rng(0))
    budget = {"ptas": L1Budget(1), "exact": L1Budget(5, step=1)}.get(method, budget)
    found = solve(game, budget, method, time_limit=0)
    check_solution(game, budget, found)
    assert found.status == "time_limit" and found.upper_bound >= solve(game, budget).value


@pytest.mark.parametrize(
    ("norm", "method", "step"), [("l0", "milp", None), ("l1", "single_milp", 0.5), ("l1", "bnb", 0.5)]
)
def test_a_stopped_milp_is_not_optimal_and_leaves_no_file(norm, method, step, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    game, budget = draw_game("fines", norm, 100, np.random.default_rng(0))
    if step:
        budget = L1Budget(budget.total, budget.reward_cost, budget.penalty_cost, step)
    # However fast the machine, the time is up once HiGHS has begun its first MILP.
    begun, run, seconds_left = [], highspy.Highs.run, Problem.seconds_left

    def run_briefly(highs):
        begun.append(highs.setOptionValue("time_limit", 1e-6))
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", run_briefly)
    monkeypatch.setattr(Problem, "seconds_left", lambda problem: 0 if begun else seconds_left(problem))
    found = solve(game, budget, method, time_limit=np.inf)
    assert begun
    check_solution(game, budget, found)
    assert found.status == "time_limit" and found.upper_bound < np.inf and not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["bnb", "multi_milp", "single_milp"])
def test_a_failed_milp_raises(method, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError)
    with pytest.raises(RuntimeError, match="MILP solver failed"):
        solve(GAME, L1Budget(2, step=1), method)


def test_a_failed_lp_raises(monkeypatch):
    monkeypatch.setattr(
        "solvers.best_response.fixed.multi_lp.linprog", lambda *_, **__: SimpleNamespace(status=4, message="stuck")
    )
    with pytest.raises(RuntimeError, match="stuck"):
        equilibrium(GAME, "multi_lp")


def test_a_failed_ipopt_raises(monkeypatch):
    monkeypatch.setattr("casadi.Function.stats", lambda _: {"return_status": "Internal_Error"})
    with pytest.raises(RuntimeError, match="Internal_Error"):
        solve(GAME, L1Budget(2), "nonconv")


def test_ipopt_is_given_the_true_jacobian():
    rng = np.random.default_rng(0)
    program, jacobian = nonconv._program(casadi, GAME, np.array([-1.0, 1, -1]), rng.random((2, 3)), 7.0)
    automatic, point = (
        casadi.Function("f", [program["x"]], [casadi.jacobian(program["g"], program["x"])]),
        rng.random(10),
    )
    assert jacobian(point, [])[1].full() == pytest.approx(automatic(point).full())


def test_ctrl_c_stops_a_milp(monkeypatch, ctrl_c):
    run, statuses = highspy.Highs.run, []

    def interrupted_run(highs):
        ctrl_c()
        run(highs)
        statuses.append(highs.getModelStatus())

    monkeypatch.setattr(highspy.Highs, "run", interrupted_run)
    with pytest.raises(KeyboardInterrupt):
        solve(*draw_game("paper", "l0", 30, np.random.default_rng(0)), "milp")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert statuses == [highspy.HighsModelStatus.kInterrupt]


# HiGHS starts threads of its own only on larger machines, so the script asks for them.
FORKED = """
import os, signal
import highspy, numpy as np, scipy.optimize
from payoff_env import draw_game, equilibrium, solve

highs = highspy.Highs()
highs.silent()
highs.setOptionValue("threads", 4)
highs.run()
scipy.optimize.linprog([1], options={"threads": 4})
game, budget = draw_game("paper", "l0", 12, np.random.default_rng(0))

def values():
    return solve(game, budget, "milp").value, equilibrium(game, "multi_lp").defender_value

first = values()
if not os.fork():
    signal.alarm(120)
    os._exit(values() != first)
print(os.wait()[1], values() == first)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="only POSIX forks")
def test_highs_solves_again_after_a_fork():
    run = subprocess.run([sys.executable, "-c", FORKED], capture_output=True, text=True)
    assert run.stdout == "0 True\n", run.stderr


@pytest.mark.parametrize("cause", ["Ctrl-C", "time limit"])
def test_ipopt_stops_within_an_iteration(cause, monkeypatch, ctrl_c):
    stats, seconds_left, ends, looks = casadi.Function.stats, Problem.seconds_left, [], itertools.count(1)

    def stopped_at_the_fifth_look(problem):
        if (look := next(looks)) == 5 and cause == "Ctrl-C":
            ctrl_c()
        return 0 if look >= 5 and cause == "time limit" else seconds_left(problem)

    monkeypatch.setattr(Problem, "seconds_left", stopped_at_the_fifth_look)
    monkeypatch.setattr(casadi.Function, "stats", lambda solver: ends.append(stats(solver)) or ends[-1])
    game, budget = draw_game("paper", "l1", 2000, np.random.default_rng(0))
    with pytest.raises(KeyboardInterrupt) if cause == "Ctrl-C" else nullcontext(), deferred_interrupt():
        found = solve(game, budget, "nonconv", time_limit=np.inf)
    check_solution(game, budget, found)
    assert found.status == "time_limit"
    assert [(end["return_status"], end["iter_count"]) for end in ends] == [("User_Requested_Stop", 2)]


def test_a_design_that_beats_its_own_bound_warns(monkeypatch):
    def design(problem):
        return Proposal(GAME.attacker_reward, GAME.attacker_penalty, upper_bound=-6)

    monkeypatch.setattr(methods, "load", lambda *_: design)
    with pytest.warns(RuntimeWarning, match="above that method's own bound of -6") as caught:
        found = solve(GAME, L1Budget(2))
    assert (found.status, found.upper_bound, caught[0].filename) == ("approximate", 5, __file__)


def test_nonconv_names_its_extra(monkeypatch):
    monkeypatch.setattr("solvers.support.validation.find_spec", lambda _: None)
    with pytest.raises(ImportError, match=re.escape('pip install "payoff-env[ipopt]"')):
        solve(GAME, L1Budget(2), "nonconv")


def test_steps_too_fine_for_a_milp_rest_on_the_continuous_bound():
    found = solve(GAME, L1Budget(2, step=1e-10))
    assert found.status == "optimal" and found.value == pytest.approx(2.057033)


def test_exact_with_a_step_leaves_idle_targets_alone():
    game = Game([9, 0, 0], [-1, -9, -9], [5, 6, 1], [-1, -1, -1], resources=0.5)
    found = solve(game, L1Budget(10, [np.inf, 3, 0.1], [np.inf, np.inf, 0.1], step=1))
    assert found.game.attacker_reward.tolist() == [5, 3, 1] and found.game.attacker_penalty.tolist() == [-1] * 3


def test_the_docs_name_every_method_and_option():
    page = (ROOT / "docs" / "algorithms.md").read_text(encoding="utf-8")
    for method in methods.METHODS:
        options = methods.option_names(method.norm, method.name, method.attacker) if method.norm else []
        assert all(f"`{word}`" in page for word in (method.name, *options)), method
