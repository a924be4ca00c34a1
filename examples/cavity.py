"""The lid-driven cavity: its main vortex, and the first of the faint eddies in a lower corner."""

import numpy as np

import fastvem as fv


def extreme(flow: fv.Flow, sign: int, x: float, y: float, reach: float) -> tuple[float, float, float]:
    """Where sign · ψ is largest near (x, y), and ψ there, from ever finer grids of probes."""
    for _ in range(5):
        grid = np.linspace(-reach, reach, 41)
        psi = flow.stream_function_at(x + grid[:, None], y + grid)
        i, j = np.unravel_index(np.nanargmax(sign * psi), psi.shape)
        x, y, reach = x + grid[i], y + grid[j], reach / 10
    return x, y, psi[i, j]


def solve(n: int = 40, order: int = 4) -> fv.Flow:
    hexagons = fv.generate.hexagons(n)
    towards_the_walls = (1 - np.cos(np.pi * hexagons.points)) / 2
    mesh = fv.Mesh.from_offsets(towards_the_walls, hexagons.connectivity, hexagons.offsets)
    return fv.Stokes(mesh, order=order, boundary={"top": fv.Velocity((1, 0))}).solve()


def compare() -> dict[str, tuple[float, float]]:
    flow = solve()
    vortex, eddy = extreme(flow, -1, 0.5, 0.5, 0.5), extreme(flow, 1, 0.1, 0.1, 0.1)
    # The references are from NGSolve at order 7.
    return {
        "ψ at the centre": (flow.stream_function_at(0.5, 0.5), -0.0589511556),
        "vortex: ψ": (vortex[2], -0.10007627),
        "vortex: x": (vortex[0], 0.5),
        "vortex: y": (vortex[1], 0.765027),
        "eddy: ψ": (eddy[2], 2.227572e-6),
        "eddy: x": (eddy[0], 0.03766),
        "eddy: y": (eddy[1], 0.03811),
    }


if __name__ == "__main__":
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
