"""`Mesh.curved`: the meshes that it gives."""

import numpy as np
import pytest
import shapely
from shapely import affinity

import fastvem as fv
from fastvem.mesh import parts_of
from fastvem.mesh.curves import FRACTIONS
from support import ROOT

SECOND_ORDER = ROOT / "tests" / "data" / "second_order_cylinder.msh"


def disc(x, y, radius, quad_segs=4):
    return shapely.Point(x, y).buffer(radius, quad_segs=quad_segs)


def wall_points(mesh, name):
    parts = parts_of(mesh)
    return parts.topology.edge_points(parts.topology.boundary.corners[parts.edges(name)], FRACTIONS)


def rebuilt(mesh, points=None, **groups):
    return fv.Mesh.from_offsets(mesh.points if points is None else points, mesh.connectivity, mesh.offsets, **groups)


@pytest.mark.parametrize(("cells", "quad_segs"), [(10, 16), (100, 4), (1000, 2), (2000, 4)])
@pytest.mark.parametrize(("unit", "origin"), [(1e-6, 0), (1, 1e6)])
def test_a_ring_of_random_cells_becomes_round(cells, quad_segs, unit, origin):
    domain = disc(origin, origin, 2 * unit, quad_segs) - disc(origin, origin, unit, quad_segs)
    mesh = fv.generate.voronoi(cells, domain, seed=cells).curved()
    for name, radius in (("hole0", 1), ("exterior", 2)):
        np.testing.assert_allclose(np.hypot(*(wall_points(mesh, name) - origin)) / unit, radius, 1e-13 + 1e-14 * origin)
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() / unit**2 == pytest.approx(3 * np.pi, rel=1e-13 + 1e-14 * origin)


def test_it_keeps_names_and_numbers_and_is_done_once():
    plain = fv.generate.voronoi(100, shapely.box(0, 0, 4, 3) - disc(2, 1.5, 1), lloyd=5)
    points, cells = np.vstack(((9, 9), plain.points)), (plain.connectivity + 1, plain.offsets)
    mesh = fv.Mesh.from_offsets(points, *cells, {"post": plain.boundaries["hole0"] + 1}, {"some": [3, 5]})
    curved = mesh.curved()
    for name in ("point_ids", "cell_ids", "connectivity"):
        np.testing.assert_array_equal(getattr(curved, name), getattr(mesh, name))
    np.testing.assert_equal((curved.boundaries, curved.regions), (mesh.boundaries, mesh.regions))
    far = np.hypot(*(mesh.points - (2, 1.5)).T) > 1.1
    np.testing.assert_array_equal(curved.points[far], mesh.points[far])
    np.testing.assert_array_equal(curved.curved().areas, curved.areas)


@pytest.mark.parametrize("family", ["squares", "triangles", "hexagons", "diamonds", "voronoi", "random_polygons"])
def test_straight_walls_and_ragged_borders_stay(family):
    mesh = getattr(fv.generate, family)(3000 if family in ("voronoi", "random_polygons") else 30)
    x, y = mesh.points[mesh.connectivity[mesh.offsets[:-1]]].T
    regions = {"disc": np.hypot(x - 0.5, y - 0.5) < 0.3, "spots": np.sin(40 * x) * np.sin(40 * y) > 0.3}
    mesh = rebuilt(mesh, regions={name: np.flatnonzero(inside) for name, inside in regions.items()})
    np.testing.assert_array_equal(mesh.curved().areas, mesh.areas)


@pytest.mark.parametrize("how", ["region", "interface", "slit before", "slit after"])
def test_a_smooth_line_inside_curves_too(how):
    grid = fv.generate.squares(12)
    x, y = grid.points.T
    line, points = np.flatnonzero(y == 0.5), np.column_stack((x, y + x * (1 - x) * (1 - np.abs(2 * y - 1)) / 2))
    below = np.flatnonzero(y[grid.connectivity].reshape(-1, 4).mean(axis=1) < 0.5)
    if how == "region":
        mesh = rebuilt(grid, points, regions={"below": below}).curved()
    else:
        mesh = rebuilt(grid, points, boundaries={"line": np.column_stack((line[:-1], line[1:]))})
        mesh = mesh.slit("line").curved() if how == "slit before" else mesh.curved()
        mesh = mesh.slit("line") if how == "slit after" else mesh
    assert (mesh.areas[below].sum(), mesh.areas.sum()) == pytest.approx((1 / 2 + 1 / 12, 1), rel=1e-11)


@pytest.mark.parametrize("x", [0.05, 0.13, 0.19])
@pytest.mark.parametrize("curved_first", [False, True])
def test_sides_that_cut_a_disc_stay_periodic(x, curved_first):
    mesh = fv.generate.voronoi(60, shapely.box(0, 0, 1, 1) - disc(x, 0.4, 0.2) - disc(x + 1, 0.4, 0.2), lloyd=3)
    mesh = (mesh.curved() if curved_first else mesh).make_periodic("left", "right").curved()
    fv.Stokes(mesh, order=2, boundary={"left": fv.Periodic("right")})
    # The last leaves too little of the disc on the right for a circle to show.
    assert mesh.areas.sum() == pytest.approx(1 - 0.04 * np.pi, abs=1e-13 if x < 0.19 else 1e-3)


