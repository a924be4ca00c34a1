"""The drag in a square array of cylinders, after Sangani and Acrivos, from one periodic cell."""

import numpy as np
import shapely

import fastvem as fv

# Solid fraction: 1 / ∫ u, for ν = 1 and a unit force along x. From NGSolve at order 7 on curved meshes.
REFERENCE = {
    0.05: 15.55782,
    0.1: 24.83168,
    0.2: 51.52695,
    0.3: 102.8813,
    0.4: 217.8943,
    0.5: 532.5481,
    0.6: 1763.573,
    0.7: 13519.15,
}


def solve(fraction: float, cells: int = 2000) -> fv.Flow:
    disc = shapely.Point(0.5, 0.5).buffer(np.sqrt(fraction / np.pi))
    mesh = fv.generate.voronoi(cells, shapely.box(0, 0, 1, 1) - disc, lloyd=5).curved()
    mesh = mesh.make_periodic("left", "right").make_periodic("bottom", "top")
    periodic = {"left": fv.Periodic("right"), "bottom": fv.Periodic("top")}
    return fv.Stokes(mesh, order=2, body_force=(1, 0), boundary=periodic).solve()


def drag(fraction: float, cells: int) -> float:
    return 1 / solve(fraction, cells).velocity_integral()[0]


def compare(cells: int = 2000) -> dict[str, tuple[float, float]]:
    return {f"1 / ∫u at φ = {fraction}": (drag(fraction, cells), value) for fraction, value in REFERENCE.items()}


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
