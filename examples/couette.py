"""Couette flow against its exact solutions: plane shear, and a circle that turns inside a fixed one."""

import numpy as np
import shapely

import fastvem as fv

VISCOSITY = 0.5


def plane() -> dict[str, tuple[float, float]]:
    shear = fv.Velocity(lambda x, y: (y, 0))
    flow = fv.Stokes(fv.generate.random_polygons(30), viscosity=VISCOSITY, boundary=shear).solve()
    sides = {"bottom": (0, 1), "top": (0, -1), "left": (1, 1), "right": (1, -1)}
    return {f"shear force, {side}": (flow.force(side)[axis], sign * VISCOSITY) for side, (axis, sign) in sides.items()}


def circular(cells: int, a: float = 1, b: float = 2, rate: float = 3) -> dict[str, tuple[float, float]]:
    centre = shapely.Point(0, 0)
    mesh = fv.generate.voronoi(cells, centre.buffer(b) - centre.buffer(a), lloyd=5).curved()
    turning = fv.Velocity(lambda x, y: (-rate * y, rate * x))
    flow = fv.Stokes(mesh, order=2, viscosity=VISCOSITY, boundary={"hole0": turning}).solve()
    exact = -4 * np.pi * VISCOSITY * rate * a**2 * b**2 / (b**2 - a**2)
    return {"torque": (flow.torque("hole0", about=(0, 0)), exact)}


def compare(cells: int = 1000) -> dict[str, tuple[float, float]]:
    return plane() | circular(cells)


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