@pytest.mark.parametrize("edit", [lambda mesh: mesh, fv.Mesh.dual, fv.Mesh.refine])
def test_a_files_second_order_circle_is_exact_even_after_an_edit(edit):
    with pytest.warns(fv.MeshWarning, match=r"mesh\.curved\(\)"):
        mesh = edit(fv.read_mesh(SECOND_ORDER)).curved()
    np.testing.assert_allclose(np.hypot(*(wall_points(mesh, "cyl").T - (8, 0)).T), 1, 1e-13)


def one_cell(corners, order, height):
    """A triangle's or a square's nodes on its edges, of which the first sags by height(x)."""
    ends = np.array([0, 1, 1j] if corners == 3 else [0, 1, 1 + 1j, 1j])
    along = np.arange(1, order) / order
    edges = ends[:, None] + (np.roll(ends, -1) - ends)[:, None] * along
    edges[0] -= 1j * height(along)
    return np.r_[ends, edges.ravel()]


@pytest.mark.parametrize(
    ("code", "corners", "order", "size"),
    [(21, 3, 3, 10), (23, 3, 4, 15), (24, 3, 5, 15), (36, 4, 3, 16), (39, 4, 3, 12), (40, 4, 4, 16), (46, 3, 10, 66)],
)
@pytest.mark.filterwarnings("ignore::fastvem.MeshWarning")
def test_gmshs_higher_orders_give_their_polynomials(tmp_path, code, corners, order, size):
    nodes = one_cell(corners, order, lambda x: x * (1 - x ** (order - 1)) / 10)
    nodes = np.pad(nodes, (0, size - len(nodes)), constant_values=0.3 + 0.3j)
    rows = "".join(f"{i + 1} {node.real!r} {node.imag!r} 0\n" for i, node in enumerate(nodes.tolist()))
    element = f"1\n1 {code} 0 {' '.join(map(str, range(1, size + 1)))}"
    (tmp_path / "a.msh").write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{size}\n{rows}$EndNodes\n$Elements\n{element}\n$EndElements\n"
    )
    mesh = fv.read_mesh(tmp_path / "a.msh")
    assert mesh.curved().areas.sum() - mesh.areas.sum() == pytest.approx((1 / 2 - 1 / (order + 1)) / 10, rel=1e-11)


@pytest.mark.filterwarnings("ignore::fastvem.MeshWarning")
@pytest.mark.parametrize("source", ["meshio", ".vtu", ".vtk", ".inp", ".xdmf", ".node"])
def test_other_formats_give_a_quarter_disc_from_one_cell(tmp_path, source):
    meshio = pytest.importorskip("meshio")
    points = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0.5, 0, 0), (0.5**0.5, 0.5**0.5, 0), (0, 0.5, 0)])
    given, path = meshio.Mesh(points, [("triangle6", [range(6)])]), tmp_path / f"a{source}"
    rows = [f"{i + 1}, {x!r}, {y!r}\n" for i, (x, y, _) in enumerate(points.tolist())]
    if source == ".node":
        path.write_text("6 2 0 0\n" + "".join(rows).replace(",", ""))
        path.with_suffix(".ele").write_text("1 6 0\n1 1 2 3 5 6 4\n")
    elif source == ".inp":
        path.write_text(f"*Node\n{''.join(rows)}*Element, type=CPS6\n1, 1, 2, 3, 4, 5, 6\n")
    elif source != "meshio":
        given.write(path, **({"data_format": "XML"} if source == ".xdmf" else {}))
    mesh = fv.Mesh.from_meshio(given) if source == "meshio" else fv.read_mesh(path)
    assert mesh.curved().areas.sum() == pytest.approx(np.pi / 4, rel=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_a_bend_that_is_cut_anywhere_gets_its_true_corners(seed):
    angle = np.random.default_rng(seed).uniform(20, 70)
    domain = (disc(0, 0, 2) - disc(0, 0, 1)) & affinity.rotate(shapely.box(0, 0, 3, 3), angle, (0, 0))
    assert fv.generate.voronoi(150, domain, seed=seed).curved().areas.sum() == pytest.approx(3 * np.pi / 4, rel=1e-13)


def test_rounded_corners_of_one_or_two_sides_are_arcs_too():
    core = shapely.Polygon([(0, 0), (2, 0), (4, 0.7), (5, 2.5), (0, 2)])
    mesh = fv.generate.voronoi(50, core.buffer(1, quad_segs=4)).curved()
    assert mesh.areas.sum() == pytest.approx(core.area + core.length + np.pi, rel=1e-13)


def test_the_thin_cells_of_a_boundary_layer_are_mended():
    radii, angles = np.array([1, 1.002, 1.01, 1.1, 2]), np.arange(16) * np.pi / 8
    points = (radii[:, None] * np.exp(1j * angles)).ravel()
    first, second = np.arange(64), np.roll(np.arange(64).reshape(4, 16), -1, axis=1).ravel()
    mesh = fv.Mesh(
        np.column_stack((points.real, points.imag)), np.column_stack((first, first + 16, second + 16, second))
    )
    areas = mesh.curved().areas
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(3 * np.pi, rel=1e-13)


def test_a_circle_that_would_cross_a_wall_is_refused_with_its_place():
    post = affinity.rotate(disc(0, 0, 1, quad_segs=2), 22.5)
    with pytest.raises(fv.MeshError, match=r"\(.*, .*\).*leave the mesh straight"):
        fv.generate.voronoi(100, shapely.box(-3, -0.95, 3, 3) - post).curved()
