"""A fluid that thins with shear, in a pipe, against the exact flow rate of a power law. The units are SI."""

import numpy as np

import fastvem as fv

RADIUS, LENGTH, DROP = 2e-3, 1e-2, 20.0
CONSISTENCY, INDEX = 0.017, 0.7  # about those of blood


def solve() -> fv.Flow:
    mesh = fv.generate.hexagons(6, 12, box=(0, RADIUS, 0, LENGTH))  # x is the radius
    ends = {"bottom": fv.Pressure(DROP), "top": fv.Pressure(0)}
    fluid = fv.PowerLaw(CONSISTENCY, INDEX)
    return fv.Stokes(mesh, order=3, viscosity=fluid, axisymmetric=True, boundary=ends).solve()


def compare() -> dict[str, tuple[float, float]]:
    wall_rate = (DROP * RADIUS / (2 * LENGTH * CONSISTENCY)) ** (1 / INDEX)
    return {"flow rate, m³/s": (solve().flux("top"), np.pi * RADIUS**3 * wall_rate * INDEX / (3 * INDEX + 1))}


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
