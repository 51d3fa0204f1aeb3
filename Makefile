PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Without bytecode, every process that a test starts would compile the packages again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest

.PHONY: install run test quick kills slurm lint bench docs

install: .venv/.has-core

run: .venv/.has-core
	$(BIN)/emjs run $(ARGS)

# The fault tests spend much of their time waiting, so three processes fill two cores.
test: .venv/.has-test
	$(PYTEST) --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

quick: .venv/.has-test
	$(PYTEST) --numprocesses auto --dist loadfile -m "not ray_or_browser" $(ARGS)

kills: .venv/.has-test
	EMJS_KILLS=20 $(PYTEST) tests/sweep/run/test_interruption.py

slurm: .venv/.has-test
	$(PYTEST) tests/sweep/cluster/under_slurm.py

bench: .venv/.has-test
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv/.has-core
	$(BIN)/python -m tools.manual

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or newer is needed." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.has-core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@ .venv/.has-core
