"""The manual's examples print what it shows, and its links lead somewhere.

Python blocks and the `$ payoff-env` lines of console blocks run in the page's order. Long commands go in sh blocks.
The lines under a command, and a Python block's lines that start with `# >`, must be printed in that order: see
`tests/shown_output.py`. A csv block with a title is saved under that name.
"""

import doctest
import importlib
import inspect
import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout

import pytest

from payoff_cli.main import main
from tests.paths import ROOT
from tests.shown_output import first_missing

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    fenced = r'^```(python|console|csv title="[^"]+")\n(.*?)^```'
    return re.findall(fenced, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def check_output(shown, function, *arguments):
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
        status = function(*arguments)
    assert not status, printed.getvalue()
    assert first_missing(shown, printed.getvalue()) is None, printed.getvalue()


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    namespace = {"__name__": "__main__"}
    for language, text in examples(page):
        if language == "python":
            shown = "\n".join(re.findall(r"^# ?> (.*)", text, re.MULTILINE))
            check_output(shown, exec, compile(text, page.name, "exec"), namespace)
        elif language == "console":
            for line, shown in re.findall(r"^\$ payoff-env (.*)((?:\n(?!\$).*)*)", text.replace("\\\n", " "), re.M):
                check_output(shown, main, shlex.split(line, comments=True))
        else:
            (tmp_path / language.split('"')[1]).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("Value   -4.64\n...\nStatus: ... (12 sites)", None),
        ("Value -4.7", None),
        ("Value -4.75", "Value -4.75"),
        ("Value 4.64", "Value 4.64"),
        ("Worth -4.64", "Worth -4.64"),
        ("Status: optimal (13 sites)", "Status: optimal (13 sites)"),
        ("Spent 40\nValue -4.64", "Value -4.64"),
    ],
)
def test_output_that_is_shown_wrongly_is_found(shown, missing):
    assert first_missing(shown, "Value -4.636992\nSpent 40\nStatus: optimal (12 sites)") == missing


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def public_names():
    for package in ("payoff_env", "agents", "agents.learning"):
        for name in importlib.import_module(package).__all__:
            if not name.isupper():
                yield package, name


@pytest.mark.parametrize(("package", "name"), list(public_names()))
def test_every_public_name_has_an_example_that_runs(package, name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(importlib.import_module(package), name))
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert tried and not failed


def test_the_site_builds_strictly(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    reference = (tmp_path / "api.html").read_text(encoding="utf-8")
    assert [name for package, name in public_names() if f'id="{package}.{name}"' not in reference] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_demo_ranks_the_exact_design_first(capsys):
    runpy.run_path(str(ROOT / "examples" / "demo.py"))
    output = capsys.readouterr().out
    rewards = {name: float(reward) for name, reward in re.findall(r"(\w+) design .* reward +(\S+)", output)}
    assert rewards["no"] == 0 and rewards["exact"] > max(0, rewards["random"])
    assert "Status: optimal" in output and "learned" in output
