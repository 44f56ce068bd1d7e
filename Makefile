# make reproduce   every table and figure in quick form, in results/index.html
#                  FULL=1 for the papers' sizes, ACCEPT_TERMS=1 to download the data without
#                  being asked, FROM=folder to take them from a local copy
# make test        the tests; those on real scans skip until the data are fetched
# make lint        ruff and mypy
# make docs        the manual as a site, in build/docs
# make record      keep a FULL=1 run in data/regenerated, and rewrite the docs' tables from it
# make bench       speed and memory, beside other solvers; needs the data and 30 quiet minutes

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PEERS ?= .venv-peers

.PHONY: reproduce record test lint docs bench install install-dev

reproduce: install
	$(BIN)/python scripts/reproduce.py $(if $(filter-out 0,$(FULL)),--full) \
		$(if $(filter-out 0,$(ACCEPT_TERMS)),--accept-terms) $(if $(FROM),--from "$(FROM)")

record: install
	$(BIN)/python scripts/record.py

docs: install-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --builder html docs build/docs

test: install-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install $(PEERS)/installed
	$(BIN)/python -m benchmarks.solvers --peers $(abspath $(PEERS))/bin/python
	$(BIN)/python -m benchmarks.selection
	$(BIN)/python -m benchmarks.commands
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.association
	$(BIN)/python -m benchmarks.same_scan

install: $(VENV)/installed

install-dev: $(VENV)/installed-dev

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "jointconn needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[cluster,docs,lint,test]"
	touch $@ $(VENV)/installed

$(PEERS)/installed: benchmarks/peers-requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet --requirement $<
	touch $@
