import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist
from shapely import affinity

import fastvem as fv
import outlines
from domains import DOMAINS, L_SHAPE, SQUARE, disc
from fastvem.generate import graded
from fastvem.mesh import parts_of
from support import cells_of

ENDS = {"left": fv.Pressure(1), "right": fv.Pressure(0)}
PERIODIC = {"left": fv.Periodic("right"), "bottom": fv.Periodic("top")}
POSTS = SQUARE - shapely.union_all([disc(0.5, y / 8, 1 / 8 - 0.0005) for y in (1, 3, 5, 7)])
POSTS_FLUX = 2.05596e-8
BAFFLE = shapely.box(0, 0, 4, 1) - shapely.box(1.999, 0, 2.001, 0.8)
LEAKY = pytest.mark.filterwarnings("ignore:the outline leaves a gap")


def flux_of(mesh, order=3):
    return fv.Stokes(mesh, order=order, boundary=ENDS).solve().flux("right")


def n_curves(mesh):
    return len(parts_of(mesh).cells.bulges)


def regular(sides):
    angles = 2 * np.pi * np.arange(sides) / sides
    return shapely.Polygon(np.column_stack((np.cos(angles), np.sin(angles))))


def widths_and_centres(mesh):
    corners = [mesh.points[cell] for cell in cells_of(mesh)]
    return np.array([pdist(each).max() for each in corners]), np.array([each.mean(axis=0) for each in corners])


@pytest.mark.parametrize(("domain", "flux"), [(POSTS, POSTS_FLUX), (BAFFLE, 0.112792 / 48)])
def test_narrow_gaps_and_thin_walls_need_no_setting(domain, flux):
    mesh = graded(domain)
    assert mesh.n_cells < 600
    assert flux_of(mesh) == pytest.approx(flux, rel=1e-2)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (10, 5e6), (1e-3, -100)])
def test_units_and_the_origin_do_not_matter(scale, shift):
    mesh = graded(affinity.affine_transform(POSTS, (scale, 0, 0, scale, shift, shift)))
    assert mesh.n_cells == pytest.approx(graded(POSTS).n_cells, rel=0.2)
    assert mesh.areas.sum() / scale**2 == pytest.approx(1 - 4 * np.pi * 0.1245**2, rel=1e-8)
    assert flux_of(mesh) / scale**2 == pytest.approx(POSTS_FLUX, rel=1e-2)


@pytest.mark.parametrize("edges", [12, 16, 32, 64, 1000])
def test_a_disc_becomes_a_circle_in_arcs_of_about_30_degrees(edges):
    mesh = graded(shapely.box(-9, -9, 9, 9) - disc(0, 0, 1, edges))
    start, end = (mesh.points @ (1, 1j))[mesh.boundaries["hole0"].T]
    assert abs(start) == pytest.approx(1, abs=1e-12)
    assert 20 < np.degrees(abs(np.angle(end / start))).max() < 33
    assert 18**2 - mesh.areas.sum() == pytest.approx(np.pi, rel=1e-11)


def test_rounded_corners_become_arcs_between_straight_sides():
    mesh = graded(shapely.box(0, 0, 3, 1).buffer(0.25))
    assert mesh.areas.sum() == pytest.approx(3 + 8 * 0.25 + np.pi / 16, rel=1e-12)


def test_an_ellipse_comes_closer_than_its_polygon():
    ellipse = affinity.scale(disc(0, 0, 1), 1, 0.4)
    assert ellipse.area != pytest.approx(0.4 * np.pi, rel=1e-3)
    assert graded(ellipse).areas.sum() == pytest.approx(0.4 * np.pi, rel=1e-5)


@pytest.mark.parametrize("sides", [3, 4, 6, 8, 10])
def test_a_polygon_stays_a_polygon(sides):
    mesh = graded(shapely.box(-2, -2, 2, 2) - regular(sides))
    assert n_curves(mesh) == 0
    assert mesh.areas.sum() == pytest.approx(16 - regular(sides).area, rel=1e-13)


def test_a_sketch_of_a_few_sides_stays_as_drawn():
    nozzle = shapely.Polygon([(6, 0), (0, 0), *enumerate((1.3, 0.8, 0.4, 0.1, 0.2, 0.5, 1.2))])
    assert graded(nozzle).areas.sum() == pytest.approx(3.25, rel=1e-13)


@pytest.mark.filterwarnings("ignore::fastvem.AccuracyWarning")
def test_a_long_capillary_is_open_at_order_1():
    assert flux_of(graded(shapely.box(0, 0, 1, 2e-5)), order=1) == pytest.approx(2e-5**3 / 12, rel=1e-2, abs=0)


def test_the_flux_through_a_slot_in_a_foil():
    """Roscoe's π w² Δp / 32ν."""
    foil = shapely.box(-1e-9, -1, 1e-9, 1) - shapely.box(-1, -5e-6, 1, 5e-6)
    mesh = graded(shapely.box(-1e-3, -1e-3, 1e-3, 1e-3) - foil)
    assert flux_of(mesh) / 1e-5**2 == pytest.approx(np.pi / 32, rel=1e-2)


