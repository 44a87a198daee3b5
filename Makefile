# Each target sets up what it needs in .venv. ARGS is passed on: make test ARGS="-k cache"
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: run install compile test test-all lint bench clean

run: $(VENV)/.installed
	$(BIN)/pspm $(ARGS)

install: $(VENV)/.installed-dev

# Once, and not in each test process at the same time.
compile: $(VENV)/.installed-dev
	$(BIN)/python -c 'from pspm.compute import warmup; warmup.warm_general_engine()' & \
	$(BIN)/python -c 'from pspm.compute import warmup; warmup.warm_kernels(); warmup.warm_year_classes()' && wait $$!

test: compile
	$(PYTEST) -m "not slow" $(ARGS)

test-all: compile $(VENV)/.installed-platforms
	$(PYTEST) $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) .hypothesis .mypy_cache .pytest_cache .ruff_cache build dist
	find . -name __pycache__ -prune -exec rm -rf {} +

$(VENV)/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 16) and \
		"Python 3.11 to 3.15 is needed. Name one: make PYTHON=python3.13")'
	@$(PYTHON) -c 'import platform, sys; \
		sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64") and \
		"numba has no wheels for Intel Macs. On Apple Silicon, name an arm64 Python in PYTHON.")'
	@echo "Installing into $(VENV); this takes a minute, once."
	$(PYTHON) -m venv $(VENV)
	$(PIP) --requirement requirements.txt --editable .
	@touch $@

$(VENV)/.installed-dev: requirements-dev.txt requirements-celery.txt requirements-pictures.txt $(VENV)/.installed
	$(PIP) --requirement requirements-dev.txt
	@touch $@

$(VENV)/.installed-platforms: requirements-platforms.txt $(VENV)/.installed-dev
	$(PIP) --requirement requirements-platforms.txt
	@touch $@
