"""A sphere that sinks along the axis of a tube of radius 1, against the drag of Haberman and Sayre."""

import numpy as np
import shapely

import fastvem as fv

RADIUS = 0.2


def solve() -> fv.Flow:
    sphere = shapely.Point(0, 0).buffer(RADIUS)
    half = shapely.box(0, -4, 1, 4) - sphere  # x is the radius. The axis, x = 0, needs no condition.
    mesh = fv.generate.graded(half, lambda x, y: 0.4 * np.hypot(x, y)).with_boundary("sphere", sphere)
    return fv.Stokes(mesh, order=4, axisymmetric=True, boundary={"sphere": fv.Velocity((0, -1))}).solve()


def compare(flow: fv.Flow | None = None) -> dict[str, tuple[float, float]]:
    drag, r = (flow or solve()).force("sphere")[1], RADIUS
    reference = (1 - 0.75857 * r**5) / (1 - 2.1050 * r + 2.0865 * r**3 - 1.7068 * r**5 + 0.72603 * r**6)
    return {"drag / (6πνaU) at λ = 0.2": (drag / (6 * np.pi * RADIUS), reference)}


if __name__ == "__main__":
    flow = solve()
    for name, (computed, reference) in compare(flow).items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
    ax = flow.plot("streamlines", flow.plot("speed", cells=False), levels=12)
    ax.set_ylim(-1.2, 1.2)
    ax.figure.savefig("sphere_in_tube.png", dpi=80, bbox_inches="tight")
