# Each target sets up .venv for itself. Choose the interpreter with: make run PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench thesis notebook manual fingerprints

run: .venv/run.installed
	$(BIN)/wagonflow solve data/thesis-2.1.xlsx --method decomposition --out out

thesis: .venv/run.installed
	$(BIN)/python runs/thesis.py

notebook: .venv/notebook.installed out/tutorial.ipynb
	$(BIN)/jupyter lab --notebook-dir=. out/tutorial.ipynb

# Jupyter saves as it goes, so it gets a copy. One that is there already is the user's own, and is kept.
out/tutorial.ipynb:
	mkdir -p out
	cp runs/tutorial.ipynb $@

manual: .venv/run.installed
	$(BIN)/python runs/manual.py

fingerprints: .venv/run.installed
	$(BIN)/python runs/fingerprints.py

bench: .venv/run.installed
	$(BIN)/python runs/bench.py $(CASES)

test: .venv/test.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto

lint: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/run.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/notebook.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[notebook]'
	touch $@ .venv/run.installed

.venv/test.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[cluster,test,lint]'
	touch $@ .venv/run.installed
