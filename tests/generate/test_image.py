"""Meshes from images: their pieces, area, sides and flows."""

import sys
import time

import numpy as np
import pytest
import shapely
from scipy import ndimage

import fastvem as fv
from fastvem.generate.contours import contours_of
from fastvem.generate.pixels import Ledges
from fastvem.generate.smoothing import smoothed
from fastvem.mesh import parts_of
from fastvem.mesh.curves import FRACTIONS
from fastvem_kernels.arrays import owners_of
from fastvem_kernels.mesh.components import components

ENDS = {"left": fv.Pressure(1), "right": fv.Pressure(0)}
PERIODIC = {"left": fv.Periodic("right"), "bottom": fv.Periodic("top")}


def drawn(text):
    return np.array([[sign == "." for sign in row] for row in text.split()])


def random_image(seed, largest):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(
        rng.normal(size=rng.integers(1, largest, 2)), rng.choice([0, 0.6, 1, 2]), mode="wrap"
    )
    return field >= np.quantile(field, rng.uniform(0.1, 0.8))


def square_array(n=256, fraction=0.3):
    y, x = (np.mgrid[:n, :n] + 0.5) / n - 0.5
    return x**2 + y**2 > fraction / np.pi


def outline_of(fluid):
    contours, pieces = contours_of(fluid, Ledges(fluid))
    starts, bulges, rings = smoothed(contours)
    following = np.arange(1, len(starts) + 1)
    following[rings[1:] - 1] = rings[:-1]
    along = starts[:, :, None] + (starts[following] - starts)[:, :, None] * FRACTIONS + bulges
    points = along[:, :, :-1].transpose(0, 2, 1).reshape(-1, 2)
    loops = shapely.linearrings(points, indices=np.repeat(owners_of(rings), len(FRACTIONS) - 1))
    return shapely.polygons(loops, indices=owners_of(pieces))


def areas_of_pieces(mesh):
    """Cells that share only a vertex count as joined, so that pieces may not even touch."""
    cells = owners_of(mesh.offsets)
    labels = components(cells, mesh.n_cells + mesh.connectivity, mesh.n_cells + len(mesh.points))
    return np.sort(np.bincount(labels[: mesh.n_cells], mesh.areas))


def check_mesh(fluid, pixel=1.0):
    mesh = fv.generate.from_image(fluid, pixel)
    labels, count = ndimage.label(fluid)
    np.testing.assert_allclose(areas_of_pieces(mesh) / pixel**2, np.sort(np.bincount(labels.ravel())[1:]), rtol=1e-6)
    # Solid pixels connect through corners too, and those on the border with the outside.
    holes = ndimage.label(np.pad(~fluid, 1, constant_values=True), np.ones((3, 3)))[1] - 1
    boundary = parts_of(mesh).topology.boundary
    assert boundary.loops.max() + 1 == count + holes
    for name, line in {"left": fluid[:, 0], "right": fluid[:, -1], "top": fluid[0], "bottom": fluid[-1]}.items():
        edges = parts_of(mesh).named.get(name, [])
        assert boundary.lengths[edges].sum() / pixel == pytest.approx(line.sum())
    return mesh


def test_smooth_outlines_keep_every_piece_and_throat():
    for seed in range(40):
        fluid = random_image(seed, 24)
        pieces, labels = outline_of(fluid), ndimage.label(fluid)[0]
        assert shapely.multipolygons(pieces).is_valid, seed
        assert shapely.box(0, 0, *fluid.shape[::-1]).covers(shapely.multipolygons(pieces)), seed
        np.testing.assert_allclose(np.sort(shapely.area(pieces)), np.sort(np.bincount(labels.ravel())[1:]), rtol=5e-3)


@pytest.mark.parametrize("seed", range(16))
def test_random_images_keep_their_connectivity_and_porosity(seed):
    check_mesh(random_image(seed, 16), 10.0 ** (seed % 5 * 3 - 6))


@pytest.mark.parametrize(
    "text",
    [
        ".",
        "..#...#.",
        ". # . .",
        ".# #.",
        "... .#. ...",
        "### #.# ###",
        ".#.#. #.#.# .#.#. #.#.#",
        "...#### ...#### ...#### ###.... ###.... ###....",
        "....... ######. ....... .###### .......",
        "..#.... ...#... ....#.. .....#.",
    ],
)
def test_single_pixels_checkerboards_and_thin_images(text):
    check_mesh(drawn(text))


