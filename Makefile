# `make demo` and `make test` need only Python 3.11 or later. Both set up .venv first.

VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif

.PHONY: demo test lint docs docs-serve docs-refresh

demo: $(VENV)/has-mosad
	$(BIN)/mosad run DTLZ2 --objectives 3 --seed 1

# The first line compiles everything once, rather than once in each test process. Those processes
# keep the cores busy, so BLAS's own threads would only wait for each other.
test: export OPENBLAS_NUM_THREADS = 1
test: $(VENV)/has-test
	$(BIN)/mosad compile
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/has-docs
	$(BIN)/mkdocs build --strict

docs-serve: $(VENV)/has-docs
	$(BIN)/mkdocs serve --open

# The tutorials' output and pictures.
docs-refresh: $(VENV)/has-test
	$(BIN)/python scripts/refresh_docs.py

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-mosad: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	@echo > $@

$(VENV)/has-test $(VENV)/has-lint $(VENV)/has-docs: $(VENV)/has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@echo > $@
