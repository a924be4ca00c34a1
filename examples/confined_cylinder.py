"""The drag on a cylinder of radius 1 in the middle of a channel of width 4, at a mean speed of 1."""

import shapely

import fastvem as fv


def solve(cells: int = 1000) -> fv.Flow:
    channel = shapely.box(-8, -2, 8, 2) - shapely.Point(0, 0).buffer(1)
    mesh = fv.generate.voronoi(cells, channel, lloyd=5).curved()
    return fv.Stokes(mesh, order=4, boundary={"left": fv.Inflow(flux=4), "right": fv.Pressure(0)}).solve()


def compare() -> dict[str, tuple[float, float]]:
    # The reference is from NGSolve at order 7 on a curved mesh.
    return {"force / (νU)": (solve().force("hole0")[0], 132.35745)}


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
