"""Water in a shallow microfluidic channel, in SI units. Its floor and roof act as a resistance of 12 ν / depth²."""

import numpy as np
import shapely
from scipy.special import k0, k1

import fastvem as fv

VISCOSITY, DEPTH, WIDTH, RADIUS, SPEED = 1e-3, 40e-6, 400e-6, 50e-6, 1e-3
LAYER = DEPTH / np.sqrt(12)  # the thickness of the boundary layers
WATER = {"order": 5, "viscosity": VISCOSITY, "resistance": 12 * VISCOSITY / DEPTH**2}
SQUARE = shapely.box(-WIDTH / 2, -WIDTH / 2, WIDTH / 2, WIDTH / 2)


def past_a_pillar() -> fv.Flow:
    """In a channel without side walls. Outside the pillar's layer, the exact flow is a potential one."""

    def far(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        w = SPEED * (1 - (RADIUS**2 + 2 * RADIUS * LAYER * k1(RADIUS / LAYER) / k0(RADIUS / LAYER)) / (x + 1j * y) ** 2)
        return w.real, -w.imag

    mesh = fv.generate.graded(SQUARE - shapely.Point(0, 0).buffer(RADIUS), size=DEPTH)
    return fv.Stokes(mesh, boundary={"exterior": fv.Velocity(far)}, **WATER).solve()


def compare() -> dict[str, tuple[float, float]]:
    ends = {"left": fv.Pressure(1), "right": fv.Pressure(0)}
    empty = fv.Stokes(fv.generate.graded(SQUARE, size=DEPTH), boundary=ends, **WATER).solve()
    rate, z = DEPTH**3 / (12 * VISCOSITY) * (1 - 2 * LAYER / WIDTH * np.tanh(WIDTH / (2 * LAYER))), RADIUS / LAYER
    drag = 2 * np.pi * VISCOSITY * SPEED * DEPTH * (z**2 + 2 * z * k1(z) / k0(z))
    return {
        "flow rate at 1 Pa, m³/s": (DEPTH * empty.flux("right"), rate),
        "drag on a pillar, N": (DEPTH * past_a_pillar().force("hole0")[0], drag),
    }


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
    flow = past_a_pillar()
    flow.plot("streamlines", flow.plot("speed", cells=False)).figure.savefig("shallow_channel.png", dpi=80)
