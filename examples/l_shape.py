"""A re-entrant corner. Its flow is singular, so on uniform meshes every order converges at the rate λ."""

import numpy as np

import fastvem as fv

# λ is the least positive root of sin(λω) + λ sin ω = 0.
LAMBDA, OMEGA = 0.54448373678246, 3 * np.pi / 2


def psi(angle: np.ndarray, derivative: int) -> np.ndarray:
    """cos(λω) sin(mθ)/m − cos(mθ) at m = 1 + λ, less the same at m = 1 − λ; or a derivative of that."""
    m = np.array([[1 + LAMBDA], [1 - LAMBDA]])
    phase = m * angle + derivative * np.pi / 2
    return np.subtract(*m**derivative * (np.cos(LAMBDA * OMEGA) * np.sin(phase) / m - np.cos(phase)))


def corner_flow(x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
    r, angle = np.hypot(x, y), np.arctan2(-x - y, y - x) + OMEGA / 2
    (f, f1, f2, f3), out, round_ = [psi(angle, n) for n in range(4)], np.array([x, y]), np.array([-y, x])
    r = np.maximum(r, 1e-100)
    velocity = r ** (LAMBDA - 1) * (f1 * out - (1 + LAMBDA) * f * round_)
    by_angle = r ** (LAMBDA - 1) * ((f2 + (1 + LAMBDA) * f) * out - LAMBDA * f1 * round_)
    gradient = (LAMBDA * velocity[:, None] * out + by_angle[:, None] * round_) / r**2
    pressure = -(r ** (LAMBDA - 1)) * ((1 + LAMBDA) ** 2 * f1 + f3) / (1 - LAMBDA)
    return {"velocity": velocity, "gradient": gradient.reshape(4, -1), "pressure": pressure}


EXACT = fv.ExactFlow(
    *(lambda x, y, part=part: corner_flow(x, y)[part] for part in ("velocity", "gradient", "pressure"))
)


def solve(n: int) -> fv.Flow:
    square = fv.generate.triangles(2 * n, box=(-1, 1, -1, 1))
    triangles = square.connectivity.reshape(-1, 3)
    x, y = square.points[triangles].mean(axis=1).T
    mesh = fv.Mesh(square.points, triangles[(x < 0) | (y > 0)]).dual()
    return fv.Stokes(mesh, order=2, boundary=fv.Velocity(EXACT.velocity)).solve()


def compare(n: int = 32) -> dict[str, tuple[float, float]]:
    coarse, fine = (solve(size).errors(EXACT).velocity_h1 for size in (n, 2 * n))
    return {"rate in H1": (np.log2(coarse / fine), LAMBDA)}


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
