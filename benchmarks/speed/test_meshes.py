"""Readers, repairs and generators at two sizes, Voronoi cells beside SciPy's, and probes."""

import warnings

import numpy as np
import pytest
import shapely
from scipy.spatial import Voronoi

import fastvem as fv

from .families import FAMILIES, arrays_of

HOLED = shapely.box(0, 0, 2, 1) - shapely.Point(0.5, 0.5).buffer(0.2, quad_segs=64)


def reading(extension, meshio_options=None):
    def prepare(cells, folder):
        path = folder / f"mesh{extension}"
        if meshio_options is None:
            FAMILIES["hexagons"](cells).write(path)
        else:
            mesh = FAMILIES["triangles"](cells).to_meshio()
            points = np.column_stack((mesh.points[:, :2], np.zeros(len(mesh.points))))
            type(mesh)(points, [block for block in mesh.cells if block.dim == 2]).write(path, **meshio_options)
        return lambda: fv.read_mesh(path)

    return prepare


def soup(cells, _):
    mesh = FAMILIES["hexagons"](cells)
    arrays = mesh.points[mesh.connectivity], np.arange(len(mesh.connectivity)), mesh.offsets
    return lambda: fv.Mesh.from_offsets(*arrays)


def hanging(cells, _):
    """Bricks: each row is shifted by half a cell, so every vertex hangs."""
    n = int(cells**0.5)
    points = np.stack(np.meshgrid(np.arange(2 * n + 2), np.arange(n + 1)), axis=-1).reshape(-1, 2)
    row, column = np.divmod(np.arange(n * n), n)
    bricks = (row * (2 * n + 2) + 2 * column + row % 2)[:, None] + [0, 2, 2 * n + 4, 2 * n + 2]
    return lambda: fv.Mesh(points, bricks)


def checking(cells, _):
    arrays = arrays_of(FAMILIES["hexagons"](cells))
    return lambda: fv.Mesh.from_offsets(*arrays)


JOBS = {
    **{f"read {extension}": reading(extension) for extension in (".vtu", ".vtk", ".obj", ".ply")},
    "read .msh": reading(".msh", {"file_format": "gmsh22", "binary": False}),
    "read .off": reading(".off", {}),
    "check a clean mesh": checking,
    "merge a soup": soup,
    "insert hanging vertices": hanging,
    "dual": lambda cells, _: FAMILIES["triangles"](cells).dual,
    "hexagons": lambda cells, _: lambda: FAMILIES["hexagons"](cells),
    "random_polygons": lambda cells, _: lambda: fv.generate.random_polygons(cells),
    "voronoi": lambda cells, _: lambda: fv.generate.voronoi(cells),
    "voronoi in a domain": lambda cells, _: lambda: fv.generate.voronoi(cells, HOLED, lloyd=1),
}


@pytest.mark.parametrize("cells", [10_000, 100_000])
@pytest.mark.parametrize("job", JOBS)
def test_mesh_growth(benchmark, scaled, tmp_path, job, cells):
    with warnings.catch_warnings(action="ignore", category=fv.MeshWarning):
        benchmark.pedantic(JOBS[job](scaled(cells), tmp_path), rounds=4, warmup_rounds=1)


def test_scipy_voronoi(benchmark, scaled):
    benchmark.pedantic(Voronoi, (np.random.default_rng(0).random((scaled(100_000), 2)),), rounds=3)


def test_probes(benchmark, scaled):
    flow = fv.Stokes(fv.generate.voronoi(scaled(20_000)), order=2, boundary={"top": fv.Velocity((1, 0))}).solve()
    benchmark.pedantic(
        flow.velocity_at, tuple(np.random.default_rng(0).random((2, scaled(10**6)))), rounds=3, warmup_rounds=1
    )