def test_the_sides_of_a_narrow_wedge_do_not_cross():
    y, x = np.mgrid[:100, :100] + 0.5
    discs = (51.62, 40.27, 8.75), (66.51, 59.96, 12.84), (55.56, 60.26, 15.47), (32.98, 33.13, 14.56)
    fluid = np.all([np.hypot(x - x0, y - y0) > radius for x0, y0, radius in discs], axis=0)
    assert shapely.is_valid(outline_of(fluid)).all()


@pytest.mark.parametrize("shift", [(0, 0), (128, 128), (37, 101), (49, 207)])
def test_the_permeability_of_the_square_array(shift):
    """The last two have different pixels on opposite sides, and in the last the disc grazes them."""
    mesh = fv.generate.from_image(np.roll(square_array(), shift, (0, 1)), 1 / 256)
    flow = fv.Stokes(mesh, order=3, body_force=(1, 0), boundary=PERIODIC).solve()
    assert flow.velocity_integral()[0] == pytest.approx(1 / 102.8813, rel=5e-3)
    assert flow.report.unknowns < 5000 or shift == (49, 207)


def test_ledges_are_walls_only_if_periodic_and_last_through_edits(tmp_path):
    # A step of the floor on the seam: tiled, this is the same channel as its shifted copy.
    fluid = np.ones((8, 24), bool)
    fluid[5:, :12] = False
    mesh = fv.generate.from_image(fluid)
    mesh.make_periodic("left", "right").refine().write(tmp_path / "step.vtu")
    fluxes = [
        fv.Stokes(each, order=3, body_force=(1, 0), boundary={"left": fv.Periodic("right")}).solve().flux("right")
        for each in (fv.read_mesh(tmp_path / "step.vtu"), fv.generate.from_image(np.roll(fluid, 6, 1)))
    ]
    assert fluxes[0] == pytest.approx(fluxes[1], rel=0.01)
    assert fv.Stokes(mesh, order=3, boundary=ENDS).solve().velocity_at(24, 1.5)[0] > 0.01


def test_periodic_refuses_an_image_that_is_not():
    y, x = np.mgrid[:60, :60]
    mesh = fv.generate.from_image(np.hypot(x, y - 30) > 20)
    with pytest.raises(fv.ProblemError, match="do not match"):
        fv.Stokes(mesh, boundary=PERIODIC)


def test_straight_channels_keep_their_flux_beside_pores_and_dead_ends():
    fluid = np.zeros((24, 30), bool)
    fluid[1] = fluid[3:6] = fluid[7:14] = True
    fluid[16, 5] = fluid[16:19, 10:14] = fluid[21:23, :9] = fluid[21, 20:] = True
    mesh = fv.generate.from_image(fluid, 1e-6)
    flow = fv.Stokes(mesh, order=2, viscosity=1e-3, boundary=ENDS).solve()
    assert flow.flux("right") == pytest.approx((1 + 3**3 + 7**3) * 1e-18 / (12e-3 * 30e-6), rel=1e-8, abs=0)
    assert flow.velocity_at(15e-6, 22.5e-6)[0] == pytest.approx(1e-12 / (8e-3 * 30e-6), rel=1e-6)


def test_a_slanted_channel_of_three_pixels_has_the_flux_of_its_true_width():
    y, x = np.mgrid[:100, :400] + 0.5
    mesh, stretch = fv.generate.from_image(abs(y - 10 - 0.17 * x) < 1.5), np.hypot(1, 0.17)
    flux = fv.Stokes(mesh, order=3, boundary=ENDS).solve().flux("right")
    assert flux == pytest.approx((3 / stretch) ** 3 / (12 * 400 * stretch), rel=0.01)


def test_a_throat_of_one_pixel_between_two_grains_keeps_its_width():
    y, x = np.mgrid[:41, :60]
    outline = outline_of(np.hypot(x - 30, 20 - abs(y - 20)) > 19.7)[0]
    assert 0.7 < outline.intersection(shapely.LineString([(30.5, 0), (30.5, 41)])).length < 1.3


