"""The multifrontal solver against SuperLU and dense algebra, and the ordering that it stands on."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastvem as fv
from benchmarks.workloads import graded, uniform
from fastvem.mesh import parts_of
from fastvem.solvers import multifrontal, ordering
from fastvem_kernels.sparse.graph import node_graph
from fastvem_kernels.sparse.multifrontal.tree import elimination_tree
from fastvem_kernels.sparse.scatter import BlockMatrix
from support import cells_of, on_coarse_cells, side_by_side

OPEN, MOVING = fv.Pressure(lambda x, y: x - y), fv.Velocity(lambda x, y: (y, x))
CONDITIONS = [
    None,
    MOVING,
    {"left": MOVING, "right": OPEN},
    {"left": OPEN, "right": OPEN, "top": fv.Slip()},
    {"left": OPEN, "right": OPEN, "top": OPEN},
    {"left": OPEN, "right": fv.Traction((1, 0))},  # unsymmetric
    {"left": fv.Periodic("right"), "top": fv.Slip()},
]


def holed(size, seed):
    grid = fv.generate.squares(size + 2)
    row, column = np.divmod(np.arange(grid.n_cells), size + 2)
    inner = (np.minimum(row, column) > 0) & (np.maximum(row, column) <= size)
    holes = inner & (row % 2 == 1) & (column % 2 == 1) & (np.random.default_rng(seed).random(grid.n_cells) < 0.6)
    return fv.Mesh(grid.points, np.array(cells_of(grid))[~holes])


def with_pores(size, seed):
    pores = (fv.generate.voronoi(n, seed=seed, box=(0.2, 0.8, 1 + n, 1.5 + n)) for n in (1, size + 1))
    lid = fv.generate.squares(2, box=(0, 1, 30, 31))
    return fv.Mesh(*side_by_side(fv.generate.hexagons(size + 1), *pores, lid))


MESHES = [
    lambda size, seed: fv.generate.voronoi(size**2 + 8, seed=seed),
    lambda size, seed: fv.generate.random_polygons(size * 3 + 8, seed=seed),
    lambda size, seed: fv.Mesh(*graded(size + 2, seed)),
    holed,
    with_pores,
]


def agree(problem):
    ours, theirs = problem.solve("multifrontal"), problem.solve("superlu")
    for name in ("velocity", "pressure"):
        expected = getattr(theirs, name)
        np.testing.assert_allclose(getattr(ours, name), expected, rtol=0, atol=1e-8 * np.abs(expected).max() + 1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("make", MESHES, ids=["voronoi", "random", "graded", "holed", "pores"])
@given(st.integers(1, 9), st.integers(0, 999), st.integers(1, 4), st.sampled_from(CONDITIONS), st.integers(1, 7))
@on_coarse_cells
def test_agrees_with_superlu(make, size, seed, order, boundary, threads):
    mesh = make(size, seed)
    if make is with_pores and boundary is CONDITIONS[-1]:
        boundary = {"top": fv.Slip()}
    elif boundary is CONDITIONS[-1]:
        mesh = mesh.make_periodic("left", "right")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(multifrontal, "thread_count", lambda: threads)
        patch.setattr(multifrontal, "_SERIAL_BELOW", 0)
        agree(fv.Stokes(mesh, order=order, body_force=lambda x, y: (np.sin(y), x), boundary=boundary))


@pytest.mark.parametrize("order", range(1, 11))
@pytest.mark.parametrize("boundary", [MOVING, {"left": OPEN, "top": OPEN}])
def test_a_single_cell(order, boundary):
    agree(fv.Stokes(fv.generate.squares(1), order=order, body_force=(1, 2), boundary=boundary))


def test_fronts_of_many_strips():
    agree(fv.Stokes(fv.generate.hexagons(14), order=4, body_force=lambda x, y: (y * y, 0), boundary=MOVING))


@pytest.mark.parametrize("condense", ["bubbles", "none"])
def test_only_the_interior_system(condense):
    with pytest.raises(fv.ProblemError, match="condense='interior'"):
        fv.Stokes(fv.generate.squares(2)).solve("multifrontal", condense)


@pytest.mark.parametrize("diagonal", [(1, -1, -1), (1, 1, 1), (1, 1, 0)])
def test_a_failed_pivot(diagonal):
    matrix = BlockMatrix(np.arange(2), np.zeros(1, np.int32), np.diag(diagonal)[None].astype(float))
    with pytest.raises(fv.SolverError, match="pivot"):
        multifrontal.Multifrontal(matrix).factorise(matrix, None)


def test_the_tree_predicts_the_fill_of_a_dense_cholesky():
    mesh = fv.generate.voronoi(40)
    starts, neighbours = node_graph(*parts_of(mesh).cells[1:3], len(mesh.points), upper=False)
    order = np.random.default_rng(0).permutation(len(mesh.points))
    dense = np.diag(np.diff(starts) + 1.0)
    dense[np.repeat(np.arange(len(order)), np.diff(starts)), neighbours] = -1
    factor = np.tril(np.linalg.cholesky(dense[order][:, order]), -1) != 0
    tree = elimination_tree(starts, neighbours, order)
    np.testing.assert_array_equal(tree.below, factor.sum(axis=0))
    np.testing.assert_array_equal(tree.parent[:-1], factor.argmax(axis=0)[:-1])


@pytest.mark.parametrize(("make", "weight", "metis"), [(uniform, 125, False), (graded, 1, False), (graded, 125, True)])
def test_metis_runs_only_where_it_pays(monkeypatch, make, weight, metis):
    pytest.importorskip("pymetis")
    calls, real = [], ordering._metis_order
    monkeypatch.setattr(ordering, "_metis_order", lambda *graph: calls.append(1) or real(*graph))
    mesh = fv.Mesh(*make(60))
    found = ordering.dissect(*parts_of(mesh).cells[:3], mesh.areas, weight)
    assert bool(calls) == metis
    assert sorted(found.vertices) == list(range(61**2))
    # George's dissection of an n × n grid leaves 31/4 n² log2 n entries.
    assert found.tree.blocks < 31 / 4 * 61**2 * np.log2(61)


def test_straight_cuts_serve_where_metis_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr(ordering, "_METIS_TIME", 0)
    agree(fv.Stokes(fv.Mesh(*graded(10)), body_force=(1, 2), boundary=MOVING))
