"""Multigrid's iterations, how well "fastest" chooses, and how near a sweep comes to the memory's bandwidth."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
import pytest

import fastvem as fv
from fastvem.problems.steps import Discrete
from fastvem.runtime.crew import Crew
from fastvem.runtime.progress import Progress
from fastvem.runtime.threads import thread_count

from ..workloads import WORKLOADS, uniform
from .systems import SYSTEMS
from .test_solves import SOLVERS

pytestmark = pytest.mark.filterwarnings("ignore::fastvem.AccuracyWarning")


@lru_cache(maxsize=1)
def problem_of(name, cells):
    problem = SYSTEMS[name][0](cells)
    return problem, problem.solve("fastest").report


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("factor", [1, 4])
@pytest.mark.parametrize("name", SYSTEMS)
def test_system(benchmark, scaled, name, factor, solver):
    problem, choice = problem_of(name, scaled(factor * SYSTEMS[name][1]))
    benchmark.extra_info.update(choice=choice.solver, unknowns=choice.unknowns, iterations=None)

    def solve():
        with suppress(fv.SolverError):
            benchmark.extra_info["iterations"] = problem.solve(solver).report.iterations

    benchmark.pedantic(solve, rounds=3 if factor == 1 else 1)


@pytest.mark.parametrize("what", ["reading", *WORKLOADS])
def test_bandwidth(benchmark, request, scaled, what):
    """A sweep with its residual reads the finest matrix, its factors and their indices twice. Vectors do not count."""
    with Crew(threads := thread_count()) as crew:
        if what == "reading":
            values = np.ones((threads, scaled(10**8) // threads), np.uint32)
            benchmark.extra_info["bytes"] = values.nbytes
            benchmark.pedantic(crew.each, (lambda share: values[share].max(), threads), rounds=20)
            return
        order, arrays = WORKLOADS[what]
        problem = fv.Stokes(fv.Mesh(*(uniform(8) if request.config.getoption("--tiny") else arrays())), order=order)
        discrete = Discrete(problem._statement, Progress(), "multigrid").assemble_stokes(None, Progress())
        discrete.factorise(Progress())
        smoother = discrete._factors._factors._cycle._levels[0].smoother
        smoother.sweep(crew, b := np.ones_like(smoother.x), True, True)
        benchmark.extra_info["bytes"] = 2 * sum(array.nbytes for array in smoother._arrays)
        benchmark.pedantic(smoother.sweep, (crew, b, False, True), rounds=20)
