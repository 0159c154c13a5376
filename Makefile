PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs figures

demo: .venv/installed
	$(BIN)/mttune experiment demo -o runs/demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site: open site/index.html. A broken link or anchor fails the build.
docs: .venv/installed-docs
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build

# The pictures in docs/figures/ that need no real data.
figures: .venv/installed
	$(BIN)/mttune experiment length-bias -o runs/length-bias
	$(BIN)/mttune experiment sweeps -o runs/sweeps
	cp runs/sweeps/figures/sweeps.png docs/figures/
	cd runs/length-bias/figures && cp gain-against-length.png ratio-by-objective.png bleu-against-ratio.png $(CURDIR)/docs/figures/

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e '.[docs]'
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e '.[dev]'
	touch $@ .venv/installed .venv/installed-docs
