"""The entry point: one line for whatever a user can mend, and a quick start."""

import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest

import payoff_env
from payoff_cli import commands
from payoff_cli.main import main
from tests.paths import ROOT

PARK = str(ROOT / "examples" / "park.csv")
SOLVE = ["solve", PARK, "--budget", "1", "--norm", "l0"]
COMMANDS = sorted(path.stem for path in Path(commands.__file__).parent.glob("[!_]*.py"))
SCRIPT = Path(sys.executable).with_name("payoff-env")


def solve_raises(monkeypatch, error):
    def solve(*arguments, **options):
        raise error

    monkeypatch.setattr(payoff_env, "solve", solve)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_listed_and_has_help(command, capsys):
    assert main([]) == 0
    assert f"\n  {command} " in capsys.readouterr().out
    assert main([command, "--help"]) == 0
    assert f"Usage: payoff-env {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["slove"], "slove"), (["solve"], "FILE"), ([*SOLVE, "--bugdet"], "--bugdet"), ([*SOLVE, "--gap", "x"], "--gap")],
)
def test_misuse_is_one_line(arguments, cause, capsys):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and cause in err


@pytest.mark.parametrize(
    ("error", "line"),
    [
        (ValueError("two\nlines \x1b[31m"), "two\\nlines \\x1b[31m"),
        (OSError(28, "No space left", "out.csv"), "out.csv: No space left"),
        (ImportError("run pip install it"), "run pip install it"),
        (MemoryError(), "there is not enough memory for this input"),
    ],
)
def test_a_failure_is_one_line(error, line, monkeypatch, capsys):
    solve_raises(monkeypatch, error)
    assert main(SOLVE) == 1
    assert capsys.readouterr() == ("", f"Error: {line}\n")


def test_a_bug_keeps_its_traceback(monkeypatch):
    solve_raises(monkeypatch, KeyError("bug"))
    with pytest.raises(KeyError):
        main(SOLVE)


@pytest.mark.parametrize("compiled", [False, True])
def test_ctrl_c_exits_cleanly(compiled, monkeypatch, capsys):
    (wrapped := SystemError("a kernel returned with an exception set")).__cause__ = KeyboardInterrupt()
    solve_raises(monkeypatch, wrapped if compiled else KeyboardInterrupt())
    assert main(SOLVE) == 130
    assert capsys.readouterr().err.strip() == ""


def test_the_solvers_notes_go_to_stderr_only_during_a_command(monkeypatch, capsys):
    real = payoff_env.solve

    def solve(*arguments, **options):
        logging.getLogger("solvers").info("Compiling")
        return real(*arguments, **options)

    monkeypatch.setattr(payoff_env, "solve", solve)
    assert main(SOLVE) == 0
    assert capsys.readouterr().err.startswith("Compiling\n")
    assert not logging.getLogger("solvers").handlers


def test_help_loads_nothing_heavy():
    code = "import sys; from payoff_cli.main import main; main(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "numba", "gymnasium", "matplotlib", "rich", "torch"} & set(loaded)


def test_the_installed_command_works_among_a_users_modules_and_in_an_ascii_terminal(tmp_path):
    for module in ("agents.py", "solvers.py"):
        (tmp_path / module).write_text("raise SystemExit('shadowed')")
    (tmp_path / "sites.csv").write_text("site,Rd,Pd,Ra,Pa\n北,1,-1,1,-1", encoding="utf-8")
    command = [SCRIPT, "solve", "sites.csv", "--norm", "l0", "--budget", "0"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert "\\u5317" in run.stdout and "optimal" in run.stdout
