"""Each phase of a solve, by order and mesh family."""

from functools import lru_cache

import numpy as np
import pytest

import fastvem as fv
from fastvem.discrete.assembly import assemble
from fastvem.discrete.nodes import Nodes
from fastvem.discrete.numbering import number
from fastvem.discrete.pattern import Pattern
from fastvem.discrete.stokes_equation import StokesEquation
from fastvem.mesh import parts_of
from fastvem.problems.materials import force_of
from fastvem.runtime.progress import Progress
from fastvem.solvers import LinearSolver, choose

from ..flows import TEST_1
from .families import FAMILIES, arrays_of, system_of

CELLS = {1: 20_000, 2: 4000, 3: 1600, 5: 500}


@lru_cache(maxsize=1)
def phases(family, order, cells):
    mesh = FAMILIES[family](cells)
    problem = fv.Stokes(mesh, order=order, body_force=TEST_1.force)
    system, solution = system_of(mesh, order), problem.solve()._solution
    back_end = choose("auto", system.unknowns)
    nodes, factors = Nodes(parts_of(mesh).topology, order), LinearSolver(system.matrix, back_end)
    return {
        "mesh": lambda: fv.Mesh.from_offsets(*arrays_of(mesh)),
        "ordering": lambda: number(nodes, np.arange(nodes.count)),
        "assembly": lambda: assemble(
            Pattern(system.numbering, True),
            StokesEquation(nodes, solution.method, solution.medium, force_of(mesh, TEST_1.force)),
            Progress(),
        ),
        "factorization": lambda: LinearSolver(system.matrix, back_end).close(),
        "solve": lambda: factors.solve(np.ones((nodes.count, 3))),
        "recovery": lambda: solution.recover(np.arange(mesh.n_cells)),
    }


@pytest.mark.parametrize("phase", ["mesh", "ordering", "assembly", "factorization", "solve", "recovery"])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("order", CELLS)
def test_phase(benchmark, scaled, phase, family, order):
    benchmark.group = f"{phase}, order {order}, {scaled(CELLS[order])} cells"
    benchmark.pedantic(phases(family, order, scaled(CELLS[order]))[phase], rounds=3, warmup_rounds=1)
