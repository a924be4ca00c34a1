"""The MINI finite element in scikit-fem, with its bubbles condensed and PARDISO as its solver."""

from typing import Any, NamedTuple

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import spsolve
from skfem.models.poisson import laplace, unit_load

import fastvem as fv


class MiniSystem(NamedTuple):
    """Unknowns are u, v and p, in that order; each velocity component has its vertices, then its bubbles."""

    component: Any
    pressure: Any
    matrix: Any
    rhs: Any


def assemble(points: Any, triangles: Any, exact: fv.ExactFlow) -> MiniSystem:
    mesh = skfem.MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles.T))
    component = skfem.Basis(mesh, skfem.ElementTriMini(), intorder=4)
    pressure = component.with_element(skfem.ElementTriP1())
    a = laplace.assemble(component)
    bx, by = (skfem.BilinearForm(lambda u, q, _, i=i: -u.grad[i] * q).assemble(component, pressure) for i in range(2))
    force = exact.force(*np.asarray(component.global_coordinates()))
    loads = [skfem.LinearForm(lambda v, w: w.f * v).assemble(component, f=f) for f in force]
    matrix = sparse.bmat([[a, None, bx.T], [None, a, by.T], [bx, by, None]], format="csr")
    return MiniSystem(component, pressure, matrix, np.concatenate((*loads, pressure.zeros())))


def solve(system: MiniSystem, exact: fv.ExactFlow) -> Any:
    """(3, vertices): u, v and p."""
    component, matrix, rhs, mesh = system.component, system.matrix, system.rhs, system.component.mesh
    starts, wall = component.N * np.arange(3)[:, None], mesh.boundary_nodes()
    vertices, bubbles = (starts + np.arange(mesh.nvertices)).ravel(), (starts[:2] + component.interior_dofs).ravel()
    # A bubble couples with no other, so its block is diagonal.
    coupling = matrix[vertices][:, bubbles]
    share = coupling @ sparse.diags(1 / matrix.diagonal()[bubbles])
    matrix, rhs = matrix[vertices][:, vertices] - share @ coupling.T, rhs[vertices] - share @ rhs[bubbles]
    given = np.zeros((3, mesh.nvertices))
    given[:2, wall] = exact.velocity(*mesh.p[:, wall])
    fixed = np.r_[wall, mesh.nvertices + wall, 2 * mesh.nvertices]
    values = skfem.solve(*skfem.condense(matrix, rhs, given.ravel(), D=fixed), solver=_solver()).reshape(3, -1)
    values[2] -= np.average(values[2], weights=unit_load.assemble(system.pressure))
    return values


def _solver() -> Any:
    try:
        import pypardiso
    except ImportError:
        return spsolve
    symmetric = pypardiso.PyPardisoSolver(mtype=-2)
    return lambda matrix, rhs: symmetric.solve(sparse.triu(matrix, format="csr"), rhs)


def errors(system: MiniSystem, values: Any, exact: fv.ExactFlow) -> list[float]:
    """Relative velocity L2, velocity H1 and pressure L2 errors, without the bubbles."""
    basis = system.pressure
    (x, y), (u, v, p) = np.asarray(basis.global_coordinates()), map(basis.interpolate, values)
    pressure = exact.pressure(x, y) - np.average(exact.pressure(x, y), weights=basis.dx)
    pairs = ((u, v), exact.velocity(x, y)), ((*u.grad, *v.grad), exact.gradient(x, y)), (p, pressure)
    return [
        float(np.sqrt(np.sum(np.subtract(a, b) ** 2 * basis.dx) / np.sum(np.square(b) * basis.dx))) for a, b in pairs
    ]
