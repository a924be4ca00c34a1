"""Each family of meshes, from a wanted count of cells."""

from math import isqrt

import fastvem as fv
from fastvem.discrete.system import System
from fastvem.problems.steps import Discrete
from fastvem.runtime.progress import Progress

from ..workloads import graded

FAMILIES = {
    "triangles": lambda cells: fv.generate.triangles(isqrt(cells // 2)),
    "graded": lambda cells: fv.Mesh(*graded(isqrt(cells // 2))),
    "squares": lambda cells: fv.generate.squares(isqrt(cells)),
    "hexagons": lambda cells: fv.generate.hexagons(round((cells * 3**0.5 / 2) ** 0.5)),
    "diamonds": lambda cells: fv.generate.diamonds(isqrt(cells // 3)),
    "voronoi": fv.generate.voronoi,
    "random_polygons": fv.generate.random_polygons,
}


def arrays_of(mesh: fv.Mesh) -> tuple:
    return mesh.points, mesh.connectivity, mesh.offsets


def system_of(mesh: fv.Mesh, order: int) -> System:
    """Assembled and ordered, ready to be factorised."""
    problem = fv.Stokes(mesh, order=order)
    return Discrete(problem._statement, Progress(), "auto").assemble_stokes(None, Progress()).system
