"""Water that divides at a T-junction on a microfluidic chip, in SI units. One arm is twice as long as the other."""

import numpy as np
import shapely

import fastvem as fv

VISCOSITY, WIDTH, DEPTH = 1e-3, 100e-6, 25e-6
STEM, SHORT, LONG = 400e-6, 500e-6, 1000e-6  # from the middle of the junction
RATE = 1e-9 / 60  # 1 µl/min


def solve(back_pressure: float = 0) -> fv.Flow:
    """`back_pressure` is that at the end of the short arm. The long one ends at 0."""
    arms, stem = shapely.box(-SHORT, -WIDTH / 2, LONG, WIDTH / 2), shapely.box(-WIDTH / 2, -STEM, WIDTH / 2, 0)
    mesh = fv.generate.graded(arms | stem)
    ends = {"bottom": fv.Inflow(flux=RATE / DEPTH), "left": fv.Pressure(back_pressure), "right": fv.Pressure(0)}
    floor_and_roof = 12 * VISCOSITY / DEPTH**2
    return fv.Stokes(mesh, order=6, viscosity=VISCOSITY, resistance=floor_and_roof, boundary=ends).solve()


def short_share(flow: fv.Flow) -> float:
    return DEPTH * flow.flux("left") / RATE


def compare() -> dict[str, tuple[float, float]]:
    z = np.sqrt(3) * WIDTH / DEPTH
    per_length = 12 * VISCOSITY / (WIDTH * DEPTH**3 * (1 - np.tanh(z) / z))  # a straight channel's resistance
    # If the short arm's outlet makes up for its missing length, the junction sees equal arms and halves the flow.
    balanced = solve(back_pressure=per_length * (LONG - SHORT) * RATE / 2)
    return {
        "short arm's share": (short_share(solve()), LONG / (SHORT + LONG)),
        "balanced share": (short_share(balanced), 1 / 2),
    }


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
