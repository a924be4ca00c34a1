"""Files and pictures of flows with a jump of the viscosity, or round an axis."""

import base64
import re

import matplotlib
import meshio
import numpy as np
import pytest
import shapely

import fastvem as fv
from fastvem.mesh import parts_of
from support import on_coarse_cells

matplotlib.use("agg")
DISC = shapely.Point(0, 0).buffer(0.5)


def written(flow, path, refine=0):
    """The file, the points of each of its cells, and their arrays."""
    flow.write(path, refine)
    file = meshio.read(path)
    arrays = {name: np.concatenate(blocks).ravel() for name, blocks in file.cell_data.items()}
    return file, [cell for block in file.cells for cell in block.data], arrays


@pytest.fixture(scope="module")
def layers():
    """u = (x + y / ν, −y), with ν = 1 below y = 0 and 4 above. So p = −2ν and the vorticity is −1/ν."""
    grid = fv.generate.triangles(4, box=(-1, 1, -1, 1))
    is_upper = grid.points[grid.connectivity, 1].reshape(-1, 3).mean(axis=1) > 0
    wall = fv.Velocity(lambda x, y: (x + y / np.where(y > 0, 4, 1), -y))
    return fv.Stokes(grid, order=2, viscosity=np.where(is_upper, 4.0, 1.0), boundary=wall).solve()


@pytest.fixture(scope="module")
def inclusion():
    box = shapely.box(-1, -1, 1, 1)
    mesh = fv.generate.graded(box - shapely.Point(0.75, 0.75).buffer(0.1), 0.5, {"disc": DISC, "rest": box - DISC})
    record = parts_of(mesh).record()
    inside = mesh.connectivity[mesh.offsets[mesh.regions["disc"][0]] :][:2]
    record.boundaries["probe"] = inside[None]
    mesh = fv.mesh.generated(record)
    shear = {"exterior": fv.Velocity(lambda x, y: (x, -y))}
    return fv.Stokes(
        mesh, order=3, viscosity={"disc": 100, "rest": 1}, resistance={"disc": 2, "rest": 0}, boundary=shear
    ).solve()


@pytest.mark.filterwarnings("ignore:.*will not keep the names")
@pytest.mark.parametrize("refine", [0, 1])
@pytest.mark.parametrize("name", ["flow.vtu", "flow.vtk"])
def test_each_side_of_a_jump_has_its_own_values(layers, tmp_path, name, refine):
    file, cells, arrays = written(layers, tmp_path / name, refine)
    assert set(arrays) == {"error", "viscosity"}
    for cell, viscosity in zip(cells, arrays["viscosity"], strict=True):
        x, y = file.points[cell, :2].T
        assert viscosity == (4 if y.mean() > 0 else 1)
        exact = {"pressure": 5 - 2 * viscosity, "vorticity": -1 / viscosity, "shear_rate": np.hypot(2, 1 / viscosity)}
        for field, value in exact.items():
            np.testing.assert_allclose(file.point_data[field][cell], value, atol=1e-9)
        np.testing.assert_allclose(file.point_data["velocity"][cell, :2].T, (x + y / viscosity, -y), atol=1e-9)
    places, counts = np.unique(file.points, axis=0, return_counts=True)
    np.testing.assert_array_equal(counts, 1 + (places[:, 1] == 0))


@on_coarse_cells
def test_the_mesh_comes_back_whole(inclusion, tmp_path):
    file, _, arrays = written(inclusion, tmp_path / "flow.vtu")
    assert len(file.points) > len(inclusion.mesh.points)
    np.testing.assert_array_equal(np.flatnonzero(arrays["resistance"]), np.sort(inclusion.mesh.regions["disc"]))
    back = fv.read_mesh(tmp_path / "flow.vtu")
    assert back.interfaces
    assert len(parts_of(back).cells.bulges)
    back.write(tmp_path / "back.vtu")
    inclusion.mesh.write(tmp_path / "mesh.vtu")
    assert (tmp_path / "back.vtu").read_bytes() == (tmp_path / "mesh.vtu").read_bytes()


@pytest.mark.parametrize("wrong", [-1, 0, 10**6])
def test_copies_that_do_not_fit_are_not_merged(layers, tmp_path, wrong):
    layers.write(path := tmp_path / "flow.vtu")
    data = base64.b64encode(np.array([40, *[wrong] * 5], "<i8").tobytes())
    path.write_bytes(re.sub(rb'(fastvem_copied"[^>]*>)[^<]*', lambda match: match[1] + data, path.read_bytes()))
    with pytest.warns(fv.MeshWarning) as caught:
        assert fv.read_mesh(path).areas.sum() == pytest.approx(4)
    assert "have changed" in str(caught[0].message)


@on_coarse_cells
@pytest.mark.parametrize("refine", [1, 3])
def test_even_triangles_keep_to_their_side_of_a_curve(inclusion, tmp_path, refine):
    file, cells, arrays = written(inclusion, tmp_path / "flow.vtu", refine)
    radii, is_stiff = np.hypot(*file.points[:, :2].T), arrays["viscosity"] == 100
    inner, outer = (np.unique(np.array(cells)[side]) for side in (is_stiff, ~is_stiff))
    assert not np.intersect1d(inner, outer).size
    assert (radii[inner].max(), radii[outer].min()) == pytest.approx((0.5, 0.5))
    assert np.isclose(radii[inner], 0.5).sum() == np.isclose(radii[outer], 0.5).sum()
    is_clear = np.abs(radii - 0.5) < 1e-6
    for side, factor in (inner, 1 - 1e-6), (outer, 1 + 1e-6):
        x, y = file.points[side[is_clear[side]], :2].T * factor
        apart = np.abs(file.point_data["pressure"][side[is_clear[side]]].ravel() - inclusion.pressure_at(x, y))
        assert np.median(apart) < 1e-3  # At a vertex, another cell may have been asked.


def test_a_picture_has_no_colour_between_the_sides(layers):
    values = layers.plot("pressure").collections[0].get_array()
    np.testing.assert_allclose(np.abs(values), 3)


def squeezed(size):
    """u = (x, −2y) round the axis. Its strains are 1, 1 and −2, and ψ = x² y."""
    mesh, wall = fv.generate.hexagons(4, box=(0, size, 0, size)), fv.Velocity(lambda x, y: (x, -2 * y))
    return fv.Stokes(mesh, order=3, axisymmetric=True, boundary=wall).solve()


@pytest.mark.parametrize("refine", [0, 1])
def test_the_shear_rate_has_the_hoop_strain(tmp_path, refine):
    flow = squeezed(1)
    file, _, arrays = written(flow, tmp_path / "flow.vtu", refine)
    assert set(arrays) == {"error"}
    np.testing.assert_allclose(file.point_data["shear_rate"], np.sqrt(12))
    np.testing.assert_allclose(flow.plot("shear_rate").collections[0].get_array(), np.sqrt(12))


@pytest.mark.parametrize("size", [1e-12, 1])
def test_streamlines_round_an_axis_in_any_units(size):
    lines = squeezed(size).plot("streamlines", levels=4).collections[0]
    for path, psi in zip(lines.get_paths(), (np.arange(4) + 0.5) / 4, strict=True):
        x, y = path.vertices.T / size
        np.testing.assert_allclose(x**2 * y, psi, atol=2e-3)
