"""The cylinder of Schäfer and Turek, and the cavity at Re = 1000: the flows with inertia that have known digits."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.interpolate import CubicSpline

import fastvem as fv

STEADY_FORCE = np.array((5.57953523384, 0.010618948146)) / 500  # 2D-1
LARGEST_FORCE = np.array((2.950921575, 0.47795)) / 20  # 2D-3, by John
POST = shapely.Point(0.2, 0.2).buffer(0.05)


def problem(order: int, near: float, far: float, peak: object) -> fv.NavierStokes:
    """`near` and `far` are the cells' sizes on the cylinder and in its wake. Towards the outlet they grow."""

    def size(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.minimum(near + 0.4 * np.abs(np.hypot(x - 0.2, y - 0.2) - 0.05), far * np.maximum(1, 0.3 + x))

    mesh = fv.generate.graded(shapely.box(0, 0, 2.2, 0.41) - POST, size).with_boundary("post", POST)
    ends = {"left": fv.Inflow(peak), "right": fv.Pressure(0)}
    return fv.NavierStokes(mesh, order=order, density=1, viscosity=1e-3, boundary=ends)


def rising_and_falling(time: float) -> float:
    """The peak of the inflow in 2D-3."""
    return 1.5 * np.sin(np.pi * time / 8)


def forces_of(flows: Iterator[fv.Flow]) -> np.ndarray:
    return np.array([flow.force("post") for flow in flows])


def largest(forces: np.ndarray) -> np.ndarray:
    """Of forces (n, 2) at even times, between the samples too."""
    counts = np.arange(len(forces))
    return CubicSpline(counts, forces)(np.linspace(0, counts[-1], 50 * len(forces))).max(axis=0)
