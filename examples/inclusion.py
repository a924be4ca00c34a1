"""A stiff circular inclusion in pure shear, against the exact solution. The pressure jumps at its rim."""

import numpy as np
import shapely

import fastvem as fv

CONTRAST = 1e3  # the inclusion's viscosity, where that of the matrix is 1. Its radius is 1.
A = (CONTRAST - 1) / (CONTRAST + 1)


def outside(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The velocity of ψ = x y (1 − 2A / r² + A / r⁴), which is (x, −y) far away."""
    s = 1 / (x**2 + y**2)
    factor, slope = 1 - 2 * A * s + A * s**2, 4 * A * (s**2 - s**3)
    return x * (factor + slope * y**2), -y * (factor + slope * x**2)


def solve() -> fv.Flow:
    box, disc = shapely.box(-3, -3, 3, 3), shapely.Point(0, 0).buffer(1)
    regions = {"inclusion": disc, "matrix": box - disc}
    mesh = fv.generate.graded(box, lambda x, y: 0.3 * np.maximum(np.hypot(x, y), 1), regions)
    return fv.Stokes(
        mesh, order=5, viscosity={"inclusion": CONTRAST, "matrix": 1}, boundary=fv.Velocity(outside)
    ).solve()


def compare(flow: fv.Flow | None = None) -> dict[str, tuple[float, float]]:
    flow = flow or solve()
    within, beyond = flow.pressure_at(0, [1 - 1e-6, 1 + 1e-6])
    return {"strain rate inside": (flow.velocity_at(0.5, 0)[0] / 0.5, 1 - A), "pressure jump": (beyond - within, 4 * A)}


if __name__ == "__main__":
    flow = solve()
    for name, (computed, reference) in compare(flow).items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
    flow.plot("streamlines", flow.plot("pressure", cells=False)).figure.savefig("inclusion.png", dpi=80)
