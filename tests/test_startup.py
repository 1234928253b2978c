"""First runs, in new processes."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.paths import ROOT

PLAY = """
import logging, solvers
logging.basicConfig(level="INFO")
print(solvers.equilibrium(solvers.Game([1, 1], [-1, -1], [1, 1], [-1, -1])).defender_value)
"""
SMALL = """
import logging
from solvers.best_response.levels import coverage_needed
logging.basicConfig(level="INFO")
print(coverage_needed(1.0, -1.0, 0.0))
"""


def start(code, folder=ROOT, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], cwd=folder, env=environment, text=True, **pipes)


def test_processes_that_start_at_once_share_one_cache(tmp_path):
    first_runs = [start(PLAY, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(3)]
    outputs = [process.communicate() for process in first_runs]
    assert [output for output, _ in outputs] == ["0.0\n"] * 3
    assert any(notes.count("Compiling") == 1 for _, notes in outputs)
    assert start(PLAY, NUMBA_CACHE_DIR=str(tmp_path)).communicate() == ("0.0\n", "")
    assert not list(tmp_path.rglob("tree.*"))  # the L1 search was not needed


def test_an_install_that_cannot_write_a_cache_works(tmp_path):
    # Permissions do not stop root, so refuse the test file with which numba tries each folder.
    read_only = "import tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    assert start(read_only + PLAY, NUMBA_CACHE_DIR=str(tmp_path)).communicate()[0] == "0.0\n"
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_change_to_a_kernel_that_another_calls_takes_effect(tmp_path):
    shutil.copytree(ROOT / "solvers", tmp_path / "solvers", ignore=shutil.ignore_patterns("__pycache__"))
    code = """
import numpy as np
from solvers import Game
from solvers.game import payoffs_of
from solvers.best_response.levels import value_if_attacked
print(value_if_attacked(payoffs_of(Game([1, 1], [-1, -1], [1, 1], [-1, -1])), 0, 0.0))
"""
    assert start(code, tmp_path).communicate()[0] == "0.0\n"
    ties = tmp_path / "solvers" / "ties.py"
    ties.write_text(
        ties.read_text("utf-8").replace("return coverage * payoffs.", "return 7 + coverage * payoffs."), "utf-8"
    )
    assert start(code, tmp_path).communicate()[0] == "7.0\n"
    assert len(list(tmp_path.rglob("*value_if_attacked*.nbi"))) == 1  # the stale one is gone


@pytest.mark.parametrize(
    ("files", "damaged"),
    [
        ("*.nbi", lambda data: data[:40]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", lambda data: data[:900] + bytes(400) + data[1300:]),
    ],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, files, damaged):
    start(SMALL, NUMBA_CACHE_DIR=str(tmp_path)).communicate()
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damaged(path.read_bytes()))
    output, notes = start(SMALL, NUMBA_CACHE_DIR=str(tmp_path)).communicate()
    assert output == "0.5\n" and "Compiling" in notes
    assert start(SMALL, NUMBA_CACHE_DIR=str(tmp_path)).communicate() == ("0.5\n", "")


def test_a_cache_that_fills_up_is_done_without(tmp_path):
    pytest.importorskip("resource", reason="only POSIX limits the size of files")
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))\n"
    assert start(limit + SMALL, NUMBA_CACHE_DIR=str(tmp_path)).communicate()[0] == "0.5\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_users_own_compiling_neither_stops_the_clock_nor_is_announced():
    code = """
import logging, time, numba
from solvers.best_response.levels import coverage_needed
from solvers.support import clock
coverage_needed(1.0, -1.0, 0.0)
logging.basicConfig(level="INFO")
lag = time.perf_counter() - clock.now()
numba.njit(lambda x: x + 1)(1)
print(clock._paused - lag < 1e-3)
"""
    start(SMALL).communicate()  # fills the cache, since our own compiling would be announced
    assert start(code).communicate() == ("True\n", "")


def test_importing_loads_no_heavy_library():
    code = "import sys, agents, payoff_env; print({'numba', 'scipy', 'matplotlib', 'torch', 'pulp'} & set(sys.modules))"
    assert start(code).communicate()[0] == "set()\n"


def test_a_file_that_hides_our_solvers_is_named(tmp_path):
    (tmp_path / "solvers.py").touch()
    assert "solvers.py hides payoff-env's own package" in start("import payoff_env", tmp_path).communicate()[1]


@pytest.mark.parametrize(
    ("first", "backend"),
    [
        ("import payoff_env.plots.changes", "module://matplotlib_inline.backend_inline"),
        ("import agents.benchmarking.plot", "absent"),
        ("import agents.reproduction.figures", "absent"),
        ("import payoff_env.plots, matplotlib; assert matplotlib.get_backend() == 'svg'", "svg"),
    ],
)
def test_pictures_need_no_inherited_backend(first, backend, tmp_path):
    draw = "from payoff_env.plots import drawing\nwith drawing(1, 1, 'a.png'): print(os.environ['MPLBACKEND'])"
    printed, errors = start(f"import os\n{first}\n{draw}", tmp_path, MPLBACKEND=backend).communicate()
    assert printed == f"{backend}\n" and (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG"), errors


PARK = """
import logging, sys
from payoff_env import *
logging.basicConfig(level="INFO")
game, budget = read_game("examples/park.csv", 3), read_budget("examples/park.csv", 40, deter_only=True)
for attacker in (None, Quantal(0.76)):
    found = solve(game, budget, attacker=attacker)
    print(found.status, round(found.value, 5))
"""


def test_a_first_small_solve_compiles_nothing(tmp_path):
    patient = "import solvers.support.compiled as compiled\ncompiled.PATIENCE = 600\n"  # on any machine
    output, notes = start(patient + PARK, NUMBA_CACHE_DIR=str(tmp_path), PAYOFF_ENV_COMPILE="").communicate()
    assert (output, notes) == ("optimal -2.65776\noptimal -4.63699\n", "")
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_large_call_is_compiled_and_says_so_without_logging_set_up(tmp_path):
    code = """
import numpy as np
from solvers.support.ordering import descending_order
print(descending_order(np.arange(5.0))[0], flush=True)
print("small done", file=__import__("sys").stderr)
print(descending_order(np.arange(50_000.0))[0])
"""
    output, notes = start(code, NUMBA_CACHE_DIR=str(tmp_path), PAYOFF_ENV_COMPILE="").communicate()
    assert output == "4\n49999\n" and notes.startswith("small done\nCompiling")


def test_late_compiling_spares_a_small_run_the_import_of_numba():
    code = "import sys, solvers.support.compiled as compiled\ncompiled.PATIENCE_BEFORE_IMPORT = 2.9\n"
    code += PLAY + "print('numba' in sys.modules)"
    assert start(code, PAYOFF_ENV_COMPILE="late").communicate() == ("0.0\nFalse\n", "")


def test_numbas_own_switch_runs_kernels_as_python(tmp_path):
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\n")
    assert start(PLAY, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).communicate() == ("0.0\n", "")
