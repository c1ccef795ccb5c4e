# Each target sets up .venv first. Choose the interpreter with `make test PYTHON=python3.13`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-newest-qblox lint wheel-check schemas

demo: $(VENV)/installed
	$(BIN)/ses run configs/experiments/paper.yaml

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test-newest-qblox: $(VENV)/installed-dev
	$(BIN)/python .ci/check_newest_qblox.py

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(VENV)/installed-dev
	$(BIN)/python .ci/check_wheel.py

schemas: $(VENV)/installed
	for kind in experiment setup plan; do $(BIN)/ses schema $$kind > schemas/$$kind.json; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/installed
