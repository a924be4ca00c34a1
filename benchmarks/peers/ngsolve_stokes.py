"""Test 1 in NGSolve: the MINI element at order 1, and Taylor–Hood above.

Its "pardiso" is slower than its own Cholesky, and its "umfpack" is silently wrong with symmetric storage.
"""

from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np
from ngsolve import solvers


def outline(points: Any, triangles: Any) -> Any:
    """The edges on the unit square's sides, which NGSolve must be told. Finding them is not timed."""
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    return edges[(np.abs(points[edges].mean(axis=1) - 0.5) > 0.5 - 1e-12).any(axis=1)]


def _exact() -> tuple[Any, Any, Any, Any]:
    tau, x, y = 2 * np.pi, ng.x, ng.y
    sin_x, sin_y, cos_x, cos_y = ng.sin(tau * x), ng.sin(tau * y), ng.cos(tau * x), ng.cos(tau * y)
    u, v = sin_y * (1 - cos_x), sin_x * (cos_y - 1)
    force = tau**2 * ng.CF((sin_y * (1 - 2 * cos_x) + sin_x, sin_x * (2 * cos_y - 1) - sin_y))
    return ng.CF((u, v)), ng.CF((u.Diff(x), u.Diff(y), v.Diff(x), v.Diff(y))), tau * (cos_y - cos_x), force.Compile()


def solve_stokes(space: Any, work: Any) -> Any:
    """`space` has u, v and p, and `work` is the linear form of the loads."""
    (u, v, p), (s, t, q) = space.TnT()
    du, dv, ds, dt = map(ng.grad, (u, v, s, t))
    form = du * ds + dv * dt - (du[0] + dv[1]) * q - (ds[0] + dt[1]) * p - 1e-12 * p * q
    matrix = ng.BilinearForm(form.Compile() * ng.dx, symmetric=True, condense=True).Assemble()
    load = ng.LinearForm(work).Assemble().vec
    solution = ng.GridFunction(space)
    load.data += matrix.harmonic_extension_trans * load
    solution.vec.data = matrix.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky") * load
    solution.vec.data += matrix.harmonic_extension * solution.vec
    solution.vec.data += matrix.inner_solve * load
    return solution


def iterate_stokes(space: Any, work: Any, tolerance: float) -> Any:
    """MINRES, with the pressure's mass matrix, and for the velocity BDDC round algebraic multigrid."""
    (u, v, p), (s, t, q) = space.TnT()
    du, dv, ds, dt = map(ng.grad, (u, v, s, t))
    form = du * ds + dv * dt - (du[0] + dv[1]) * q - (ds[0] + dt[1]) * p
    matrix = ng.BilinearForm(form.Compile() * ng.dx).Assemble()
    (a, b), (c, d) = space.components[0].TnT(), space.components[2].TnT()
    laplacian = ng.BilinearForm(ng.grad(a) * ng.grad(b) * ng.dx)
    cycle = ng.Preconditioner(laplacian, "bddc", coarsetype="h1amg")
    laplacian.Assemble()
    mass = ng.BilinearForm(c * d * ng.dx).Assemble()
    parts = cycle.mat, cycle.mat, mass.mat.CreateSmoother()
    first, *others = (into @ part @ into.T for into, part in zip(space.embeddings, parts, strict=True))
    solution, load = ng.GridFunction(space), ng.LinearForm(work).Assemble().vec
    solvers.MinRes(matrix.mat, load, sum(others, first), solution.vec, 2000, False, tol=tolerance)
    return solution


def solve(points: Any, triangles: Any, edges: Any, order: int, threads: int, tolerance: float = 0) -> Any:
    ng.SetNumThreads(threads)
    with ng.TaskManager():
        grid = netgen.meshing.Mesh(dim=2)
        grid.AddPoints(np.column_stack((points, np.zeros(len(points)))))
        grid.AddElements(dim=2, index=grid.AddRegion("fluid", dim=2), data=triangles.astype(np.int32), base=0)
        grid.AddElements(dim=1, index=grid.AddRegion("wall", dim=1), data=edges.astype(np.int32), base=0)
        mesh = ng.Mesh(grid)
        component = ng.H1(mesh, order=order, dirichlet="wall")
        if order == 1:
            component.SetOrder(ng.TRIG, 3)
            component.Update()
        space = component * component * ng.H1(mesh, order=max(order - 1, 1))
        work = _exact()[3] * ng.CF(tuple(space.TestFunction()[:2])) * ng.dx
        return iterate_stokes(space, work, tolerance) if tolerance else solve_stokes(space, work)


def errors(solution: Any, order: int) -> list[float]:
    """Relative velocity L2, velocity H1 and pressure L2 errors."""
    (u, v, p), mesh = solution.components, solution.space.mesh

    def norm(field: Any) -> float:
        return float(np.sqrt(ng.Integrate(ng.InnerProduct(field, field).Compile(), mesh, order=2 * order + 4)))

    with ng.TaskManager():
        computed = ng.CF((u, v)), ng.CF((ng.grad(u), ng.grad(v))), p - ng.Integrate(p, mesh, order=order)
        return [norm(ours - exact) / norm(exact) for ours, exact in zip(computed, _exact(), strict=False)]
