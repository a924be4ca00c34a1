"""W5 in NGSolve, tuned by hand: true circles, a size in each throat, and Taylor–Hood cells of order 4."""

from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshingParameters
from scipy.spatial import KDTree

from .ngsolve_stokes import solve_stokes

ORDER = 4


def _mesh(centres: Any, radius: float) -> Any:
    geometry = SplineGeometry()
    geometry.AddRectangle((0, 0), (1, 1), bcs=("wall", "right", "wall", "left"))
    for centre in centres:
        geometry.AddCircle(tuple(centre), radius, leftdomain=0, rightdomain=1, bc="wall")
    parameters = MeshingParameters(curvaturesafety=3, grading=0.9)
    # Wider throats would ask for no less than the curvature does.
    for a, b in centres[KDTree(centres).query_pairs(2.5 * radius, output_type="ndarray")]:
        x, y = (a + b) / 2
        parameters.RestrictH(x=x, y=y, z=0, h=0.5 * np.sqrt((np.hypot(*(a - b)) - 2 * radius) * radius))
    mesh = ng.Mesh(geometry.GenerateMesh(mp=parameters))
    mesh.Curve(ORDER)
    return mesh


def flux(centres: Any, radius: float, threads: int) -> float:
    """As with fastvem's `Pressure`, the flow crosses the two ends at right angles."""
    ng.SetNumThreads(threads)
    with ng.TaskManager():
        mesh = _mesh(centres, radius)
        along, across = (ng.H1(mesh, order=ORDER, dirichlet=fixed) for fixed in ("wall", "wall|left|right"))
        space = along * across * ng.H1(mesh, order=ORDER - 1)
        solution = solve_stokes(space, space.TestFunction()[0] * ng.ds("left"))
        return float(ng.Integrate(solution.components[0], mesh, definedon=mesh.Boundaries("right")))
