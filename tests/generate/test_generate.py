"""The lattices and the random polygons, and what all generators have in common."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import fastvem as fv
from domains import SQUARE
from fastvem import generate
from support import cells_of, patch_error
from tiling import assert_same_cells, assert_tiles, polygons_of, voronoi_cells

GENERATORS = [getattr(generate, name) for name in generate.__all__ if name not in ("graded", "from_image")]
RANDOM = [generate.voronoi, generate.random_polygons]


def counts_of(mesh):
    """Vertices, edges and cells."""
    edges = {frozenset((cell[i - 1], cell[i])) for cell in cells_of(mesh) for i in range(len(cell))}
    return len(mesh.points), len(edges), mesh.n_cells


def is_star_shaped(cell):
    """Whether a disc fits behind the lines of all edges: a linear program."""
    corners = np.array(cell.exterior.coords)
    normals = np.diff(corners, axis=0)[:, ::-1] * (1, -1)
    rows = np.column_stack((normals, np.hypot(*normals.T)))
    return linprog([0, 0, -1], rows, (normals * corners[:-1]).sum(axis=1), bounds=(None, None)).fun < 0


@pytest.mark.parametrize("make", GENERATORS)
@pytest.mark.parametrize("size", [1, 2, 7])
@pytest.mark.parametrize(
    "box", [(0, 1, 0, 1), (-0.3, 2.2, 0.1, 0.41), (0, 1e-6, 0, 3e-6), (5e5, 5e5 + 9, 5e6, 5e6 + 7)]
)
def test_generators_fill_their_box(make, size, box):
    assert_tiles(make(size, box=box), shapely.box(box[0], box[2], box[1], box[3]))


@pytest.mark.parametrize("make", GENERATORS)
@pytest.mark.parametrize("size", [0, -3, 2.5, "4", None, True])
def test_a_size_must_be_a_positive_whole_number(make, size):
    with pytest.raises(fv.MeshError, match=f"is {size!r}, but must be a whole number"):
        make(size)


@pytest.mark.parametrize("make", GENERATORS)
def test_absurd_sizes_are_refused(make):
    with pytest.raises(fv.MeshError, match="0,000,000"):
        make(10**9)


@pytest.mark.parametrize("make", GENERATORS)
@pytest.mark.parametrize("box", [(0, 0, 1, 1), (1, 0, 0, 1), (0, 1, 0), (0, np.inf, 0, 1), (0, 1, np.nan, 1), "wide"])
def test_bad_boxes_are_refused(make, box):
    with pytest.raises(fv.MeshError, match=r"must be \(x0, x1, y0, y1\)"):
        make(3, box=box)


@pytest.mark.parametrize("make", RANDOM)
def test_a_seed_repeats_its_mesh(make):
    first, again, other = make(30, seed=4), make(30, seed=4), make(30, seed=5)
    assert np.array_equal(first.points, again.points)
    assert cells_of(first) == cells_of(again)
    assert not np.allclose(np.sort(first.areas), np.sort(other.areas))
    with pytest.raises(fv.MeshError, match="seed is -1"):
        make(30, seed=-1)


def test_squares_and_triangles():
    corners = [(i / 3, j / 3) for i in range(3) for j in range(3)]
    assert_same_cells(generate.squares(3), [shapely.box(x, y, x + 1 / 3, y + 1 / 3) for x, y in corners])
    halves = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]]) / 3
    assert_same_cells(generate.triangles(3), shapely.polygons([half + at for at in corners for half in halves]))


@pytest.mark.parametrize(("nx", "ny", "width"), [(5, 6, 1), (10, 12, 1), (4, 3, 1), (9, 5, 2), (1, 1, 1), (3, 1, 1)])
def test_hexagons_are_the_voronoi_cells_of_staggered_rows(nx, ny, width):
    seeds = [(width * (i + 1 / 4 + j % 2 / 2) / nx, (j + 1 / 2) / ny) for i in range(nx) for j in range(ny)]
    expected = voronoi_cells(seeds, shapely.box(0, 0, width, 1))
    assert_same_cells(generate.hexagons(nx, ny, box=(0, width, 0, 1)), expected)


@pytest.mark.parametrize(
    ("make", "arguments", "counts"),
    [
        (generate.hexagons, (5, 6), (62, 91, 30)),
        (generate.hexagons, (10,), (242, 361, 120)),
        (generate.hexagons, (15, 18), (542, 811, 270)),
        (generate.hexagons, (20,), (922, 1381, 460)),
        (generate.hexagons, (40,), (3682, 5521, 1840)),
        (generate.hexagons, (80, 93), (14882, 22321, 7440)),
        (generate.diamonds, (4,), (57, 104, 48)),
        (generate.diamonds, (10,), (321, 620, 300)),
        (generate.diamonds, (32,), (3137, 6208, 3072)),
    ],
)
def test_counts_are_the_papers(make, arguments, counts):
    assert counts_of(make(*arguments)) == counts


def test_diamonds_are_a_thin_rhombus_between_two_darts():
    # Diagonals of √2 and √2 / 10 give the rhombus a tenth of its square.
    mesh = generate.diamonds(4)
    assert np.sort(mesh.areas) * 16 == pytest.approx([0.1] * 16 + [0.45] * 32, rel=1e-13)


@given(st.integers(1, 200), st.integers(0, 10**6), st.sampled_from([1, 0.2, 1000]))
def test_random_polygons_are_as_many_as_asked(cells, seed, width):
    mesh = generate.random_polygons(cells, seed, box=(0, width, 0, 1))
    assert mesh.n_cells == cells
    assert_tiles(mesh, shapely.box(0, 0, width, 1))


@pytest.mark.parametrize("cells", [64, 1024])
def test_random_polygons_are_irregular_but_of_similar_size(cells):
    mesh = generate.random_polygons(cells)
    polygons = polygons_of(mesh)
    assert_tiles(mesh, SQUARE)
    assert np.mean(shapely.area(shapely.convex_hull(polygons)) > 1.01 * mesh.areas) > 0.9
    assert sum(not is_star_shaped(cell) for cell in polygons[:: cells // 64]) >= 4
    assert 8 <= np.median(np.diff(mesh.offsets)) <= np.quantile(np.diff(mesh.offsets), 0.95) <= 20
    assert mesh.areas.max() < 8 * mesh.areas.min()


@pytest.mark.parametrize("make", RANDOM)
@pytest.mark.parametrize("order", [1, 2, 6, 10])
def test_random_meshes_pass_the_patch_test(make, order):
    assert patch_error(make(16), order) < 1e-9
