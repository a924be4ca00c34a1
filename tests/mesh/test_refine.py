"""`Mesh.refine`."""

import time

import numpy as np
import pytest
import shapely

import fastvem as fv
from couette import COUETTE, TURNING, rectangles
from fastvem.mesh.mesh import parts_of
from fastvem.mesh.refine import refine
from support import bent, ring

generate = fv.generate
FAMILIES = {
    "triangles": lambda: generate.triangles(2),
    "hexagons": lambda: generate.hexagons(3),
    "diamonds": lambda: generate.diamonds(2),
    "voronoi": lambda: generate.voronoi(12),
    "random_polygons": lambda: generate.random_polygons(12),
}


def polygons(mesh):
    owners = np.repeat(np.arange(mesh.n_cells), np.diff(mesh.offsets))
    return shapely.polygons(shapely.linearrings(mesh.points[mesh.connectivity], indices=owners))


def worst_aspect(mesh):
    """Diameter² / area, which is 2 for a square."""
    return (4 * shapely.minimum_bounding_radius(polygons(mesh)) ** 2 / mesh.areas).max()


def cells_at(mesh, point):
    return np.logical_or.reduceat((mesh.points[mesh.connectivity] == point).all(axis=1), mesh.offsets[:-1])


def moved(mesh, mapping, **names):
    return fv.Mesh.from_offsets(np.column_stack(mapping(*mesh.points.T)), mesh.connectivity, mesh.offsets, **names)


def length(mesh, pairs):
    return np.hypot(*(mesh.points[pairs[:, 0]] - mesh.points[pairs[:, 1]]).T).sum()


def assert_tiles(mesh, fine, perimeter):
    """The parts are simple, lie in their cells, fill them, and leave no seam."""
    parts = polygons(fine)
    assert shapely.is_valid(parts).all()
    assert shapely.covers(shapely.buffer(polygons(mesh), 1e-9)[fine.cell_ids], parts).all()
    np.testing.assert_allclose(np.bincount(fine.cell_ids, fine.areas), mesh.areas, rtol=1e-9)
    assert length(fine, np.vstack(list(fine.boundaries.values()))) == pytest.approx(perimeter)


def test_squares_give_squares():
    fine = generate.squares(3).refine().refine()
    assert (len(fine.points), set(np.diff(fine.offsets))) == (13**2, {4})
    np.testing.assert_allclose(fine.points * 12, np.round(fine.points * 12), atol=1e-14)


@pytest.mark.parametrize("family", FAMILIES)
def test_cells_are_cut_into_four_that_tile_them(family):
    mesh = FAMILIES[family]()
    assert (np.bincount(mesh.refine().cell_ids) == 4).all()
    fine, random = mesh, np.random.default_rng(0)
    for _ in range(5):
        fine = fine.refine(random.random(fine.n_cells) < 0.3)
    assert_tiles(mesh, fine, 4)
    np.testing.assert_array_equal(fine.points[: len(mesh.points)], mesh.points)
    np.testing.assert_array_equal(fine.point_ids[fine.point_ids >= 0], np.arange(len(mesh.points)))


@pytest.mark.parametrize("seed", range(6))
def test_jagged_stars_and_slivers(seed):
    random = np.random.default_rng(seed)
    count = random.choice([5, 12, 40, 300])
    z = random.uniform(0.05, 1, count) * np.exp(2j * np.pi * (np.arange(count) + random.random(count)) / count)
    z = (z.real + 1j * z.imag * 1e-3 ** (seed % 2)) * np.exp(1j * seed)
    mesh = fv.Mesh(np.column_stack((z.real, z.imag)), [range(count)])
    fine = mesh.refine().refine().refine()
    assert fine.n_cells >= 64
    assert_tiles(mesh, fine, polygons(mesh)[0].length)


def test_a_spiral_of_500_corners_is_cut_quickly():
    turn = np.linspace(2, 40, 250)
    z = np.concatenate(((turn + 1) * np.exp(1j * turn), (turn * np.exp(1j * turn))[::-1]))
    mesh = fv.Mesh(np.column_stack((z.real, z.imag)), [range(500)])
    generate.squares(1).refine()
    start = time.process_time()
    fine = mesh.refine()
    assert time.process_time() - start < 2
    assert_tiles(mesh, fine, polygons(mesh)[0].length)
    assert fine.areas.max() < 0.5 * mesh.areas[0]


@pytest.mark.parametrize("family", FAMILIES)
def test_shapes_stay_bounded_toward_a_vertex(family):
    mesh = fine = FAMILIES[family]()
    for _ in range(25):
        fine = fine.refine(cells_at(fine, mesh.points[5]))
    assert fine.areas[cells_at(fine, mesh.points[5])].max() < 3.0**-25
    assert worst_aspect(fine) <= max(10, 1.5 * worst_aspect(mesh))


def test_no_cell_piles_up_edges_beside_a_refined_line():
    mesh = generate.squares(2)
    for _ in range(7):
        x = mesh.points[mesh.connectivity, 0]
        left, right = (extreme.reduceat(x, mesh.offsets[:-1]) for extreme in (np.minimum, np.maximum))
        mesh = mesh.refine((left < 0.5) & (right == 0.5))
    assert np.count_nonzero(mesh.points[:, 0] == 0.5) > 2**8
    assert np.diff(mesh.offsets).max() <= 12


