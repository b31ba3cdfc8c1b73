PYTHON ?= python3
BIN := .venv/bin

# pip does not compile the packages here, so Python must be allowed to keep what it compiles. Otherwise every
# process that the tests start would compile pandas and scipy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: bench check demo docs lint pytest test types viewers

demo: .venv/installed
	$(BIN)/geoforest demo demo-study

# Open build/docs/index.html. Any warning, such as a broken link or a malformed docstring, is an error.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs build/docs

test: check pytest

check: docs lint types

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

types: .venv/installed-test
	$(BIN)/mypy

pytest: .venv/installed-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(PYTEST_OPTIONS)

# Needs Chromium and QGIS's Python bindings. Pictures go to build/.
viewers: .venv/installed-test
	$(BIN)/pytest -m viewers

# Peers that are not installed are skipped. BENCH_OPTIONS=--full adds the large sizes.
bench: .venv/installed-test
	$(BIN)/python benchmarks/run.py build/bench $(BENCH_OPTIONS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "geoforest needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[docs]"
	touch $@ .venv/installed

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test]"
	touch $@ .venv/installed-docs .venv/installed