@pytest.mark.parametrize("gap", [1e-4, 1e-6, 1e-7])
def test_the_flux_through_tiny_throats_is_that_of_lubrication(gap):
    mesh = graded(outlines.less(affinity.rotate(disc(0.5, y, 0.25 - gap / 2), 10) for y in (0, 0.5, 1)))
    assert flux_of(mesh) / gap**2.5 == pytest.approx(2 / (4.5 * np.pi * np.sqrt(0.25)), rel=1e-2)


def test_the_load_on_a_journal_bearing():
    """Sommerfeld's, which neglects terms of the order of clearance / radius."""
    radius, clearance, offset = 0.025, 25e-6, 0.95
    mesh = graded(disc(offset * clearance, 0, radius + clearance) - disc(0, 0, radius))
    flow = fv.Stokes(mesh, order=3, viscosity=0.1, boundary={"hole0": fv.Velocity(lambda x, y: (-y, x))}).solve()
    load = 12 * np.pi * 0.1 * radius**3 / clearance**2 * offset / (2 + offset**2) / np.sqrt(1 - offset**2)
    assert abs(flow.force("hole0")[1]) == pytest.approx(load, rel=2e-3)


def test_cells_are_small_only_at_re_entrant_corners_and_small_holes():
    for domain, place, smallest in ((L_SHAPE, (0.5, 0.5), 0.1), (SQUARE - disc(0.3, 0.6, 1e-5), (0.3, 0.6), 2e-5)):
        widths, centres = widths_and_centres(graded(domain))
        assert widths[np.hypot(*(centres - place).T).argmin()] < smallest
        assert widths.max() > 0.25
        assert len(widths) < 700


def test_the_drag_of_the_confined_cylinder():
    mesh = graded(shapely.box(-15, -2, 15, 2) - disc(0, 0, 1))
    flow = fv.Stokes(mesh, order=4, boundary={"left": fv.Inflow(1.5), "right": fv.Pressure(0)}).solve()
    assert flow.force("hole0")[0] == pytest.approx(132.35745096, rel=5e-4)


def test_pieces_and_their_holes_are_named_in_order():
    pieces = [SQUARE - disc(0.5, 0.5, 0.2), shapely.box(0, 2, 1, 2.5), shapely.box(0, 3, 1, 4) - disc(0.5, 3.5, 0.1)]
    mesh = graded(shapely.MultiPolygon(pieces))
    assert list(mesh.boundaries) == ["exterior", "hole0", "hole1"]
    assert np.hypot(*(mesh.points[mesh.boundaries["hole1"][:, 0]] - (0.5, 3.5)).T) == pytest.approx(0.1)
    apart = flux_of(graded(pieces[0])) + 0.5**3 / 12 + flux_of(graded(pieces[2]))
    assert flux_of(mesh) == pytest.approx(apart, rel=1e-3)


@pytest.mark.parametrize("name", DOMAINS)
def test_hard_domains(name):
    mesh, domain = graded(DOMAINS[name]), DOMAINS[name]
    assert mesh.areas.min() > 0
    # A disc of 32 edges lacks 0.64% of its circle.
    assert mesh.areas.sum() == pytest.approx(domain.area, rel=7e-3 if n_curves(mesh) else 1e-9)


@pytest.mark.slow
@LEAKY
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("outline", outlines.OUTLINES)
def test_random_outlines_give_the_flux_of_a_finer_mesh(outline, seed):
    domain = outline(np.random.default_rng(seed))
    mesh = graded(domain)
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() == pytest.approx(domain.area, rel=3e-3 if n_curves(mesh) else 1e-12)
    if seed == 0:
        assert flux_of(mesh) == pytest.approx(flux_of(mesh.refine()), rel=3e-3, abs=1e-20)


@pytest.mark.parametrize("seed", range(3))
def test_discs_stay_true_across_tiny_gaps(seed):
    rng = np.random.default_rng(seed)
    centres, radii = outlines.chain_of_discs(rng, lambda: 10 ** rng.uniform(-6, -3))
    mesh = graded(outlines.less(map(disc, *centres.T, radii)))
    assert mesh.areas.sum() == pytest.approx(1 - np.pi * radii @ radii, rel=1e-11)


@LEAKY
@pytest.mark.parametrize("outline", outlines.OUTLINES)
def test_random_regions_keep_their_areas(outline):
    rng = np.random.default_rng(2)
    domain = outline(rng)
    regions = outlines.regions_for(rng, domain)
    mesh = graded(domain, regions=regions)
    for name, polygon in regions.items():
        assert mesh.areas[mesh.regions[name]].sum() == pytest.approx((polygon & domain).area, rel=5e-3, abs=1e-5)
    layers = [mesh.regions[name] for name in ("below", "above") if name in regions]
    assert sorted(np.concatenate(layers)) == list(range(mesh.n_cells))


def test_a_round_region_is_a_true_disc_and_no_wall():
    mesh = graded(SQUARE, regions={"drop": disc(0.5, 0.4, 0.3)})
    assert mesh.areas[mesh.regions["drop"]].sum() == pytest.approx(0.09 * np.pi, rel=1e-12)
    assert list(mesh.boundaries) == ["exterior"]
    assert flux_of(mesh) == pytest.approx(1 / 12, rel=1e-6)


