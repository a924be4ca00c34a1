"""SolCx and SolKz, the benchmarks of geodynamics: buoyancy in a box of sliding walls, with a contrast of a million."""

import numpy as np
import shapely

import fastvem as fv

AT_REST = fv.ExactFlow((0, 0), (0, 0, 0, 0), 0)


def rms_velocity(mesh: fv.Mesh, viscosity: object, buoyancy: object) -> float:
    flow = fv.Stokes(mesh, order=5, viscosity=viscosity, body_force=buoyancy, boundary=fv.Slip()).solve()
    return flow.errors(AT_REST).velocity_l2  # The distance from rest is the norm, and the area is 1.


def compare() -> dict[str, tuple[float, float]]:
    halves = {"weak": shapely.box(0, 0, 0.5, 1), "stiff": shapely.box(0.5, 0, 1, 1)}
    mesh = fv.generate.graded(shapely.box(0, 0, 1, 1), 0.08, halves)
    cx = rms_velocity(mesh, {"weak": 1, "stiff": 1e6}, lambda x, y: (0, np.sin(np.pi * y) * np.cos(np.pi * x)))
    kz = rms_velocity(mesh, lambda x, y: 10 ** (6 * y), lambda x, y: (0, np.sin(2 * y) * np.cos(3 * np.pi * x)))
    # Both references are closed forms.
    return {"SolCx: rms velocity": (cx, 1.261888636425e-3), "SolKz: rms velocity": (kz, 2.521420350663e-5)}


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
