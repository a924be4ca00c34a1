"""What a user chooses or waits for: the order, the solver, and the start."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import shapely
from scipy.linalg.blas import dgemm

import fastvem as fv
from fastvem.results.flow import coarseness_of
from fastvem.solvers import BACK_ENDS, LinearSolver
from fastvem_kernels.sparse.multifrontal.symbolic import matrix_tree

from ..flows import TEST_1
from ..workloads import WORKLOADS, uniform
from .families import FAMILIES, arrays_of, system_of
from .test_solves import SOLVERS

SMALL_SOLVE = "import fastvem as fv; fv.Stokes(fv.generate.hexagons(10), order={}, body_force=(1, 0)).solve()"


def solve(arrays, order, solver="auto"):
    return fv.Stokes(fv.Mesh.from_offsets(*arrays), order=order, body_force=TEST_1.force).solve(solver)


@pytest.mark.parametrize("level", range(5))
@pytest.mark.parametrize("order", range(1, 7))
def test_order(benchmark, scaled, order, level):
    arrays = arrays_of(FAMILIES["hexagons"](scaled(250 * 4**level // order**2 + 12)))
    flow = benchmark.pedantic(solve, (arrays, order), rounds=3 if level < 4 else 1, warmup_rounds=int(level == 0))
    benchmark.extra_info["error"] = flow.errors(TEST_1).velocity_h1


@pytest.mark.parametrize("solver", ["superlu", *SOLVERS])
@pytest.mark.parametrize("cells", [50, 200, 800, 3200, 12_800, 51_200])
def test_crossover(benchmark, scaled, cells, solver):
    arguments = arrays_of(FAMILIES["triangles"](scaled(cells))), 1, solver
    benchmark.extra_info["unknowns"] = benchmark.pedantic(solve, arguments, rounds=4, warmup_rounds=1).report.unknowns


@pytest.mark.parametrize("what", ["DGEMM", *WORKLOADS])
def test_flop_rate(benchmark, request, side, what):
    """The multifrontal factorisation, analysis included, counted without the zeros that it stores."""
    if what == "DGEMM":
        a = np.random.default_rng(0).random((side(4000**2),) * 2).T
        benchmark.extra_info["flops"] = 2.0 * len(a) ** 3
        benchmark.pedantic(dgemm, (1.0, a, a), rounds=3)
        return
    order, arrays = WORKLOADS[what]
    mesh = fv.Mesh(*(uniform(8) if request.config.getoption("--tiny") else arrays()))
    matrix = system_of(mesh, order).matrix
    benchmark.extra_info["flops"] = matrix_tree(matrix)[0].flops
    benchmark.pedantic(lambda: LinearSolver(matrix, BACK_ENDS["multifrontal"]).close(), rounds=3)


@pytest.mark.parametrize("cache", ["cold", "warm"])
@pytest.mark.parametrize("order", [1, 2])
def test_start(benchmark, tmp_path, order, cache):
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(tmp_path)} if cache == "cold" else {})
    command, options = [sys.executable, "-c", SMALL_SOLVE.format(order)], {"env": environment, "check": True}
    benchmark.pedantic(subprocess.run, (command,), options, rounds=1 if cache == "cold" else 4)


@pytest.mark.parametrize("what", ["check", "solve"])
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("cells", [1000, 20_000])
def test_coarseness(benchmark, scaled, cells, order, what):
    """The check for coarse cells, beside the solve that includes it, in a channel with ten posts."""
    posts = shapely.union_all([shapely.Point(0.2 + 0.4 * i, 0.3 + 0.4 * (i % 2)).buffer(0.1) for i in range(10)])
    mesh = fv.generate.voronoi(scaled(cells), shapely.box(0, 0, 4, 1) - posts)
    problem = fv.Stokes(mesh, order=order, boundary={"left": fv.Inflow(1), "right": fv.Pressure(0)})
    work = partial(coarseness_of, problem.solve()) if what == "check" else problem.solve
    benchmark.pedantic(work, rounds=4)
