"""Problems that try an iterative solver in different ways, each from a wanted count of cells."""

from collections.abc import Callable
from math import isqrt

import numpy as np
import shapely

import fastvem as fv

from ..flows import TEST_1
from ..workloads import pack
from .families import FAMILIES

ENDS = {"left": fv.Pressure(1), "right": fv.Pressure(0)}


def _forced(family: str, order: int, **options: object) -> Callable[[int], fv.Stokes]:
    return lambda cells: fv.Stokes(FAMILIES[family](cells), order=order, body_force=TEST_1.force, **options)


def _mapped(mesh: fv.Mesh, heights: Callable[[np.ndarray], np.ndarray], order: int) -> fv.Stokes:
    points = np.column_stack((mesh.points[:, 0], heights(mesh.points[:, 1])))
    boundary = {"left": fv.Velocity((1, 0)), "right": fv.Pressure(0)}
    return fv.Stokes(fv.Mesh.from_offsets(points, mesh.connectivity, mesh.offsets), order=order, boundary=boundary)


def _stretched(family: str, aspect: float, order: int) -> Callable[[int], fv.Stokes]:
    return lambda cells: _mapped(FAMILIES[family](cells), lambda y: y / aspect, order)


def _layers(family: str, order: int) -> Callable[[int], fv.Stokes]:
    """The cells at both walls are 100 times as long as they are high."""
    return lambda cells: _mapped(FAMILIES[family](cells), lambda y: (1 + np.tanh(3.7 * (2 * y - 1))) / 2, order)


def _channel(cells: int) -> fv.Stokes:
    return fv.Stokes(fv.generate.voronoi(max(cells, 1000), shapely.box(0, 0, 100, 1), lloyd=3), boundary=ENDS)


def _discs(cells: int) -> fv.Stokes:
    centres, radius = pack(max(cells // 12, 40))
    solid = shapely.union_all(shapely.buffer(shapely.points(centres), radius))
    return fv.Stokes(fv.generate.graded(shapely.box(0, 0, 1, 1) - solid), order=3, boundary=ENDS)


def _periodic(cells: int) -> fv.Stokes:
    boundary = {"left": fv.Periodic("right"), "top": fv.Slip()}
    return fv.Stokes(fv.generate.squares(isqrt(cells)), order=2, body_force=TEST_1.force, boundary=boundary)


def _inclusions(contrast: float, order: int) -> Callable[[int], fv.Stokes]:
    """25 discs, as well as the cells can draw them."""

    def problem(cells: int) -> fv.Stokes:
        mesh = FAMILIES["hexagons"](cells)
        x, y = (np.add.reduceat(mesh.points[mesh.connectivity], mesh.offsets[:-1]) / np.diff(mesh.offsets)[:, None]).T
        viscosity = np.where(np.hypot(5 * x % 1 - 0.5, 5 * y % 1 - 0.5) < 0.3, contrast, 1)
        return fv.Stokes(mesh, order=order, viscosity=viscosity, body_force=TEST_1.force)

    return problem


# name: the problem, and the cells that give it some 30,000 unknowns
SYSTEMS = {
    "triangles, order 1": (_forced("triangles", 1), 20_000),
    "graded triangles, order 2": (_forced("graded", 2), 5000),
    "triangles, order 3": (_forced("triangles", 3), 3000),
    "triangles, order 5": (_forced("triangles", 5), 1500),
    "hexagons, order 1": (_forced("hexagons", 1), 5000),
    "Voronoi cells, order 2": (_forced("voronoi", 2), 2000),
    "random polygons, order 2": (_forced("random_polygons", 2), 1000),
    "hexagons, order 3": (_forced("hexagons", 3), 1200),
    "hexagons, order 5": (_forced("hexagons", 5), 700),
    "hexagons, order 10": (_forced("hexagons", 10), 300),
    "a channel 100 widths long": (_channel, 5000),
    "curved cells between discs, order 3": (_discs, 1200),
    "periodic with Slip, order 2": (_periodic, 3000),
    "pressure_stabilization=100, order 2": (_forced("hexagons", 2, pressure_stabilization=100), 2000),
    "viscosity 10^(6y), order 2": (_forced("hexagons", 2, viscosity=lambda x, y: 10 ** (6 * y)), 2000),
    "resistance 1e9, order 2": (_forced("hexagons", 2, resistance=1e9, boundary=fv.Slip()), 2000),
    "axisymmetric, order 2": (_forced("hexagons", 2, axisymmetric=True), 2000),
    **{
        f"25 inclusions of viscosity {contrast}, order {order}": (_inclusions(float(contrast), order), 8000 // order**2)
        for contrast in ("1e6", "1e-6")
        for order in (1, 2)
    },
    **{
        f"{family} of aspect {aspect}, order {order}": (_stretched(family, aspect, order), cells // order**2)
        for family, cells in (("squares", 10_000), ("triangles", 20_000))
        for aspect in (10, 100)
        for order in (1, 2)
    },
    **{
        f"boundary layers of {family}, order {order}": (_layers(family, order), cells // order**2)
        for family, cells in (("squares", 10_000), ("triangles", 20_000))
        for order in (1, 2)
    },
}
