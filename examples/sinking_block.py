"""A dense, stiff block that sinks through the mantle, in a box of sliding walls. The units are SI."""

import numpy as np
import shapely

import fastvem as fv

SIDE, HALF, X, Y = 500e3, 50e3, 250e3, 350e3  # the box's side; half the block's, and its centre
VISCOSITY, DENSITY, EXCESS, GRAVITY = 1e21, 3200, 100, 9.81
CM_PER_YEAR = 0.01 / (365.25 * 86400)
BOX, BLOCK = shapely.box(0, 0, SIDE, SIDE), shapely.box(X - HALF, Y - HALF, X + HALF, Y + HALF)


def solve(contrast: float = 1e6) -> fv.Flow:
    mesh = fv.generate.graded(BOX, regions={"block": BLOCK, "mantle": BOX - BLOCK})
    viscosity = {"block": contrast * VISCOSITY, "mantle": VISCOSITY}
    weight = {"block": (0, -(DENSITY + EXCESS) * GRAVITY), "mantle": (0, -DENSITY * GRAVITY)}
    return fv.Stokes(mesh, order=3, viscosity=viscosity, body_force=weight, boundary=fv.Slip()).solve(tolerance=3e-2)


def speed(flow: fv.Flow) -> float:
    return -flow.velocity_at(X, Y)[1]


def series(terms: int = 1000) -> float:
    """The speed at equal viscosities. A force cos(ax) sin(by) along y drives a² / (ν (a² + b²)²) times itself."""
    b = np.pi / SIDE * np.arange(1, terms)
    a = b[:, None]
    force = 16 * EXCESS * GRAVITY * np.cos(a * X) * np.sin(a * HALF) * np.sin(b * Y) * np.sin(b * HALF) / (a * b)
    return np.sum(force * a**2 / (a**2 + b**2) ** 2 * np.cos(a * X) * np.sin(b * Y)) / (VISCOSITY * SIDE**2)


def drag(sinking: float) -> float:
    """On a rigid block, which is a hole in the mesh."""
    walls = {"exterior": fv.Slip(), "hole0": fv.Velocity((0, -sinking))}
    problem = fv.Stokes(fv.generate.graded(BOX - BLOCK), order=3, viscosity=VISCOSITY, boundary=walls)
    return problem.solve(tolerance=3e-2).force("hole0")[1]


def compare(stiff: fv.Flow | None = None) -> dict[str, tuple[float, float]]:
    return {
        "equal viscosities: speed, cm/yr": (speed(solve(1)) / CM_PER_YEAR, series() / CM_PER_YEAR),
        "stiff: drag at its speed, N/m": (drag(speed(stiff or solve())), EXCESS * GRAVITY * BLOCK.area),
    }


if __name__ == "__main__":
    flow = solve()
    print(f"The stiff block sinks at {speed(flow) / CM_PER_YEAR:.3f} cm/yr.")
    for name, (computed, reference) in compare(flow).items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
