"""SolCx and SolKz, the benchmarks of geodynamics: buoyancy in a box of sliding walls, with a contrast of a million."""

import numpy as np
import shapely

import fastvem as fv

AT_REST = fv.ExactFlow((0, 0), (0, 0, 0, 0), 0)


def solve(viscosity: object, buoyancy: object) -> fv.Flow:
    halves = {"weak": shapely.box(0, 0, 0.5, 1), "stiff": shapely.box(0.5, 0, 1, 1)}
    mesh = fv.generate.graded(shapely.box(0, 0, 1, 1), 0.08, halves)
    return fv.Stokes(mesh, order=5, viscosity=viscosity, body_force=buoyancy, boundary=fv.Slip()).solve()


def sol_cx() -> fv.Flow:
    return solve({"weak": 1, "stiff": 1e6}, lambda x, y: (0, np.sin(np.pi * y) * np.cos(np.pi * x)))


def sol_kz() -> fv.Flow:
    return solve(lambda x, y: 10 ** (6 * y), lambda x, y: (0, np.sin(2 * y) * np.cos(3 * np.pi * x)))


def compare() -> dict[str, tuple[float, float]]:
    # The distance from rest is the norm, and the area is 1.
    cx, kz = (flow.errors(AT_REST).velocity_l2 for flow in (sol_cx(), sol_kz()))
    # Both references are closed forms.
    return {"SolCx: rms velocity": (cx, 1.261888636425e-3), "SolKz: rms velocity": (kz, 2.521420350663e-5)}


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
