"""The vortex street behind a cylinder at a Reynolds number of 100: Schäfer and Turek's case 2D-2."""

from collections.abc import Iterator

import numpy as np
import shapely

import fastvem as fv


def run(end: float = 6.0, every: float = 0.01) -> Iterator[fv.Flow]:
    cylinder = shapely.Point(0.2, 0.2).buffer(0.05)
    channel = shapely.box(0, 0, 2.2, 0.41) - cylinder
    mesh = fv.generate.graded(channel, lambda x, y: np.minimum(0.6 * np.hypot(x - 0.2, y - 0.2), 0.09))
    mesh = mesh.with_boundary("cylinder", cylinder)
    boundary = {"left": fv.Inflow(1.5), "right": fv.Pressure(0)}  # The mean speed is 1.
    return fv.NavierStokes(mesh, order=3, density=1, viscosity=1e-3, boundary=boundary).evolve(end, every=every)


def strouhal(times: np.ndarray, lifts: np.ndarray) -> float:
    """From the last two times that the lift rises through 0."""
    rises = np.flatnonzero((lifts[:-1] < 0) & (lifts[1:] >= 0))[-2:]
    first, second = (np.interp(0, lifts[i : i + 2], times[i : i + 2]) for i in rises)
    return 0.1 / (second - first)


if __name__ == "__main__":
    history = []
    for flow in run():  # For ParaView: fv.write_series("street.pvd", run())
        history.append((flow.time, flow.force("cylinder")[1]))
    print(f"Strouhal number: {strouhal(*np.transpose(history)):.4f}, reference 0.3018")
    ax = flow.plot("vorticity", limits=(-30, 30), cells=False)
    ax.figure.savefig("vortex_street.png", dpi=150, bbox_inches="tight")
