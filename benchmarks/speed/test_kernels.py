"""The cell kernels on hexagons: beside PolyDiM's, and on one thread and two."""

import numba
import numpy as np
import pytest

import fastvem as fv
from fastvem.discrete.assembly import batch_blocks
from fastvem.discrete.equation import Batch
from fastvem.discrete.medium import plain_medium
from fastvem.discrete.nodes import Nodes
from fastvem.discrete.numbering import number
from fastvem.discrete.shapes import Shape
from fastvem.discrete.stokes_equation import StokesEquation
from fastvem.mesh import parts_of
from fastvem.problems.materials import force_of
from fastvem.runtime.parallel import batches, run_parallel
from fastvem_kernels.equations.stokes import Method

CELLS = {1: 200_000, 2: 20_000, 3: 10_000}


@pytest.fixture
def set_threads():
    before = numba.get_num_threads()
    yield numba.set_num_threads
    numba.set_num_threads(before)


def hexagons(side):
    mesh = fv.generate.hexagons(side, side)
    return mesh, np.flatnonzero(np.diff(mesh.offsets) == 6)


def kernels(mesh, ids, order):
    """Matrices, load and condensation, as COO triplets."""
    nodes = Nodes(parts_of(mesh).topology, order)
    numbering, method = (
        number(nodes, np.arange(nodes.count), block_size=None),
        Method(order, 1.0, 1.0, 0.0, False, False),
    )
    parts = [part for _, part in batches(mesh.offsets, lambda corners: 5 * (corners * order) ** 2, ids)]
    equation = StokesEquation(nodes, method, plain_medium(nodes, 1.0), force_of(mesh, (1, 1)))
    jobs = [Batch(Shape(6), part, equation.on_cells(part, Shape(6))) for part in parts]
    return lambda: run_parallel(
        lambda batch: batch_blocks(numbering, equation, batch, numbering.of_cells(batch.ids, 6)), jobs, lambda _: None
    )


@pytest.mark.parametrize("contender", ["polydim", "one thread", "two threads"])
@pytest.mark.parametrize("turn", range(3))
@pytest.mark.parametrize("order", CELLS)
def test_cells(benchmark, side, set_threads, order, turn, contender):
    mesh, ids = hexagons(side(CELLS[order]))
    if contender == "polydim":
        from ..peers import polydim_cells

        ids = ids[: len(ids) // 10 + 1]
        run = polydim_cells.prepare(mesh.points[mesh.connectivity[mesh.offsets[ids, None] + np.arange(6)]], order)
    else:
        set_threads(1 if contender == "one thread" else 2)
        run = kernels(mesh, ids, order)
    benchmark.extra_info["cells"] = len(ids)
    benchmark.pedantic(run, rounds=4, warmup_rounds=1)
