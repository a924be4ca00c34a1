"""Flows, meshes and marks that several test files use."""

import os
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import polynomial
from scipy.spatial import KDTree

import fastvem as fv
from fastvem.io.record import Curves, MeshRecord
from fastvem.mesh import generated, parts_of
from fastvem.mesh.curves import FRACTIONS, bulges_of
from fastvem.solvers import mkl

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"

needs_mkl = pytest.mark.skipif(mkl.load()[0] is None, reason="MKL is not installed")
# For what holds exactly on any mesh, and is tested on a few cells.
on_coarse_cells = pytest.mark.filterwarnings("ignore:.*the cells are too coarse:fastvem.AccuracyWarning")
PIVOTING_SOLVERS = [pytest.param("pardiso", marks=needs_mkl), "superlu"]
DIRECT_SOLVERS = [*PIVOTING_SOLVERS, "multifrontal"]
SOLVERS = [*DIRECT_SOLVERS, "multigrid"]


def polynomial_flow(degree, mesh=None, viscosity=1.0):
    """A random divergence-free velocity and a pressure of this degree, of unit size on the mesh."""
    points = np.array([[0, 0], [1, 1]]) if mesh is None else mesh.points
    (x0, y0), size = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0).max() / 2
    rng = np.random.default_rng(degree)

    def random_polynomial(top):
        powers = np.arange(top + 1)
        coefficients = rng.uniform(-1, 1, (top + 1, top + 1)) * (powers[:, None] + powers <= top)

        def derivative(x, y, by_x=0, by_y=0):
            c = polynomial.polyder(polynomial.polyder(coefficients, by_x, 1 / size, 0), by_y, 1 / size, 1)
            return polynomial.polyval2d((x - x0) / size, (y - y0) / size, c)

        return derivative

    psi, p = random_polynomial(degree + 1), random_polynomial(degree)
    weight = viscosity / size**2
    return fv.ExactFlow(
        lambda x, y: (psi(x, y, 0, 1), -psi(x, y, 1, 0)),
        lambda x, y: (psi(x, y, 1, 1), psi(x, y, 0, 2), -psi(x, y, 2, 0), -psi(x, y, 1, 1)),
        lambda x, y: weight * p(x, y),
        lambda x, y: (
            weight * p(x, y, 1, 0) - viscosity * (psi(x, y, 2, 1) + psi(x, y, 0, 3)),
            weight * p(x, y, 0, 1) + viscosity * (psi(x, y, 3, 0) + psi(x, y, 1, 2)),
        ),
    )


def problem_of(exact, mesh, **options):
    return fv.Stokes(mesh, body_force=exact.force, boundary=fv.Velocity(exact.velocity), **options)


def errors_of(exact, mesh, solver="auto", **options):
    """Velocity L2, velocity H1 and pressure L2."""
    return np.array(astuple(problem_of(exact, mesh, **options).solve(solver).errors(exact)))


def patch_error(mesh, order=2, viscosity=1.0, **options):
    """The largest relative error on a flow that the method must reproduce."""
    return errors_of(polynomial_flow(order, mesh, viscosity), mesh, order=order, viscosity=viscosity, **options).max()


def cells_of(mesh):
    return [cell.tolist() for cell in np.split(mesh.connectivity, mesh.offsets[1:-1])]


def moved(mesh, angle=0.0, scale=1.0, shift=(0, 0)):
    """The mesh turned, scaled and shifted. The sides of its old bounding box keep their names."""
    sides = {
        side: parts_of(mesh).topology.boundary.vertices[parts_of(mesh).edges(side)]
        for side in ("left", "right", "bottom", "top")
    }
    points = scale * mesh.points @ rotation(angle).T + shift
    return fv.Mesh.from_offsets(points, mesh.connectivity, mesh.offsets, sides)


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def horseshoe():
    """The unit square as a U, which is not star-shaped, and the rectangle in its slot."""
    points = [(0, 0), (1, 0), (1, 1), (0.7, 1), (0.7, 0.25), (0.3, 0.25), (0.3, 1), (0, 1)]
    return fv.Mesh(points, [range(8), [5, 4, 3, 6]])


def side_by_side(*meshes):
    """The points and cells of several meshes, with nothing merged."""
    shifts = np.cumsum([0] + [len(mesh.points) for mesh in meshes])
    cells = [np.add(cell, shift) for mesh, shift in zip(meshes, shifts, strict=False) for cell in cells_of(mesh)]
    return np.vstack([mesh.points for mesh in meshes]), cells


def public_names():
    """Name: object, for `fastvem.__all__` and what its classes and `generate` offer."""
    found = {name: getattr(fv, name) for name in fv.__all__}
    for owner in ("Mesh", "Stokes", "NavierStokes", "Flow", "generate"):
        home = getattr(fv, owner)
        names = getattr(home, "__all__", [name for name in vars(home) if not name.startswith("_")])
        found |= {f"{owner}.{name}": getattr(home, name) for name in names}
    return found


def in_new_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def bent(mesh, mapping, names):
    """The image of a mesh under mapping(x, y), with the edges of these sides or interfaces as exact curves.

    Where the image closes on itself, as a ring does, its points are merged.
    """
    parts = parts_of(mesh)
    half_edges = np.concatenate(
        [
            parts.interfaces[name] if name in parts.interfaces else parts.topology.boundary.corners[parts.edges(name)]
            for name in names
        ]
    )
    points = np.column_stack(mapping(*mesh.points.T))
    first = KDTree(points).query_ball_point(points, 1e-9 * np.ptp(points), return_sorted=True)
    same = np.array([near[0] for near in first])
    bulges = bulges_of(np.array(mapping(*parts.topology.edge_points(half_edges, FRACTIONS))))
    sides = {
        name: same[parts.topology.boundary.vertices[parts.edges(name)]] for name in ("left", "right", "bottom", "top")
    }
    if (same != np.arange(len(same))).any():
        del sides["left"], sides["right"]
    curves = Curves(same[parts.topology.vertices_of(half_edges)], bulges)
    return generated(MeshRecord(points, same[mesh.connectivity], mesh.offsets, sides, curves=curves))


def ring(mesh, inner=1.0, outer=2.0):
    """A mesh of the unit square, wound into a ring whose inner circle is "top" and whose outer one is "bottom"."""

    def wound(x, y):
        return (outer + (inner - outer) * y) * np.array((np.cos(2 * np.pi * x), np.sin(2 * np.pi * x)))

    return bent(mesh.make_periodic("left", "right"), wound, ("top", "bottom"))
