PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
# Quick as Python, and between them they reach the kernels of every package.
UNCOMPILED := tests/released tests/solvers/test_uncompiled.py

.PHONY: coverage demo docs test test-lowest

demo: .venv/core-installed
	$(BIN)/python examples/demo.py

test: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n 2
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -n 2 $(UNCOMPILED)

docs: .venv/dev-installed
	$(BIN)/mkdocs build
	@echo Open site/index.html

# Coverage cannot see inside compiled kernels, so the quick tests run again with them as Python.
coverage: .venv/dev-installed
	$(BIN)/pytest -q -n 2 --cov --cov-report=
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -n 2 --cov --cov-append $(UNCOMPILED)

# The tests again, with each `name>=version` of pyproject.toml held at that version.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest -q -n 2

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e '.[dev]'
	touch $@ .venv/core-installed

$(LOWEST)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '[A-Za-z0-9_.-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > $(LOWEST)/floors.txt
	$(LOWEST)/bin/pip install -q -c constraints.txt -c $(LOWEST)/floors.txt -e '.[test]'
	touch $@
