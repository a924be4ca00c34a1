"""The cylinder of Schäfer and Turek, and the cavity at Re = 1000: the flows with inertia that have known digits."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.interpolate import CubicSpline

import fastvem as fv

STEADY_FORCE = np.array((5.57953523384, 0.010618948146)) / 500  # 2D-1
LARGEST_FORCE = np.array((2.950921575, 0.47795)) / 20  # 2D-3, by John
UNSTEADY_MESH, EVERY = (5, 0.035, 0.14), 0.025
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


def _steady_cylinder() -> dict[str, tuple[float, float]]:
    flow = problem(6, 0.025, 0.15, 0.3).solve()
    (drag, lift), (front, back) = 500 * flow.force("post"), flow.pressure_at([0.15, 0.25], 0.2)
    known = 500 * STEADY_FORCE
    return {"drag": (drag, known[0]), "lift": (lift, known[1]), "pressure difference": (front - back, 0.11752016697)}


def _shedding() -> dict[str, tuple[float, float]]:
    every, end = 0.0125, 7
    forces = forces_of(problem(*UNSTEADY_MESH, 1.5).evolve(end, every=every))[-round(1.5 / every) :]
    lift = CubicSpline(every * np.arange(len(forces)), forces[:, 1])
    zeros = lift.roots(extrapolate=False)
    period = np.diff(zeros[lift(zeros, 1) > 0]).mean()
    return {"Strouhal number": (0.1 / period, 0.30184), "drag, largest": (20 * largest(forces)[0], 3.2274)}


def _rising_and_falling() -> dict[str, tuple[float, float]]:
    found = largest(forces_of(problem(*UNSTEADY_MESH, rising_and_falling).evolve(8, every=EVERY)))
    return dict(zip(("drag, largest", "lift, largest"), 20 * np.column_stack((found, LARGEST_FORCE)), strict=True))


def _cavity() -> dict[str, tuple[float, float]]:
    grid = fv.generate.squares(28)
    mesh = fv.Mesh.from_offsets(np.sin(np.pi * grid.points / 2) ** 2, grid.connectivity, grid.offsets)
    flow = fv.NavierStokes(mesh, order=4, density=1000, boundary={"top": fv.Velocity((1, 0))}).solve()
    x, y = np.meshgrid(np.linspace(0.51, 0.55, 201), np.linspace(0.55, 0.59, 201))
    return {"least ψ": (flow.stream_function_at(x, y).min(), -0.1189366)}


# Name: what it gives beside the references, and the relative tolerances, as in `reference.TOLERANCES`.
LONG_RUNS = {
    "cylinder 2D-1": (_steady_cylinder, {"drag": 1e-6, "": 1e-4}),
    "cavity, Re = 1000": (_cavity, {"": 1e-5}),
    "cylinder 2D-2": (_shedding, {"": 1e-2}),
    "cylinder 2D-3": (_rising_and_falling, {"drag": 1e-3, "lift": 2e-2}),
}
