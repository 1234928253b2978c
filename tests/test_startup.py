"""First runs, in new processes."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PLAY = """
import logging, solvers
logging.basicConfig(level="INFO")
print(solvers.equilibrium(solvers.Game([1, 1], [-1, -1], [1, 1], [-1, -1])).defender_value)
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


def test_importing_loads_no_heavy_library():
    code = "import sys, agents, payoff_env; print({'numba', 'scipy', 'matplotlib', 'torch', 'pulp'} & set(sys.modules))"
    assert start(code).communicate()[0] == "set()\n"


def test_a_file_that_hides_our_solvers_is_named(tmp_path):
    (tmp_path / "solvers.py").touch()
    assert "solvers.py hides payoff-env's own package" in start("import payoff_env", tmp_path).communicate()[1]


def test_a_solve_does_not_wait_for_scipys_linear_algebra_but_leaves_it_usable():
    code = """
import sys
from payoff_cli.main import main
status = main("solve examples/park.csv --norm l0 --budget 1".split())
loaded = "scipy.linalg" in sys.modules
import scipy.linalg.cython_blas
print(status, loaded)
"""
    assert start(code).communicate()[0].endswith("0 False\n")
