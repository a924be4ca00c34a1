"""Whole solves of Test 1, from arrays to vertex values. Contenders take turns, each in a process of its own."""

from functools import lru_cache

import pytest

from fastvem.solvers import mkl

from ..workloads import WORKLOADS, uniform
from .contenders import flattened, race
from .families import FAMILIES, arrays_of

SOLVERS = ["pardiso", "multifrontal"] if mkl.load()[0] else ["multifrontal"]
TURNS = range(3)


@lru_cache(maxsize=1)
def workload(name, tiny):
    return flattened(*(uniform(8) if tiny else WORKLOADS[name][1]()))


@pytest.mark.parametrize("contender", ["ngsolve", *SOLVERS, "skfem"])
@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(benchmark, request, name, turn, contender):
    if contender == "skfem" and name != "W1":
        pytest.skip("scikit-fem is timed on W1 only")
    race(benchmark, contender, workload(name, request.config.getoption("--tiny")), WORKLOADS[name][0], turn == 0)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("cells", [50_000, 500_000])
@pytest.mark.parametrize("turn", TURNS)
def test_growth(benchmark, scaled, turn, cells, solver):
    race(benchmark, solver, arrays_of(FAMILIES["triangles"](scaled(cells))), 1)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("family", "cells"), [("squares", 1_000_000), ("hexagons", 500_000)])
def test_size(benchmark, scaled, family, cells, solver):
    race(benchmark, solver, arrays_of(FAMILIES[family](scaled(cells))), 1)
