"""The dual covers the same domain with simple cells, and keeps every name where it was."""

import warnings

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import fastvem as fv
from fastvem import generate
from support import ROOT, cells_of, horseshoe, moved, patch_error
from tiling import assert_tiles, length_of, polygons_of


def domain_of(mesh):
    return shapely.coverage_union_all(polygons_of(mesh))


def scattered(seed, count, stretch=1.0, grading=1):
    """Delaunay triangles of random points, then distorted: obtuse, thin and of very different sizes."""
    points = np.random.default_rng(seed).random((count, 2)) ** grading
    return fv.Mesh(points * (stretch, 1), Delaunay(points).simplices)


def without(mesh, dropped):
    used, corners = np.unique(np.delete(cells_of(mesh), dropped, axis=0), return_inverse=True)
    return fv.Mesh(mesh.points[used], corners)


def fan(count, closed):
    angles = np.linspace(0, 2 * np.pi if closed else np.pi, count, endpoint=False)
    rim = 1 + np.arange(count if closed else count - 1)
    points = np.vstack(([0, 0], np.column_stack((np.cos(angles), np.sin(angles)))))
    return fv.Mesh(points, np.column_stack((0 * rim, rim, rim % count + 1)))


def comb():
    """One cell that is not star-shaped, with corners along its sides that round-off moves off the line."""
    outline = shapely.segmentize(shapely.box(0, 0, 1, 1) - shapely.box(0.3, 0.2, 0.7, 1), 0.11)
    points = shapely.get_coordinates(outline)[:-1]
    return moved(fv.Mesh(points, [range(len(points))]), angle=0.7)


MESHES = {
    "one triangle": lambda: fv.Mesh([(0, 0), (1, 0), (3, 0.5)], [[0, 1, 2]]),
    "triangles": lambda: generate.triangles(4),
    "squares": lambda: generate.squares(3),
    "hexagons": lambda: generate.hexagons(4),
    "darts": lambda: generate.diamonds(3),
    "horseshoe": horseshoe,
    "comb": comb,
    "a hole": lambda: without(generate.squares(3), [4]),
    "pinches": lambda: without(generate.squares(4), [0, 5, 10]),
    "scattered": lambda: scattered(0, 40),
}


@pytest.mark.parametrize("name", MESHES)
def test_dual_tiles_the_domain_and_passes_the_patch_test(name):
    mesh = MESHES[name]()
    result = mesh.dual()
    assert_tiles(result, domain_of(mesh))
    assert patch_error(result) < 1e-9


@given(st.integers(0, 10**6), st.integers(5, 80), st.sampled_from([1, 1e3]), st.sampled_from([1, 4]))
def test_any_triangulation_has_a_dual(seed, count, stretch, grading):
    mesh = scattered(seed, count, stretch, grading)
    assert_tiles(mesh.dual(), domain_of(mesh))


@given(st.integers(0, 10**6), st.integers(5, 80))
def test_triangulations_full_of_holes_and_pinches_have_duals(seed, count):
    mesh = scattered(seed, count)
    mesh = without(mesh, np.arange(1, mesh.n_cells, 5))
    assert_tiles(mesh.dual(), shapely.union_all(polygons_of(mesh)))


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, (0, 0)), (10, (5e5, 5e6))])
def test_units_and_origin_do_not_matter(scale, shift):
    mesh = scattered(1, 30)
    far = fv.Mesh(mesh.points * scale + shift, cells_of(mesh))
    assert_tiles(far.dual(), domain_of(far))
    assert cells_of(far.dual()) == cells_of(mesh.dual())


def test_a_regular_mesh_gives_a_hexagon_round_each_inner_vertex():
    mesh = generate.triangles(5)
    result = mesh.dual()
    inner = ((mesh.points > 0) & (mesh.points < 1)).all(axis=1)
    assert shapely.intersects_xy(polygons_of(result), *mesh.points.T).all()
    assert (np.diff(result.offsets)[inner] == 6).all()
    assert result.areas[inner] == pytest.approx(1 / 25, rel=1e-13)


