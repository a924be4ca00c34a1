"""The cylinder of Schäfer and Turek in the Stokes limit: from a Gmsh file to a drag and a ParaView file."""

from pathlib import Path

import fastvem as fv


def solve(order: int = 2) -> fv.Flow:
    triangles = fv.read_mesh(Path(__file__).parent.parent / "meshes" / "cylinder.msh")
    mesh = triangles.dual().curved()  # polygons, and a true circle
    boundary = {"inlet": fv.Inflow(0.3), "outlet": fv.Pressure(0)}  # the rest is no-slip
    return fv.Stokes(mesh, order=order, viscosity=1e-3, boundary=boundary).solve()


def compare(flow: fv.Flow | None = None) -> dict[str, tuple[float, float]]:
    flow = flow or solve()
    drag, lift = 500 * flow.force("cylinder")
    front, back = flow.pressure_at([0.15, 0.25], 0.2)
    # The references are from NGSolve at order 7 on a curved mesh.
    return {
        "drag coefficient": (drag, 3.142427),
        "lift coefficient": (lift, 0.030196),
        "pressure difference": (front - back, 0.045579),
    }


if __name__ == "__main__":
    flow = solve()
    for name, (computed, reference) in compare(flow).items():
        print(f"{name}: {computed:.6f}, reference {reference}")
    flow.write("cylinder.vtu")
    print("Wrote cylinder.vtu, which ParaView opens.")
