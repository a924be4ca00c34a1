PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reference figures bench-quick bench bench-tiny

demo: .venv/.core
	$(BIN)/python examples/cylinder.py

test: .venv/.dev
	$(BIN)/python -m pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src kernels

reference: .venv/.dev
	$(BIN)/python -m benchmarks.reference

figures: .venv/.dev
	$(BIN)/python docs/figures.py

SPEED := $(BIN)/python -m pytest -q --benchmark-columns=min,max

bench-quick: .venv/.dev
	$(SPEED) benchmarks/speed/test_phases.py

bench: .venv/.bench
	mkdir -p build
	$(SPEED) benchmarks/speed --ignore benchmarks/speed/test_phases.py --benchmark-quiet --benchmark-json build/speed.json
	$(BIN)/python -m benchmarks.speed.report build/speed.json

# Only to see that the quick suite still runs.
bench-tiny: .venv/.dev
	$(SPEED) benchmarks/speed/test_phases.py --tiny --benchmark-disable

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fastvem needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

# One stamp for each extra.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	@touch $@