@pytest.mark.parametrize("closed", [True, False])
def test_a_vertex_in_a_thousand_cells_gets_several_dual_cells(closed):
    mesh = fan(1000, closed)
    assert_tiles(mesh.dual(), domain_of(mesh))


def test_a_slit_stays_a_slit():
    points = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (1, -1), (1, 0)]
    with warnings.catch_warnings(action="ignore", category=fv.MeshWarning):
        mesh = fv.Mesh(points, [[0, i, i + 1] for i in range(1, 6)], {"upper": [(0, 1)], "lower": [(0, 6)]})
        result = mesh.dual()
    assert shapely.is_valid(polygons_of(result)).all()
    assert result.areas.sum() == pytest.approx(4, rel=1e-14)
    assert [length_of(result, name) for name in ("upper", "lower", "untagged")] == [1, 1, 8]
    assert patch_error(result) < 1e-9


@pytest.mark.parametrize("name", ["triangles", "darts", "horseshoe", "pinches"])
def test_names_change_where_they_did(name):
    plain = MESHES[name]()
    edges = plain.boundaries["untagged"]
    mesh = fv.Mesh(plain.points, cells_of(plain), {"odd": edges[1::2], "third": edges[::3]})
    result = mesh.dual()
    assert list(result.boundaries) == list(mesh.boundaries)
    for boundary, pairs in mesh.boundaries.items():
        lines = shapely.multilinestrings(mesh.points[pairs])
        middles = shapely.points(result.points[result.boundaries[boundary]].mean(axis=1))
        assert shapely.distance(lines, middles).max() < 1e-15
        assert length_of(result, boundary) == pytest.approx(lines.length, rel=1e-14)


@pytest.mark.parametrize("name", ["scattered", "darts", "horseshoe"])
def test_overlapping_regions_keep_their_places(name):
    mesh = MESHES[name]()
    cells = np.arange(mesh.n_cells)
    regions = {"half": cells[: mesh.n_cells // 2], "spots": cells[::3], "all": cells}
    result = fv.Mesh(mesh.points, cells_of(mesh), regions=regions).dual()
    assert_tiles(result, domain_of(mesh))
    for region, members in regions.items():
        before = shapely.union_all(polygons_of(mesh)[members])
        after = polygons_of(result)[result.regions[region]]
        assert shapely.area(after).sum() == pytest.approx(before.area, rel=1e-13)
        assert shapely.contains(before, shapely.point_on_surface(after)).all()


def test_drag_on_the_dual_of_a_gmsh_mesh():
    mesh = fv.read_mesh(ROOT / "meshes" / "cylinder.msh").dual()
    boundary = {"inlet": fv.Inflow(0.3), "outlet": fv.Pressure(0)}
    flow = fv.Stokes(mesh, order=2, viscosity=1e-3, boundary=boundary).solve()
    assert 500 * flow.force("cylinder")[0] == pytest.approx(3.142427, rel=2e-4)
    assert np.diff(mesh.offsets).mean() < 6.1


def test_public_meshes_have_duals(public_meshes):
    rows = [line.split("\t") for line in (public_meshes / "MANIFEST.tsv").read_text().splitlines()[1:]]
    assert rows
    for name, *_ in rows:
        with warnings.catch_warnings(action="ignore", category=fv.MeshWarning):
            mesh = fv.read_mesh(public_meshes / name)
        result = fv.Mesh.from_meshio(mesh.dual().to_meshio())
        assert shapely.is_valid(polygons_of(result)).all(), name
        assert result.areas.sum() == pytest.approx(mesh.areas.sum(), rel=1e-12), name
        for boundary in mesh.boundaries:
            assert length_of(result, boundary) == pytest.approx(length_of(mesh, boundary), rel=1e-12), name
