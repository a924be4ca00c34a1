"""The linear solvers, and the facts about their libraries that the code relies on."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import fastvem as fv
from fastvem import solvers
from fastvem.solvers import LinearSolver, choice, mkl
from fastvem_kernels.sparse.scatter import BlockMatrix
from support import DIRECT_SOLVERS, SOLVERS, errors_of, needs_mkl, polynomial_flow


def as_blocks(dense, symmetric=True):
    """A dense matrix, or its upper triangle, in 3 × 3 blocks."""
    nodes = len(dense) // 3
    rows, columns = np.triu_indices(nodes, 0 if symmetric else -nodes)
    blocks = dense.reshape(nodes, 3, nodes, 3)[rows, :, columns].copy()
    return BlockMatrix(np.searchsorted(rows, np.arange(nodes + 1)), columns.astype(np.int32), blocks, symmetric)


def quasi_definite_matrix(nodes=6):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(3 * nodes,) * 2)
    return dense + dense.T + np.diag(np.tile([20, 20, -20], nodes))


@pytest.fixture
def without_mkl(monkeypatch):
    monkeypatch.setattr(mkl, "load", lambda: (None, "not installed"))
    choice._warn_once.cache_clear()


@pytest.mark.parametrize("name", DIRECT_SOLVERS)
@pytest.mark.parametrize("quasi_definite", [True, False])
def test_back_ends_read_blocks_row_by_row(name, quasi_definite):
    dense, rhs = quasi_definite_matrix(), np.arange(18.0)
    factors = solvers.BACK_ENDS[name].analyse(matrix := as_blocks(dense)._replace(quasi_definite=quasi_definite))
    factors.factorise(matrix, None)
    np.testing.assert_allclose(factors.solve(rhs.reshape(-1, 3)).ravel(), np.linalg.solve(dense, rhs), rtol=1e-11)
    factors.close()


@pytest.mark.parametrize("name", DIRECT_SOLVERS)
@pytest.mark.parametrize("fault", ["singular", "nan"])
def test_garbage_is_never_returned(name, fault):
    dense = quasi_definite_matrix()
    if fault == "singular":
        dense[3] = dense[0]
        dense[:, 3] = dense[:, 0]
    else:
        dense[0, 4] = dense[4, 0] = np.nan
    with pytest.raises(fv.SolverError):
        LinearSolver(as_blocks(dense), solvers.BACK_ENDS[name]).solve(np.arange(18.0).reshape(-1, 3))


@pytest.mark.parametrize("name", DIRECT_SOLVERS)
@pytest.mark.parametrize("quasi_definite", [True, False])
@pytest.mark.parametrize("symmetric", [True, False])
def test_new_values_need_no_new_analysis(name, quasi_definite, symmetric):
    back_end, analyses = solvers.BACK_ENDS[name], []
    if not (symmetric or back_end.unsymmetric):
        with pytest.raises(fv.ProblemError, match="not symmetric"):
            LinearSolver(as_blocks(quasi_definite_matrix(), symmetric), back_end)
        return
    counted = replace(back_end, analyse=lambda *arguments: analyses.append(1) or back_end.analyse(*arguments))
    dense, rhs = quasi_definite_matrix(), np.arange(18.0)
    solver = LinearSolver(matrix := as_blocks(dense, symmetric)._replace(quasi_definite=quasi_definite), counted)
    for change in np.random.default_rng(1).normal(size=(2, 18, 18)):
        dense = 1e3 * (quasi_definite_matrix() + change + symmetric * change.T)
        solver.refactorise(matrix._replace(blocks=as_blocks(dense, symmetric).blocks))
        np.testing.assert_allclose(solver.solve(rhs.reshape(-1, 3))[0].ravel(), np.linalg.solve(dense, rhs), rtol=1e-11)
    assert len(analyses) == 1


@needs_mkl
def test_auto_is_pardiso():
    assert fv.Stokes(fv.generate.squares(2)).solve().report.solver == "pardiso"


@pytest.mark.usefixtures("without_mkl")
def test_auto_falls_back_with_one_warning():
    problem = fv.Stokes(fv.generate.squares(2))
    with pytest.warns(RuntimeWarning, match="MKL is missing.*SuperLU") as caught:
        names = [problem.solve().report.solver for _ in range(3)]
    assert names == ["superlu"] * 3
    assert len(caught) == 1
    assert caught[0].filename == __file__


@pytest.mark.usefixtures("without_mkl")
def test_a_named_solver_never_falls_back():
    with pytest.raises(fv.SolverError, match="needs MKL"):
        fv.Stokes(fv.generate.squares(2)).solve("pardiso")


@pytest.mark.usefixtures("without_mkl")
def test_auto_without_mkl_takes_large_systems_to_the_multifrontal_solver():
    problem = fv.Stokes(fv.generate.squares(50))
    with pytest.warns(RuntimeWarning, match="MKL is missing"):
        assert problem.solve().report.solver == "multifrontal"
    assert problem.solve(condense="bubbles").report.solver == "superlu"


@pytest.mark.parametrize("name", SOLVERS)
def test_a_nearly_singular_system_is_right_or_refused(name):
    mesh, exact = fv.generate.hexagons(8), polynomial_flow(2)
    refused = []
    for digits in range(4, 30, 2):
        try:
            assert errors_of(exact, mesh, name, order=2, pressure_stabilization=10.0**-digits).max() < 1e-3
        except fv.SolverError:
            refused.append(digits)
    # The condition number is about 1/α, so half of the digits are left at 1e-8, and none at 1e-28.
    assert 28 in refused
    assert min(refused) > (8 if name in DIRECT_SOLVERS else 4)


def test_without_petsc_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "petsc4py", None)
    with pytest.raises(fv.SolverError, match="pip install"):
        fv.Stokes(fv.generate.squares(2)).solve("petsc")
