PYTHON ?= python3
PETSC_DIR ?= /usr/lib/petsc
PETSC_VERSION ?= 3.18.5
BIN := .venv/bin

.PHONY: demo test test-slow coverage test-checked mutations lint reference figures bench-quick bench \
	bench-tiny docs paper paper-quick test-mpi bench-mpi

demo: .venv/.core
	$(BIN)/python examples/cylinder.py

TEST := $(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder

test: .venv/.dev
	$(TEST) -m "not mpi and not slow"

test-slow: .venv/.dev
	$(TEST) -m slow

# Both, with real meshers and a table of the lines that they miss.
coverage: .venv/.meshers
	PYTEST_ADDOPTS="--cov --cov-report=" $(MAKE) test
	PYTEST_ADDOPTS="--cov --cov-append" $(MAKE) test-slow

# Kernels have no bounds checks of their own.
test-checked: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -q -k "not test_rates"
	NUMBA_DISABLE_JIT=1 $(BIN)/python -m pytest -q tests/kernels

mutations: .venv/.dev
	$(BIN)/python tests/mutations.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src kernels

reference: .venv/.dev
	$(BIN)/python -m benchmarks.reference

# The manual as a site, in build/site. Any warning fails it.
docs: .venv/.docs
	$(BIN)/python -m mkdocs build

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

paper: .venv/.paper
	$(BIN)/python -m benchmarks.paper

paper-quick: .venv/.paper
	$(BIN)/python -m benchmarks.paper --quick

test-mpi: .venv/.debian-petsc
	$(BIN)/python -m pytest -m mpi

bench-mpi: .venv/.debian-petsc
	$(BIN)/python -m benchmarks.mpi

# Not in the dev extra, since some platforms have no wheel. Where one cannot be loaded, its tests skip.
.venv/.meshers: | .venv/.dev
	$(BIN)/python -m pip install --quiet gmsh pygmsh netgen-mesher
	@touch $@

# petsc4py must match Debian 12's PETSc, and that version builds only with these older tools.
.venv/.debian-petsc: | .venv/.dev
	$(BIN)/python -m pip install --quiet mpi4py wheel "cython<3" "setuptools<66"
	PETSC_DIR=$(PETSC_DIR) $(BIN)/python -m pip install --quiet --no-build-isolation --no-deps petsc4py==$(PETSC_VERSION)
	@touch $@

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
