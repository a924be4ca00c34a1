"""Test 1 in FEniCSx, with the elements of the NGSolve peer. It is a script for FEniCSx's own Python, under MPI.

    fenicsx_stokes.py SMALL.npz TIMED.npz ORDER TOLERANCE

A tolerance of 0 asks for MUMPS's Cholesky, and any other for MINRES with BoomerAMG and the pressure's mass matrix.
It compiles on the small mesh, and then answers each line of input with one of JSON: ready, solved, and its findings.
"""

import json
import sys
from pathlib import Path
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI

WORLD = MPI.COMM_WORLD
JIT = {"cffi_extra_compile_args": ["-O3", "-march=native"]}
DIRECT = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
ITERATIVE = {
    "ksp_type": "minres",
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "additive",
    "fieldsplit_0_ksp_type": "preonly",
    "fieldsplit_0_pc_type": "hypre",
    "fieldsplit_0_pc_hypre_boomeramg_coarsen_type": "HMIS",
    "fieldsplit_0_pc_hypre_boomeramg_interp_type": "ext+i",
    "fieldsplit_1_ksp_type": "preonly",
    "fieldsplit_1_pc_type": "sor",
}


def exact(grid: Any) -> tuple[Any, Any, Any]:
    tau, (x, y) = 2 * np.pi, ufl.SpatialCoordinate(grid)
    sin_x, sin_y, cos_x, cos_y = ufl.sin(tau * x), ufl.sin(tau * y), ufl.cos(tau * x), ufl.cos(tau * y)
    force = tau**2 * ufl.as_vector((sin_y * (1 - 2 * cos_x) + sin_x, sin_x * (2 * cos_y - 1) - sin_y))
    return ufl.as_vector((sin_y * (1 - cos_x), sin_x * (cos_y - 1))), tau * (cos_y - cos_x), force


def solve(points: Any, triangles: Any, order: int, tolerance: float) -> Any:
    grid = mesh.create_mesh(WORLD, triangles, ufl.Mesh(basix.ufl.element("P", "triangle", 1, shape=(2,))), points)
    scalar = basix.ufl.element("P", "triangle", order)
    if order == 1:
        scalar = basix.ufl.enriched_element([scalar, basix.ufl.element("Bubble", "triangle", 3)])
    velocities = fem.functionspace(grid, basix.ufl.blocked_element(scalar, shape=(2,)))
    pressures = fem.functionspace(grid, ("P", max(order - 1, 1)))
    grid.topology.create_connectivity(1, 2)
    walls = fem.locate_dofs_topological(velocities, 1, mesh.exterior_facet_indices(grid.topology))
    u, p = map(ufl.TrialFunction, (velocities, pressures))
    v, q = map(ufl.TestFunction, (velocities, pressures))
    viscous, mass = ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, p * q * ufl.dx
    return LinearProblem(
        [[viscous, -p * ufl.div(v) * ufl.dx], [-q * ufl.div(u) * ufl.dx, None if tolerance else -1e-12 * mass]],
        [ufl.dot(exact(grid)[2], v) * ufl.dx(degree=2 * order + 1), ufl.ZeroBaseForm((q,))],
        bcs=[fem.dirichletbc(fem.Function(velocities), walls)],
        P=[[viscous, None], [None, mass]] if tolerance else None,
        kind="nest" if tolerance else "mpi",
        petsc_options_prefix="stokes_",
        petsc_options=ITERATIVE | {"ksp_rtol": tolerance} if tolerance else DIRECT,
        jit_options=JIT,
    ).solve()


def errors(u: Any, p: Any, order: int) -> list[float]:
    grid = u.function_space.mesh

    def integral(field: Any) -> float:
        return WORLD.allreduce(fem.assemble_scalar(fem.form(field * ufl.dx(grid, degree=2 * order + 4))))

    velocity, pressure, _ = exact(grid)
    pairs = (u, velocity), (ufl.grad(u), ufl.grad(velocity)), (p - fem.Constant(grid, integral(p)), pressure)
    return [(integral(ufl.inner(a - b, a - b)) / integral(ufl.inner(b, b))) ** 0.5 for a, b in pairs]


def load(path: str) -> tuple[Any, Any]:
    points, connectivity, _ = np.load(path).values()
    return (points, connectivity.reshape(-1, 3)) if WORLD.rank == 0 else (points[:0], connectivity[:0].reshape(0, 3))


def answer(findings: Any) -> str:
    """Returns the next line of input."""
    WORLD.barrier()
    if WORLD.rank == 0:
        print(json.dumps(findings), flush=True)
    return WORLD.bcast(sys.stdin.readline().strip() if WORLD.rank == 0 else None)


def main() -> None:
    order, tolerance, arrays = int(sys.argv[3]), float(sys.argv[4]), load(sys.argv[2])
    solve(*load(sys.argv[1]), order, tolerance)
    answer("ready")
    solution = solve(*arrays, order, tolerance)
    with_errors = answer("solved") == "errors"
    peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024e-9
    answer({"memory": WORLD.allreduce(peak), "phases": {}, "errors": errors(*solution, order) if with_errors else None})


if __name__ == "__main__":
    main()