@pytest.mark.parametrize("seed", [0, 1, 4, 5, 7, 9])
def test_a_periodic_image_passes_fluid_just_if_its_tiling_does(seed):
    fluid = random_image(seed, 16)
    labels = ndimage.label(np.tile(fluid, 8))[0]
    passes = np.intersect1d(labels[:, 0], labels[:, -1]).max(initial=0) > 0
    flow = fv.Stokes(fv.generate.from_image(fluid), order=2, body_force=(1, 0), boundary={"left": PERIODIC["left"]})
    assert (flow.solve().velocity_integral()[0] > 1e-6) == passes


def test_a_side_without_fluid_stays_a_wall():
    channel = fv.generate.from_image(drawn("###### ...... ...... ######")).make_periodic("bottom", "top")
    flow = fv.Stokes(channel, order=2, body_force=(1, 0), boundary=PERIODIC).solve()
    assert flow.flux("right") == pytest.approx(2**3 / 12)
    with pytest.warns(fv.MeshWarning, match="no fluid pixel reaches the right side"):
        flow = fv.Stokes(fv.generate.from_image(drawn(".....# .....#")), order=2, boundary=ENDS).solve()
    assert flow.flux("left") == pytest.approx(0, abs=1e-12)


def test_a_rectangle_keeps_its_corners_and_row_0_is_the_top():
    fluid = np.full((20, 30), 255, np.uint8)
    fluid[3:8, 10:22] = 0
    mesh = fv.generate.from_image(fluid, 0.5)
    assert set(mesh.boundaries) == {"left", "right", "bottom", "top", "grains", "exterior", "hole0"}
    wall = shapely.multipoints(mesh.points[mesh.boundaries["hole0"][:, 0]])
    assert wall.convex_hull.equals(shapely.box(5, 6, 11, 8.5))
    assert not len(parts_of(mesh).curves().pairs)


@pytest.mark.parametrize(("count", "named"), [(100, 100), (101, 0)])
def test_only_so_many_holes_get_names(count, named):
    fluid = np.tile(np.pad(np.zeros((1, 1), bool), 1, constant_values=True), count)
    assert sum(name.startswith("hole") for name in fv.generate.from_image(fluid).boundaries) == named


def test_size_is_in_the_units_of_the_mesh():
    fluid = np.ones((10, 10))
    assert fv.generate.from_image(fluid, 0.1, size=0.1).areas.max() < 0.1**2
    mesh = fv.generate.from_image(fluid, 0.1, size=lambda x, y: 0.05 + x * (1 - x))
    assert np.count_nonzero(mesh.points[:, 0] == 0) > 20
    assert mesh.areas.max() > 0.1**2


@pytest.mark.parametrize(
    ("fluid", "message"),
    [
        (np.zeros((3, 3)), "false in every pixel"),
        ([[0, 128, 255]], r"\[0, 128, 255\].*threshold"),
        ([[1, 2]], "label"),
        ([[-1, 1]], "threshold"),
        ([[0, np.nan]], "NaN"),
        (np.ones((5, 5, 3)), "colours"),
        (np.ones((5, 5, 5)), "slice"),
        ([True, False], "rows, columns"),
        (np.ones((0, 4)), "at least one row"),
        ([[1, 0], [1]], "2D array"),
        (np.ma.masked_equal([[1, 2]], 2), "masked"),
        ("rock.png", "PIL.Image.open"),
        (np.broadcast_to(True, (10**5, 10**5)), "limit is 50,000,000"),
        (np.broadcast_to(np.arange(2000) % 2, (2000, 2000)), "limit is 2,000,000"),
        (np.indices((400, 400)).sum(axis=0) % 2, "single pixels"),
    ],
)
def test_other_arrays_are_refused_quickly(fluid, message):
    start = time.process_time()
    with pytest.raises(fv.MeshError, match=message):
        fv.generate.from_image(fluid)
    assert time.process_time() - start < 1


@pytest.mark.parametrize("pixel", [0, -1, np.nan, "1", (1, 2), 1e200])
def test_a_bad_pixel_is_refused(pixel):
    with pytest.raises(fv.MeshError, match="pixel"):
        fv.generate.from_image([[1]], pixel)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "contourpy", None)
    with pytest.raises(ImportError, match=r"pip install contourpy"):
        fv.generate.from_image([[1]])
