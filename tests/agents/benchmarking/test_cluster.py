import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

pytest.importorskip("distributed")

PATIENCE = 180  # seconds, for a busy machine that also has to compile

# Dask may look up the machine's outward address. No process of this test may use any but the loopback.
LAUNCHER = """
import importlib, sys

def loopback_only(event, arguments):
    if event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple):
        if arguments[1][0] != "127.0.0.1":
            raise OSError(f"{arguments[1]} is not the loopback")

sys.addaudithook(loopback_only)
sys.exit(importlib.import_module(sys.argv.pop(1)).main())
"""

# The first worker to reach its 25th game stays in it, until the test kills that worker.
RULE = """
import os, pathlib, time
import agents

calls = 0

def rule(game, budget):
    global calls
    calls += 1
    if calls == 25 and pathlib.Path("trap").exists():
        try:
            pathlib.Path("trap").rename(f"stuck.{os.getpid()}")
            time.sleep(600)
        except FileNotFoundError:
            pass
    return agents.designer("random", seed=5)(game, budget)
"""
RUN = ["benchmark", "cluster_rule:rule", "random", "--suite", "paper-l*-10", "--games", "40", "--json"]
QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def start(module, *arguments):
            command = [sys.executable, "-c", LAUNCHER, module, *arguments]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            return process

        yield start


def wait_for(find):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def untimed(process):
    printed = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0
    return [row | {"seconds": 0} for row in json.loads(printed)["scores"]]


@pytest.mark.skipif(sys.platform == "win32", reason="a venv's python is a launcher there, with another process id")
def test_a_cluster_that_loses_a_worker_gets_the_serial_scores(tmp_path, start):
    (tmp_path / "cluster_rule.py").write_text(RULE)
    card = tmp_path / "scheduler.json"
    start("distributed.cli.dask_scheduler", *QUIET, "--port", "0", "--scheduler-file", card)
    serial = untimed(start("payoff_cli.main", *RUN))
    wait_for(lambda: card.exists() and card.read_text().endswith("}"))
    address = json.loads(card.read_text())["address"]
    assert address.startswith("tcp://127.0.0.1:")

    (tmp_path / "trap").touch()
    options = [address, *QUIET, "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path / "scratch"]
    workers = {worker.pid: worker for worker in (start("distributed.cli.dask_worker", *options) for _ in range(2))}
    run = start("payoff_cli.main", *RUN, "--scheduler", address, "--results", "run.jsonl")
    stuck = wait_for(lambda: next(tmp_path.glob("stuck.*"), None))
    wait_for(lambda: (tmp_path / "run.jsonl").read_text().count("\n") > 1)
    assert run.poll() is None
    workers[int(stuck.suffix[1:])].kill()

    assert untimed(run) == serial
    assert len(serial) == 6 and not any(row["failed"] for row in serial)
    assert (tmp_path / "run.jsonl").read_text().count("\n") == 1 + 6 * 40
