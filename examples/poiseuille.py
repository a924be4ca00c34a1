"""A tilted channel of width 1 and length 3, with a peak speed of 1: by an inflow, by pressures, and half of it."""

import numpy as np

import fastvem as fv

VISCOSITY, ANGLE = 0.1, np.radians(25)
ALONG, ACROSS = np.array([np.cos(ANGLE), np.sin(ANGLE)]), np.array([-np.sin(ANGLE), np.cos(ANGLE)])
DROP = 8 * VISCOSITY * 3


def channel(width: float) -> fv.Mesh:
    mesh = fv.generate.voronoi(60, box=(0, 3, 0, width), lloyd=2)
    mesh = mesh.with_boundary("in", lambda x, y: x < 1e-9).with_boundary("out", lambda x, y: x > 3 - 1e-9)
    mesh = mesh.with_boundary("floor", lambda x, y: y < 1e-9).with_boundary("roof", lambda x, y: y > width - 1e-9)
    return fv.Mesh.from_offsets(mesh.points @ [ALONG, ACROSS], mesh.connectivity, mesh.offsets, mesh.boundaries)


def solve(width: float, boundary: dict) -> fv.Flow:
    return fv.Stokes(channel(width), order=2, viscosity=VISCOSITY, boundary={**boundary, "out": fv.Pressure(0)}).solve()


def compare() -> dict[str, tuple[float, float]]:
    cases = {
        "inflow": (1, {"in": fv.Inflow(1)}),
        "two pressures": (1, {"in": fv.Pressure(DROP)}),
        "half, with slip": (0.5, {"in": fv.Pressure(DROP), "roof": fv.Slip()}),
    }
    # The references are from the exact solution, the parabola 4y(1 − y).
    values, point = {}, ALONG + ACROSS / 4
    for case, (width, boundary) in cases.items():
        flow = solve(width, boundary)
        values[f"{case}: speed"] = flow.velocity_at(*point) @ ALONG, 3 / 4
        values[f"{case}: pressure"] = flow.pressure_at(*point), 2 / 3 * DROP
        values[f"{case}: flux"] = flow.flux("out"), 2 / 3 * width
        values[f"{case}: wall force"] = flow.force("floor") @ ALONG, DROP / 2
    return values


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
