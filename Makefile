PYTHON ?= python3
BIN := .venv/bin
CHECK_VERSION := import sys; version = sys.version_info[:2]; \
	sys.exit(None if (3, 11) <= version < (3, 15) else \
	"%s is Python %d.%d, but 3.11 to 3.14 is needed. %s" % (sys.executable, *version, sys.argv[1]))
# Without bytecode, every process that a test starts would compile the packages again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest

# If the first installation fails, the new .venv goes, so that the next try starts afresh.
define install
@$(BIN)/python -c '$(CHECK_VERSION)' 'Delete .venv, and run make again.'
$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable $(1) || \
	{ test ! -e .venv/.is-new || rm -rf .venv; exit 1; }
rm -f .venv/.is-new
endef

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
	@$(PYTHON) -c '$(CHECK_VERSION)' 'Name another, as in: make run PYTHON=python3.12'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }
	touch .venv/.is-new

.venv/.has-core: pyproject.toml constraints.txt | $(BIN)/python
	$(call install,.)
	touch $@

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(call install,'.[$*]')
	touch $@ .venv/.has-core
