PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test clean

demo: .venv/core-installed .venv/kernels-fresh
	$(BIN)/python examples/demo.py

test: .venv/dev-installed .venv/kernels-fresh
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n 2

# Numba notices a change to a kernel's own file, but not to the kernels that it calls.
clean:
	find solvers payoff_env agents -name '*.nb[ic]' -delete

# So any change to the source clears the cache.
.venv/kernels-fresh: $(shell find solvers payoff_env agents -name '*.py') | $(BIN)/python
	$(MAKE) -s clean
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ .venv/core-installed