@pytest.mark.parametrize(("scale", "origin"), [(1e-30, 0), (1e30, 0), (1e-3, 1e3)])
def test_units_do_not_matter(scale, origin):
    mesh = generate.random_polygons(12)
    other = moved(mesh, lambda x, y: (origin + scale * x, scale * y - origin))
    np.testing.assert_array_equal(other.refine().refine().connectivity, mesh.refine().refine().connectivity)


def test_cells_at_the_last_digits_stay_whole():
    mesh = moved(generate.voronoi(5), lambda x, y: (x + 1e6, y + 1e6))

    def refine_for_ever(fine):
        for _ in range(40):
            fine = fine.refine(cells_at(fine, mesh.points[3]))
        return fine

    with pytest.warns(fv.MeshWarning, match=r"stay whole, such as cell \d+ at \(100000"):
        fine = refine_for_ever(mesh)
    assert fine.areas.min() > 1e-16
    assert fine.areas.sum() == pytest.approx(1)


def test_names_regions_and_thin_walls_carry_over():
    grid = generate.squares(4)
    lines = {"plate": [(2, 7), (7, 12)], "probe": [(15, 16), (16, 17)], "inlet": [(0, 5)]}
    mesh = fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, lines, {"rock": [1, 5]}).slit("plate")
    fine = mesh.refine([1, 5, 8]).refine()
    assert {name: length(fine, pairs) for name, pairs in fine.boundaries.items()} == pytest.approx(
        {"plate": 1, "inlet": 0.25, "untagged": 3.75}
    )
    assert length(fine, fine.interfaces["probe"]) == pytest.approx(0.5)
    np.testing.assert_array_equal(fine.regions["rock"], np.flatnonzero(np.isin(fine.cell_ids, [1, 5])))
    faces = fine.points[fine.boundaries["plate"]].sum(axis=1)
    assert set(np.unique(faces, axis=0, return_counts=True)[1]) == {2}


def test_parents():
    mesh = generate.hexagons(3).refine([4])
    fine, parents = refine(parts_of(mesh), np.arange(mesh.n_cells) == 5)
    np.testing.assert_allclose(np.bincount(parents, fine.topology.areas), mesh.areas)
    assert np.count_nonzero(parents == 5) == 4


def periodic_cells():
    square = generate.voronoi(12).make_periodic("left", "right").make_periodic("bottom", "top")
    parts = parts_of(square)
    sides = {
        name[0]: parts.topology.boundary.vertices[parts.edges(name)] for name in ("left", "right", "bottom", "top")
    }
    halves = {"l1": sides["l"][:1], "l2": sides["l"][1:], "r": sides["r"], "b": sides["b"], "t": sides["t"]}
    wavy = bent(square, lambda x, y: (x + 0.04 * np.sin(2 * np.pi * y), y), ("left", "right"))
    return [
        (square, {"left": "right", "bottom": "top"}),
        (
            moved(square, lambda x, y: (1e-6 * (x + 0.4 * y), 1e-6 * (y + 0.1 * x)), boundaries=halves),
            {"r": ("l1", "l2"), "b": "t"},
        ),
        (wavy, {"left": "right", "bottom": "top"}),
    ]


@pytest.mark.parametrize("case", range(3))
def test_periodic_sides_still_match(case):
    mesh, sides = periodic_cells()[case]
    random = np.random.default_rng(case)
    for _ in range(5):
        mesh = mesh.refine(random.random(mesh.n_cells) < 0.25)
    fv.Stokes(mesh, boundary={name: fv.Periodic(other) for name, other in sides.items()})


def test_new_vertices_lie_on_the_curves_and_the_area_stays():
    mesh = ring(generate.hexagons(14, 2))
    for _ in range(4):
        mesh = mesh.refine(np.arange(0, mesh.n_cells, 3))
    assert len(mesh.boundaries["top"]) > 30
    np.testing.assert_allclose(np.hypot(*mesh.points[mesh.boundaries["top"]].T), 1, rtol=1e-14)
    assert mesh.areas.sum() == pytest.approx(3 * np.pi, rel=1e-14)


@pytest.mark.parametrize("order", [2, 4])
def test_errors_fall_at_the_full_rate_on_curved_walls(order):
    coarse = ring(rectangles(12, 2)).refine()
    flows = [fv.Stokes(mesh, order=order, boundary={"top": TURNING}).solve() for mesh in (coarse, coarse.refine())]
    assert np.log2(np.divide(*(flow.errors(COUETTE).velocity_h1 for flow in flows))) > order - 0.25


@pytest.mark.parametrize(("cells", "count"), [([], 4), (2, 7), ([1, 1], 7), ({0, 3}, 10), (range(4), 16)])
def test_ways_to_choose(cells, count):
    assert generate.squares(2).refine(cells).n_cells == count


@pytest.mark.parametrize(
    ("cells", "message"),
    [([4], "no cell 4"), ([-1], "no cell -1"), ([0.5], "whole numbers"), ([True], r"\(4,\)"), ("a", "mesh.regions")],
)
def test_refusals(cells, message):
    with pytest.raises(fv.MeshError, match=message):
        generate.squares(2).refine(cells)
