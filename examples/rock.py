"""The permeability of a segmented image of a rock, in m². The image is made here, and repeats in x and y."""

import numpy as np
from scipy.ndimage import gaussian_filter

import fastvem as fv

PIXELS, PIXEL = 128, 2e-6


def rock(porosity: float = 0.65, seed: int = 0) -> np.ndarray:
    """True in the pores. Smoothed noise stands in for a scan."""
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(PIXELS, PIXELS)), sigma=5, mode="wrap")
    return noise < np.quantile(noise, porosity)


def solve(pores: np.ndarray) -> list[fv.Flow]:
    """The flows under a unit force along x and along y, at unit viscosity."""
    mesh = fv.generate.from_image(pores, pixel=PIXEL)
    problem = fv.Stokes(mesh, order=3, boundary={"left": fv.Periodic("right"), "bottom": fv.Periodic("top")})
    with problem.factorize() as factors:
        return [factors.solve(body_force=force) for force in ((1, 0), (0, 1))]


def permeability(pores: np.ndarray) -> np.ndarray:
    """K in Darcy's law, mean velocity = K f / ν. The mean is over grains and pores alike."""
    return np.column_stack([flow.velocity_integral() for flow in solve(pores)]) / (pores.size * PIXEL**2)


def compare(of_rock: np.ndarray | None = None) -> dict[str, tuple[float, float]]:
    of_rock = permeability(rock()) if of_rock is None else of_rock
    # Fractures of slope 1/2 that fill half the image. Along them, K = porosity · aperture² / 12, and across them 0.
    row, column = np.indices((PIXELS, PIXELS))
    fractures, aperture = (column + 2 * row) % PIXELS < PIXELS / 2, PIXELS / 2 * PIXEL / np.sqrt(5)
    found, along = permeability(fractures), aperture**2 / 24
    return {
        "fractures: Kxx, m²": (found[0, 0], along * 4 / 5),
        "fractures: Kxy, m²": (found[0, 1], along * 2 / 5),
        "rock: Kxy / Kyx": (of_rock[0, 1] / of_rock[1, 0], 1),  # by the reciprocal theorem
    }


if __name__ == "__main__":
    of_rock = permeability(rock())
    print(f"permeability of the rock, m²\n{of_rock}")
    for name, (computed, reference) in compare(of_rock).items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
