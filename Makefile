PYTHON ?= python3
BIN := .venv/bin
PYTEST := -m pytest -q -n 2 $(TESTS)

.PHONY: run test test-slow test-oldest test-newest lint docs experiments benchmarks

run: .venv/.core
	$(BIN)/jaxsec propagate

# The workers share the last files, or one would run the manual's examples alone.
test: .venv/.dev
	$(BIN)/python $(PYTEST) -m "not slow" --dist worksteal

test-slow: .venv/.dev
	$(BIN)/python $(PYTEST) -m slow --dist worksteal

# The tests in a fresh environment, with the package installed from its wheel.
test-oldest: PINS := --constraint build/oldest.txt
test-oldest test-newest: test-%:
	$(PYTHON) -m venv --clear build/$*
	$(PYTHON) .ci/oldest.py > build/oldest.txt
	build/$*/bin/python -m pip install --quiet --prefer-binary $(PINS) ".[test]"
	build/$*/bin/python -m pip list --format freeze | grep -iE '^(jax|numpy|scipy)=='
	build/$*/bin/python $(PYTEST) -m "not slow" --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy jaxsec
	$(BIN)/lint-imports

docs: .venv/.docs
	$(BIN)/mkdocs build --strict

experiments: .venv/.dev
	set -e; for script in experiments/[a-z]*.py; do echo "== $$script"; $(BIN)/python $$script; done

benchmarks: .venv/.dev
	set -e; for script in experiments/benchmarks/[a-z]*.py; do echo "== $$script"; $(BIN)/python $$script; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/.core

.venv/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	touch $@ .venv/.core
