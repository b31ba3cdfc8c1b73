PYTHON ?= python3
BIN := .venv/bin

.PHONY: bench demo test viewers

demo: .venv/installed
	$(BIN)/geoforest demo demo-study

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(PYTEST_OPTIONS)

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

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test]"
	touch $@ .venv/installed
