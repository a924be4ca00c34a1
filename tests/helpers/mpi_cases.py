"""Run by test_mpi.py under mpirun: `python mpi_cases.py CASE FOLDER`. Each rank leaves a file if all went well."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import fastvem as fv
from fastvem.problems import steps
from fastvem.runtime.threads import thread_count
from fastvem.solvers import BACK_ENDS, LinearSolver, petsc
from fastvem.solvers.interface import Extras
from fastvem_kernels.sparse.scatter import BlockMatrix
from material_flows import two_layers
from pairs import FEATURES, check
from support import moved, side_by_side

WORLD = MPI.COMM_WORLD
OPEN, MOVING = fv.Pressure(lambda x, y: 1 - x), fv.Velocity(lambda x, y: (y, x))


def swirl(x, y):
    return np.sin(3 * y), x * x


def problems():
    polygons = fv.generate.voronoi(60, lloyd=1)
    periodic = moved(polygons.make_periodic("left", "right"), 0.4)
    pieces = fv.Mesh(*side_by_side(polygons, fv.generate.hexagons(3, box=(2, 3, 0, 1))))
    yield polygons, {"order": 1, "boundary": MOVING}
    yield polygons, {"order": 2, "boundary": {"left": fv.Inflow(1), "right": OPEN}}
    yield polygons, {"order": 2, "viscosity": 1e21, "boundary": {"top": fv.Velocity((1, 0))}}
    yield periodic, {"order": 3, "boundary": {"left": fv.Periodic("right"), "top": fv.Slip()}}
    dropping = {"left": fv.Periodic("right", 2), "top": fv.Traction((1, 0)), "bottom": fv.Slip(0.3)}
    yield periodic, {"order": 2, "boundary": dropping}
    yield polygons, {"order": 2, "boundary": {"left": OPEN, "top": fv.Traction((0, 0))}}
    yield pieces, {"order": 2, "boundary": {"right": OPEN}}
    yield fv.generate.squares(1), {"order": 4, "boundary": MOVING}  # All ranks but one have no cells.
    yield fv.generate.triangles(1), {"order": 1, "boundary": {"top": OPEN, "right": OPEN}}


def assert_same(flow, serial):
    for ask in (
        lambda f: f.velocity,
        lambda f: f.pressure,
        lambda f: f.velocity_integral(),
        lambda f: f.stream_function,
    ):
        scale = max(np.abs(ask(serial)).max(), np.abs(serial.velocity).max())
        np.testing.assert_allclose(ask(flow), ask(serial), rtol=0, atol=1e-8 * scale)
    for theirs in WORLD.allgather(flow.velocity):
        np.testing.assert_array_equal(theirs, flow.velocity)


def matches(_):
    for mesh, options in problems():
        problem = fv.Stokes(mesh, body_force=swirl, **options)
        serial = problem.solve("superlu")
        assert_same(problem.solve("petsc"), serial)
        with fv.Stokes(mesh, **options).factorize("petsc") as factors:
            assert_same(factors.solve(body_force=swirl), serial)


def direct(folder):
    matches(folder)
    for order, condense in [*((k, "interior") for k in range(1, 11)), (3, "bubbles"), (3, "none")]:
        problem = fv.Stokes(fv.generate.hexagons(3), order=order, body_force=swirl, boundary=MOVING)
        assert_same(problem.solve("petsc", condense), problem.solve("superlu"))
    problem = fv.Stokes(fv.generate.voronoi(10), order=2, body_force=swirl)
    assert_same(problem.solve("petsc", tolerance=0.05), problem.solve("superlu", tolerance=0.05))


def materials(_):
    mesh = two_layers(fv.generate.voronoi(20, lloyd=1), 1)
    layers = {"viscosity": {"first": lambda x, y: 1 + x * y, "second": 1e3}, "resistance": {"first": 0, "second": 9}}
    for options in (
        {"order": 1, "boundary": {"top": fv.Velocity((1, 0))}},
        {"order": 2, "boundary": {"left": OPEN, "right": OPEN}},
        {"order": 3, "boundary": {"bottom": fv.Periodic("top", 2), "right": fv.Slip(0.2)}, "axisymmetric": True},
    ):
        problem = fv.Stokes(mesh, body_force=swirl, **layers, **options)
        assert_same(problem.solve("petsc"), serial := problem.solve("superlu"))
        with fv.Stokes(mesh, **layers, **options).factorize("petsc") as factors:
            assert_same(factors.solve(body_force=swirl), serial)
    with pytest.raises(fv.ProblemError, match="viscosity is -"):
        fv.Stokes(mesh, viscosity=lambda x, y: 1.9 - x - y).solve("petsc")
    with pytest.raises(fv.ProblemError, match="different problems"):
        fv.Stokes(mesh, viscosity={"first": 1, "second": 2 + WORLD.rank}).solve("petsc")


def nonlinear(_):
    mesh = two_layers(fv.generate.voronoi(20, lloyd=1), 1)
    fluids = {"viscosity": {"first": fv.PowerLaw(1, 0.5), "second": 2}, "density": {"first": 30, "second": 10}}
    for options in (
        {"density": 300, "boundary": {"top": fv.Velocity((1, 0))}},
        {"density": 30, "boundary": {"left": fv.Pressure(10), "right": OPEN}},
        fluids | {"boundary": {"bottom": fv.Periodic("top", 2), "right": fv.Slip(0.2)}, "axisymmetric": True},
    ):
        problem = fv.NavierStokes(mesh, order=2, body_force=swirl, **options)
        assert_same(problem.solve("petsc"), serial := problem.solve("superlu"))
        assert_same(problem.solve(serial, "petsc"), serial)
    with pytest.raises(fv.SolverError, match="Reynolds number"):
        fv.NavierStokes(fv.generate.squares(4), order=2, density=1e9, boundary={"top": fv.Velocity((1, 0))}).solve(
            "petsc"
        )
    with pytest.raises(fv.ProblemError, match="different problems"):
        fv.NavierStokes(mesh, density=1 + WORLD.rank).solve("petsc")


def with_each_feature(_):
    for feature in FEATURES:
        check([feature], "petsc")


def again(_):
    """New values on one pattern, symmetric or not. Each rank holds an equal share of every entry."""
    rows, columns = np.divmod(np.arange(36), 6)
    rhs, signs = np.arange(18.0), np.diag(np.tile([20, 20, -20], 6))
    for symmetric in (True, False):
        kept, solver = (rows <= columns) | (not symmetric), None
        pattern = np.searchsorted(rows[kept], np.arange(7)), columns[kept].astype(np.int32)
        for dense in np.random.default_rng(0).normal(size=(2, 18, 18)):
            dense = dense + symmetric * dense.T + signs
            matrix = BlockMatrix(
                *pattern, dense.reshape(6, 3, 6, 3)[rows[kept], :, columns[kept]] / WORLD.size, symmetric
            )
            if solver:
                solver.refactorise(matrix, Extras(np.ones(6)))
            else:
                solver = LinearSolver(matrix, BACK_ENDS["petsc"], Extras(np.ones(6)))
            np.testing.assert_allclose(solver.solve(rhs.reshape(6, 3))[0].ravel(), np.linalg.solve(dense, rhs))
        solver.close()


def single_blocks(_):
    """A batch of diagonal blocks alone, as the last one of a large matrix can be, has nothing to mirror."""
    petsc._BLOCKS_AT_ONCE = 1
    problem = fv.Stokes(fv.generate.squares(3), body_force=swirl)
    assert_same(problem.solve("petsc"), problem.solve("superlu"))


def analysis(_):
    """MUMPS's INFOG(32) is 1 if one rank did the analysis, and 2 if all did."""
    kinds, close = [], petsc.Petsc.close
    petsc.Petsc.close = lambda self: (kinds.append(self._ksp.getPC().getFactorMatrix().getMumpsInfog(32)), close(self))
    fv.Stokes(fv.generate.squares(30), body_force=swirl).solve("petsc")
    assert kinds == [int(os.environ["EXPECTED"])]