def test_oil_on_water_stays_at_rest():
    level, tank = 0.043, shapely.box(0, 0, 0.2, 0.1) - disc(0.08, 0.05, 0.02)
    mesh = graded(tank, regions={"water": shapely.box(-1, -1, 1, level)})
    weight = {"order": 3, "viscosity": 1e-3, "body_force": lambda x, y: (0, -9.81 * np.where(y < level, 1000, 800))}
    assert abs(fv.Stokes(mesh, **weight).solve().velocity).max() < 1e-9  # m/s
    with pytest.warns(fv.AccuracyWarning, match="body_force jumps inside cells"):
        assert abs(fv.Stokes(graded(tank), **weight).solve().velocity).max() > 1e-3


@pytest.mark.parametrize("centre", [(0.5, 0.5), (0, 0), (0.1, 0.5), (0.23, 0.81), (0.308, 0.5), (0.31, 0.31)])
def test_a_periodic_array_is_the_same_wherever_its_cell_cuts_it(centre):
    copies = [disc(centre[0] + i, centre[1] + j, np.sqrt(0.3 / np.pi)) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    flow = fv.Stokes(graded(outlines.less(copies)), order=3, body_force=(1, 0), boundary=PERIODIC).solve()
    assert flow.velocity_integral()[0] == pytest.approx(1 / 102.8813, rel=1e-3)


@pytest.mark.parametrize("size", [0.07, lambda x, y: 0.02 + 0.2 * x])
def test_size_bounds_the_cells(size):
    widths, centres = widths_and_centres(graded(SQUARE - disc(0.5, 0.5, 0.2), size))
    shares = widths / (size(*centres.T) if callable(size) else size)
    assert shares.max() < (1.1 if callable(size) else 1)
    assert np.median(shares) > 0.5


def test_a_size_may_be_tiny_at_one_place():
    widths, centres = widths_and_centres(graded(SQUARE, lambda x, y: 1e-6 + 0.5 * np.hypot(x - 0.4, y - 0.3)))
    assert widths.min() < 1e-5
    assert centres[widths.argmin()] == pytest.approx((0.4, 0.3), abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_patch_of_small_size_is_found(seed):
    spot = np.random.default_rng(seed).uniform(0.1, 0.9, 2)
    mesh = graded(SQUARE, lambda x, y: np.where(np.hypot(x - spot[0], y - spot[1]) < 0.02, 0.004, 1))
    widths, centres = widths_and_centres(mesh)
    assert widths[np.hypot(*(centres - spot).T) < 0.015].max() < 0.0044


def test_a_region_may_be_a_vast_half_plane():
    mesh = graded(
        shapely.box(0, 0, 1e-4, 1e-4) - disc(5e-5, 5e-5, 2e-5), regions={1: shapely.box(-1e9, -1e9, 1e9, 5e-5)}
    )
    assert mesh.areas[mesh.regions["1"]].sum() / 1e-8 == pytest.approx((1 - 0.04 * np.pi) / 2, rel=1e-10)


def test_a_leak_between_touching_discs_is_told_and_the_remedy_closes_it():
    def wall(radius):
        return outlines.less(affinity.rotate(disc(0.5, y, radius), 2.8) for y in (0, 0.5, 1))

    with pytest.warns(fv.MeshWarning, match=r"gap 0.0006\d? wide at \(0.\d+, 0.\d+\).*by 0.0012 or more"):
        assert flux_of(graded(wall(0.25))) > 1e-10
    assert abs(flux_of(graded(wall(0.25 + 0.0012)))) < 1e-16


def test_a_sliver_of_no_width_is_dropped():
    spike = shapely.Polygon([(0, 0), (1, 0), (1, 0.5), (2, 0.5), (1, np.nextafter(0.5, 1)), (1, 1), (0, 1)])
    assert graded(spike).areas.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"domain": [(0, 0), (1, 0), (0, 1)]}, "must be a shapely Polygon"),
        ({"domain": SQUARE.exterior}, "a LinearRing"),
        ({"domain": SQUARE - SQUARE}, "empty"),
        ({"domain": shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])}, "make_valid"),
        ({"domain": shapely.box(0, 1, 1, 1 + 1e-15)}, "round-off"),
        ({"size": 0}, "must be positive"),
        ({"size": np.nan}, "size"),
        ({"size": "fine"}, "size"),
        ({"size": 1e-5}, "limit is 10,000,000"),
        ({"size": 1e-300}, "larger size"),
        ({"size": lambda x, y: 1e-6 + 0 * x}, "larger size"),
        ({"size": lambda x, y: x - 0.5}, r"size is -0.\d+ at \("),
        ({"regions": [SQUARE]}, "must be a dict"),
        ({"regions": {"oil": SQUARE.exterior}}, "the region 'oil' is a LinearRing"),
        ({"regions": {"oil": shapely.box(2, 2, 3, 3)}}, "'oil' has no area inside"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(fv.MeshError, match=message):
        graded(**{"domain": SQUARE} | options)
