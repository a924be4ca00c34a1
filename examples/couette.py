"""Couette flow against its exact solutions: plane shear, and a circle that turns inside a fixed one."""

import numpy as np
import shapely

import fastvem as fv

VISCOSITY = 0.5
INNER, OUTER, RATE = 1, 2, 3  # the circles' radii, and how fast the inner one turns


def plane() -> dict[str, tuple[float, float]]:
    shear = fv.Velocity(lambda x, y: (y, 0))
    flow = fv.Stokes(fv.generate.random_polygons(30), viscosity=VISCOSITY, boundary=shear).solve()
    sides = {"bottom": (0, 1), "top": (0, -1), "left": (1, 1), "right": (1, -1)}
    return {f"shear force, {side}": (flow.force(side)[axis], sign * VISCOSITY) for side, (axis, sign) in sides.items()}


def circular(cells: int = 1000) -> fv.Flow:
    centre = shapely.Point(0, 0)
    mesh = fv.generate.voronoi(cells, centre.buffer(OUTER) - centre.buffer(INNER), lloyd=5).curved()
    turning = fv.Velocity(lambda x, y: (-RATE * y, RATE * x))
    return fv.Stokes(mesh, order=2, viscosity=VISCOSITY, boundary={"hole0": turning}).solve()


def compare() -> dict[str, tuple[float, float]]:
    exact = -4 * np.pi * VISCOSITY * RATE * INNER**2 * OUTER**2 / (OUTER**2 - INNER**2)
    return plane() | {"torque": (circular().torque("hole0", about=(0, 0)), exact)}


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
