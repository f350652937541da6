PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo docs test test-all test-oldest lint

demo: $(VENV)/.installed
	$(BIN)/rampcap run paper --out results/paper
	@echo "The study copies the paper's assumptions and raw units: see docs/paper.md."

# A broken link, or a page that the index leaves out, is a warning and so fails the build.
docs: $(VENV)/.installed-docs
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site
	@echo "Open site/index.html."

test: $(VENV)/.installed-test
	$(BIN)/pytest -n auto

test-all: $(VENV)/.installed-test
	$(BIN)/pytest -n auto -m ""

# The lower bounds of these three come from pyproject.toml.
test-oldest:
	$(MAKE) test VENV=.venv-oldest \
		PINS="$$(sed -nE 's/^ *"(attrs|cattrs|pandapower)>=([0-9.]+)".*/\1==\2/p' pyproject.toml | xargs)"

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]" $(PINS)
	@touch $@