def iterative(folder):
    matches(folder)
    assert 10 < fv.Stokes(fv.generate.hexagons(20), body_force=swirl).solve("petsc").report.iterations < 300


def shares(folder):
    seen, matrices, solver = [], [], steps.LinearSolver
    steps.LinearSolver = lambda matrix, *rest: matrices.append(matrix) or solver(matrix, *rest)
    problem = fv.Stokes(fv.generate.squares(30), body_force=lambda x, y: seen.append(len(x)) or (y, 0))
    flow = problem.solve("petsc")
    assert sum(seen) == 900 * 8 // WORLD.size
    assert len(matrices[0].columns) < 1.15 * (31**2 + 2 * 30 * 31 + 2 * 900) / WORLD.size
    assert thread_count() <= max(len(set().union(*WORLD.allgather(os.sched_getaffinity(0)))) // WORLD.size, 1)
    flow.write(folder / f"flow{WORLD.rank}.vtu")


def series(folder):
    problem = fv.NavierStokes(fv.generate.squares(4), order=2, density=1, boundary=MOVING)
    last = fv.write_series(folder / f"run{WORLD.rank}.pvd", problem.evolve(0.02, 0.01, solver="petsc"))
    assert_same(last, [*problem.evolve(0.02, 0.01, solver="superlu")][-1])


class UnpicklableError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


def failures(_):
    mesh = fv.generate.squares(8)
    with pytest.raises(fv.ProblemError, match="body_force is nan"):
        fv.Stokes(mesh, body_force=lambda x, y: (np.where(x + y > 1.9, np.nan, 0), 0)).solve("petsc")

    def broken(x, y):
        if WORLD.rank == 1:
            raise UnpicklableError("my own", "fault")
        return x, y

    for problem in (
        fv.Stokes(mesh, body_force=broken),
        fv.Stokes(mesh, boundary={"top": fv.Velocity(broken), "left": OPEN}),
    ):
        with pytest.raises((UnpicklableError, fv.SolverError), match="my own fault"):
            problem.solve("petsc")
    with (
        fv.Stokes(mesh).factorize("petsc") as factors,
        pytest.raises((UnpicklableError, fv.SolverError), match="fault"),
    ):
        factors.solve(body_force=broken)
    with pytest.raises(fv.ProblemError, match="different problems"):
        fv.Stokes(fv.generate.voronoi(9, seed=WORLD.rank)).solve("petsc")
    assert fv.Stokes(mesh, body_force=swirl).solve("petsc").report.residual < 1e-10


def refused(_):
    with pytest.raises(fv.SolverError, match=os.environ["EXPECTED"]):
        fv.Stokes(fv.generate.squares(8), body_force=swirl).solve("petsc")


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))
    Path(sys.argv[2], f"passed{WORLD.rank}").touch()
